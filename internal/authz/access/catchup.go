package access

import (
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
)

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
