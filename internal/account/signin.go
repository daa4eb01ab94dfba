package account

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/field"
	"github.com/ambit/ambit/internal/password"
)

const (
	maxFailures = 5
	lockFor     = 30 * time.Minute
)

// Credentials is a request to sign in.
type Credentials struct {
	Username string `json:"username" doc:"A username or an e-mail address"`
	Password string `json:"password"`
}

// PasswordChange is a request for a new password.
type PasswordChange struct {
	CurrentPassword string `json:"currentPassword,omitempty" doc:"Needed for one's own password"`
	NewPassword     string `json:"newPassword"`
}

// Login is for anyone.
func (svc *Service) Login(ctx context.Context, input Credentials) (session Session, err error) {
	if input.Username == "" {
		return session, fault.Field("username", "is required")
	}
	if input.Password == "" {
		return session, fault.Field("password", "is required")
	}
	id, err := db.One(ctx, svc.Access.Pool, pgx.RowTo[string], nil,
		`SELECT id FROM users WHERE username_key = $1 OR email_key = $1 ORDER BY username_key <> $1`, field.Fold(input.Username))
	if err != nil {
		return session, err
	}
	wrong := fault.New(fault.Unauthenticated, "invalid_credentials", "the username or password is wrong")
	err = svc.prove(ctx, id, input.Password, wrong, func(tx pgx.Tx) (err error) {
		session, err = svc.startSession(ctx, tx, id)
		return err
	})
	return session, err
}

// prove checks a user's password and counts a failure. On success it runs then, with the user's row locked.
func (svc *Service) prove(ctx context.Context, id, guess string, wrong error, then func(pgx.Tx) error) error {
	hash, err := db.One(ctx, svc.Access.Pool, pgx.RowTo[string], nil, `SELECT password_hash FROM users WHERE id = $1 AND is_active`, id)
	if err != nil {
		return err
	}
	matches, err := svc.Hasher.Matches(ctx, guess, hash)
	if err != nil {
		return err
	}
	// The lock is read after hashing, so that guesses sent all at once count like guesses in a row.
	err = pgx.BeginFunc(ctx, svc.Access.Pool, func(tx pgx.Tx) error {
		user, err := db.One(ctx, tx, pgx.RowToStructByPos[User], wrong,
			`SELECT `+userColumns+` FROM users WHERE id = $1 AND is_active AND password_hash = $2 FOR NO KEY UPDATE`, id, hash)
		if err != nil {
			return err
		}
		if err := svc.countAttempt(ctx, tx, user, matches); err != nil || !matches {
			return err
		}
		return then(tx)
	})
	if err == nil && !matches {
		return wrong
	}
	return err
}

func (svc *Service) countAttempt(ctx context.Context, tx pgx.Tx, user User, succeeded bool) error {
	now := svc.Access.Now()
	if user.LockedUntil != nil && user.LockedUntil.After(now) {
		return fault.New(fault.TooMany, "account_locked", "too many wrong passwords: the account is locked until %s", user.LockedUntil.Format(time.RFC3339))
	}
	failures := user.FailedLoginAttempts + 1
	if succeeded {
		failures = 0
	} else if user.LockedUntil != nil {
		failures = 1
	}
	var lockedUntil *time.Time
	if failures >= maxFailures {
		lockedUntil = new(now.Add(lockFor))
	}
	_, err := tx.Exec(ctx, `UPDATE users SET failed_login_attempts = $2, locked_until = $3 WHERE id = $1`, user.ID, failures, lockedUntil)
	return err
}

// ChangePassword is for the account's holder, who gives the current one, and for admins. It ends every session of the account.
func (svc *Service) ChangePassword(ctx context.Context, actor access.Actor, id string, input PasswordChange) error {
	if err := password.Check("newPassword", input.NewPassword); err != nil {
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
		wrong := fault.New(fault.Forbidden, "wrong_password", "currentPassword is wrong").At("currentPassword")
		if err := svc.prove(ctx, id, input.CurrentPassword, wrong, func(pgx.Tx) error { return nil }); err != nil {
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

// Unlock is for admins.
func (svc *Service) Unlock(ctx context.Context, actor access.Actor, id string) (User, error) {
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (User, error) {
		if err := requireAdminOf(ctx, tx.Scope, id, "admins unlock accounts"); err != nil {
			return User{}, err
		}
		if _, err := tx.Exec(ctx, `UPDATE users SET failed_login_attempts = 0, locked_until = NULL WHERE id = $1`, id); err != nil {
			return User{}, err
		}
		return findUser(ctx, tx, id)
	})
}

func requireAdminOf(ctx context.Context, s *access.Scope, id, reason string) error {
	if _, err := openUser(ctx, s, id); err != nil {
		return err
	}
	return s.Require(ctx, access.Account.Ref(id), access.Administer, reason)
}

func storePassword(ctx context.Context, tx *access.Tx, id, hash string) error {
	_, err := tx.Exec(ctx, `
		UPDATE users SET password_hash = $2, has_default_password = false, password_changed_at = $3, updated_at = $3,
			failed_login_attempts = 0, locked_until = NULL
		WHERE id = $1`, id, hash, tx.Now)
	if err != nil {
		return err
	}
	return endSessions(ctx, tx, id)
}
