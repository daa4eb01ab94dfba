package integration

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/field"
	"github.com/ambit/ambit/internal/localpg"
	"github.com/ambit/ambit/internal/password"
	"github.com/ambit/ambit/internal/server"
	"github.com/ambit/ambit/internal/spicedb"
)

const goodPassword = "Correct-horse-1"

// All tests share one PostgreSQL, each with a database of its own. scratchDir is removed at the end.
var (
	postgres   *localpg.Server
	scratchDir string
)

func TestMain(m *testing.M) {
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
	return postgres.Close()
}

// newDatabase returns the URL of an empty database.
func newDatabase(t testing.TB) string {
	name := "test_" + field.NewID()
	execOnCluster(t, "CREATE DATABASE "+name)
	t.Cleanup(func() { execOnCluster(t, "DROP DATABASE "+name+" WITH (FORCE)") })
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

// world is one instance of Ambit on stores of its own.
type world struct {
	t           testing.TB
	url         string
	databaseURL string
	app         *server.App
	spiceDB     *tappedConn
	rows        *pgxpool.Pool
	log         lockedBuffer
	clockAhead  atomic.Int64
	admin       *person

	uploads string
	// adjust changes the settings of the nodes started from now on.
	adjust        func(*server.Config)
	adminPassword string
	stop          func()
}

// newWorld starts an instance whose admin is signed in, and runs the test in parallel with others.
func newWorld(t *testing.T) *world {
	t.Parallel()
	return startWorld(t)
}

func startWorld(t testing.TB) *world {
	w := startBareWorld(t, goodPassword)
	w.admin = w.signIn("admin", goodPassword)
	return w
}

func startBareWorld(t testing.TB, adminPassword string) *world {
	w := &world{t: t, databaseURL: newDatabase(t), adminPassword: adminPassword, uploads: t.TempDir(), adjust: func(*server.Config) {}}
	embedded, err := spicedb.Embed(t.Context(), w.databaseURL)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, embedded.Close()) })
	w.spiceDB = &tappedConn{ClientConn: embedded.Conn}
	w.rows, err = db.Open(t.Context(), w.databaseURL, 4)
	require.NoError(t, err)
	t.Cleanup(w.rows.Close)

	w.app, w.url, w.stop = w.startNode()
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(w.log.linesWith(`"level":"ERROR"`))
		}
	})
	return w
}

func (w *world) config() server.Config {
	config := server.Config{
		DatabaseURL: w.databaseURL, Uploads: w.uploads, SpiceDB: w.spiceDB, AdminPassword: w.adminPassword, Now: w.now,
		PasswordCost: password.Cost{LogN: 4, R: 8, P: 1}, Log: slog.New(slog.NewJSONHandler(&w.log, nil)),
	}
	w.adjust(&config)
	return config
}

// startNode adds a node on the same stores.
func (w *world) startNode() (app *server.App, url string, stop func()) {
	app, err := server.Open(w.t.Context(), w.config())
	require.NoError(w.t, err)
	web := httptest.NewServer(app.Router)
	stop = sync.OnceFunc(func() {
		app.Sync.Drain()
		web.Close()
		app.Close()
	})
	w.t.Cleanup(stop)
	return app, web.URL, stop
}

// restart replaces the node with one that has nothing in memory.
func (w *world) restart() {
	w.stop()
	w.app, w.url, w.stop = w.startNode()
}

func (w *world) now() time.Time { return time.Now().Add(time.Duration(w.clockAhead.Load())) }

func (w *world) advance(d time.Duration) { w.clockAhead.Add(int64(d)) }

func (w *world) exec(sql string, args ...any) {
	w.t.Helper()
	_, err := w.rows.Exec(w.t.Context(), sql, args...)
	require.NoError(w.t, err)
}

func (w *world) count(sql string, args ...any) int {
	w.t.Helper()
	n, err := db.Value[int](w.t.Context(), w.rows, sql, args...)
	require.NoError(w.t, err)
	return n
}

// holdLock runs sql in a transaction that stays open until release is called.
func (w *world) holdLock(sql string, args ...any) (release func()) {
	tx, err := w.rows.Begin(w.t.Context())
	require.NoError(w.t, err)
	_, err = tx.Exec(w.t.Context(), sql, args...)
	require.NoError(w.t, err)
	release = sync.OnceFunc(func() { require.NoError(w.t, tx.Rollback(context.Background())) })
	w.t.Cleanup(release)
	return release
}

// awaitBlocked returns once that many of the server's queries are waiting for a lock.
func (w *world) awaitBlocked(queries int) {
	w.t.Helper()
	eventually(w.t, func() bool {
		return w.count(`SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`) >= queries
	})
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

func (b *lockedBuffer) linesWith(text string) (found string) {
	for line := range strings.Lines(b.String()) {
		if strings.Contains(line, text) {
			found += line
		}
	}
	return found
}
