package access

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
)

// Some rules speak of a state that the real SpiceDB is not in: next week, or without one grant.
// A scratch SpiceDB, loaded with the tuples concerned, answers those, so the rules exist only in the schema.

type timedTuple struct {
	Tuple
	ExpiresAt *time.Time
	NodeKey   int64 // 0 for a membership of a group
}

// WillHold is Held for a transaction that may have changed tuples: it answers for the state after the commit.
func (s *Scope) WillHold(ctx context.Context, node Node, permissions ...Permission) ([]Permission, error) {
	if !s.wroteTuples {
		return s.Held(ctx, node, permissions...)
	}
	return s.HeldBy(ctx, s.Actor.Subject(), node, permissions...)
}

// NoLaterThanHeld returns the wanted end of a grant (nil for never) or, if that is sooner, the time
// at which expiry will take from the actor the permission that lets them give it.
func (s *Scope) NoLaterThanHeld(
	ctx context.Context, node Node, permission Permission, wanted *time.Time,
) (*time.Time, error) {
	anyEnds, err := db.Value[bool](ctx, s, `
		SELECT EXISTS (SELECT FROM `+db.Each("$1::bigint[]")+` step, LATERAL (
			SELECT FROM tuples WHERE resource = (SELECT ref FROM nodes WHERE key = step) AND grant_id IS NOT NULL
				AND (expires_at IS NOT NULL) IS TRUE OFFSET 0) t)`, node.Path)
	if err != nil || !anyEnds {
		return wanted, err
	}
	tuples, err := s.tuplesConcerning(ctx, s.Actor.Subject(), node)
	if err != nil {
		return nil, err
	}
	var deadlines []time.Time
	for _, t := range tuples {
		if t.ExpiresAt != nil && (wanted == nil || t.ExpiresAt.Before(*wanted)) {
			deadlines = append(deadlines, *t.ExpiresAt)
		}
	}
	slices.SortFunc(deadlines, time.Time.Compare)
	for _, deadline := range slices.CompactFunc(deadlines, time.Time.Equal) {
		tuples = slices.DeleteFunc(tuples, func(t timedTuple) bool {
			return t.ExpiresAt != nil && !t.ExpiresAt.After(deadline)
		})
		held, err := heldIn(ctx, tuples, s.Actor.Subject(), node.Ref, []Permission{permission})
		if err != nil || len(held) == 0 {
			return &deadline, err
		}
	}
	return wanted, nil
}

// tuplesConcerning returns the user's memberships and, along the nodes' paths, all but other people's tuples.
func (s *Scope) tuplesConcerning(ctx context.Context, user Ref, nodes ...Node) ([]timedTuple, error) {
	var keys []int64
	for _, node := range nodes {
		keys = append(keys, node.Path...)
	}
	return db.All(ctx, s, pgx.RowToStructByPos[timedTuple], `
		WITH theirs AS MATERIALIZED (SELECT ARRAY(SELECT subjects_around($1)) AS subjects)
		SELECT t.resource, t.relation, t.subject, t.expires_at, n.key FROM theirs, nodes n
		JOIN tuples t ON t.resource = n.ref
		WHERE n.key = ANY($2) AND (t.subject = ANY(subjects) OR t.subject !~ '^(user|group):[^*]')
		UNION ALL
		SELECT resource, relation, subject, expires_at, 0 FROM theirs, tuples
		WHERE subject = ANY(subjects) AND relation = 'member'
		ORDER BY 2, 3`,
		db.Replan, user, keys)
}

func heldIn(
	ctx context.Context, tuples []timedTuple, subject, resource Ref, permissions []Permission,
) ([]Permission, error) {
	questions := make([]question, len(permissions))
	for i, permission := range permissions {
		questions[i] = question{resource, permission}
	}
	allowed, err := allowedIn(ctx, tuples, subject, questions)
	return slices.DeleteFunc(slices.Clone(permissions), func(p Permission) bool {
		return !allowed[question{resource, p}]
	}), err
}
