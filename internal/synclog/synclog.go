// Package synclog records which entities changed, in the transaction that changes them.
//
// Each entity has one row, stamped with a transaction id. Ids are not handed out in commit order,
// so a reader keeps a Snapshot and asks for the stamps that it could not see.
package synclog

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/field"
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
	return db.Value[int64](ctx, q, `SELECT nextval('entity_keys')`)
}

// Add records a new entity, and returns it with its key. It chooses an id if there is none, and anchors the
// entity to itself if it has no anchor. An id is never given out twice, even after its entity was erased.
func Add(ctx context.Context, tx *access.Tx, e Entity) (_ Entity, err error) {
	e.ID = cmp.Or(e.ID, field.NewID())
	if err := field.ID("id", e.ID); err != nil {
		return e, err
	}
	e.Key, err = db.Value[int64](ctx, tx, `
		INSERT INTO sync_log (key, entity_name, entity_id, anchor, far_anchor, bytes)
		SELECT key, $1, $2, coalesce(nullif($3::bigint, 0), key), $4, $5 FROM nextval('entity_keys') key RETURNING key`,
		e.Name, e.ID, e.Anchor, e.FarAnchor, e.Bytes)
	if db.Violates(err, "entity_id_taken") {
		return e, fault.New(fault.Conflict, "id_taken", "id is already in use").At("id")
	}
	return e, err
}

// Reanchor records that an entity now follows other nodes.
func Reanchor(ctx context.Context, tx *access.Tx, key, anchor int64, farAnchor *int64) error {
	_, err := tx.Exec(ctx, `UPDATE sync_log SET xid = DEFAULT, anchor = $2, far_anchor = $3 WHERE key = $1`, key, anchor, farAnchor)
	return err
}

// Bury records that an entity was deleted, by anchoring it to a node that does not exist.
func Bury(ctx context.Context, tx *access.Tx, key int64) error {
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

// Stamp records that an entity changed.
func Stamp(ctx context.Context, tx *access.Tx, key int64, bytes int) error {
	_, err := tx.Exec(ctx, `UPDATE sync_log SET xid = DEFAULT, bytes = $2 WHERE key = $1`, key, bytes)
	return err
}

// StampAnchored records that nodes changed or moved, and with them all that is anchored to them.
func StampAnchored(ctx context.Context, tx *access.Tx, nodeKeys []int64) error {
	_, err := tx.Exec(ctx, `UPDATE sync_log SET xid = DEFAULT WHERE anchor = ANY($1) OR far_anchor = ANY($1)`, db.Replan, nodeKeys)
	return err
}

// Entry is an entity as one reader finds it.
type Entry struct {
	Key        int64
	Name       string
	ID         string
	Bytes      int
	IsReadable bool
}

// Find returns the entries with those keys, in order of key.
func Find(ctx context.Context, s *access.Scope, keys []uint64) ([]Entry, error) {
	return find(ctx, s, `l.key = ANY(@keys)`, pgx.NamedArgs{"keys": keys})
}

// FindByID returns the entry of one entity, if there is one.
func FindByID(ctx context.Context, s *access.Scope, name, id string) ([]Entry, error) {
	return find(ctx, s, `l.entity_name = @name AND l.entity_id = @id`, pgx.NamedArgs{"name": name, "id": id})
}

func find(ctx context.Context, s *access.Scope, where string, args pgx.NamedArgs) ([]Entry, error) {
	filter, err := s.Readable(ctx)
	if err != nil {
		return nil, err
	}
	return db.All(ctx, s, pgx.RowToStructByPos[Entry], `
		SELECT l.key, l.entity_name, l.entity_id, l.bytes, `+isReadable(filter)+`
		FROM sync_log l LEFT JOIN nodes near ON near.key = l.anchor
		WHERE `+where+` ORDER BY l.key`, db.Replan, filter.Args(args))
}

// EachReadable calls visit with the key of everything that the actor may read.
func EachReadable(ctx context.Context, s *access.Scope, visit func(key uint64)) error {
	filter, err := s.Readable(ctx)
	if err != nil {
		return err
	}
	rows, err := s.Query(ctx, `
		SELECT l.key FROM sync_log l JOIN nodes near ON near.key = l.anchor WHERE `+isReadable(filter),
		db.Replan, filter.Args(pgx.NamedArgs{}))
	if err != nil {
		return err
	}
	var key uint64
	_, err = pgx.ForEachRow(rows, []any{&key}, func() error { visit(key); return nil })
	return err
}

// EachChanged calls visit for everything that changed after since, whether the actor may read it or not.
func EachChanged(ctx context.Context, s *access.Scope, since Snapshot, visit func(key uint64, isReadable bool)) error {
	// The usual answer is "nothing", and this way it needs neither SpiceDB nor the tree.
	changed, err := db.Value[bool](ctx, s, `
		SELECT coalesce((SELECT max(xid) FROM sync_log) >= $1, false)
			OR EXISTS (SELECT FROM unnest($2::bigint[]) running WHERE (SELECT min(xid) FROM sync_log WHERE xid >= running) = running)`,
		since.Horizon, since.Running)
	if err != nil || !changed {
		return err
	}
	filter, err := s.Readable(ctx)
	if err != nil {
		return err
	}
	rows, err := s.Query(ctx, `
		SELECT l.key, `+isReadable(filter)+` FROM sync_log l LEFT JOIN nodes near ON near.key = l.anchor
		WHERE `+ChangedSince, db.Replan, filter.Args(since.Args()))
	if err != nil {
		return err
	}
	var key uint64
	var readable bool
	_, err = pgx.ForEachRow(rows, []any{&key, &readable}, func() error { visit(key, readable); return nil })
	return err
}

func isReadable(filter access.Filter) string {
	return `(near.key IS NOT NULL AND ` + filter.SQL("near") + ` AND (l.far_anchor IS NULL
		OR EXISTS (SELECT FROM nodes far WHERE far.key = l.far_anchor AND ` + filter.SQL("far") + `)))`
}
