package tree

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// Each workspace, and each notebook outside any, keeps one active user who directly holds admin or owner.
// The checks run after the change, and changes to one place run one at a time, so two cannot both pass.

// RequireAdmin refuses a change that left a workspace or a notebook without such an admin.
func RequireAdmin(ctx context.Context, tx *access.Tx, ref access.Ref) error {
	return requireAdmins(ctx, tx, `n.ref = $1`, ref)
}

// RequireAdminsBeside is RequireAdmin for everything that a user, who is no longer active, was an admin of.
func RequireAdminsBeside(ctx context.Context, tx *access.Tx, userID string) error {
	return requireAdmins(ctx, tx,
		`n.ref IN (SELECT resource FROM tuples WHERE subject = $1 AND relation IN ('owner', 'admin'))`,
		access.User.Ref(userID))
}

func requireAdmins(ctx context.Context, tx *access.Tx, where string, arg access.Ref) error {
	orphan, err := db.One(ctx, tx, pgx.RowTo[access.Ref], nil, `
		SELECT n.ref FROM nodes n
		WHERE `+where+` AND n.kind IN ('workspace', 'notebook') AND n.parent IS NULL AND n.trashed_with IS NULL
			AND NOT EXISTS (
			SELECT FROM tuples t JOIN users u ON u.id = substr(t.subject, 6)
			WHERE t.resource = n.ref AND t.relation IN ('owner', 'admin') AND t.subject LIKE 'user:%' AND u.is_active)
		LIMIT 1`, arg)
	if err == nil && orphan != "" {
		role := map[access.Kind]string{access.Workspace: "admin or owner", access.Notebook: "OWNER"}[orphan.Kind()]
		return fault.New(fault.Conflict, "last_admin",
			"%s %s must keep one active user as its %s", orphan.Kind(), orphan.ID(), role)
	}
	return err
}
