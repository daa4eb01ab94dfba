package features

import (
	"context"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/ambit/ambit/internal/authz/spicedb"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/server"

	. "github.com/ambit/ambit/integration/harness"
)

func TestWithPostgreSQLDownEveryoneGets503UntilItIsBack(t *testing.T) {
	w := NewWorld(t)
	w.IsSpoiled = true
	id := w.Admin.Note("note")
	parsed, err := url.Parse(w.DatabaseURL)
	require.NoError(t, err)
	database := strings.TrimPrefix(parsed.Path, "/")

	ExecOnCluster(t, "ALTER DATABASE "+database+" ALLOW_CONNECTIONS false")
	ExecOnCluster(t, "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = '"+database+"'")
	for range 20 {
		w.Admin.Get(NotePath(id)).Refused(503, "unavailable")
	}
	w.Admin.Get("/api/sync/pull").Is(503)
	w.Admin.Put(NotePath(id), Obj{"title": "lost"}).Is(503)
	w.TryLogin("admin", GoodPassword).Is(503)
	w.Anonymous().Get("/readyz").Is(503)
	w.Anonymous().Get("/healthz").Is(200)

	ExecOnCluster(t, "ALTER DATABASE "+database+" ALLOW_CONNECTIONS true")
	Eventually(t, func() bool {
		return w.Anonymous().Get("/readyz").Status == 200 && w.Admin.Get(NotePath(id)).Status == 200
	})
}

func TestARevocationThatSpiceDBMissedGivesNoAccessMeanwhile(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Note("note")
	grant := ann.Share(id, bob, "read")
	d := bob.Device().Synced()

	mend := w.SpiceDB.SetTap(func(method string, _ any, proceed func() error) error {
		if method == "WriteRelationships" {
			return ErrCut
		}
		return proceed()
	})
	ann.Delete(grant).Is(503)
	require.True(t, w.PlainCheck(bob, "note:"+id, "read"), "SpiceDB still holds the grant")
	bob.CannotSee(id)
	require.Equal(t, []string{"remove " + id}, d.Sync(100))
	w.Anonymous().Get("/readyz").Is(503)

	mend()
	Eventually(t, func() bool { return !w.PlainCheck(bob, "note:"+id, "read") })
}

func TestAWriteThatArrivesLateCannotUndoARevocation(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Note("note")

	var delayed atomic.Pointer[v1.WriteRelationshipsRequest]
	w.SpiceDB.SetTap(func(_ string, request any, proceed func() error) error {
		if write, ok := request.(*v1.WriteRelationshipsRequest); ok && delayed.CompareAndSwap(nil, write) {
			return ErrCut
		}
		return proceed()
	})
	ann.Offer(id, bob, "read")
	ann.Delete(ann.Share(id, bob, "read")).Is(204)

	_, err := w.Plain().WriteRelationships(t.Context(), delayed.Load())
	require.Equal(t, codes.FailedPrecondition, status.Code(err))
	require.False(t, w.PlainCheck(bob, "note:"+id, "read"))
}

func TestAWriteWhoseAnswerWasLostIsRepeatedSafely(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Note("note")

	var lost atomic.Bool
	w.SpiceDB.SetTap(func(method string, _ any, proceed func() error) error {
		err := proceed()
		if method == "WriteRelationships" && !lost.Swap(true) {
			return ErrCut
		}
		return err
	})
	ann.Offer(id, bob, "read")
	require.Equal(t, AsReader, bob.Can(id))
	require.True(t, lost.Load())
}

