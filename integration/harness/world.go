package harness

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

// RequestHook returns what is to see the answer, or nil.
type RequestHook func(p *Person, method, path string, body any) func(Reply)

// World is one instance of Ambit on stores of its own.
type World struct {
	T           testing.TB
	URL         string
	DatabaseURL string
	App         *server.App
	SpiceDB     *TappedConn
	Rows        *pgxpool.Pool
	Log         LockedBuffer
	ClockAhead  atomic.Int64
	Admin       *Person

	// BeforeRequest, if set, sees each JSON request first, and then its answer.
	BeforeRequest RequestHook
	// WatchRequest is the same, and stays for a whole test.
	WatchRequest RequestHook

	Uploads string
	// Adjust changes the settings of the nodes started from now on.
	Adjust        func(*server.Config)
	AdminPassword string
	stopNode      func()
	embedded      *spicedb.Embedded
	// IsSpoiled keeps a world that a test has changed beyond its rows from being used again.
	IsSpoiled bool
}

// Starting a world takes longer than most tests, so one that is done is emptied and kept for the next.
var idleWorlds = make(chan *World, 64)

// NewWorld returns an empty instance whose admin is signed in, and runs the test in parallel with others.
func NewWorld(t *testing.T) *World {
	t.Parallel()
	return StartWorld(t)
}

func StartWorld(t testing.TB) (w *World) {
	select {
	case w = <-idleWorlds:
		w.lendTo(t)
		w.empty()
	default:
		w = StartBareWorld(t, GoodPassword)
	}
	w.Admin = w.SignIn("admin", GoodPassword)
	return w
}

func StartBareWorld(t testing.TB, adminPassword string) *World {
	return start(t, &World{
		DatabaseURL:   NewDatabase(t),
		AdminPassword: adminPassword,
		Adjust:        func(*server.Config) {},
		IsSpoiled:     adminPassword != GoodPassword,
	})
}

// StartWorldOn is StartWorld on a database of the test's own.
func StartWorldOn(t testing.TB, databaseURL string, adjustments ...func(*server.Config)) *World {
	adjust := func(config *server.Config) {
		for _, adjust := range adjustments {
			adjust(config)
		}
	}
	w := start(t, &World{DatabaseURL: databaseURL, AdminPassword: GoodPassword, Adjust: adjust, IsSpoiled: true})
	w.Admin = w.SignIn("admin", GoodPassword)
	return w
}

func start(t testing.TB, w *World) *World {
	w.T, w.Uploads = t, filepath.Join(ScratchDir, field.NewID())
	var err error
	w.embedded, err = spicedb.Embed(t.Context(), w.DatabaseURL)
	require.NoError(t, err)
	w.SpiceDB = &TappedConn{ClientConn: w.embedded.Conn}
	w.Rows, err = db.Open(context.Background(), w.DatabaseURL, 4)
	require.NoError(t, err)
	w.App, w.URL, w.stopNode = w.startNode()
	w.lendTo(t)
	return w
}

func (w *World) lendTo(t testing.TB) {
	w.T = t
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(w.Log.LinesWith(`"level":"ERROR"`))
		}
		if t.Failed() || w.IsSpoiled {
			w.close()
		} else {
			idleWorlds <- w
		}
	})
}

func (w *World) empty() {
	w.SpiceDB.tap.Store(nil)
	w.ClockAhead.Store(0)
	w.BeforeRequest, w.WatchRequest = nil, nil
	w.Exec(`DELETE FROM tuples; DELETE FROM nodes; DELETE FROM groups; DELETE FROM users;
		DELETE FROM sync_log; DELETE FROM blobs; DELETE FROM address_failures; DELETE FROM sync_checkpoints;
		DELETE FROM settings; DELETE FROM task_templates; DELETE FROM automation_rules;
		SET LOCAL ambit.may_delete_audit = on; DELETE FROM audit`)
	require.NoError(w.T, w.App.Access.FlushJournal(w.T.Context()))
	require.NoError(w.T, errors.Join(os.RemoveAll(w.Uploads), os.Mkdir(w.Uploads, 0o700)))
	_, err := w.App.Accounts.Bootstrap(w.T.Context(), "password", GoodPassword)
	require.NoError(w.T, err)
	w.Log.reset()
}

