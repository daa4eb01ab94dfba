package synclog

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
)

// Snapshot says which transactions a reader has seen: all below Horizon but those that were Running.
type Snapshot struct {
	// Epoch changes when transaction ids lose their meaning. Snapshots of two epochs do not compare.
	Epoch   int64
	Horizon int64
	Running []int64
}

// ChangedSince is the SQL condition on a table l with a column xid, for the stamps that a snapshot could not see.
// It takes the snapshot's Args.
const ChangedSince = `(l.xid >= @horizon OR l.xid = ANY(@running))`

// Args returns the arguments of ChangedSince.
func (s Snapshot) Args() pgx.NamedArgs {
	return pgx.NamedArgs{"horizon": s.Horizon, "running": s.Running}
}

// Sees reports whether a transaction had committed when the snapshot was taken.
func (s Snapshot) Sees(xid int64) bool { return xid < s.Horizon && !slices.Contains(s.Running, xid) }

// Meet returns the snapshot that sees only what both do.
func (s Snapshot) Meet(other Snapshot) Snapshot {
	s.Horizon = min(s.Horizon, other.Horizon)
	s.Running = slices.Clip(s.Running)
	for _, xid := range other.Running {
		if s.Sees(xid) {
			s.Running = append(s.Running, xid)
		}
	}
	return s
}

// Current returns the snapshot that q reads from.
func Current(ctx context.Context, q db.Querier) (s Snapshot, err error) {
	err = q.QueryRow(ctx, `
		SELECT epoch, pg_snapshot_xmax(snapshot)::text::bigint, ARRAY(SELECT pg_snapshot_xip(snapshot)::text::bigint)
		FROM sync_epoch, pg_current_snapshot() snapshot`).Scan(&s.Epoch, &s.Horizon, &s.Running)
	return s, err
}

// Prepare starts a new epoch if the database has come from another cluster, as by pg_dump.
func Prepare(ctx context.Context, q db.Querier) error {
	_, err := q.Exec(ctx, `
		WITH moved AS (
			UPDATE sync_epoch SET epoch = (random() * 1e15)::bigint, cluster = system_identifier
			FROM pg_control_system() WHERE cluster <> system_identifier RETURNING epoch),
			silenced AS (DELETE FROM announcements WHERE EXISTS (SELECT FROM moved))
		UPDATE sync_log SET xid = 0 WHERE EXISTS (SELECT FROM moved)`)
	return err
}
