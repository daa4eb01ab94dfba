package synclog

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
)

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
	filter, err := s.Readable(ctx)
	if err != nil {
		return nil, err
	}
	args := filter.Args(pgx.NamedArgs{"keys": keys})
	if !db.IsDense(keys) {
		return entries(ctx, s, isReadable(filter),
			`unnest(@keys::bigint[]) wanted JOIN sync_log l ON l.key = wanted`, args)
	}
	// Most entities are their own anchors, so those lie in the same range.
	args["least"] = slices.Min(keys)
	args["greatest"] = slices.Max(keys)
	return entries(ctx, s, `CASE WHEN own.key IS NOT NULL AND l.far_anchor IS NULL THEN `+filter.SQL("own")+` ELSE `+
		isReadable(filter)+` END`, `
		sync_log l LEFT JOIN nodes own ON own.key = l.anchor AND own.key BETWEEN @least AND @greatest
		WHERE l.key BETWEEN @least AND @greatest AND (l.key = ANY(@keys)) IS TRUE`, db.Replan, args)
}

// FindByID returns the entry of one entity, if there is one.
func FindByID(ctx context.Context, s *access.Scope, name, id string) ([]Entry, error) {
	filter, err := s.Readable(ctx)
	if err != nil {
		return nil, err
	}
	return entries(ctx, s, isReadable(filter), `sync_log l WHERE l.entity_name = @name AND l.entity_id = @id`,
		filter.Args(pgx.NamedArgs{"name": name, "id": id}))
}

func entries(ctx context.Context, q db.Querier, isReadable, from string, args ...any) ([]Entry, error) {
	return db.All(ctx, q, func(row pgx.CollectableRow) (e Entry, err error) {
		err = row.Scan(&e.Key, &e.Name, &e.ID, &e.Bytes, &e.IsReadable)
		return e, err
	}, `SELECT l.key, l.entity_name, l.entity_id, l.bytes, `+isReadable+` FROM `+from+` ORDER BY l.key`, args...)
}

// EachReadable calls visit with the key of everything that the actor may read.
func EachReadable(ctx context.Context, s *access.Scope, visit func(key uint64)) error {
	filter, err := s.Readable(ctx)
	if err != nil {
		return err
	}
	rows, err := s.Query(ctx, `
		SELECT l.key FROM nodes near JOIN sync_log l ON l.anchor = near.key
		WHERE `+filter.Finding("near")+` AND (l.far_anchor IS NULL OR `+readsNode(filter, "l.far_anchor")+`)`,
		db.Replan, filter.Args(pgx.NamedArgs{}))
	if err != nil {
		return err
	}
	var key uint64
	_, err = pgx.ForEachRow(rows, []any{&key}, func() error { visit(key); return nil })
	return err
}

// A Visitor is called with the key of an entity, and whether the actor may read it.
type Visitor func(key uint64, isReadable bool)

// EachChanged visits everything that changed between two snapshots.
func EachChanged(ctx context.Context, s *access.Scope, since, now Snapshot, visit Visitor) error {
	if since.Horizon == now.Horizon && len(since.Running) == 0 {
		return nil
	}
	// The usual answer is "nothing", and this way it needs neither SpiceDB nor the tree.
	changed, err := db.Value[bool](ctx, s, `
		SELECT coalesce((SELECT max(xid) FROM sync_log) >= $1, false)
			OR EXISTS (SELECT FROM unnest($2::bigint[]) running
				WHERE (SELECT min(xid) FROM sync_log WHERE xid >= running) = running)`,
		since.Horizon, since.Running)
	if err != nil || !changed {
		return err
	}
	return each(ctx, s, visit, `sync_log l WHERE `+ChangedSince, since.Args(), db.Replan)
}

// EachBeneath visits everything that has an end at one of the nodes or inherits from one.
func EachBeneath(ctx context.Context, s *access.Scope, nodeKeys []int64, visit Visitor) error {
	return each(ctx, s, visit,
		`unnest(@roots::bigint[]) root, LATERAL (SELECT key FROM nodes WHERE lineage @> ARRAY[root] OFFSET 0) heir,
		LATERAL (SELECT * FROM sync_log WHERE anchor = heir.key UNION ALL SELECT * FROM sync_log
			WHERE far_anchor = heir.key OFFSET 0) l`,
		pgx.NamedArgs{"roots": nodeKeys})
}

func each(ctx context.Context, s *access.Scope, visit Visitor, from string, args pgx.NamedArgs, options ...any) error {
	filter, err := s.Readable(ctx)
	if err != nil {
		return err
	}
	rows, err := s.Query(ctx, `SELECT l.key, `+isReadable(filter)+` FROM `+from, append(options, filter.Args(args))...)
	if err != nil {
		return err
	}
	var key uint64
	var readable bool
	_, err = pgx.ForEachRow(rows, []any{&key, &readable}, func() error { visit(key, readable); return nil })
	return err
}

func isReadable(filter access.Filter) string {
	return `(` + readsNode(filter, "l.anchor") + ` AND (l.far_anchor IS NULL OR ` + readsNode(filter,
		"l.far_anchor") + `))`
}

// readsNode is the SQL for whether the node with a key exists and is readable.
func readsNode(filter access.Filter, key string) string {
	return `coalesce((SELECT ` + filter.SQL("n") + ` FROM nodes n WHERE n.key = ` + key + `), false)`
}
