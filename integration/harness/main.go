// Package harness starts Ambit on real PostgreSQL and SpiceDB, and calls it over HTTP.
// It is the vocabulary of the tests, which import it with a dot.
package harness

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"os"
	"runtime/debug"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/localpg"
)

const GoodPassword = "Correct-horse-1"

// All tests share one PostgreSQL. ScratchDir is removed at the end.
var (
	Postgres   *localpg.Server
	ScratchDir string
)

// Main runs a package's tests beside a PostgreSQL of their own.
func Main(m *testing.M) {
	// The in-process SpiceDBs make much garbage, and time is scarcer here than memory.
	debug.SetGCPercent(400)
	if err := runWithPostgres(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runWithPostgres(m *testing.M) (err error) {
	if ScratchDir, err = os.MkdirTemp("", "ambit-test-"); err != nil {
		return err
	}
	defer os.RemoveAll(ScratchDir)
	Postgres, err = localpg.Start(context.Background(), ScratchDir+"/shared", slog.Default(), "fsync=off",
		"max_connections=400")
	if err != nil {
		return err
	}
	m.Run()
	for len(idleWorlds) > 0 {
		(<-idleWorlds).close()
	}
	return Postgres.Close()
}

// NewDatabase returns the URL of an empty database.
func NewDatabase(t testing.TB) string {
	name := "test_" + field.NewID()
	ExecOnCluster(t, "CREATE DATABASE "+name)
	return strings.Replace(Postgres.URL, "/postgres?", "/"+name+"?", 1)
}

func ExecOnCluster(t testing.TB, sql string) {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, Postgres.URL)
	require.NoError(t, err)
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, sql)
	require.NoError(t, err)
}

func Eventually(t testing.TB, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(5 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "the awaited condition never held")
	}
}

// InBackground starts fn, and returns a function that waits for its result.
func InBackground[T any](fn func() T) func() T {
	var result T
	done := make(chan struct{})
	go func() {
		defer close(done)
		result = fn()
	}()
	return func() T { <-done; return result }
}

// Race runs requests at once and returns their statuses.
func Race(requests ...func() Reply) []int {
	var waits []func() Reply
	for _, request := range requests {
		waits = append(waits, InBackground(request))
	}
	var statuses []int
	for _, wait := range waits {
		statuses = append(statuses, wait().Status)
	}
	return statuses
}

type LockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *LockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *LockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

func (b *LockedBuffer) reset() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.buffer.Reset()
}

func (b *LockedBuffer) LinesWith(text string) (found string) {
	for line := range strings.Lines(b.String()) {
		if strings.Contains(line, text) {
			found += line
		}
	}
	return found
}
