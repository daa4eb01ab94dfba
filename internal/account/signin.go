package account

import (
	"cmp"
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/field"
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

// Login is for anyone.
func (svc *Service) Login(ctx context.Context, client Client, input Credentials) (session Session, err error) {
	if input.Username == "" {
		return session, fault.Field("username", "is required")
	}
	if input.Password == "" {
		return session, fault.Field("password", "is required")
	}
	id, err := svc.idOf(ctx, input.Username)
	if err != nil {
		return session, err
	}
	wrong := fault.New(fault.Unauthenticated, "invalid_credentials", "the username or password is wrong")
	err = svc.prove(ctx, client, id, input.Password, wrong, func(tx pgx.Tx) (err error) {
		if session, err = svc.startSession(ctx, tx, id, client); err != nil {
			return err
		}
		return access.Record(ctx, tx, access.Actor{UserID: id}, svc.Access.Now(), "auth.login", access.User.Ref(id), "address", client.Address)
	})
	return session, err
}

// idOf returns "" if nobody has that username or e-mail address.
func (svc *Service) idOf(ctx context.Context, name string) (string, error) {
	return db.One(ctx, svc.Access.Pool, pgx.RowTo[string], nil,
		`SELECT id FROM users WHERE username_key = $1 OR email_key = $1 ORDER BY username_key <> $1`, field.Fold(name))
}

// Proof is a request to elevate a session.
type Proof struct {
	Password string `json:"password"`
}

// Elevation says until when a session is elevated.
type Elevation struct {
	ElevatedUntil time.Time `json:"elevatedUntil"`
}

// Elevate is for a session whose user gives their password again.
func (svc *Service) Elevate(ctx context.Context, actor access.Actor, client Client, proof Proof) (Elevation, error) {
	if err := requireSession(actor, "be elevated"); err != nil {
		return Elevation{}, err
	}
	if proof.Password == "" {
		return Elevation{}, fault.Field("password", "is required")
	}
	now := svc.Access.Now().UTC()
	return Elevation{now.Add(elevationLife)}, svc.prove(ctx, client, actor.UserID, proof.Password, wrongPassword("password"), func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, `UPDATE sessions SET proved_at = $2 WHERE id = $1`, actor.SessionID, now)
		if err != nil {
			return err
		}
		return access.Record(ctx, tx, actor, now, "auth.elevate", actor.Subject(), "address", client.Address)
	})
}

func wrongPassword(name string) error {
	return fault.New(fault.Forbidden, "wrong_password", "%s is wrong", name).At(name)
}

// prove checks a user's password and counts a failure. On success it runs then, with the user's row locked.
func (svc *Service) prove(ctx context.Context, client Client, id, guess string, wrong error, then func(pgx.Tx) error) error {
	if err := svc.requireFewFailures(ctx, client); err != nil {
		return err
	}
	hash, err := db.One(ctx, svc.Access.Pool, pgx.RowTo[string], nil, `SELECT password_hash FROM users WHERE id = $1 AND is_active`, id)
	if err != nil {
		return err
	}
	matches, err := svc.Hasher.Matches(ctx, guess, hash)
	if err != nil {
		return err
	}
	// Both limits are read after hashing, so that guesses sent all at once count like guesses in a row.
	if err = svc.requireFewFailures(ctx, client); err == nil && !matches {
		err = svc.countFailure(ctx, client)
	}
	if err != nil {
		return err
	}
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
		err = wrong
	}
	if !fault.IsRefusal(err) && !fault.Is(err, fault.Unauthenticated) {
		return err
	}
	// The name that was tried is not kept: people type their password there.
	var account access.Ref
	if id != "" {
		account = access.User.Ref(id)
	}
	return cmp.Or(access.Record(ctx, svc.Access.Pool, access.Actor{}, svc.Access.Now(), "auth.failure", account,
		"address", client.Address, "code", fault.From(err).Code), err)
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
