package account

import (
	"cmp"
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

const (
	maxFailures = 5
	lockFor     = 30 * time.Minute

	codeTOTPRequired = "totp_required"
)

// Credentials is a request to sign in.
type Credentials struct {
	Username string `json:"username" doc:"A username or an e-mail address"`
	Proof
}

// Login is for anyone.
func (svc *Service) Login(ctx context.Context, client Client, input Credentials) (session Session, err error) {
	if input.Username == "" {
		return session, fault.Field("username", "is required")
	}
	if input.Password == "" {
		return session, fault.Field("password", "is required")
	}
	id, err := idOf(ctx, svc.Access.Pool, input.Username)
	if err != nil {
		return session, err
	}
	wrong := fault.New(fault.Unauthenticated, "invalid_credentials", "the username or password is wrong")
	err = svc.prove(ctx, client, id, input.Proof, wrong, func(tx pgx.Tx) (err error) {
		session, err = svc.startSession(ctx, tx, id, client, svc.Access.Now())
		return err
	})
	return session, err
}

// idOf returns "" if nobody has that username or e-mail address.
func idOf(ctx context.Context, q db.Querier, name string) (string, error) {
	return db.One(ctx, q, pgx.RowTo[string], nil,
		`SELECT id FROM users WHERE username_key = $1 OR email_key = $1 ORDER BY username_key <> $1`, field.Fold(name))
}

// Proof is how a user shows that it is they.
type Proof struct {
	Password string `json:"password"`
	TOTP     string `json:"totp,omitempty" doc:"A code or a recovery code, if the account has a second factor"`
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
	if actor.SessionID == "" && actor.Assurance < access.Elevated {
		return Elevation{}, actor.Assured(access.Elevated)
	}
	if proof.Password == "" {
		return Elevation{}, fault.Field("password", "is required")
	}
	now := svc.Access.Now().UTC()
	return Elevation{now.Add(elevationLife)}, svc.prove(ctx, client, actor.UserID, proof, wrongPassword("password"),
		func(tx pgx.Tx) error {
			_, err := tx.Exec(ctx, `UPDATE sessions SET proved_at = $2 WHERE id = $1`, actor.SessionID, now)
			if err != nil {
				return err
			}
			return access.Record(ctx, tx, actor, now, "auth.elevate", actor.Subject(), "address", client.Address)
		})
}

func wrongPassword(name string) *fault.Error {
	return fault.New(fault.Forbidden, "wrong_password", "%s is wrong", name).At(name)
}

// prove checks a user's password and any second factor, and counts a failure.
// On success it runs then, with the user's row locked.
func (svc *Service) prove(
	ctx context.Context, client Client, id string, proof Proof, wrong *fault.Error, then func(pgx.Tx) error,
) error {
	if err := svc.requireFewFailures(ctx, client); err != nil {
		return err
	}
	hash, err := db.One(ctx, svc.Access.Pool, pgx.RowTo[string], nil,
		`SELECT password_hash FROM users WHERE id = $1 AND is_active`, id)
	if err != nil {
		return err
	}
	matches, err := svc.Hasher.Matches(ctx, proof.Password, hash)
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
			`SELECT `+userColumns+` FROM users
			WHERE id = $1 AND is_active AND password_hash = $2 FOR NO KEY UPDATE`, id, hash)
		if err != nil {
			return err
		}
		if err := requireUnlocked(user, svc.Access.Now()); err != nil {
			return err
		}
		if matches && user.HasTOTP {
			// Not counted either way: it must not wipe out the count of wrong codes.
			if proof.TOTP == "" {
				return fault.New(wrong.Kind, codeTOTPRequired,
					"totp is required: this account has a second factor").At("totp")
			}
			if matches, err = spendCode(ctx, tx, id, proof.TOTP, svc.Access.Now()); err != nil {
				return err
			}
			wrong = fault.New(wrong.Kind, "invalid_totp", "totp is wrong, or has been used").At("totp")
		}
		if err := svc.countAttempt(ctx, tx, user, matches); err != nil || !matches {
			return err
		}
		return then(tx)
	})
	if err == nil && !matches {
		err = wrong
	}
	if !fault.IsRefusal(err) && !fault.Is(err, fault.Unauthenticated) || fault.From(err).Code == codeTOTPRequired {
		return err
	}
	return cmp.Or(svc.recordFailure(ctx, client, id, err), err)
}

// recordFailure does not keep the name that was tried: people type their password there.
func (svc *Service) recordFailure(ctx context.Context, client Client, id string, refusal error) error {
	var account access.Ref
	if id != "" {
		account = access.User.Ref(id)
	}
	return access.Record(ctx, svc.Access.Pool, access.Actor{}, svc.Access.Now(), "auth.failure", account,
		"address", client.Address, "code", fault.From(refusal).Code)
}

func requireUnlocked(user User, now time.Time) error {
	if user.LockedUntil != nil && user.LockedUntil.After(now) {
		return fault.New(fault.TooMany, "account_locked",
			"too many wrong passwords or codes: the account is locked until %s", user.LockedUntil.Format(time.RFC3339))
	}
	return nil
}

func (svc *Service) countAttempt(ctx context.Context, tx pgx.Tx, user User, succeeded bool) error {
	failures := user.FailedLoginAttempts + 1
	if succeeded {
		failures = 0
	} else if user.LockedUntil != nil {
		failures = 1
	}
	var lockedUntil *time.Time
	if failures >= maxFailures {
		lockedUntil = new(svc.Access.Now().Add(lockFor))
	}
	_, err := tx.Exec(ctx, `UPDATE users SET failed_login_attempts = $2, locked_until = $3 WHERE id = $1`,
		user.ID, failures, lockedUntil)
	return err
}
