package integration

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

const goodPassword = "Correct-horse-1"

// All tests share one PostgreSQL. scratchDir is removed at the end.
var (
	postgres   *localpg.Server
	scratchDir string
)

func TestMain(m *testing.M) {
	// The in-process SpiceDBs make much garbage, and time is scarcer here than memory.
	debug.SetGCPercent(400)
	if err := runWithPostgres(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runWithPostgres(m *testing.M) (err error) {
	if scratchDir, err = os.MkdirTemp("", "ambit-test-"); err != nil {
		return err
	}
	defer os.RemoveAll(scratchDir)
	postgres, err = localpg.Start(context.Background(), scratchDir+"/shared", slog.Default(), "fsync=off", "max_connections=400")
	if err != nil {
		return err
	}
	m.Run()
	for len(idleWorlds) > 0 {
		(<-idleWorlds).close()
	}
	return postgres.Close()
}

// newDatabase returns the URL of an empty database.
func newDatabase(t testing.TB) string {
	name := "test_" + field.NewID()
	execOnCluster(t, "CREATE DATABASE "+name)
	return strings.Replace(postgres.URL, "/postgres?", "/"+name+"?", 1)
}

func execOnCluster(t testing.TB, sql string) {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, postgres.URL)
	require.NoError(t, err)
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, sql)
	require.NoError(t, err)
}

func eventually(t testing.TB, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(5 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "the awaited condition never held")
	}
}

// inBackground starts fn, and returns a function that waits for its result.
func inBackground[T any](fn func() T) func() T {
	var result T
	done := make(chan struct{})
	go func() {
		defer close(done)
		result = fn()
	}()
	return func() T { <-done; return result }
}

// race runs requests at once and returns their statuses.
func race(requests ...func() reply) []int {
	var waits []func() reply
	for _, request := range requests {
		waits = append(waits, inBackground(request))
	}
	var statuses []int
	for _, wait := range waits {
		statuses = append(statuses, wait().status)
	}
	return statuses
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

func (b *lockedBuffer) reset() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.buffer.Reset()
}

func (b *lockedBuffer) linesWith(text string) (found string) {
	for line := range strings.Lines(b.String()) {
		if strings.Contains(line, text) {
			found += line
		}
	}
	return found
}
