package access

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/maypok86/otter/v2"
	"golang.org/x/sync/errgroup"

	"github.com/ambit/ambit/internal/platform/db"
)

// enteredBy names the permission with which a user's access starts at each kind of node.
// Reading flows down from there and nothing stops it.
var enteredBy = map[Kind]Permission{
	Home:            Read,
	Workspace:       Read,
	Notebook:        "enter",
	Note:            "enter",
	Instance.Kind(): Administer,
	Team:            "lead",
	Task:            "enter",
}

// entryPoints are the nodes at which one user enters, as of one access version. They never change once made.
type entryPoints struct {
	version int64
	// keys are sorted. What the user holds on keys[i] has been the same since the version since[i].
	keys, since []int64
}

func (p *entryPoints) has(key int64) bool {
	_, found := slices.BinarySearch(p.keys, key)
	return found
}

func newEntryCache() *otter.Cache[string, *entryPoints] {
	return otter.Must(&otter.Options[string, *entryPoints]{
		MaximumWeight: 32 << 20,
		Weigher:       func(_ string, p *entryPoints) uint32 { return uint32(128 + 16*len(p.keys)) },
	})
}

func (s *Scope) entryPoints(ctx context.Context) (_ *entryPoints, err error) {
	if s.wroteTuples {
		return nil, errAskedAfterWriting
	}
	if s.entries != nil {
		return s.entries, nil
	}
	if s.Actor.UserID == "" {
		return &entryPoints{}, nil
	}
	entries, _ := s.engine.entries.GetIfPresent(s.Actor.UserID)
	isCurrent := entries != nil && entries.version == s.Version
	s.engine.Counters.EntryCache.add(isCurrent)
	if !isCurrent {
		if entries, err = s.renew(ctx, entries); err != nil {
			return nil, err
		}
		s.engine.entries.Set(s.Actor.UserID, entries)
	}
	s.entries = entries
	return entries, nil
}

func (s *Scope) renew(ctx context.Context, earlier *entryPoints) (*entryPoints, error) {
	if earlier == nil {
		return s.lookUpEntryPoints(ctx)
	}
	changedNodes, err := s.ChangedNodesSince(ctx, earlier.version)
	if err != nil {
		return nil, err
	}
	if len(changedNodes) == 0 {
		return s.lookUpEntryPoints(ctx)
	}
	return s.recheck(ctx, earlier, changedNodes)
}

// askAboutActor is ask for questions that only a change touching the actor could bear on.
func (s *Scope) askAboutActor(ctx context.Context, questions func(token string) error) error {
	return s.ask(ctx, questions, s.Version, `SELECT access_version FROM users WHERE id = $1`, s.Actor.UserID)
}

func (s *Scope) lookUpEntryPoints(ctx context.Context) (*entryPoints, error) {
	var found [][]Ref
	err := s.askAboutActor(ctx, func(token string) error {
		found = make([][]Ref, 0, len(enteredBy))
		lookups, ctx := errgroup.WithContext(ctx)
		for kind, permission := range enteredBy {
			found = append(found, nil)
			refs := &found[len(found)-1]
			lookups.Go(func() error {
				ids, err := s.engine.client.lookup(ctx, token, kind, permission, s.Actor.Subject())
				for _, id := range ids {
					*refs = append(*refs, kind.Ref(id))
				}
				return err
			})
		}
		return lookups.Wait()
	})
	if err != nil {
		return nil, err
	}
	// Everyone has a home. An emptied SpiceDB must not be taken to say that everything was revoked.
	refs := slices.Concat(found...)
	if !slices.Contains(refs, Home.Ref(s.Actor.UserID)) {
		return nil, spiceDBDown(errOtherStore)
	}
	keys, err := db.All(ctx, s, pgx.RowTo[int64], `SELECT key FROM nodes WHERE ref = ANY($1) ORDER BY key`,
		db.Replan, refs)
	return &entryPoints{s.Version, keys, slices.Repeat([]int64{s.Version}, len(keys))}, err
}

// recheck asks SpiceDB whether the actor enters at each node where their access changed,
// and keeps the rest of what it said earlier.
func (s *Scope) recheck(ctx context.Context, earlier *entryPoints, changedNodes []ChangedNode) (*entryPoints, error) {
	entering := func(step ChangedNode) question { return question{step.Ref, enteredBy[step.Ref.Kind()]} }
	var questions []question
	for _, step := range changedNodes {
		if step.Ref != "" {
			questions = append(questions, entering(step))
		}
	}
	var answers map[question]bool
	err := s.askAboutActor(ctx, func(token string) (err error) {
		answers, err = s.engine.client.check(ctx, token, s.Actor.Subject(), questions)
		return err
	})
	if err != nil {
		return nil, err
	}
	p := &entryPoints{s.Version, slices.Clone(earlier.keys), slices.Clone(earlier.since)}
	for _, step := range changedNodes {
		i, had := slices.BinarySearch(p.keys, step.Key)
		if had {
			p.keys = slices.Delete(p.keys, i, i+1)
			p.since = slices.Delete(p.since, i, i+1)
		}
		if answers[entering(step)] {
			p.keys = slices.Insert(p.keys, i, step.Key)
			p.since = slices.Insert(p.since, i, s.Version)
		}
	}
	return p, nil
}
