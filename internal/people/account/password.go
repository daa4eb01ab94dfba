package account

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/people/password"
	"github.com/ambit/ambit/internal/platform/fault"
)

// PasswordChange is a request for a new password.
type PasswordChange struct {
	CurrentPassword string `json:"currentPassword,omitempty" doc:"Needed for one's own password"`
	TOTP            string `json:"totp,omitempty" doc:"Needed with it, if the account has a second factor"`
	NewPassword     string `json:"newPassword"`
}

// ChangePassword is for the account's holder, who gives the current one, and for admins.
// It ends every session of the account.
func (svc *Service) ChangePassword(
	ctx context.Context, actor access.Actor, client Client, id string, input PasswordChange,
) error {
	if err := cmp.Or(actor.RequireFullKey(), password.Check("newPassword", input.NewPassword)); err != nil {
		return err
	}
	hash, err := svc.Hasher.Hash(ctx, input.NewPassword)
	if err != nil {
		return err
	}
	if id == actor.UserID {
		if input.CurrentPassword == "" {
			return fault.Field("currentPassword", "is required to change your own password")
		}
		proof := Proof{input.CurrentPassword, input.TOTP}
		if err := svc.prove(ctx, client, id, proof, wrongPassword("currentPassword"),
			func(pgx.Tx) error { return nil }); err != nil {
			return err
		}
	}
	return svc.Access.Apply(ctx, actor, func(tx *access.Tx) error {
		if id != actor.UserID {
			if err := requireAdminOf(ctx, tx.Scope, id, "admins set another user's password"); err != nil {
				return err
			}
		}
		return storePassword(ctx, tx, id, hash)
	})
}

// ResetPassword is for whoever runs the server. It returns a user's new password, and ends their sessions and any lock.
func (svc *Service) ResetPassword(ctx context.Context, name string, removesTOTP bool) (string, error) {
	id, err := idOf(ctx, svc.Access.Pool, name)
	if err != nil || id == "" {
		return "", cmp.Or[error](err, fault.Missing("user"))
	}
	fresh := password.Random()
	hash, err := svc.Hasher.Hash(ctx, fresh)
	if err != nil {
		return "", err
	}
	return fresh, svc.Access.Apply(ctx, access.Actor{}, func(tx *access.Tx) error {
		if err := storePassword(ctx, tx, id, hash); err != nil || !removesTOTP {
			return err
		}
		return clearTOTP(ctx, tx, id)
	})
}

// Unlock is for admins.
func (svc *Service) Unlock(ctx context.Context, actor access.Actor, id string) (User, error) {
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (User, error) {
		if err := requireAdminOf(ctx, tx.Scope, id, "admins unlock accounts"); err != nil {
			return User{}, err
		}
		if _, err := tx.Exec(ctx, `UPDATE users SET failed_login_attempts = 0, locked_until = NULL WHERE id = $1`,
			id); err != nil {
			return User{}, err
		}
		tx.Audit("account.unlock", access.User.Ref(id))
		return findUser(ctx, tx, id)
	})
}

func requireAdminOf(ctx context.Context, s *access.Scope, id, reason string) error {
	if _, err := openUser(ctx, s, id); err != nil {
		return err
	}
	return cmp.Or(s.Require(ctx, access.Account.Ref(id), access.Administer, reason), s.Actor.RequireFullKey())
}

func storePassword(ctx context.Context, tx *access.Tx, id, hash string) error {
	_, err := tx.Exec(ctx, `
		UPDATE users SET password_hash = $2, has_default_password = false, password_changed_at = $3, updated_at = $3,
			failed_login_attempts = 0, locked_until = NULL
		WHERE id = $1`, id, hash, tx.Now)
	if err != nil {
		return err
	}
	tx.Audit("account.password", access.User.Ref(id))
	return endSessions(ctx, tx, id)
}
