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

// Alone runs fn while no other node that uses this database is starting.
func Alone(ctx context.Context, url string, fn func() error) error {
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

// Migrate applies the migrations that the database lacks. Call it within Alone.
func Migrate(ctx context.Context, pool *pgxpool.Pool) error {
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
	stored, known, err := provider.GetVersions(ctx)
	if err != nil {
		return fmt.Errorf("read the database's version: %w", err)
	}
	if stored > known {
		return fmt.Errorf("the database is at version %d and this program knows only %d: run a newer Ambit", stored, known)
	}
	if _, err := provider.Up(ctx); err != nil {
		return fmt.Errorf("migrate the database: %w", err)
	}
	return nil
}

// Secret returns the named key of 32 bytes that all nodes share, making it on first use.
func Secret(ctx context.Context, q Querier, name string) ([]byte, error) {
	fresh := make([]byte, 32)
	rand.Read(fresh)
	return Value[[]byte](ctx, q, `
		INSERT INTO secrets (name, value) VALUES ($1, $2)
		ON CONFLICT (name) DO UPDATE SET name = excluded.name RETURNING value`, name, fresh)
}
