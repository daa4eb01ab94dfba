// Package feed tells connected clients of events, each only if they may read its subject as it is sent.
//
// Transactions leave announcements in PostgreSQL. Each node's hub reads the new ones,
// and judges them for all its listeners in one snapshot.
// A listener whose access may have changed anywhere falls behind, and catches up by itself.
package feed

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

const (
	// sweepEvery is how soon a socket closes after its session ends. No event reaches it meanwhile.
	sweepEvery   = time.Second
	roundTimeout = 30 * time.Second
	keptFor      = 10 * time.Minute
	maxPerUser   = 100
	// maxCatchingUp leaves the pool to requests when everybody's access changes at once.
	maxCatchingUp = 4
)

// Hub is one node's listeners.
type Hub struct {
	access *access.Engine
	turns  chan struct{}

	mu        sync.Mutex
	listeners map[*Listener]struct{}
	perUser   map[string]int
	// since is how far announcements have been handed out. It is nil while nobody listens.
	since      *synclog.Snapshot
	isDraining bool
}

// NewHub returns a hub that hands nothing out until Run is called.
func NewHub(engine *access.Engine) *Hub {
	return &Hub{
		access:    engine,
		turns:     make(chan struct{}, maxCatchingUp),
		listeners: map[*Listener]struct{}{},
		perUser:   map[string]int{},
	}
}

type announcement struct {
	XID int64
	access.Announcement
}

var errStopping = fault.New(fault.Unavailable, "unavailable", "this node is stopping; connect again")

// Join is for anyone signed in.
// The listener gets the events of all that commits from now on, until its credential ends.
func (h *Hub) Join(ctx context.Context, actor access.Actor, until time.Time) (*Listener, error) {
	l := &Listener{
		hub: h, actor: actor, until: until, isBehind: true, woken: make(chan struct{}, 1), done: make(chan struct{}),
	}
	if err := h.add(ctx, l); err != nil {
		return nil, err
	}
	if err := l.catchUp(ctx); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func (h *Hub) add(ctx context.Context, l *Listener) error {
	ctx, cancel := context.WithTimeout(ctx, roundTimeout)
	defer cancel()
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case h.isDraining:
		return errStopping
	case h.perUser[l.actor.UserID] >= maxPerUser:
		return fault.New(fault.TooMany, "too_many_sockets", "a user may have %d sockets open on one node", maxPerUser)
	case h.since == nil:
		now, err := synclog.Current(ctx, h.access.SidePool)
		if err != nil {
			return err
		}
		h.since = &now
	}
	h.listeners[l] = struct{}{}
	h.perUser[l.actor.UserID]++
	return nil
}

func (h *Hub) remove(l *Listener) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if _, isListed := h.listeners[l]; !isListed {
		return
	}
	delete(h.listeners, l)
	h.perUser[l.actor.UserID]--
	if h.perUser[l.actor.UserID] == 0 {
		delete(h.perUser, l.actor.UserID)
	}
}

func (h *Hub) present() []*Listener {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Collect(maps.Keys(h.listeners))
}

// Count returns how many are listening.
func (h *Hub) Count() int { return len(h.present()) }

// Drain ends every listener and takes no more, so that the server can stop.
func (h *Hub) Drain() {
	h.mu.Lock()
	h.isDraining = true
	h.mu.Unlock()
	h.endAll(errStopping)
}

func (h *Hub) endAll(reason error) {
	for _, l := range h.present() {
		l.end(reason)
	}
}

// Run hands out events until ctx ends.
func (h *Hub) Run(ctx context.Context) {
	sweep := time.NewTicker(sweepEvery)
	defer sweep.Stop()
	for isSweep := false; ; {
		changed := h.access.Bus.Next()
		// A client that is cut off knows to pull. One that merely missed events would not.
		if err := h.round(ctx, isSweep); err != nil {
			h.endAll(err)
		}
		select {
		case <-ctx.Done():
			h.Drain()
			return
		case <-changed:
			isSweep = false
		case <-sweep.C:
			isSweep = true
		}
	}
}

func (h *Hub) round(ctx context.Context, isSweep bool) error {
	h.mu.Lock()
	if len(h.listeners) == 0 {
		h.since = nil
	}
	since := h.since
	h.mu.Unlock()
	if since == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, roundTimeout)
	defer cancel()
	return h.access.Look(ctx, access.Actor{}, func(s *access.Scope) error {
		now, err := synclog.Current(ctx, s)
		if err != nil {
			return err
		}
		if now.Epoch != since.Epoch {
			err = access.ErrRestored
		} else {
			err = h.handOut(ctx, s, *since, isSweep)
		}
		h.mu.Lock()
		defer h.mu.Unlock()
		h.since = &now
		return err
	})
}

func (h *Hub) handOut(ctx context.Context, s *access.Scope, since synclog.Snapshot, isSweep bool) error {
	news, err := db.All(ctx, s, func(row pgx.CollectableRow) (*announcement, error) {
		var a announcement
		return &a, row.Scan(&a.XID, &a.Announcement)
	}, `SELECT xid, announcement FROM announcements l WHERE `+synclog.ChangedSince+` ORDER BY id`,
		db.Replan, since.Args())
	if err != nil || len(news) == 0 && !isSweep {
		return err
	}
	subjects, err := findSubjects(ctx, s, news)
	if err != nil {
		return err
	}

	// Taken after the snapshot: whoever joins later starts from a later one.
	listeners := h.present()
	earlier := map[string]access.EntrySet{}
	for _, l := range listeners {
		if entrySet, isOutdated := l.outdatedBy(news); isOutdated {
			earlier[l.actor.UserID] = entrySet
		}
	}
	renewed, err := s.CatchUp(ctx, earlier)
	if err != nil {
		return err
	}
	var concerned []*Listener
	var actors []access.Actor
	owed := map[*Listener][]delivery{}
	for _, l := range listeners {
		deliveries, isCurrent := l.consider(news, subjects, renewed[l.actor.UserID])
		if isCurrent && (len(deliveries) > 0 || isSweep) {
			concerned = append(concerned, l)
			actors = append(actors, l.actor)
			owed[l] = deliveries
		}
	}
	versions, err := s.VersionsOf(ctx, actors)
	if err != nil {
		return err
	}
	var all []delivery
	for i, l := range concerned {
		if l.confirm(versions[i], s.Now, news) {
			all = append(all, owed[l]...)
		} else {
			delete(owed, l)
		}
	}
	frames, err := encodeAll(ctx, s, all)
	if err != nil {
		return err
	}
	for l, deliveries := range owed {
		l.enqueue(deliveries, frames)
	}
	return nil
}

// subjects are the nodes, outside the trash, that some events are about.
type subjects map[access.Ref]access.Node

func findSubjects(ctx context.Context, q db.Querier, news []*announcement) (subjects, error) {
	var refs []access.Ref
	for _, a := range news {
		for _, event := range a.Events {
			refs = append(refs, event.Subject)
		}
	}
	if len(refs) == 0 {
		return nil, nil
	}
	nodes, err := tree.Select(ctx, q, `n.ref = ANY(@refs) AND n.trashed_with IS NULL`, pgx.NamedArgs{"refs": refs})
	found := make(subjects, len(nodes))
	for _, node := range nodes {
		found[node.Ref] = node
	}
	return found, err
}

// CleanUp deletes the announcements that every node has long read.
func (h *Hub) CleanUp(ctx context.Context) error {
	_, err := h.access.Pool.Exec(ctx, `DELETE FROM announcements WHERE created_at < $1`, h.access.Now().Add(-keptFor))
	return err
}
