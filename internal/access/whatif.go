package access

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/authzed/spicedb/pkg/cmd/datastore"
	"github.com/authzed/spicedb/pkg/embedded"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/schema"
)

// Some rules speak of a state that the real SpiceDB is not in: next week, or without one grant.
// A scratch SpiceDB, loaded with the tuples concerned, answers those, so the rules exist only in the schema.

type timedTuple struct {
	Tuple
	ExpiresAt *time.Time
}

// WillHold is Held for a transaction that may have changed tuples: it answers for the state after the commit.
func (s *Scope) WillHold(ctx context.Context, node Node, permissions ...Permission) ([]Permission, error) {
	if !s.wroteTuples {
		return s.Held(ctx, node, permissions...)
	}
	tuples, err := s.tuplesConcerning(ctx, s.Actor.Subject(), node)
	if err != nil {
		return nil, err
	}
	return heldIn(ctx, tuples, s.Actor.Subject(), node.Ref, permissions)
}

// NoLaterThanHeld returns the wanted end of a grant (nil for never) or, if that is sooner, the time
// at which expiry will take from the actor the permission that lets them give it.
func (s *Scope) NoLaterThanHeld(ctx context.Context, node Node, permission Permission, wanted *time.Time) (*time.Time, error) {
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
		tuples = slices.DeleteFunc(tuples, func(t timedTuple) bool { return t.ExpiresAt != nil && !t.ExpiresAt.After(deadline) })
		held, err := heldIn(ctx, tuples, s.Actor.Subject(), node.Ref, []Permission{permission})
		if err != nil || len(held) == 0 {
			return &deadline, err
		}
	}
	return wanted, nil
}

// levelsOf are the permissions by which a user's access to a node is higher or lower.
var levelsOf = map[Kind][]Permission{Note: NotePermissions, Notebook: {Read, AddChild, "edit_any_notes", Manage}}

// GainsWithout reports whether deleting a user's own tuple on a note or notebook would raise their access.
func (s *Scope) GainsWithout(ctx context.Context, node Node, dropped Tuple) (bool, error) {
	tuples, err := s.tuplesConcerning(ctx, dropped.Subject, node)
	if err != nil {
		return false, err
	}
	levels := levelsOf[node.Ref.Kind()]
	without := slices.DeleteFunc(slices.Clone(tuples), func(t timedTuple) bool { return t.Tuple == dropped })
	after, err := heldIn(ctx, without, dropped.Subject, node.Ref, levels)
	if err != nil || len(after) == 0 {
		return false, err
	}
	before, err := heldIn(ctx, tuples, dropped.Subject, node.Ref, after)
	return len(before) < len(after), err
}

// RequireNoGainWithout refuses to let the actor drop a tuple of their own that holds their access down.
func (s *Scope) RequireNoGainWithout(ctx context.Context, node Node, dropped Tuple) error {
	gains, err := s.GainsWithout(ctx, node, dropped)
	if err == nil && gains {
		return fault.New(fault.Forbidden, "would_raise_access", "this limits your access to the %s, so you cannot end it yourself", node.Ref.Kind())
	}
	return err
}

// tuplesConcerning returns the user's memberships and, along the node's path, all but other people's tuples.
func (s *Scope) tuplesConcerning(ctx context.Context, user Ref, node Node) ([]timedTuple, error) {
	return db.All(ctx, s, pgx.RowToStructByPos[timedTuple], `
		WITH theirs AS MATERIALIZED (SELECT ARRAY(SELECT subjects_around($1)) AS subjects)
		SELECT t.resource, t.relation, t.subject, t.expires_at FROM theirs, nodes n JOIN tuples t ON t.resource = n.ref
		WHERE n.key = ANY($2) AND (t.subject = ANY(subjects) OR t.subject !~ '^(user|group):[^*]')
		UNION ALL
		SELECT resource, relation, subject, expires_at FROM theirs, tuples WHERE subject = ANY(subjects) AND relation = 'member'`,
		user, node.Path)
}

func heldIn(ctx context.Context, tuples []timedTuple, subject, resource Ref, permissions []Permission) ([]Permission, error) {
	var lines strings.Builder
	for _, t := range tuples {
		fmt.Fprintf(&lines, "%s#%s@%s\n", t.Resource, t.Relation, t.Subject)
	}
	world, err := json.Marshal(map[string]string{"schema": schema.Text, "relationships": lines.String()})
	if err != nil {
		return nil, err
	}
	store, err := datastore.NewDatastore(ctx,
		datastore.WithEngine(datastore.MemoryEngine), datastore.SetBootstrapFileContents(map[string][]byte{"world": world}))
	if err != nil {
		return nil, fmt.Errorf("load a scratch SpiceDB: %w", err)
	}
	defer store.Close()
	scratch, err := embedded.NewPermissions(embedded.Config{Datastore: store})
	if err != nil {
		return nil, err
	}
	defer scratch.Close()

	var held []Permission
	for _, permission := range permissions {
		result, err := scratch.Check(ctx, embedded.CheckRequest{
			ResourceType: string(resource.Kind()), ResourceID: resource.ID(), Permission: string(permission),
			SubjectType: string(subject.Kind()), SubjectID: subject.ID(),
		})
		if err != nil {
			return nil, err
		}
		if result.HasPermission {
			held = append(held, permission)
		}
	}
	return held, nil
}
