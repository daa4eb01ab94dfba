package access

import (
	"context"
	"slices"
	"sync/atomic"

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
	// keys are sorted.
	keys []int64
	// edges are the user's, by key: on those nodes, on the instance and on teams.
	edges    map[int64][]Edge
	isSparse *atomic.Bool
}

func (p *entryPoints) has(key int64) bool {
	_, found := slices.BinarySearch(p.keys, key)
	return found
}

func (p *entryPoints) enters(lineage []int64) bool { return slices.ContainsFunc(lineage, p.has) }

func (p *entryPoints) edgesOn(key int64) []Edge { return p.edges[key] }

func newEntryCache() *otter.Cache[string, *entryPoints] {
	return otter.Must(&otter.Options[string, *entryPoints]{
		MaximumWeight: 64 << 20,
		Weigher:       func(_ string, p *entryPoints) uint32 { return uint32(256 + 64*len(p.keys)) },
	})
}

// keepEntries lets no slow transaction replace later ones.
func (e *Engine) keepEntries(userID string, entries *entryPoints) {
	e.entries.Compute(userID, func(kept *entryPoints, isKept bool) (*entryPoints, otter.ComputeOp) {
		if isKept && kept.version > entries.version {
			return kept, otter.CancelOp
		}
		return entries, otter.WriteOp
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
		return &entryPoints{isSparse: new(atomic.Bool)}, nil
	}
	entries, _ := s.engine.entries.GetIfPresent(s.Actor.UserID)
	isCurrent := entries != nil && entries.version == s.Version
	s.engine.Counters.EntryCache.add(isCurrent)
	if !isCurrent {
		if entries, err = s.renew(ctx, entries); err != nil {
			return nil, err
		}
		s.engine.keepEntries(s.Actor.UserID, entries)
	}
	s.entries = entries
	return entries, nil
}

func (s *Scope) renew(ctx context.Context, earlier *entryPoints) (*entryPoints, error) {
	if earlier == nil {
		return s.lookUpEntryPoints(ctx)
	}
	if earlier.version > s.Version && !s.mode.isSteady() {
		return nil, errOvertaken
	}
	renewed, err := s.catchUp(ctx, map[string]*entryPoints{s.Actor.UserID: earlier})
	if err != nil {
		return nil, err
	}
	entries := renewed[s.Actor.UserID]
	if entries == nil {
		return s.lookUpEntryPoints(ctx)
	}
	// A local change has locked the paths that it asks about, so a later version says the same of them.
	if s.mode == changingLocally && s.reliesOn == 0 {
		s.Version = entries.version
	}
	if entries.version != s.Version {
		return nil, errOvertaken
	}
	return entries, nil
}

func (s *Scope) lookUpEntryPoints(ctx context.Context) (*entryPoints, error) {
	// Read first, so that the check of the version after the lookups covers it too.
	held, err := db.All(ctx, s, pgx.RowToStructByPos[struct {
		Key   int64
		Ref   Ref
		Edges string
	}], `
		SELECT n.key, n.ref, `+edgeList+`
		FROM subjects_around($1) around, LATERAL (
			SELECT * FROM tuples WHERE subject = around AND relation < 'author'
			UNION ALL SELECT * FROM tuples WHERE subject = around AND relation > 'author' OFFSET 0) t,
			LATERAL (SELECT key, ref FROM nodes WHERE ref = t.resource OFFSET 0) n
		GROUP BY n.key, n.ref ORDER BY n.key`, s.Actor.Subject())
	if err != nil {
		return nil, err
	}
	var found [][]Ref
	err = s.askAboutActor(ctx, func(token string) error {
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
	isEntry := map[Ref]bool{}
	for _, ref := range slices.Concat(found...) {
		isEntry[ref] = true
	}
	// Everyone has a home. An emptied SpiceDB must not be taken to say that everything was revoked.
	if !isEntry[Home.Ref(s.Actor.UserID)] {
		return nil, spiceDBDown(errOtherStore)
	}
	entries := &entryPoints{version: s.Version, edges: make(map[int64][]Edge, len(held)), isSparse: new(atomic.Bool)}
	for _, node := range held {
		entries.set(node.Key, node.Ref, isEntry[node.Ref], parseEdges(node.Edges))
	}
	return entries, nil
}

// set is for entry points that are still being made.
// An edge to a node that SpiceDB does not let the user enter counts for nothing, but for roles and teams.
func (p *entryPoints) set(key int64, ref Ref, isEntry bool, edges []Edge) {
	switch i, had := slices.BinarySearch(p.keys, key); {
	case isEntry && !had:
		p.keys = slices.Insert(p.keys, i, key)
	case had && !isEntry:
		p.keys = slices.Delete(p.keys, i, i+1)
	}
	if isEntry || ref == Instance || ref.Kind() == Team {
		p.edges[key] = edges
	} else {
		delete(p.edges, key)
	}
}
