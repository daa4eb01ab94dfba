package db

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ambit/ambit/internal/platform/disk"
	"github.com/ambit/ambit/internal/platform/fault"
)

// Violates reports whether err is a violation of the named constraint.
func Violates(err error, constraint string) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.ConstraintName == constraint
}

// FaultOf is fault.From, which also knows when PostgreSQL is to blame.
func FaultOf(err error) *fault.Error {
	pgErr, isFromServer := errors.AsType[*pgconn.PgError](err)
	switch {
	case disk.IsFull(err):
		return fault.DiskFull().Because(err)
	case !fault.Is(err, fault.Internal):
	case isFromServer && pgErr.Code == DiskFull:
		return OutOfSpace(err)
	case Unreachable(err):
		return fault.Down("PostgreSQL", err)
	}
	return fault.From(err)
}

// DiskFull is PostgreSQL's code for that.
const DiskFull = "53100"

// OutOfSpace is the fault for DiskFull.
func OutOfSpace(cause error) *fault.Error {
	return fault.New(fault.Unavailable, "unavailable",
		"PostgreSQL's disk is full; try again once an admin has made room").Because(cause)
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
	if _, isFile := errors.AsType[*fs.PathError](err); isFile {
		return false
	}
	// Not net.Error, which any syscall.Errno is.
	_, isNetwork := errors.AsType[*net.OpError](err)
	return isNetwork || pgconn.SafeToRetry(err) || pgconn.Timeout(err) ||
		errors.Is(err, pgconn.ErrConnClosed) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled)
}

// LostRace reports whether a transaction failed only for another that ran beside it, and may start over.
func LostRace(err error) bool {
	const serializationFailure, deadlock = "40001", "40P01"
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (pgErr.Code == serializationFailure || pgErr.Code == deadlock)
}
