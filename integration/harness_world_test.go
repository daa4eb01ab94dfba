package integration

import (
	"context"
	"errors"
	"log/slog"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/authz/spicedb"
	"github.com/ambit/ambit/internal/notes/voice"
	"github.com/ambit/ambit/internal/people/password"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/server"
)

// requestHook returns what is to see the answer, or nil.
type requestHook func(p *person, method, path string, body any) func(reply)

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

	// beforeRequest, if set, sees each JSON request first, and then its answer.
	beforeRequest requestHook
	// watchRequest is the same, and stays for a whole test.
	watchRequest requestHook

	uploads string
	// adjust changes the settings of the nodes started from now on.
	adjust        func(*server.Config)
	adminPassword string
	stopNode      func()
	embedded      *spicedb.Embedded
	// isSpoiled keeps a world that a test has changed beyond its rows from being used again.
	isSpoiled bool
}

// Starting a world takes longer than most tests, so one that is done is emptied and kept for the next.
var idleWorlds = make(chan *world, 64)

// newWorld returns an empty instance whose admin is signed in, and runs the test in parallel with others.
func newWorld(t *testing.T) *world {
	t.Parallel()
	return startWorld(t)
}

func startWorld(t testing.TB) (w *world) {
	select {
	case w = <-idleWorlds:
		w.lendTo(t)
		w.empty()
	default:
		w = startBareWorld(t, goodPassword)
	}
	w.admin = w.signIn("admin", goodPassword)
	return w
}

func startBareWorld(t testing.TB, adminPassword string) *world {
	w := &world{databaseURL: newDatabase(t), adminPassword: adminPassword, adjust: func(*server.Config) {}, isSpoiled: adminPassword != goodPassword}
	w.t, w.uploads = t, filepath.Join(scratchDir, field.NewID())
	var err error
	w.embedded, err = spicedb.Embed(t.Context(), w.databaseURL)
	require.NoError(t, err)
	w.spiceDB = &tappedConn{ClientConn: w.embedded.Conn}
	w.rows, err = db.Open(context.Background(), w.databaseURL, 4)
	require.NoError(t, err)
	w.app, w.url, w.stopNode = w.startNode()
	w.lendTo(t)
	return w
}

func (w *world) lendTo(t testing.TB) {
	w.t = t
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(w.log.linesWith(`"level":"ERROR"`))
		}
		if t.Failed() || w.isSpoiled {
			w.close()
		} else {
			idleWorlds <- w
		}
	})
}

func (w *world) empty() {
	w.spiceDB.tap.Store(nil)
	w.clockAhead.Store(0)
	w.beforeRequest, w.watchRequest = nil, nil
	w.exec(`DELETE FROM tuples; DELETE FROM nodes; DELETE FROM groups; DELETE FROM users; DELETE FROM sync_log; DELETE FROM blobs;
		DELETE FROM address_failures; DELETE FROM sync_checkpoints; DELETE FROM settings; DELETE FROM task_templates; DELETE FROM automation_rules;
		SET LOCAL ambit.may_delete_audit = on; DELETE FROM audit`)
	require.NoError(w.t, errors.Join(os.RemoveAll(w.uploads), os.Mkdir(w.uploads, 0o700)))
	_, err := w.app.Accounts.Bootstrap(w.t.Context(), "password", goodPassword)
	require.NoError(w.t, err)
	w.log.reset()
}

func (w *world) close() {
	w.stop()
	w.rows.Close()
	if err := w.embedded.Close(); err != nil {
		panic(err)
	}
}

func (w *world) config() server.Config {
	config := server.Config{
		DatabaseURL: w.databaseURL, Uploads: w.uploads, SpiceDB: w.spiceDB, AdminPassword: w.adminPassword, Now: w.now,
		Voice:        voice.Config{Timeout: time.Minute},
		PasswordCost: password.Cost{LogN: 4, R: 8, P: 1}, Log: slog.New(slog.NewJSONHandler(&w.log, nil)),
	}
	w.adjust(&config)
	return config
}

// addNode starts another node on the same stores, and returns its URL.
func (w *world) addNode() string {
	_, url, stop := w.startNode()
	w.t.Cleanup(stop)
	return url
}

// addNodeWith is addNode for a node with settings of its own.
func (w *world) addNodeWith(adjust func(*server.Config)) string {
	usual := w.adjust
	defer func() { w.adjust = usual }()
	w.adjust = adjust
	return w.addNode()
}

func (w *world) startNode() (app *server.App, url string, stop func()) {
	app, err := server.Open(w.t.Context(), w.config())
	require.NoError(w.t, err)
	web := httptest.NewServer(app.Router)
	return app, web.URL, sync.OnceFunc(func() {
		app.Drain()
		web.Close()
		app.Close()
	})
}

func (w *world) stop() {
	w.isSpoiled = true
	w.stopNode()
}

// restart replaces the node with one that has nothing in memory.
func (w *world) restart() {
	w.stop()
	w.app, w.url, w.stopNode = w.startNode()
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
