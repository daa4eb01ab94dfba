// Package db connects to PostgreSQL and keeps its tables up to date.
package db

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"
)

// Querier is a pool or a transaction.
type Querier interface {
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
	SendBatch(ctx context.Context, batch *pgx.Batch) pgx.BatchResults
}

// Replan as a query's first argument plans it for its actual values. A prepared statement
// would settle on one plan for a user who reads ten notes and one who reads a million.
const Replan = pgx.QueryExecModeCacheDescribe

// An Option adjusts a pool before it opens.
type Option func(*pgxpool.Config)

// OnConnect has fn see each new connection before it is used. An error closes the connection.
func OnConnect(fn func(context.Context, *pgx.Conn) error) Option {
	return func(config *pgxpool.Config) {
		first := config.AfterConnect
		config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
			if err := first(ctx, conn); err != nil {
				return err
			}
			return fn(ctx, conn)
		}
	}
}

func parse(url string) (*pgxpool.Config, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		// The parser's message may quote the password.
		return nil, errors.New("the database URL is not of the form postgres://user:password@host/database")
	}
	if config.ConnConfig.ConnectTimeout == 0 {
		config.ConnConfig.ConnectTimeout = 5 * time.Second
	}
	params := config.ConnConfig.RuntimeParams
	delete(params, "TimeZone")
	params["application_name"] = "ambit"
	params["jit"] = "off"
	params["default_transaction_isolation"] = "read committed"
	// A frozen node must not hold its locks for ever.
	params["idle_in_transaction_session_timeout"] = "60s"
	params["timezone"] = "UTC"
	setAfterConnecting(&config.ConnConfig.Config)
	return config, nil
}

// Open returns a pool of at most size connections.
func Open(ctx context.Context, url string, size int32, options ...Option) (*pgxpool.Pool, error) {
	config, err := parse(url)
	if err != nil {
		return nil, err
	}
	config.MaxConns = size
	config.AfterConnect = func(_ context.Context, conn *pgx.Conn) error {
		conn.TypeMap().RegisterType(&pgtype.Type{
			Name: "timestamptz", OID: pgtype.TimestamptzOID, Codec: &pgtype.TimestamptzCodec{ScanLocation: time.UTC},
		})
		return nil
	}
	for _, adjust := range options {
		adjust(config)
	}
	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	if err := checkServer(ctx, pool); err != nil {
		pool.Close()
		return nil, err
	}
	return pool, nil
}

func checkServer(ctx context.Context, pool *pgxpool.Pool) error {
	conn, err := pool.Acquire(ctx)
	if err != nil {
		return fmt.Errorf("connect to PostgreSQL: %w", err)
	}
	defer conn.Release()
	if err := requireSessions(ctx, conn.Conn()); err != nil {
		return err
	}
	var major int
	var encoding string
	err = conn.QueryRow(ctx, `SELECT current_setting('server_version_num')::int / 10000,
			current_setting('server_encoding')`).
		Scan(&major, &encoding)
	switch {
	case err != nil:
		return fmt.Errorf("connect to PostgreSQL: %w", err)
	case major < OldestMajor:
		return fmt.Errorf("PostgreSQL %d is too old: Ambit needs %d or later", major, OldestMajor)
	case encoding != "UTF8":
		return fmt.Errorf("the database's encoding is %s: Ambit needs UTF8", encoding)
	}
	return nil
}

// OldestMajor is the oldest PostgreSQL that Ambit runs on.
const OldestMajor = 15

// All runs a query and scans every row.
func All[T any](ctx context.Context, q Querier, scan pgx.RowToFunc[T], sql string, args ...any) ([]T, error) {
	rows, err := q.Query(ctx, sql, args...)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, scan)
}

// One runs a query and scans its first row. Without one it returns absent.
func One[T any](
	ctx context.Context, q Querier, scan pgx.RowToFunc[T], absent error, sql string, args ...any,
) (T, error) {
	rows, err := All(ctx, q, scan, sql, args...)
	if err != nil || len(rows) == 0 {
		var zero T
		if err == nil {
			err = absent
		}
		return zero, err
	}
	return rows[0], nil
}

// Value runs a query that returns one value.
func Value[T any](ctx context.Context, q Querier, sql string, args ...any) (T, error) {
	return One(ctx, q, pgx.RowTo[T], pgx.ErrNoRows, sql, args...)
}

// ByKey indexes rows.
func ByKey[T any](rows []T, key func(T) int64) map[int64]T {
	indexed := make(map[int64]T, len(rows))
	for _, row := range rows {
		indexed[key(row)] = row
	}
	return indexed
}

// Only returns the one row that a query was sure to find.
func Only[T any](rows []T, err error) (row T, _ error) {
	if err == nil && len(rows) != 1 {
		err = fmt.Errorf("%d rows where one was expected", len(rows))
	}
	if err != nil {
		return row, err
	}
	return rows[0], nil
}

// InSchema returns a connection string whose tables are in that schema.
func InSchema(connection, schema string) string {
	return WithSetting(connection, "search_path", schema)
}

// WithSetting takes either form of connection string: a URL, or keyword=value pairs. The value must be one word.
func WithSetting(connection, name, value string) string {
	parsed, err := url.Parse(connection)
	if err != nil || !strings.HasPrefix(parsed.Scheme, "postgres") {
		return connection + " " + name + "=" + value
	}
	query := parsed.Query()
	maps.DeleteFunc(query, func(key string, _ []string) bool { return strings.EqualFold(key, name) })
	query.Set(name, value)
	// In a connection URL a plus sign is not a space.
	parsed.RawQuery = strings.ReplaceAll(query.Encode(), "+", "%20")
	return parsed.String()
}

// IsDense reports whether there are many keys, and they fill most of their range.
// Scanning that range is then quicker than finding each.
func IsDense[K int64 | uint64](keys []K) bool {
	return len(keys) > 200 && slices.Max(keys)-slices.Min(keys) < K(2*len(keys))
}

// Each is the SQL that unnests arrays, given as parameters with their types, such as "$1::text[]".
// It hides their length from the planner, which would otherwise plan the statement anew for every short list.
func Each(arrays ...string) string {
	return `unnest((SELECT ` + strings.Join(arrays, `), (SELECT `) + `))`
}
