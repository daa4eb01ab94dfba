// Package synclog records which entities changed, in the transaction that changes them.
//
// Each entity has one row, stamped with a transaction id. Ids are not handed out in commit order,
// so a reader keeps a Snapshot and asks for the stamps that it could not see.
package synclog

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Entity describes something that devices hold.
type Entity struct {
	Key  int64
	Name string
	ID   string
	// Anchor is the node that must be readable for the entity to be, and so must FarAnchor if it is set.
	Anchor    int64
	FarAnchor *int64
	// Bytes is roughly its size, by which pages are bounded.
	Bytes int
}

// NewKey returns a key that no node or entity has had.
func NewKey(ctx context.Context, q db.Querier) (int64, error) {
	return db.Only(NewKeys(ctx, q, 1))
}

// NewKeys is NewKey for many.
func NewKeys(ctx context.Context, q db.Querier, count int) ([]int64, error) {
	return db.All(ctx, q, pgx.RowTo[int64], `SELECT nextval('entity_keys') FROM generate_series(1, $1)`, count)
}

// Add records a new entity, and returns it with its key. It chooses an id if there is none.
// An id is never given out twice, even after its entity was erased.
func Add(ctx context.Context, tx *access.Tx, e Entity) (_ Entity, err error) {
	e.ID = cmp.Or(e.ID, field.NewID())
	if err := field.ID("id", e.ID); err != nil {
		return e, err
	}
	e.Key, err = db.Value[int64](ctx, tx, `
		INSERT INTO sync_log (key, entity_name, entity_id, anchor, far_anchor, bytes)
		VALUES (nextval('entity_keys'), $1, $2, $3, $4, $5) RETURNING key`,
		e.Name, e.ID, e.Anchor, e.FarAnchor, e.Bytes)
	return e, explainTaken(err)
}

func explainTaken(err error) error {
	if db.Violates(err, "entity_id_taken") {
		return fault.New(fault.Conflict, "id_taken", "id is already in use").At("id")
	}
	return err
}

// AddKeyed is Add for entities of one name that have their keys and valid ids, and are their own anchors.
func AddKeyed(ctx context.Context, tx *access.Tx, name string, keys []int64, ids []string, bytes []int) error {
	_, err := tx.Exec(ctx, `
		INSERT INTO sync_log (key, entity_name, entity_id, anchor, bytes)
		SELECT key, $1, id, key, bytes
		FROM unnest($2::bigint[], $3::text[], $4::int[]) e (key, id, bytes)`, name, keys, ids, bytes)
	return explainTaken(err)
}

// Taken returns those of the ids that an entity of that name has had.
func Taken(ctx context.Context, q db.Querier, name string, ids []string) ([]string, error) {
	return db.All(ctx, q, pgx.RowTo[string],
		`SELECT entity_id FROM sync_log WHERE entity_name = $1 AND entity_id = ANY($2)`, db.Replan, name, ids)
}

// Reanchor records that an entity now follows other nodes.
func Reanchor(ctx context.Context, tx *access.Tx, key, anchor int64, farAnchor *int64) error {
	_, err := tx.Exec(ctx, `UPDATE sync_log SET xid = DEFAULT, anchor = $2, far_anchor = $3 WHERE key = $1`,
		key, anchor, farAnchor)
	return err
}

// Tombstone records that an entity was deleted, by anchoring it to a node that does not exist.
func Tombstone(ctx context.Context, tx *access.Tx, key int64) error {
	if _, err := tx.Exec(ctx, `DELETE FROM sync_bases WHERE key = $1`, key); err != nil {
		return err
	}
	return Reanchor(ctx, tx, key, 0, nil)
}

// Restamp records that entities changed in a way that leaves their size as it was.
func Restamp(ctx context.Context, tx *access.Tx, keys ...int64) error {
	_, err := tx.Exec(ctx, `UPDATE sync_log SET xid = DEFAULT WHERE key = ANY($1)`, keys)
	return err
}

// StampAnchored records that nodes changed or moved, and with them all that is anchored to them.
func StampAnchored(ctx context.Context, tx *access.Tx, nodeKeys []int64) error {
	if tx.IsDryRun() {
		return nil
	}
	_, err := tx.Exec(ctx, `UPDATE sync_log SET xid = DEFAULT WHERE anchor = ANY($1) OR far_anchor = ANY($1)`,
		db.Replan, nodeKeys)
	return err
}

// Stamp records that an entity changed.
func Stamp(ctx context.Context, tx *access.Tx, key int64, bytes int) error {
	_, err := tx.Exec(ctx, stamp, key, bytes)
	return err
}

const stamp = `UPDATE sync_log SET xid = DEFAULT, bytes = $2 WHERE key = $1`

// QueueStamp is Stamp in a batch.
func QueueStamp(batch *pgx.Batch, key int64, bytes int) { batch.Queue(stamp, key, bytes) }

// QueueStamps is QueueStamp for many.
func QueueStamps(batch *pgx.Batch, keys []int64, bytes []int) {
	batch.Queue(`UPDATE sync_log SET xid = DEFAULT, bytes = ($2::int[])[array_position($1::bigint[], key)]
		WHERE key = ANY($1)`, keys, bytes)
}
