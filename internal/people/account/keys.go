package account

import (
	"cmp"
	"context"
	"crypto/rand"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
)

const (
	keyPrefix  = "ambit_"
	maxKeyName = 100
	keyColumns = `id, name, scope, created_at, expires_at, last_used_at`
)

var assuranceOfScope = map[string]access.Assurance{
	"read": access.Basic, "write": access.Standard, "admin": access.Elevated,
}

// KeyRequest asks for an API key.
type KeyRequest struct {
	Name      string     `json:"name"`
	Scope     string     `json:"scope" enum:"read,write,admin"`
	ExpiresAt *time.Time `json:"expiresAt,omitempty"`
}

// Key describes an API key.
type Key struct {
	ID         string     `json:"id"`
	Name       string     `json:"name"`
	Scope      string     `json:"scope" enum:"read,write,admin"`
	CreatedAt  time.Time  `json:"createdAt"`
	ExpiresAt  *time.Time `json:"expiresAt"`
	LastUsedAt *time.Time `json:"lastUsedAt"`
}

// NewKey is an API key with its secret, which is shown only this once.
type NewKey struct {
	Key
	Secret string `json:"key"`
}

// CreateKey is for a user who recently gave their password. The key acts as them, within its scope.
func (svc *Service) CreateKey(ctx context.Context, actor access.Actor, request KeyRequest) (NewKey, error) {
	name, nameErr := field.Name("name", request.Name, maxKeyName)
	scope, scopeErr := field.Enum("scope", request.Scope, "read", "write", "admin")
	err := cmp.Or(requireSession(actor, "create keys"), actor.Assured(access.Elevated),
		nameErr, scopeErr, field.Future("expiresAt", request.ExpiresAt, svc.Access.Now()))
	if err != nil {
		return NewKey{}, err
	}
	id := field.NewID()
	secret := keyPrefix + rand.Text() + rand.Text()
	key, err := access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Key, error) {
		tx.Audit("key.create", actor.Subject(), "id", id, "scope", scope)
		return db.One(ctx, tx, pgx.RowToStructByPos[Key], pgx.ErrNoRows, `
			INSERT INTO api_keys (id, user_id, hash, name, scope, created_at, expires_at)
			VALUES ($1, $2, $3, $4, $5, $6, $7) RETURNING `+keyColumns,
			id, actor.UserID, HashToken(secret), name, scope, tx.Now, request.ExpiresAt)
	})
	return NewKey{key, secret}, err
}

// Keys returns the actor's own keys.
func (svc *Service) Keys(ctx context.Context, actor access.Actor, request page.Request) (page.List[Key], error) {
	listing := page.Of(svc.Cursors, "keys", request, func(k Key) string { return k.ID })
	return listing.Read(func(pager page.Pager[string]) ([]Key, error) {
		return db.All(ctx, svc.Access.Pool, pgx.RowToStructByPos[Key],
			`SELECT `+keyColumns+` FROM api_keys WHERE user_id = $1 AND id > $2 ORDER BY id LIMIT $3`,
			actor.UserID, pager.After, pager.Fetch())
	})
}

// RevokeKey ends one of the actor's own keys.
func (svc *Service) RevokeKey(ctx context.Context, actor access.Actor, id string) error {
	if err := actor.RequireFullKey(); err != nil && id != actor.KeyID {
		return err
	}
	return svc.Access.EndCredentials(ctx, actor, func(tx *access.Tx) error {
		tx.Audit("key.revoke", actor.Subject(), "id", id)
		_, err := db.One(ctx, tx, pgx.RowTo[string], fault.Missing("key"),
			`DELETE FROM api_keys WHERE id = $1 AND user_id = $2 RETURNING id`, id, actor.UserID)
		return err
	})
}
