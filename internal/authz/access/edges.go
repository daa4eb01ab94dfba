package access

import (
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
)

// Memberships holds, for a user or a group, the groups that it is directly in. All are spelled as subjects.
type Memberships map[Ref][]Ref

// LoadMemberships returns those that lead up from some users.
func LoadMemberships(ctx context.Context, q db.Querier, userIDs []string) (Memberships, error) {
	rows, err := q.Query(ctx, `
		WITH RECURSIVE edges (inner_subject, outer_subject) AS (
			SELECT NULL::text COLLATE "C", ('user:' || id) COLLATE "C" FROM unnest($1::text[]) id
			UNION SELECT t.subject, t.resource || '#member' FROM edges JOIN tuples t
			ON t.subject = outer_subject AND t.relation = 'member' AND t.resource LIKE 'group:%')
		SELECT * FROM edges WHERE inner_subject IS NOT NULL ORDER BY 2`, db.Replan, userIDs)
	if err != nil {
		return nil, err
	}
	m := Memberships{}
	var inner, outer Ref
	_, err = pgx.ForEachRow(rows, []any{&inner, &outer}, func() error {
		m[inner] = append(m[inner], outer)
		return nil
	})
	return m, err
}

// Around returns every subject that stands for a user, each with the shortest chain of groups that leads to it.
func (m Memberships) Around(userID string) map[Ref][]Ref {
	user := User.Ref(userID)
	chains := map[Ref][]Ref{user: nil, AnyUser: nil}
	for queue := []Ref{user}; len(queue) > 0; queue = queue[1:] {
		for _, outer := range m[queue[0]] {
			if _, isReached := chains[outer]; !isReached {
				chains[outer] = append(slices.Clip(chains[queue[0]]), outer)
				queue = append(queue, outer)
			}
		}
	}
	return chains
}

// NodeTuple is a tuple on the node with a key.
type NodeTuple struct {
	Key int64
	Tuple
}

// LoadEdges returns, by subject, the tuples on some nodes that name people.
// Authors are left out, since a node knows its own.
func LoadEdges(ctx context.Context, q db.Querier, keys []int64) (map[Ref][]NodeTuple, error) {
	tuples, err := db.All(ctx, q, pgx.RowToStructByPos[NodeTuple], `
		SELECT n.key, t.resource, t.relation, t.subject FROM nodes n JOIN tuples t ON t.resource = n.ref
		WHERE n.key = ANY($1) AND t.relation NOT IN ('parent', 'author', 'removed', 'made_viewer', 'welcome')
			AND t.subject ~ '^(user|group):'
		ORDER BY n.key, t.relation`, db.Replan, keys)
	bySubject := map[Ref][]NodeTuple{}
	for _, t := range tuples {
		bySubject[t.Subject] = append(bySubject[t.Subject], t)
	}
	return bySubject, err
}

// edgeList is the SQL that spells the edges which some tuples t give, for parseEdges.
const edgeList = `coalesce(string_agg(DISTINCT t.relation || CASE
	WHEN t.subject LIKE '%*' THEN '@anybody' WHEN t.subject LIKE 'group:%' THEN '@group' ELSE '@user' END, ' '), '')`

// edgesOnNode is the SQL for edgeList on a node n, for the array "subjects".
// It reads only the index of the node's tuples, since a user may be the subject of a million.
const edgesOnNode = `(SELECT ` + edgeList + ` FROM tuples t
	WHERE t.resource = n.ref AND t.relation <> 'author' AND (t.subject = ANY(subjects)) IS TRUE)`

// edgeLists holds each list once. The schema allows only a few thousand.
var edgeLists sync.Map

// parseEdges returns a list that is shared, and must not be changed.
func parseEdges(spelled string) []Edge {
	if known, isKnown := edgeLists.Load(spelled); isKnown {
		return known.([]Edge)
	}
	var edges []Edge
	for _, edge := range slices.Sorted(strings.FieldsSeq(spelled)) {
		relation, as, _ := strings.Cut(edge, "@")
		edges = append(edges, Edge{relation, Kind(as)})
	}
	edgeLists.Store(spelled, slices.Clip(edges))
	return slices.Clip(edges)
}

// heldAt is a subject and the key of a node.
type heldAt struct {
	subject Ref
	key     int64
}

// loadEdgesAt returns the edges that users have in any way, or that a wildcard has. It leaves out empty lists.
func loadEdgesAt(ctx context.Context, q db.Querier, wanted []heldAt) (map[heldAt][]Edge, error) {
	if len(wanted) == 0 {
		return nil, nil
	}
	var subjects []Ref
	var keys []int64
	isListed := map[heldAt]bool{}
	for _, at := range wanted {
		if !isListed[at] {
			isListed[at] = true
			subjects = append(subjects, at.subject)
			keys = append(keys, at.key)
		}
	}
	rows, err := q.Query(ctx, `
		WITH asked AS MATERIALIZED (
			SELECT who, array_agg(key) AS keys,
				ARRAY(SELECT subjects_around(who)) || CASE WHEN who LIKE 'user:%' THEN 'user:*' END AS subjects
			FROM `+db.Each("$1::text[]", "$2::bigint[]")+` w (who, key) GROUP BY who)
		SELECT who, n.key, `+edgesOnNode+`
		FROM asked, unnest(keys) step, LATERAL (SELECT key, ref FROM nodes WHERE key = step OFFSET 0) n`,
		subjects, keys)
	if err != nil {
		return nil, err
	}
	edges := map[heldAt][]Edge{}
	var at heldAt
	var spelled string
	_, err = pgx.ForEachRow(rows, []any{&at.subject, &at.key, &spelled}, func() error {
		if spelled != "" {
			edges[at] = parseEdges(spelled)
		}
		return nil
	})
	return edges, err
}
