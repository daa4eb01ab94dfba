package devicesync

import (
	"context"
	"fmt"
	"maps"
	"time"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
)

const (
	cursorLife = 90 * 24 * time.Hour
	maxWait    = 30 * time.Second
)

// PullRequest asks for the next page.
type PullRequest struct {
	Cursor string `query:"cursor" doc:"The cursor of the last page applied; none on a new device"`
	Limit  int    `query:"limit" default:"100" minimum:"1" maximum:"1000"`
	Wait   int    `query:"wait" minimum:"0" doc:"Seconds to hold an empty pull open, of which at most 30 count"`
	Omit   string `query:"omit" doc:"contentPlain, to leave that field out of each note"`
}

// Change tells a device to store an entity, or to forget it.
type Change struct {
	EntityName string `json:"entityName"`
	EntityID   string `json:"entityId"`
	Op         string `json:"op" enum:"upsert,remove"`
	Entity     any    `json:"entity,omitempty"`
}

// Page is a pull's answer.
type Page struct {
	Changes       []Change `json:"changes" nullable:"false"`
	Cursor        string   `json:"cursor"`
	HasMore       bool     `json:"hasMore"`
	AccessVersion string   `json:"accessVersion" doc:"Changes whenever the user's rights may have"`
	Epoch         string   `json:"epoch" doc:"Changes when the server's data is restored or rewound"`
}

// Pull is for anyone signed in.
func (svc *Service) Pull(ctx context.Context, actor access.Actor, request PullRequest) (Page, error) {
	if request.Omit != "" {
		if _, err := field.Enum("omit", request.Omit, "contentPlain"); err != nil {
			return Page{}, err
		}
	}
	served, err := svc.pull(ctx, actor, request)
	for i, change := range served.Changes {
		if entity, hasPlain := change.Entity.(withPlain); hasPlain && request.Omit != "" {
			served.Changes[i].Entity = entity.WithoutPlain()
		}
	}
	return served, err
}

type withPlain interface{ WithoutPlain() any }

func (svc *Service) pull(ctx context.Context, actor access.Actor, request PullRequest) (Page, error) {
	from, err := svc.openCursor(actor, request.Cursor)
	if err != nil {
		return Page{}, err
	}
	deadline := time.After(time.Duration(min(request.Wait, int(maxWait.Seconds()))) * time.Second)
	for isLast := request.Wait == 0; ; {
		served, next, err := svc.pullOnce(ctx, actor, from, request.Limit)
		rightsChanged := from != nil && next.accessVersion != from.accessVersion
		if err != nil || isLast || len(served.Changes) > 0 || served.HasMore || rightsChanged {
			return served, err
		}
		from = &next
		if isLast, err = svc.await(ctx, actor, next, deadline); err != nil {
			return Page{}, err
		}
	}
}

// await returns when there may be something after a cursor, or when the time for waiting is over.
func (svc *Service) await(
	ctx context.Context, actor access.Actor, at cursor, deadline <-chan time.Time,
) (isOver bool, err error) {
	entrySet, err := access.Query(ctx, svc.access, actor, func(s *access.Scope) (access.EntrySet, error) {
		return s.EntrySet(ctx)
	})
	if err != nil || entrySet.Version() != at.accessVersion {
		return false, err
	}
	w := &waiter{actor: actor, entrySet: entrySet, since: at.snapshot, woken: make(chan struct{})}
	svc.longPoller.watch(w)
	defer svc.longPoller.forget(w)
	select {
	case <-w.woken:
		return false, nil
	case <-deadline:
	case <-svc.draining:
	case <-ctx.Done():
	}
	return true, ctx.Err()
}

func cursorPurpose(actor access.Actor) string { return "sync of " + actor.UserID }

// openCursor returns nil for a new device.
func (svc *Service) openCursor(actor access.Actor, token string) (*cursor, error) {
	if token == "" {
		return nil, nil
	}
	if svc.cursors.IsForeign(token) {
		return nil, resyncRequired()
	}
	payload, isOurs := svc.cursors.Open(cursorPurpose(actor), token)
	if !isOurs {
		return nil, page.BadCursor()
	}
	c, ok := unmarshalCursor(payload)
	if !ok || svc.access.Now().Sub(time.Unix(c.issuedAt, 0)) > cursorLife {
		return nil, resyncRequired()
	}
	return &c, nil
}

func resyncRequired() *fault.Error {
	return fault.New(fault.Gone, "resync_required",
		"cursor is too old or from before a restore: pull again without one").At("cursor")
}

