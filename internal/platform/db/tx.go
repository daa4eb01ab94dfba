package db

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

const rollbackTimeout = 5 * time.Second

// Transact runs fn in a transaction that the statements of first begin. Those take one round trip, and so
// do the commit and whatever fn queues in last.
func Transact(
	ctx context.Context, pool *pgxpool.Pool, first *pgx.Batch, fn func(q Querier, last *pgx.Batch) error,
) error {
	conn, err := pool.Acquire(ctx)
	if err != nil {
		return err
	}
	// The pool closes a connection that comes back inside a transaction.
	defer conn.Release()
	var last pgx.Batch
	if err = conn.SendBatch(ctx, first).Close(); err == nil {
		err = fn(conn, &last)
	}
	if err == nil {
		last.Queue(`COMMIT`).Exec(func(tag pgconn.CommandTag) error {
			if tag.String() == "ROLLBACK" {
				return pgx.ErrTxCommitRollback
			}
			return nil
		})
		err = conn.SendBatch(ctx, &last).Close()
	}
	if err != nil && conn.Conn().PgConn().TxStatus() != 'I' {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), rollbackTimeout)
		defer cancel()
		_, _ = conn.Exec(ctx, `ROLLBACK`) // the first error is the one to report
	}
	return err
}

// Statements returns a batch of statements that take no arguments.
func Statements(statements ...string) *pgx.Batch {
	var batch pgx.Batch
	for _, statement := range statements {
		batch.Queue(statement)
	}
	return &batch
}

// ConnOf returns the connection behind the Querier of a transaction, for COPY.
func ConnOf(q Querier) *pgx.Conn { return q.(interface{ Conn() *pgx.Conn }).Conn() }
