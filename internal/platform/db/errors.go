package db

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ambit/ambit/internal/platform/fault"
)

// Violates reports whether err is a violation of the named constraint.
func Violates(err error, constraint string) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.ConstraintName == constraint
}

// FaultOf is fault.From, which also knows when PostgreSQL is to blame.
func FaultOf(err error) *fault.Error {
	if fault.Is(err, fault.Internal) && Unreachable(err) {
		return fault.Down("PostgreSQL", err)
	}
	return fault.From(err)
}

// Unreachable reports whether err says that PostgreSQL is down, overloaded or too slow, so that a retry may succeed.
func Unreachable(err error) bool {
	if _, ok := errors.AsType[*pgconn.ConnectError](err); ok {
		return true
	}
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		// Connection, rollback, resources, operator intervention, system error, and the idle timeout.
		for _, class := range []string{"08", "40", "53", "57", "58", "25P03"} {
			if strings.HasPrefix(pgErr.Code, class) {
				return true
			}
		}
		return false
	}
	_, isNetwork := errors.AsType[net.Error](err)
	return isNetwork || pgconn.SafeToRetry(err) ||
		errors.Is(err, pgconn.ErrConnClosed) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled)
}
