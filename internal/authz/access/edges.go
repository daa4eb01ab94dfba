package access

import (
	"context"
	"slices"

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
