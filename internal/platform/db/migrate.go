package db

import (
	"context"
	"crypto/rand"
	"embed"
	"fmt"
	"io/fs"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
)

//go:embed migrations/*.sql
var migrations embed.FS

const startupLock = 0x616d626974 // "ambit"

// WithStartupLock runs fn while no other node that uses this database is starting.
func WithStartupLock(ctx context.Context, url string, fn func() error) error {
	pool, err := Open(ctx, url, 1)
	if err != nil {
		return err
	}
	defer pool.Close()
	return pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error {
		// Polling, because SpiceDB's CREATE INDEX CONCURRENTLY would wait for a statement that blocks on the lock.
		for {
			locked, err := Value[bool](ctx, conn, `SELECT pg_try_advisory_lock($1)`, startupLock)
			if err != nil {
				return err
			}
			if locked {
				return fn()
			}
			time.Sleep(100 * time.Millisecond)
		}
	})
}

// Migrate applies the migrations that the database lacks. Call it within WithStartupLock.
func Migrate(ctx context.Context, pool *pgxpool.Pool) error {
	return MigrateTo(ctx, pool, NewestVersion())
}

// MigrateTo is Migrate that stops at a version.
func MigrateTo(ctx context.Context, pool *pgxpool.Pool, version int64) error {
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return err
	}
	conn := stdlib.OpenDBFromPool(pool)
	defer conn.Close()
	provider, err := goose.NewProvider(goose.DialectPostgres, conn, files, goose.WithTableName("ambit_migrations"))
	if err != nil {
		return err
	}
	if _, err := Version(ctx, pool); err != nil {
		return err
	}
	if _, err := provider.UpTo(ctx, version); err != nil {
		return fmt.Errorf("migrate the database: %w", err)
	}
	return nil
}

// NewestVersion is the number of the last migration. They are numbered from 1 without gaps.
func NewestVersion() int64 {
	files, _ := migrations.ReadDir("migrations") // it is compiled in
	return int64(len(files))
}

// Version returns the last migration that the database has had, or 0 if it is not Ambit's.
// It refuses one from a newer program.
func Version(ctx context.Context, q Querier) (int64, error) {
	if isAmbits, err := Value[bool](ctx, q,
		`SELECT to_regclass('ambit_migrations') IS NOT NULL`); err != nil || !isAmbits {
		return 0, err
	}
	stored, err := Value[int64](ctx, q, `SELECT coalesce(max(version_id), 0) FROM ambit_migrations`)
	if err == nil && stored > NewestVersion() {
		err = fmt.Errorf("the database is at version %d and this program knows only %d: run a newer Ambit", stored,
			NewestVersion())
	}
	return stored, err
}

// ClaimJob reports whether this node is to do a periodic job now: it is the first to ask in the period.
func ClaimJob(ctx context.Context, q Querier, job string, now time.Time, period time.Duration) (bool, error) {
	claimed, err := q.Exec(ctx, `
		INSERT INTO chores (name, begun_at) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET begun_at = $2
		WHERE chores.begun_at NOT BETWEEN $3 AND $4`, job, now, now.Add(-period), now.Add(period))
	return claimed.RowsAffected() == 1, err
}

// Secret returns the named key of 32 bytes that all nodes share, making it on first use.
func Secret(ctx context.Context, q Querier, name string) ([]byte, error) {
	fresh := make([]byte, 32)
	rand.Read(fresh)
	return Value[[]byte](ctx, q, `
		INSERT INTO secrets (name, value) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET name = excluded.name RETURNING value`, name, fresh)
}
