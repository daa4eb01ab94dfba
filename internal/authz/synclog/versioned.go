package synclog

import (
	"context"
	"reflect"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/stale"
	"github.com/ambit/ambit/internal/platform/strictjson"
)

// Row is embedded by the entities that have a version but no revisions.
type Row struct {
	Key     int64 `json:"-" hidden:"true"`
	Version int64 `json:"version"`
}

// Stored returns the row of the entity that embeds it.
func (r Row) Stored() Row { return r }

// CurrentVersion implements stale.Versioned.
func (r Row) CurrentVersion() int64 { return r.Version }

// HasRow is an entity that embeds Row.
type HasRow interface {
	stale.Versioned
	Stored() Row
}

// Supersede records that an entity is changing, and keeps it as it was so that stale pushes can be merged.
func Supersede(ctx context.Context, tx *access.Tx, before HasRow) error {
	encoded, err := json.Marshal(before)
	if err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `
		WITH stamped AS (UPDATE sync_log SET xid = DEFAULT WHERE key = $1 RETURNING anchor)
		INSERT INTO sync_bases (key, version, anchor, entity, created_at) SELECT $1, $2, anchor, $3, $4 FROM stamped`,
		before.Stored().Key, before.Stored().Version, string(encoded), tx.Now)
	return err
}

// KeepAccess keeps a patch that is a stale copy from changing who has access.
// For such a patch it calls keep, with the entity as it was copied, to name the fields that decide access.
func KeepAccess[T HasRow](
	ctx context.Context, q db.Querier, current T, sent field.Stamps, keep func(c *stale.Copy, copied T),
) error {
	version, isStale := sent.VersionBefore(current.CurrentVersion())
	if !isStale {
		return nil
	}
	copied, err := db.One(ctx, q, pgx.RowTo[*T], nil,
		`SELECT entity FROM sync_bases WHERE key = $1 AND version = $2`, current.Stored().Key, version)
	if err != nil {
		return err
	}
	c := &stale.Copy{Version: version, IsKnown: copied != nil}
	keep(c, field.OrZero(copied))
	return c.Refusal(current)
}

// Versioned makes a Source of the functions behind an entity's REST routes. P is the body of those routes.
type Versioned[T HasRow, P any] struct {
	Find   func(ctx context.Context, q db.Querier, keys []int64) ([]T, error)
	Create func(ctx context.Context, tx *access.Tx, id string, patch P) (T, error)
	// Open returns an entity that the actor may view, and keeps other writers from it.
	Open   func(ctx context.Context, tx *access.Tx, id string) (T, error)
	Update func(ctx context.Context, tx *access.Tx, current T, patch P) (T, error)
	Delete func(ctx context.Context, tx *access.Tx, current T) error
}

// Load implements Source.
func (v Versioned[T, P]) Load(ctx context.Context, s *access.Scope, keys []int64) (map[int64]any, error) {
	found, err := v.Find(ctx, s, keys)
	return Entities(db.ByKey(found, func(entity T) int64 { return entity.Stored().Key })), err
}

// Upsert implements Source. A stale push is merged field by field.
func (v Versioned[T, P]) Upsert(ctx context.Context, tx *access.Tx, push Push) (Status, any, error) {
	var patch P
	if err := strictjson.Decode(push.Entity, &patch); err != nil {
		return "", nil, err
	}
	if push.BaseVersion == nil {
		created, err := v.Create(ctx, tx, push.EntityID, patch)
		return Applied, created, err
	}
	current, err := v.Open(ctx, tx, push.EntityID)
	if err != nil {
		return "", nil, err
	}
	status := Applied
	if *push.BaseVersion != current.Stored().Version {
		if status, patch, err = rebase[P](ctx, tx, current, push); err != nil {
			return "", nil, err
		}
	}
	// After a conflict the patch is empty, and Update only checks the right.
	updated, err := v.Update(ctx, tx, current, patch)
	return status, updated, err
}

// Remove implements Source.
func (v Versioned[T, P]) Remove(ctx context.Context, tx *access.Tx, push Push) (Status, any, error) {
	current, err := v.Open(ctx, tx, push.EntityID)
	if err != nil {
		return "", nil, err
	}
	if push.BaseVersion != nil && *push.BaseVersion != current.Stored().Version {
		return Conflict, current, nil
	}
	return Applied, nil, v.Delete(ctx, tx, current)
}

// rebase returns a patch of the fields that the device changed, unless the server changed one of them otherwise.
func rebase[P any](ctx context.Context, q db.Querier, current HasRow, push Push) (_ Status, patch P, err error) {
	base, err := db.One(ctx, q, pgx.RowTo[map[string]any], nil,
		`SELECT entity FROM sync_bases WHERE key = $1 AND version = $2`, current.Stored().Key, *push.BaseVersion)
	if err != nil || base == nil {
		return Conflict, patch, err
	}
	var server, device map[string]any
	if err := convert(current, &server); err != nil {
		return "", patch, err
	}
	if err := json.Unmarshal(push.Entity, &device); err != nil {
		return "", patch, err
	}
	for name, value := range device {
		switch {
		case name == "updatedAt" || reflect.DeepEqual(value, base[name]) || reflect.DeepEqual(value, server[name]):
			delete(device, name)
		case name == "version":
			// A copy that is older than its baseVersion stays marked as such.
		case !reflect.DeepEqual(server[name], base[name]):
			return Conflict, patch, nil
		}
	}
	err = convert(device, &patch)
	return Merged, patch, err
}

func convert(from, to any) error {
	encoded, err := json.Marshal(from)
	if err != nil {
		return err
	}
	return json.Unmarshal(encoded, to)
}

// RequireReadable refuses with 404 unless the actor reads an entity, and then keeps other writers from it.
func RequireReadable(ctx context.Context, tx *access.Tx, name, id, noun string) error {
	if _, err := tx.Exec(ctx, `SELECT FROM sync_log WHERE entity_name = $1 AND entity_id = $2 FOR NO KEY UPDATE`,
		name, id); err != nil {
		return err
	}
	entries, err := FindByID(ctx, tx.Scope, name, id)
	if err == nil && (len(entries) == 0 || !entries[0].IsReadable) {
		return fault.Missing(noun)
	}
	return err
}
