package access

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// An epoch is a stretch of the database's history with no rewind in it. Transaction ids, keys and versions are given
// out again after a rewind, so nothing that was learned in one epoch may be used in another.
const (
	// noEpoch stands for a database that was rewound and has not been put right yet.
	noEpoch = -1

	// currentEpoch is SQL. A row that a dump brought back is not the one that its transaction wrote.
	currentEpoch = `coalesce((SELECT epoch FROM sync_epoch WHERE xmin::text::bigint = written_by), -1)`
	thisWriter   = `pg_current_xact_id()::text::bigint % 4294967296`
)

var (
	errRewound = fault.New(fault.Unavailable, "unavailable",
		"the database has gone back in time, and Ambit is putting things right; try again shortly")
	errStandby = fault.Down("PostgreSQL", errors.New("it is a standby, and Ambit needs the primary"))
)

// ErrRestored ends a socket that was opened in an earlier epoch.
var ErrRestored = fault.New(fault.Unavailable, "unavailable", "the server's data was restored; connect again")

// position is how far a PostgreSQL's history has come. Without access to its WAL, timeline and flushed are 0.
type position struct {
	cluster, timeline, flushed int64
}

func positionOf(ctx context.Context, q db.Querier) (at position, err error) {
	var isStandby bool
	err = q.QueryRow(ctx, `SELECT system_identifier, pg_is_in_recovery() FROM pg_control_system()`).
		Scan(&at.cluster, &isStandby)
	if err != nil {
		return at, err
	}
	if isStandby {
		return at, errStandby
	}
	// The control file learns of a promotion only at the next checkpoint. The name of the WAL file has it at once.
	err = q.QueryRow(ctx, `
		SELECT ('x' || left(pg_walfile_name(lsn), 8))::bit(32)::bigint, (lsn - '0/0')::bigint
		FROM pg_current_wal_flush_lsn() lsn`).Scan(&at.timeline, &at.flushed)
	if _, isRefused := errors.AsType[*pgconn.PgError](err); isRefused && !db.Unreachable(err) {
		return at, nil // some hosted services keep their WAL to themselves
	}
	return at, err
}

// sighting is the furthest that this node has seen the database come.
type sighting struct{ epoch, flushed int64 }

// CheckConnection must see each new connection before it is used, since it may lead to another copy of the database.
// If that copy is an earlier one, all nodes refuse their requests until one has recovered.
func (e *Engine) CheckConnection(ctx context.Context, conn *pgx.Conn) error {
	if e.seen.Load() == nil {
		return nil // Start checks for itself, once the tables are there
	}
	return e.checkPosition(ctx, conn)
}

func (e *Engine) checkPosition(ctx context.Context, q db.Querier) error {
	e.seen.CompareAndSwap(nil, &sighting{})
	seen := e.seen.Load()
	at, err := positionOf(ctx, q)
	if err != nil {
		return err
	}
	_, err = q.Exec(ctx, `
		UPDATE sync_epoch SET written_by = 0
		WHERE written_by <> 0 AND cluster <> 0
			AND (cluster <> $1 OR timeline <> $2 OR epoch < $3 OR epoch = $3 AND $4)`,
		at.cluster, at.timeline, seen.epoch, at.flushed < seen.flushed)
	return err
}

// adoptPosition notes where a database stands that has not had that noted yet: a new one, or one from an older Ambit.
func adoptPosition(ctx context.Context, q db.Querier) error {
	at, err := positionOf(ctx, q)
	if err != nil {
		return err
	}
	_, err = q.Exec(ctx, `
		UPDATE sync_epoch SET cluster = $1, timeline = $2, written_by = `+thisWriter+`,
			epoch = CASE WHEN cluster = 0 THEN `+nextEpoch+` ELSE epoch END
		WHERE timeline IS NULL AND epoch = `+currentEpoch, at.cluster, at.timeline)
	return err
}

// MarkRewound has all nodes refuse their requests until one has recovered.
func MarkRewound(ctx context.Context, q db.Querier) error {
	_, err := q.Exec(ctx, `UPDATE sync_epoch SET written_by = 0 WHERE written_by <> 0`)
	return err
}

// Epoch returns the epoch that the database is in. It refuses while the database is in none.
func (e *Engine) Epoch(ctx context.Context) (int64, error) { return epochOf(ctx, e.SidePool) }

func epochOf(ctx context.Context, q db.Querier) (int64, error) {
	epoch, err := db.Value[int64](ctx, q, `SELECT `+currentEpoch)
	if err == nil && epoch == noEpoch {
		err = errRewound
	}
	return epoch, err
}

// WatchEpoch recovers if that is needed, and remembers how far the database has come.
func (e *Engine) WatchEpoch(ctx context.Context) error {
	if err := e.notePosition(ctx); !errors.Is(err, errRewound) {
		return err
	}
	if err := e.Recover(ctx); err != nil {
		return err
	}
	return e.notePosition(ctx)
}

func (e *Engine) notePosition(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	// On one connection, so that both answers are about one server.
	conn, err := e.SidePool.Acquire(ctx)
	if err != nil {
		return err
	}
	defer conn.Release()
	epoch, err := epochOf(ctx, conn)
	if err != nil {
		return err
	}
	at, err := positionOf(ctx, conn)
	if err == nil {
		e.enter(epoch)
		e.seen.Store(&sighting{epoch, at.flushed})
	}
	return err
}

// enter is told the epoch of each transaction.
func (e *Engine) enter(epoch int64) {
	if before := e.epoch.Load(); before != epoch {
		if before != 0 {
			e.client.distrustCaches()
		}
		e.epoch.Store(epoch)
	}
}

// nextEpoch is SQL. It is the time in microseconds, so that it also exceeds the epochs that a rewind has lost.
// Live documents tell epochs apart by their last ten bits, so those never stay the same.
const nextEpoch = `(greatest(epoch, (extract(epoch FROM clock_timestamp()) * 1e6)::bigint) / 1024 + 1) * 1024
	+ (epoch + 1 + floor(random() * 1023)::bigint) % 1024`

// BeginEpoch ends every cursor, socket and cached answer. Its transaction must run alone.
// Versions jump to the epoch's number, beyond any that was given out before.
func BeginEpoch(ctx context.Context, q db.Querier) error {
	at, err := positionOf(ctx, q)
	if err != nil {
		return err
	}
	batch := &pgx.Batch{}
	batch.Queue(`UPDATE sync_epoch SET epoch = `+nextEpoch+`, cluster = $1, timeline = $2, written_by = `+thisWriter,
		at.cluster, at.timeline)
	batch.Queue(`UPDATE users SET access_version = greatest(access_version + 1, epoch), access_trail = '{}'
		FROM sync_epoch`)
	batch.Queue(`UPDATE access_gate SET changes = greatest(changes + 1, epoch) FROM sync_epoch`)
	batch.Queue(`UPDATE sync_log SET xid = 0 WHERE xid > pg_current_xact_id()::text::bigint`)
	batch.Queue(`DELETE FROM announcements`)
	return q.SendBatch(ctx, batch).Close()
}
