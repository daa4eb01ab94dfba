package devicesync

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/db"
)

const (
	// lookEvery makes up for a notification from another node that was lost.
	lookEvery   = 2 * time.Second
	lookTimeout = 30 * time.Second
)

// longPoller wakes the waiting pulls that a commit may concern, with one look for them all.
// It only wakes: the pull decides.
type longPoller struct {
	access *access.Engine
	joined chan struct{}

	mu      sync.Mutex
	waiters map[*waiter]struct{}
}

// waiter is a pull that found nothing in a snapshot.
type waiter struct {
	actor    access.Actor
	entrySet access.EntrySet
	since    synclog.Snapshot
	woken    chan struct{}
}

func newLongPoller(engine *access.Engine) *longPoller {
	return &longPoller{access: engine, joined: make(chan struct{}, 1), waiters: map[*waiter]struct{}{}}
}

// watch closes w.woken once there may be something for it. Call forget afterwards.
func (o *longPoller) watch(w *waiter) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.waiters[w] = struct{}{}
	select {
	case o.joined <- struct{}{}:
	default:
	}
}

func (o *longPoller) forget(w *waiter) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if _, isWaiting := o.waiters[w]; isWaiting {
		delete(o.waiters, w)
		close(w.woken)
	}
}

// Run wakes waiting pulls until ctx ends.
func (svc *Service) Run(ctx context.Context) {
	o := svc.longPoller
	for {
		changed := o.access.Bus.Next()
		o.mu.Lock()
		waiters := slices.Collect(maps.Keys(o.waiters))
		o.mu.Unlock()
		// After a failure each pull meets the error itself, and reports it.
		if len(waiters) > 0 && o.look(ctx, waiters) != nil {
			for _, w := range waiters {
				o.forget(w)
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-changed:
		case <-o.joined:
		case <-time.After(lookEvery):
		}
	}
}

func (o *longPoller) look(ctx context.Context, waiters []*waiter) error {
	ctx, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	return o.access.Look(ctx, access.Actor{}, func(s *access.Scope) error {
		now, err := synclog.Current(ctx, s)
		if err != nil {
			return err
		}
		oldest := now
		actors := make([]access.Actor, len(waiters))
		for i, w := range waiters {
			oldest = oldest.Meet(w.since)
			actors[i] = w.actor
		}
		// 0 stands for what was deleted, whose readers are no longer known.
		stirred, err := db.All(ctx, s, pgx.RowTo[int64], `
			SELECT DISTINCT unnest(coalesce(n.lineage, '{0}')) FROM sync_log l LEFT JOIN nodes n ON n.key = l.anchor
			WHERE `+synclog.ChangedSince, db.Replan, oldest.Args())
		if err != nil {
			return err
		}
		versions, err := s.VersionsOf(ctx, actors)
		if err != nil {
			return err
		}
		concernsAll := slices.Contains(stirred, 0)
		for i, w := range waiters {
			w.since = now
			if concernsAll || versions[i] != w.entrySet.Version() || w.entrySet.Enters(stirred) {
				o.forget(w)
			}
		}
		return nil
	})
}
