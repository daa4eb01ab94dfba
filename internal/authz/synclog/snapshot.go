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

const snapshotColumns = `
	epoch, pg_snapshot_xmax(snapshot)::text::bigint, ARRAY(SELECT pg_snapshot_xip(snapshot)::text::bigint)
	FROM sync_epoch, pg_current_snapshot() snapshot`

// Current returns the snapshot that q reads from.
func Current(ctx context.Context, q db.Querier) (s Snapshot, err error) {
	err = q.QueryRow(ctx, `SELECT `+snapshotColumns).Scan(&s.Epoch, &s.Horizon, &s.Running)
	return s, err
}

// Durable is Current, and also returns the snapshot in a form that can be kept. After a crash, PostgreSQL gives out
// again the ids of the last transactions that wrote nothing lasting. So kept reaches only as far as the latest stamp.
func Durable(ctx context.Context, q db.Querier) (now, kept Snapshot, err error) {
	var latest int64
	err = q.QueryRow(ctx, `SELECT (SELECT coalesce(max(xid), 0) FROM sync_log), `+snapshotColumns).
		Scan(&latest, &now.Epoch, &now.Horizon, &now.Running)
	kept = Snapshot{Epoch: now.Epoch, Horizon: min(now.Horizon, latest+1)}
	kept.Running = slices.DeleteFunc(slices.Clone(now.Running), func(xid int64) bool { return xid >= kept.Horizon })
	return now, kept, err
}
