package db

import (
	"fmt"
	"io/fs"
	"net"
	"os"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"
)

func TestAFailureIsBlamedOnWhatFailed(t *testing.T) {
	for cause, detail := range map[error]string{
		&fs.PathError{Op: "open", Err: syscall.EROFS}:   "internal error",
		&os.LinkError{Op: "rename", Err: syscall.EXDEV}: "internal error",
		&fs.PathError{Op: "write", Err: syscall.ENOSPC}: "the server's disk is full",
		&pgconn.PgError{Code: DiskFull}:                 "PostgreSQL's disk is full",
		&net.OpError{Op: "read", Err: syscall.EPIPE}:    "PostgreSQL cannot be reached",
	} {
		require.Contains(t, FaultOf(fmt.Errorf("wrapped: %w", cause)).Detail, detail)
	}
}
