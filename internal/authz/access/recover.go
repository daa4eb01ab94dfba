package access

import (
	"context"
	"errors"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
)

const recoveryLock = 0x616d626974_02 // "ambit", and a number

// Recover puts things right if the database was rewound: it makes SpiceDB follow the rows,
// does again the revocations that were lost, and begins a new epoch.
// One node does that while the others wait. If it is cut off, the next call starts over.
func (e *Engine) Recover(ctx context.Context) error {
	if _, err := e.Epoch(ctx); !errors.Is(err, errRewound) {
		return err
	}
	pooled, err := e.Pool.Acquire(ctx)
	if err != nil {
		return err
	}
	// Closing it frees the lock and drops the temporary tables.
	conn := pooled.Hijack()
	defer conn.Close(context.WithoutCancel(ctx))
	if _, err := conn.Exec(ctx, `SELECT pg_advisory_lock($1)`, recoveryLock); err != nil {
		return err
	}
	if _, err := e.Epoch(ctx); !errors.Is(err, errRewound) {
		return err
	}
	if err := requireWhole(ctx, conn); err != nil {
		return err
	}

	e.Log.Warn("the database has gone back in time; repairing SpiceDB before answering anybody")
	found, err := e.realign(ctx, conn)
	if err != nil {
		return err
	}
	e.client.distrustCaches()
	redone, err := e.RedoLost(ctx)
	if err != nil {
		return err
	}
	err = e.frozen(ctx, func(q db.Querier) error {
		if err := BeginEpoch(ctx, q); err != nil {
			return err
		}
		return Record(ctx, q, Actor{}, e.Now(), "instance.resync", Instance,
			"missing", found.Missing, "extra", found.Extra, "redone", redone)
	})
	if err != nil {
		return err
	}
	e.client.distrustCaches()
	e.Bus.Notify()
	e.Log.Warn("recovered; devices will sync from scratch",
		"missing", found.Missing, "extra", found.Extra, "redone", redone, "examples", found.Examples)
	return nil
}

// requireWhole refuses a dump that is still being loaded. Its triggers come after all its rows.
func requireWhole(ctx context.Context, q db.Querier) error {
	isWhole, err := db.Value[bool](ctx, q,
		`SELECT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = 'tuples'::regclass AND tgname = 'queue_inserts')`)
	if err == nil && !isWhole {
		err = errors.New("the database is only partly restored: it lacks its triggers")
	}
	return err
}

// realign makes SpiceDB hold the database's tuples, whether it is ahead or behind, and returns how they differed.
func (e *Engine) realign(ctx context.Context, conn *pgx.Conn) (found Findings, err error) {
	if err := e.requireNotAnothers(ctx); err != nil {
		return found, err
	}
	var at *v1.ReadSchemaResponse
	err = e.frozen(ctx, func(db.Querier) error {
		at, err = e.beginComparison(ctx, conn)
		return err
	})
	if err != nil {
		return found, err
	}
	if err := e.compare(ctx, conn, at, &found, nil); err != nil {
		return found, err
	}
	err = pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, `LOCK TABLE access_gate IN EXCLUSIVE MODE`); err != nil {
			return err
		}
		if err := e.followFence(ctx, tx); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, queueDiffering)
		return err
	})
	if err != nil {
		return found, err
	}
	return found, e.Drain(ctx, nil)
}

// followFence has the relay go on from where SpiceDB is.
func (e *Engine) followFence(ctx context.Context, tx pgx.Tx) error {
	var stored fence
	if err := tx.QueryRow(ctx, selectFence+` FOR UPDATE`).Scan(stored.fields()...); err != nil {
		return err
	}
	found, err := e.client.findFence(ctx, stored.outbox)
	if err != nil && !errors.Is(err, errOtherStore) {
		return err
	}
	_, err = tx.Exec(ctx, `UPDATE relay SET batch = $1, mark = $2`, found.batch, found.mark)
	return err
}

// checkJournal notices a rewind that left no other trace, such as a copy of the files put back while no node ran.
func (e *Engine) checkJournal(ctx context.Context) error {
	lost, err := e.lostEntries(ctx)
	if err != nil {
		// Notes can be served without the store of uploads.
		e.Log.Warn("cannot read the journal", "error", err)
	}
	if len(lost) == 0 {
		return nil
	}
	return MarkRewound(ctx, e.SidePool)
}
