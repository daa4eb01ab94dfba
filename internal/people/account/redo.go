package account

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
)

// RedoSecrets sets a user's password and second factor as a lost transaction did.
func RedoSecrets(ctx context.Context, tx *access.Tx, fact []byte) error {
	userIDs, err := db.All(ctx, tx, pgx.RowTo[string], `
		UPDATE users u SET (password_hash, has_default_password, password_changed_at, totp_secret, totp_period,
			recovery_codes) = (f.password_hash, f.has_default_password, f.password_changed_at, f.totp_secret,
			f.totp_period, f.recovery_codes)
		FROM jsonb_populate_record(NULL::users, $1::jsonb) f WHERE u.id = f.id RETURNING u.id`, string(fact))
	for _, id := range userIDs {
		tx.Audit("account.password", access.User.Ref(id))
	}
	return err
}

type roleEntry struct {
	ID       string `json:"id"`
	Role     Role   `json:"role"`
	IsActive bool   `json:"is_active"`
}

// RedoRole sets a user's role, and whether they are active, as a lost transaction did.
// One who was deleted comes back deactivated, with all that they owned.
var RedoRole = access.RedoOf(func(ctx context.Context, tx *access.Tx, entry roleEntry) error {
	before, err := db.One(ctx, tx, pgx.RowTo[Role], nil, `SELECT role FROM users WHERE id = $1`, entry.ID)
	if err != nil || before == "" {
		return err
	}
	_, err = tx.Exec(ctx, `UPDATE users SET role = $2, is_active = $3 WHERE id = $1`,
		entry.ID, entry.Role, entry.IsActive)
	if err != nil {
		return err
	}
	tx.Audit("account.update", access.User.Ref(entry.ID), "role", entry.Role, "isActive", entry.IsActive)
	if err := switchRole(ctx, tx, entry.ID, before, entry.Role); err != nil {
		return err
	}
	return requireAnAdmin(ctx, tx)
})
