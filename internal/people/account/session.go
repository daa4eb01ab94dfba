package account

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
)

const (
	accessTokenLife  = 15 * time.Minute
	refreshTokenLife = 7 * 24 * time.Hour
	maxSessions      = 20
	issuer           = "ambit"
)

// Session is the answer to signing in.
type Session struct {
	User         User   `json:"user"`
	Token        string `json:"token"`
	RefreshToken string `json:"refreshToken"`
	ExpiresIn    int    `json:"expiresIn" doc:"Seconds until token expires"`
}

type claims struct {
	jwt.RegisteredClaims
	SessionID string `json:"sid"`
}

// HashToken is how tokens, keys and invitations are stored. They are random and long, so a fast hash is enough.
func HashToken(secret string) []byte {
	hash := sha256.Sum256([]byte(secret))
	return hash[:]
}

// CleanUp deletes sessions, refresh tokens and counts of failures that have expired.
func (svc *Service) CleanUp(ctx context.Context) error {
	for _, table := range []string{"sessions", "refresh_tokens", "address_failures"} {
		if _, err := svc.Access.Pool.Exec(ctx, `DELETE FROM `+table+` WHERE expires_at < $1`,
			svc.Access.Now()); err != nil {
			return err
		}
	}
	return nil
}

func (svc *Service) startSession(
	ctx context.Context, tx db.Querier, userID string, client Client, provedAt time.Time,
) (Session, error) {
	actor := access.Actor{UserID: userID, SessionID: field.NewID()}
	_, err := tx.Exec(ctx, `
		WITH noted AS (UPDATE users SET last_login_at = $3 WHERE id = $2),
			displaced AS (DELETE FROM sessions
				WHERE id IN (SELECT id FROM sessions WHERE user_id = $2 ORDER BY ordinal DESC OFFSET $4))
		INSERT INTO sessions (id, user_id, created_at, expires_at, last_used_at, proved_at, address, user_agent)
		VALUES ($1, $2, $3, $3, $3, $7, $5, $6)`,
		actor.SessionID, userID, svc.Access.Now(), maxSessions-1, client.Address, client.storableAgent(), provedAt)
	if err == nil {
		err = access.Record(ctx, tx, actor, svc.Access.Now(), "auth.login", actor.Subject(), "address", client.Address)
	}
	if err != nil {
		return Session{}, err
	}
	return svc.issueTokens(ctx, tx, actor, rand.Text()+rand.Text())
}

func (svc *Service) issueTokens(
	ctx context.Context, tx db.Querier, actor access.Actor, refreshToken string,
) (session Session, err error) {
	now := svc.Access.Now()
	session = Session{RefreshToken: refreshToken, ExpiresIn: int(accessTokenLife.Seconds())}
	hash := HashToken(session.RefreshToken)
	_, err = tx.Exec(ctx, `
		WITH extended AS (UPDATE sessions SET expires_at = $3 WHERE id = $2)
		INSERT INTO refresh_tokens (hash, session_id, expires_at) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`,
		hash, actor.SessionID, now.Add(refreshTokenLife))
	if err != nil {
		return Session{}, err
	}
	if session.User, err = findUser(ctx, tx, actor.UserID); err != nil {
		return Session{}, err
	}
	session.Token, err = jwt.NewWithClaims(jwt.SigningMethodHS256, claims{
		SessionID: actor.SessionID,
		RegisteredClaims: jwt.RegisteredClaims{
			ID: field.NewID(), Issuer: issuer, Subject: actor.UserID,
			IssuedAt: jwt.NewNumericDate(now), ExpiresAt: jwt.NewNumericDate(now.Add(accessTokenLife)),
		},
	}).SignedString(svc.TokenKey)
	return session, err
}

// endSessions must follow an update of the user's row: that waits for a sign-in under way,
// whose session is then seen here.
func endSessions(ctx context.Context, q db.Querier, userID string) error {
	_, err := q.Exec(ctx, `DELETE FROM sessions WHERE user_id = $1`, userID)
	return err
}
