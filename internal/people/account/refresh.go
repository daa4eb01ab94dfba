package account

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base32"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// repeatWindow is how long a client whose answer was lost may send the same refresh token again.
const repeatWindow = 30 * time.Second

// Refresh trades a refresh token for new tokens. A spent one may have been stolen, so it ends its session,
// unless it comes within repeatWindow and its successor is unused.
func (svc *Service) Refresh(ctx context.Context, refreshToken string) (session Session, err error) {
	if refreshToken == "" {
		return session, fault.Field("refreshToken", "is required")
	}
	invalid := fault.New(fault.Unauthenticated, "invalid_refresh_token",
		"refreshToken is spent, expired or unknown: sign in again")
	successor := svc.successorOf(refreshToken)
	isReplay := false
	err = pgx.BeginFunc(ctx, svc.Access.Pool, func(tx pgx.Tx) error {
		now := svc.Access.Now()
		actor, err := db.One(ctx, tx, pgx.RowToStructByNameLax[access.Actor], invalid, `
			SELECT s.user_id, s.id AS session_id FROM refresh_tokens t JOIN sessions s ON s.id = t.session_id
			WHERE t.hash = $1 AND t.expires_at > $2 FOR UPDATE OF s`, HashToken(refreshToken), now)
		if err != nil {
			return err
		}
		spent, err := tx.Exec(ctx, `
			UPDATE refresh_tokens SET is_spent = true, spent_at = coalesce(spent_at, $3)
			WHERE hash = $1 AND (
				NOT is_spent
				OR spent_at >= $4 AND EXISTS (SELECT FROM refresh_tokens WHERE hash = $2 AND NOT is_spent))`,
			HashToken(refreshToken), HashToken(successor), now, now.Add(-repeatWindow))
		if err != nil {
			return err
		}
		isReplay = spent.RowsAffected() == 0
		if isReplay {
			_, err := tx.Exec(ctx, `DELETE FROM sessions WHERE id = $1`, actor.SessionID)
			return err
		}
		session, err = svc.issueTokens(ctx, tx, actor, successor)
		return err
	})
	if err == nil && isReplay {
		return session, invalid
	}
	return session, err
}

// successorOf derives the next token, so that a repeat gets the same one and a session never forks.
func (svc *Service) successorOf(refreshToken string) string {
	mac := hmac.New(sha256.New, svc.TokenKey)
	mac.Write([]byte("refresh token after " + refreshToken))
	return base32.StdEncoding.WithPadding(base32.NoPadding).EncodeToString(mac.Sum(nil))
}
