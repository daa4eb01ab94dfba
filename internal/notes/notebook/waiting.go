package notebook

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/notification"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
)

// A role for a DID that has no account waits in a row.
// Among a notebook's grants it appears as one with a subject of this kind.
const waitingKind access.Kind = "did"

// waitingGrants selects those that are not over at $1.
func waitingGrants(ctx context.Context, s *access.Scope, where string, args ...any) ([]access.Grant, error) {
	return db.All(ctx, s, pgx.RowToStructByPos[access.Grant], `
		SELECT w.id, n.ref, lower(w.role), 'did:' || w.did, w.expires_at, w.granted_by, w.created_at, w.created_at
		FROM waiting_roles w JOIN nodes n ON n.key = w.notebook_key
		WHERE (w.expires_at IS NULL OR w.expires_at > $1) AND `+where,
		append([]any{s.Now}, args...)...)
}

// subjectOfDID returns the DID's account, or else the subject under which its roles wait.
func subjectOfDID(ctx context.Context, q db.Querier, did string) (access.Ref, error) {
	if err := field.DID("did", did); err != nil {
		return "", err
	}
	return db.Value[access.Ref](ctx, q,
		`SELECT coalesce((SELECT 'user:' || id FROM users WHERE did = $1), 'did:' || $1)`, did)
}

// collaboratorOf returns the grant, or the waiting role, that a memberId names.
func collaboratorOf(ctx context.Context, s *access.Scope, notebook access.Ref, memberID string) (access.Grant, error) {
	waiting, err := waitingGrants(ctx, s, `n.ref = $2 AND w.did = $3`, notebook, memberID)
	if err != nil || len(waiting) > 0 {
		return db.Only(waiting, err)
	}
	return group.GrantOf(ctx, s, notebook, memberID)
}

func keepWaiting(
	ctx context.Context, tx *access.Tx, node access.Node, did string, role Role, expiresAt *time.Time,
) (access.Grant, error) {
	_, err := tx.Exec(ctx, `
		INSERT INTO waiting_roles VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (did, notebook_key) DO UPDATE SET role = $4, expires_at = $5, granted_by = $6`,
		field.NewID(), node.Key, did, role, expiresAt, tx.Actor.UserID, tx.Now)
	if err != nil {
		return access.Grant{}, err
	}
	tx.AuditNode("offer", node, "did", did, "role", role, "expiresAt", expiresAt)
	return collaboratorOf(ctx, tx.Scope, node.Ref, did)
}

func withdrawWaiting(ctx context.Context, tx *access.Tx, node access.Node, did string) error {
	tx.AuditNode("withdraw", node, "did", did)
	_, err := tx.Exec(ctx, `DELETE FROM waiting_roles WHERE notebook_key = $1 AND did = $2`, node.Key, did)
	return err
}

// owedRoles are those that a new account gets.
type owedRoles []access.Grant

// TakeWaiting ends a DID's wait. Like an invitation, a role counts only if its giver could still give it.
// It asks SpiceDB, so it comes first.
func TakeWaiting(ctx context.Context, tx *access.Tx, did string) (account.Claim, error) {
	var owed owedRoles
	grants, err := waitingGrants(ctx, tx.Scope,
		`w.did = $2 AND (SELECT is_active FROM users WHERE id = w.granted_by)`, did)
	if err != nil {
		return nil, err
	}
	for _, grant := range grants {
		mayGive, err := tx.CheckFor(ctx, access.User.Ref(*grant.GrantedBy), grant.Resource, access.Manage)
		if err != nil {
			return nil, err
		}
		if mayGive {
			owed = append(owed, grant)
		}
	}
	_, err = tx.Exec(ctx, `DELETE FROM waiting_roles WHERE did = $1`, did)
	return owed.giveTo, err
}

// giveTo grants them in their givers' names.
func (w owedRoles) giveTo(ctx context.Context, tx *access.Tx, userID string) error {
	for _, owed := range w {
		node, err := tree.Find(ctx, tx, owed.Resource)
		if err != nil {
			return err
		}
		grant, err := tx.GrantFrom(ctx, owed.GrantedBy,
			Role(collaborators(owed)).tuple(node.Ref, access.User.Ref(userID)), owed.ExpiresAt)
		if err != nil {
			return err
		}
		if err := notification.Shared(ctx, tx, node, grant); err != nil {
			return err
		}
	}
	return nil
}