func TestStartingRefusesStoresThatDoNotBelongTogether(t *testing.T) {
	w := NewWorld(t)
	w.IsSpoiled = true
	open := func(change func(*server.Config)) error {
		config := w.Config()
		change(&config)
		_, err := server.Open(t.Context(), config)
		return err
	}
	require.ErrorContains(t, open(func(c *server.Config) {
		c.DatabaseURL = NewDatabase(t)
	}), "does not hold this database's tuples")

	other, err := spicedb.Embed(t.Context(), NewDatabase(t))
	require.NoError(t, err)
	defer func() { require.NoError(t, other.Close()) }()
	useOther := func(c *server.Config) { c.SpiceDB = other.Conn }
	require.ErrorContains(t, open(useOther), "does not hold this database's tuples")

	_, err = v1.NewSchemaServiceClient(other.Conn).WriteSchema(t.Context(),
		&v1.WriteSchemaRequest{Schema: "definition invoice {}"})
	require.NoError(t, err)
	require.ErrorContains(t, open(useOther), "another application's schema")

	w.Exec(`INSERT INTO ambit_migrations (version_id, is_applied) VALUES (9999, true)`)
	require.ErrorContains(t, open(func(*server.Config) {}), "run a newer Ambit")
}

func TestRepeatingAShareAndFailingItsCommitLeavesTheFirst(t *testing.T) {
	w := NewWorld(t)
	w.IsSpoiled = true
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Note("note")
	ann.Share(id, bob, "write")
	w.Exec(`CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
		CREATE CONSTRAINT TRIGGER at_commit AFTER UPDATE
			ON tuples INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION fail()`)
	for _, level := range []string{"write", "read"} {
		ann.Offer(id, bob, level).Refused(503, "unavailable")
	}
	bob.Put(NotePath(id), Obj{"title": "still mine to edit"}).Is(200)
	require.True(t, w.Verify(false).IsSound())
}

func TestOnlyOneNodeTidiesInAnHour(t *testing.T) {
	w := NewWorld(t)
	claim := func() bool {
		isOurs, err := db.ClaimJob(t.Context(), w.Rows, t.Name(), w.Now(), time.Hour)
		require.NoError(t, err)
		return isOurs
	}
	first, second := InBackground(claim), InBackground(claim)
	require.NotEqual(t, first(), second())
	w.Advance(61 * time.Minute)
	require.True(t, claim())
}

func TestACallerWhoLeavesIsNotLoggedAsAnOutage(t *testing.T) {
	w := NewWorld(t)
	w.HoldLock(`LOCK TABLE nodes IN ACCESS EXCLUSIVE MODE`)
	ctx, leave := context.WithCancel(t.Context())
	request := w.Admin.Request(ctx, "GET", "/api/notes", nil, nil)
	failure := InBackground(func() error {
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return err
		}
		return response.Body.Close()
	})
	w.AwaitBlocked(1)
	leave()
	require.ErrorIs(t, failure(), context.Canceled)
	Eventually(t, func() bool { return len(w.Log.LinesWith(`"route":"/api/notes"`)) > 0 })
	require.NotEmpty(t, w.Log.LinesWith(`"route":"/api/notes","status":499`))
}

func TestMetrics(t *testing.T) {
	w := NewWorld(t)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer w.App.ServeMetrics(listener)()
	w.Admin.Socket()
	id := w.Admin.Note("note")
	w.Admin.Can(id)
	w.Admin.Can(id)
	w.User("ann").CannotSee(id)
	w.Admin.Do("MARKER", "/MARKER", nil)
	w.Anonymous().Get("/metrics").Is(404)

	w.HoldLock(`SELECT FROM relay FOR UPDATE`)
	w.Exec(`INSERT INTO outbox (is_delete, resource, relation, subject, queued_at)
		VALUES (true, 'note:a', 'reader', 'user:b', now() - interval '1 hour')`)
	text := w.Anonymous().On("http://" + listener.Addr().String()).Get("/metrics").Is(200).Raw
	for _, series := range []string{
		`requests_total{method="GET",route="/api/notes/:id",status="404"}`, `decisions_total{result="allowed"}`,
		`decisions_total{result="refused"}`,
		`cache_hits_total{cache="classes"}`, `cache_misses_total{cache="entry_points"}`, `outbox_pending`,
		`outbox_lag_seconds`, `sockets`,
	} {
		require.Regexp(t, `(?m)^ambit_`+regexp.QuoteMeta(series)+` [1-9]`, text)
	}
	require.NotContains(t, text, "MARKER")
}
