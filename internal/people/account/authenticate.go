package account

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

const (
	elevationLife = 15 * time.Minute
	// noteUseEvery spares most requests a write.
	noteUseEvery  = time.Minute
	lookupTimeout = 15 * time.Second
)

// Caller is an actor who has been authenticated.
type Caller struct {
	access.Actor
	MustChangePassword bool
	// Until is when an access token expires. It is zero for other credentials.
	Until time.Time
}

// RequireOwnPassword refuses the first admin until they have chosen a password.
func (c Caller) RequireOwnPassword() error {
	if c.MustChangePassword {
		return fault.New(fault.Forbidden, "password_change_required",
			"change the default password first, with PUT /api/auth/password")
	}
	return nil
}

// Authenticate returns who holds an access token, an API key or EncryptID's token.
// It reads the store each time, so that one that ended is refused at once.
func (svc *Service) Authenticate(ctx context.Context, token string) (Caller, error) {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	if strings.HasPrefix(token, keyPrefix) {
		return svc.authenticateKey(ctx, token)
	}
	if svc.EncryptID.issued(token) {
		return svc.authenticateEncryptID(ctx, token)
	}
	parsed, err := parseToken(token, svc.TokenKey, svc.Access.Now)
	if err != nil {
		return Caller{}, err
	}
	session, err := db.One(ctx, svc.Access.Pool, pgx.RowToStructByPos[struct {
		HasDefaultPassword   bool
		ProvedAt, LastUsedAt time.Time
	}], fault.SignedOut(), `
		SELECT u.has_default_password, s.proved_at, s.last_used_at FROM sessions s JOIN users u ON u.id = s.user_id
		WHERE s.id = $1 AND u.id = $2 AND u.is_active`, parsed.SessionID, parsed.Subject)
	if err != nil {
		return Caller{}, err
	}
	actor := access.Actor{UserID: parsed.Subject, SessionID: parsed.SessionID, Assurance: access.Standard}
	if svc.Access.Now().Sub(session.ProvedAt) < elevationLife {
		actor.Assurance = access.Elevated
	}
	return Caller{
		actor, session.HasDefaultPassword, parsed.ExpiresAt.Time,
	}, svc.noteUse(ctx, "sessions", actor.SessionID, session.LastUsedAt)
}

func parseToken(token string, key []byte, now func() time.Time) (claims, error) {
	var parsed claims
	if err := verify(token, &parsed, key, now, jwt.WithIssuer(issuer)); err != nil {
		return claims{}, err
	}
	return parsed, nil
}

func verify(token string, into jwt.Claims, key []byte, now func() time.Time, checks ...jwt.ParserOption) error {
	_, err := jwt.ParseWithClaims(token, into, func(*jwt.Token) (any, error) { return key, nil },
		append(checks, jwt.WithValidMethods([]string{"HS256"}), jwt.WithExpirationRequired(), jwt.WithTimeFunc(now))...)
	if errors.Is(err, jwt.ErrTokenExpired) {
		return fault.TokenExpired()
	}
	if err != nil {
		return fault.SignedOut()
	}
	return nil
}

func (svc *Service) authenticateKey(ctx context.Context, token string) (Caller, error) {
	key, err := db.One(ctx, svc.Access.Pool, pgx.RowToStructByPos[struct {
		ID, UserID, Scope string
		LastUsedAt        time.Time
	}], fault.New(fault.Unauthenticated, "unauthenticated", "the API key is unknown, expired or revoked"), `
		SELECT k.id, k.user_id, k.scope, coalesce(k.last_used_at, 'epoch') FROM api_keys k
		JOIN users u ON u.id = k.user_id
		WHERE k.hash = $1 AND (k.expires_at IS NULL OR k.expires_at > $2) AND u.is_active`,
		HashToken(token), svc.Access.Now())
	if err != nil {
		return Caller{}, err
	}
	actor := access.Actor{UserID: key.UserID, KeyID: key.ID, Assurance: assuranceOfScope[key.Scope]}
	return Caller{Actor: actor}, svc.noteUse(ctx, "api_keys", key.ID, key.LastUsedAt)
}

func (svc *Service) noteUse(ctx context.Context, table, id string, lastNoted time.Time) error {
	now := svc.Access.Now()
	if now.Sub(lastNoted) < noteUseEvery {
		return nil
	}
	_, err := svc.Access.Pool.Exec(ctx, `UPDATE `+table+` SET last_used_at = $2 WHERE id = $1`, id, now)
	return err
}

// SoleUser returns the oldest active admin, who makes every request in single-user mode.
func (svc *Service) SoleUser(ctx context.Context) (Caller, error) {
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	id, err := db.Value[string](ctx, svc.Access.Pool,
		`SELECT id FROM users WHERE role = $1 AND is_active ORDER BY created_at LIMIT 1`, Admin)
	return Caller{Actor: access.Operator(id)}, err
}

// ActAs is for whoever runs the server.
// It returns the active user with that name or e-mail address or, for none, the SoleUser.
func (svc *Service) ActAs(ctx context.Context, name string) (access.Actor, error) {
	if name == "" {
		admin, err := svc.SoleUser(ctx)
		return admin.Actor, err
	}
	id, err := idOf(ctx, svc.Access.Pool, name)
	if err != nil {
		return access.Actor{}, err
	}
	user, err := findUser(ctx, svc.Access.Pool, id)
	if err == nil && !user.IsActive {
		err = fault.Denied("that user is deactivated")
	}
	return access.Operator(id), err
}

// requireSession keeps an API key from what only a person who signed in may do.
func requireSession(actor access.Actor, action string) error {
	if actor.KeyID != "" {
		return fault.Denied("an API key cannot %s", action)
	}
	return nil
}
