package db

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// startupParameters are those that a pooler such as PgBouncer takes as a connection opens. It refuses any other.
var startupParameters = map[string]bool{"application_name": true, "options": true, "replication": true}

// setAfterConnecting moves the settings out of the startup message, and makes them with a query.
func setAfterConnecting(config *pgconn.Config) {
	var calls []string
	var args [][]byte
	maps.DeleteFunc(config.RuntimeParams, func(name, value string) bool {
		if startupParameters[name] {
			return false
		}
		args = append(args, []byte(name), []byte(value))
		calls = append(calls, fmt.Sprintf("set_config($%d, $%d, false)", len(args)-1, len(args)))
		return true
	})
	if len(calls) == 0 {
		return
	}
	config.AfterConnect = func(ctx context.Context, conn *pgconn.PgConn) error {
		return conn.ExecParams(ctx, "SELECT "+strings.Join(calls, ", "), args, nil, nil, nil).Read().Err
	}
}

// IsPooled reports whether a pooler stands before PostgreSQL. It gives its clients process ids of its own making.
func IsPooled(ctx context.Context, url string) (bool, error) {
	config, err := parse(url)
	if err != nil {
		return false, err
	}
	conn, err := pgx.ConnectConfig(ctx, config.ConnConfig)
	if err != nil {
		return false, fmt.Errorf("connect to PostgreSQL: %w", err)
	}
	defer conn.Close(ctx)
	pid, err := backendOf(ctx, conn)
	return pid != conn.PgConn().PID(), err
}

func backendOf(ctx context.Context, conn *pgx.Conn) (uint32, error) {
	return Value[uint32](ctx, conn, `SELECT pg_backend_pid()`, pgx.QueryExecModeSimpleProtocol)
}

var errNoSessions = errors.New("the pooler before PostgreSQL shares its connections among clients, " +
	"and Ambit needs sessions for its locks and for LISTEN: set pool_mode = session, or connect directly")

// requireSessions refuses a pooler in transaction or statement mode. There a client's server changes,
// or another client gets it.
func requireSessions(ctx context.Context, first *pgx.Conn) error {
	ours, err := backendOf(ctx, first)
	if err != nil || ours == first.PgConn().PID() {
		return err
	}
	second, err := pgx.ConnectConfig(ctx, first.Config())
	if err != nil {
		return err
	}
	defer second.Close(ctx)
	for range 5 {
		theirs, err := backendOf(ctx, second)
		if err != nil {
			return err
		}
		again, err := backendOf(ctx, first)
		if err != nil {
			return err
		}
		if theirs == ours || again != ours {
			return errNoSessions
		}
	}
	return nil
}
