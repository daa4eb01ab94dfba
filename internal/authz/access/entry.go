package access

import (
	"context"
	"maps"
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

// heldAnew is what a user holds on a node where their access has changed. Ref is empty if it has been erased since.
type heldAnew struct {
	UserID       string
	Version      int64
	Key, RootKey int64
	Ref          Ref
	Edges        string
}

// catchUp brings users' entry points up to their access versions, by asking again only where their access changed.
// It leaves out those whose access may have changed anywhere.
func (s *Scope) catchUp(ctx context.Context, earlier map[string]*entryPoints) (map[string]*entryPoints, error) {
	var userIDs []string
	var versions []int64
	for userID, entries := range earlier {
		userIDs = append(userIDs, userID)
		versions = append(versions, entries.version)
	}
	changes, err := db.All(ctx, s, pgx.RowToStructByPos[heldAnew], `
		WITH behind AS MATERIALIZED (
			SELECT id, access_version, steps, ARRAY(SELECT subjects_around('user:' || id)) AS subjects
			FROM `+db.Each("$1::text[]", "$2::bigint[]")+` w (user_id, version), LATERAL (
				SELECT *, access_trail[:least(access_version - version, $3)] AS steps FROM users
				WHERE id = user_id AND access_version > version OFFSET 0) u
			WHERE cardinality(steps) = access_version - version AND 0 <> ALL(steps))
		SELECT id, access_version, step, coalesce(n.path[1], 0), coalesce(n.ref, ''), `+edgesOnNode+`
		FROM behind, LATERAL (SELECT DISTINCT unnest(steps) AS step) steps
		LEFT JOIN LATERAL (SELECT ref, path FROM nodes WHERE key = step OFFSET 0) n ON true`,
		userIDs, versions, maxChangedNodes)
	if err != nil {
		return nil, err
	}
	var sim Simulation
	enters := make([]func() bool, len(changes))
	for i, c := range changes {
		enters[i] = c.askToEnter(&sim, earlier[c.UserID])
	}
	if err := sim.Answer(ctx); err != nil {
		return nil, err
	}
	renewed := map[string]*entryPoints{}
	for i, c := range changes {
		if was := earlier[c.UserID]; renewed[c.UserID] == nil {
			renewed[c.UserID] = &entryPoints{c.Version, slices.Clone(was.keys), maps.Clone(was.edges), was.isSparse}
		}
		renewed[c.UserID].set(c.Key, c.Ref, enters[i](), parseEdges(c.Edges))
	}
	return renewed, nil
}

// Whether a user enters at a node depends on their edges to it alone, and for a team also on their role.
func (c heldAnew) askToEnter(sim *Simulation, earlier *entryPoints) func() bool {
	if c.Ref == "" {
		return func() bool { return false }
	}
	kind := c.Ref.Kind()
	scenario := Scenario{{Kind: kind, Edges: parseEdges(c.Edges)}}
	if kind == Team || kind == Task {
		scenario = slices.Insert(scenario, 0, ScenarioNode{Kind: Instance.Kind(), Edges: earlier.edgesOn(c.RootKey)})
	}
	return sim.Ask(scenario, enteredBy[kind])
}