func (svc *Service) pullOnce(ctx context.Context, actor access.Actor, from *cursor, limit int) (Page, cursor, error) {
	var start cursor
	if from != nil {
		start = *from
	}
	checkpoint, err := svc.loadCheckpoint(ctx, svc.access.Pool, start.checkpoint)
	if err != nil {
		return Page{}, start, err
	}

	var next cursor
	var state deviceState
	changes, err := access.Query(ctx, svc.access, actor, func(s *access.Scope) (_ []Change, err error) {
		state = start.stateFrom(checkpoint)
		next = start
		next.issuedAt = s.Now.Unix()
		next.accessVersion = s.Version
		var now synclog.Snapshot
		if now, next.snapshot, err = synclog.Durable(ctx, s); err != nil {
			return nil, err
		}
		if from != nil && (!from.canPrecede(now) || from.accessVersion > s.Version) {
			return nil, resyncRequired()
		}
		if err := catchUp(ctx, s, &state, from, next.snapshot); err != nil || !state.owesAny() {
			return nil, err
		}
		changes, lastKey, err := svc.serve(ctx, s, state, limit)
		next.servedThrough = max(next.servedThrough, lastKey)
		return changes, err
	})
	if err != nil {
		return Page{}, next, err
	}
	if err := svc.pointAt(ctx, &next, checkpoint, state); err != nil {
		return Page{}, next, err
	}
	if !state.owesAny() {
		if err := svc.notePull(ctx, actor, next.snapshot, len(changes) > 0); err != nil {
			return Page{}, next, err
		}
	}
	return Page{
		Changes: changes, HasMore: state.owesAny(), Cursor: svc.cursors.Seal(cursorPurpose(actor), next.marshal()),
		AccessVersion: fmt.Sprintf("%x-%d", next.snapshot.Epoch, next.accessVersion),
		Epoch:         epochText(next.snapshot.Epoch),
	}, next, nil
}

// catchUp brings a device state from the time of its cursor to now. Edits, moves and deletions are in the log.
// A change in the user's own access calls for comparing what they hold with what they may read:
// beneath the nodes that it concerned, or else everywhere.
func catchUp(ctx context.Context, s *access.Scope, state *deviceState, from *cursor, now synclog.Snapshot) error {
	if from != nil {
		if err := synclog.EachChanged(ctx, s, from.snapshot, now, state.noteChange); err != nil ||
			from.accessVersion == s.Version {
			return err
		}
		changed, err := s.ChangedNodesSince(ctx, from.accessVersion)
		if err != nil {
			return err
		}
		if len(changed) > 0 {
			keys := make([]int64, len(changed))
			for i, step := range changed {
				keys[i] = step.Key
			}
			return synclog.EachBeneath(ctx, s, keys, state.noteAccess)
		}
	}
	readable := roaring64.New()
	if err := synclog.EachReadable(ctx, s, readable.Add); err != nil {
		return err
	}
	state.reconcile(readable)
	return nil
}

// serve takes the next changes off the device state.
// The device state only says where to look: what is sent is decided by the filter, again.
func (svc *Service) serve(
	ctx context.Context, s *access.Scope, state deviceState, limit int,
) (changes []Change, lastKey uint64, err error) {
	keys := state.next(limit)
	entries, err := synclog.Find(ctx, s, keys)
	if err != nil {
		return nil, 0, err
	}
	if len(entries) != len(keys) {
		return nil, 0, resyncRequired()
	}
	entries = entries[:page.Fitting(entries, func(e synclog.Entry) int { return e.Bytes })]
	entities, err := svc.load(ctx, s, entries)
	if err != nil {
		return nil, 0, err
	}
	for _, entry := range entries {
		lastKey = uint64(entry.Key)
		entity, isSent := entities[entry.Key]
		if isSent {
			changes = append(changes, Change{entry.Name, entry.ID, Upsert, entity})
		} else if state.held.Contains(lastKey) {
			changes = append(changes, Change{EntityName: entry.Name, EntityID: entry.ID, Op: Remove})
		}
		state.markServed(lastKey, isSent)
	}
	return changes, lastKey, nil
}

// load returns the readable ones among the entries, by key.
func (svc *Service) load(ctx context.Context, s *access.Scope, entries []synclog.Entry) (map[int64]any, error) {
	keysByName := map[string][]int64{}
	for _, entry := range entries {
		if entry.IsReadable && svc.sources[entry.Name] != nil {
			keysByName[entry.Name] = append(keysByName[entry.Name], entry.Key)
		}
	}
	entities := make(map[int64]any, len(entries))
	for name, keys := range keysByName {
		loaded, err := svc.sources[name].Load(ctx, s, keys)
		if err != nil {
			return nil, err
		}
		if len(loaded) != len(keys) {
			return nil, fmt.Errorf("the sync log has %d readable %s, but only %d were loaded", len(keys),
				name, len(loaded))
		}
		maps.Copy(entities, loaded)
	}
	return entities, nil
}