func (w *World) close() {
	w.Stop()
	w.Rows.Close()
	if err := w.embedded.Close(); err != nil {
		panic(err)
	}
}

func (w *World) Config() server.Config {
	config := server.Config{
		DatabaseURL: w.DatabaseURL, Uploads: w.Uploads, SpiceDB: w.SpiceDB, AdminPassword: w.AdminPassword, Now: w.Now,
		Voice:        voice.Config{Timeout: time.Minute},
		PasswordCost: password.Cost{LogN: 4, R: 8, P: 1}, Log: slog.New(slog.NewJSONHandler(&w.Log, nil)),
	}
	w.Adjust(&config)
	return config
}

// AddNode starts another node on the same stores, and returns its URL.
func (w *World) AddNode() string {
	_, url, stop := w.startNode()
	w.T.Cleanup(stop)
	return url
}

// AddNodeWith is addNode for a node with settings of its own.
func (w *World) AddNodeWith(adjust func(*server.Config)) string {
	usual := w.Adjust
	defer func() { w.Adjust = usual }()
	w.Adjust = adjust
	return w.AddNode()
}

func (w *World) startNode() (app *server.App, url string, stop func()) {
	app, err := server.Open(w.T.Context(), w.Config())
	require.NoError(w.T, err)
	web := httptest.NewServer(app.Router)
	return app, web.URL, sync.OnceFunc(func() {
		app.Drain()
		web.Close()
		app.Close()
	})
}

func (w *World) Stop() {
	w.IsSpoiled = true
	w.stopNode()
}

// Restart replaces the node with one that has nothing in memory.
func (w *World) Restart() {
	w.Stop()
	w.App, w.URL, w.stopNode = w.startNode()
}

func (w *World) Now() time.Time { return time.Now().Add(time.Duration(w.ClockAhead.Load())) }

func (w *World) Advance(d time.Duration) { w.ClockAhead.Add(int64(d)) }

func (w *World) Exec(sql string, args ...any) {
	w.T.Helper()
	_, err := w.Rows.Exec(w.T.Context(), sql, args...)
	require.NoError(w.T, err)
}

func (w *World) Count(sql string, args ...any) int {
	w.T.Helper()
	n, err := db.Value[int](w.T.Context(), w.Rows, sql, args...)
	require.NoError(w.T, err)
	return n
}

// HoldLock runs sql in a transaction that stays open until release is called.
func (w *World) HoldLock(sql string, args ...any) (release func()) {
	tx, err := w.Rows.Begin(w.T.Context())
	require.NoError(w.T, err)
	_, err = tx.Exec(w.T.Context(), sql, args...)
	require.NoError(w.T, err)
	release = sync.OnceFunc(func() { require.NoError(w.T, tx.Rollback(context.Background())) })
	w.T.Cleanup(release)
	return release
}

// AwaitBlocked returns once that many of the server's queries are waiting for a lock.
func (w *World) AwaitBlocked(queries int) {
	w.T.Helper()
	Eventually(w.T, func() bool {
		return w.Count(`SELECT count(*) FROM pg_stat_activity
			WHERE datname = current_database() AND wait_event_type = 'Lock'`) >= queries
	})
}

// AwaitSteady returns once the nodes, and their SpiceDB, have replaced the connections that an outage broke.
func (w *World) AwaitSteady(nodes ...string) {
	w.T.Helper()
	if w.Rows != nil {
		w.Rows.Reset()
	}
	// A pool tests a connection before using it only if it has been idle for a second.
	time.Sleep(1100 * time.Millisecond)
	for _, node := range nodes {
		Eventually(w.T, func() bool { return w.Anonymous().On(node).Get("/readyz").Status == 200 })
	}
}
