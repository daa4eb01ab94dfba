package sharing

import (
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
)

// state is some nodes with their ancestors, and what some users have to do with them, at one moment.
type state struct {
	nodes map[int64]access.Node
	// edges holds the tuples that name people, by the key of their node.
	edges  map[int64][]access.Tuple
	groups access.Memberships
	// replaced holds, for a private note, the relation of the grant that its keeper's took the place of.
	replaced map[int64]string
}

func loadState(ctx context.Context, q db.Querier, keys []int64, userIDs ...string) (state, error) {
	nodes, err := tree.Select(ctx, q, `n.key IN (SELECT unnest(path) FROM nodes WHERE key = ANY(@keys))`,
		pgx.NamedArgs{"keys": keys})
	if err != nil {
		return state{}, err
	}
	s := state{
		nodes:    db.ByKey(nodes, func(n access.Node) int64 { return n.Key }),
		edges:    map[int64][]access.Tuple{},
		replaced: map[int64]string{},
	}
	bySubject, err := access.LoadEdges(ctx, q, tree.Keys(nodes))
	if err != nil {
		return s, err
	}
	for _, subject := range slices.Sorted(maps.Keys(bySubject)) {
		for _, t := range bySubject[subject] {
			s.edges[t.Key] = append(s.edges[t.Key], t.Tuple)
		}
	}
	s.groups, err = access.LoadMemberships(ctx, q, userIDs)
	return s, err
}

// loadReplaced leaves out a grant that has expired meanwhile.
func (s state) loadReplaced(ctx context.Context, q *access.Scope, keys []int64) error {
	rows, err := q.Query(ctx, `
		SELECT note_key, earlier_relation FROM keepers
		WHERE note_key = ANY($1) AND earlier_relation IS NOT NULL
			AND (earlier_expires_at IS NULL OR earlier_expires_at > $2)`,
		keys, q.Now)
	if err != nil {
		return err
	}
	var key int64
	var relation string
	_, err = pgx.ForEachRow(rows, []any{&key, &relation}, func() error { s.replaced[key] = relation; return nil })
	return err
}

// scenario is a user's access to a node, without the tuples that isLeftOut picks. Being a visitor does not count.
func (s state) scenario(userID string, key int64, isLeftOut func(access.Tuple) bool) access.Scenario {
	node := s.nodes[key]
	theirs := s.groups.Around(userID)
	scenario := make(access.Scenario, len(node.Path))
	for i, step := range node.Path {
		scenario[i] = access.ScenarioNodeOf(s.nodes[step])
		for _, t := range s.edges[step] {
			_, isTheirs := theirs[t.Subject]
			if isTheirs && t.Subject != access.AnyUser && !isLeftOut(t) {
				scenario[i].Edges = append(scenario[i].Edges, access.EdgeOf(t))
			}
		}
	}
	if last := &scenario[len(scenario)-1]; last.Kind == access.Note && node.AuthorID == userID {
		last.Edges = append(last.Edges, access.AuthorEdge)
	}
	return scenario
}

// tuplesOf returns all that a subject holds on a node: a grant, and the further capabilities of a custom role.
func (s state) tuplesOf(key int64, subject access.Ref) []access.Tuple {
	return slices.DeleteFunc(slices.Clone(s.edges[key]), func(t access.Tuple) bool { return t.Subject != subject })
}
