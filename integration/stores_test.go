package integration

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
)

func TestWithPostgreSQLDownEveryoneGets503UntilItIsBack(t *testing.T) {
	w := newWorld(t)
	w.isSpoiled = true
	id := w.admin.note("note")
	parsed, err := url.Parse(w.databaseURL)
	require.NoError(t, err)
	database := strings.TrimPrefix(parsed.Path, "/")

	execOnCluster(t, "ALTER DATABASE "+database+" ALLOW_CONNECTIONS false")
	execOnCluster(t, "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = '"+database+"'")
	for range 20 {
		w.admin.get(notePath(id)).refused(503, "unavailable")
	}
	w.admin.get("/api/sync/pull").is(503)
	w.admin.put(notePath(id), obj{"title": "lost"}).is(503)
	w.tryLogin("admin", goodPassword).is(503)
	w.anonymous().get("/readyz").is(503)
	w.anonymous().get("/healthz").is(200)

	execOnCluster(t, "ALTER DATABASE "+database+" ALLOW_CONNECTIONS true")
	eventually(t, func() bool {
		return w.anonymous().get("/readyz").status == 200 && w.admin.get(notePath(id)).status == 200
	})
}

func TestARevocationThatSpiceDBMissedGivesNoAccessMeanwhile(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	id := ann.note("note")
	grant := ann.share(id, bob, "read")
	d := bob.device().synced()

	mend := w.spiceDB.setTap(func(method string, _ any, proceed func() error) error {
		if method == "WriteRelationships" {
			return errCut
		}
		return proceed()
	})
	ann.delete(grant).is(503)
	require.True(t, w.plainCheck(bob, "note:"+id, "read"), "SpiceDB still holds the grant")
	bob.get(notePath(id)).is(503)
	d.get(d.pullPath(100)).is(503)
	w.anonymous().get("/readyz").is(503)

	mend()
	eventually(t, func() bool { return !w.plainCheck(bob, "note:"+id, "read") })
	require.Equal(t, []string{"remove " + id}, d.sync(100))
}

func TestAWriteThatArrivesLateCannotUndoARevocation(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	id := ann.note("note")

	var delayed atomic.Pointer[v1.WriteRelationshipsRequest]
	w.spiceDB.setTap(func(_ string, request any, proceed func() error) error {
		if write, ok := request.(*v1.WriteRelationshipsRequest); ok && delayed.CompareAndSwap(nil, write) {
			return errCut
		}
		return proceed()
	})
	ann.offer(id, bob, "read")
	ann.delete(ann.share(id, bob, "read")).is(204)

	_, err := w.plain().WriteRelationships(t.Context(), delayed.Load())
	require.Equal(t, codes.FailedPrecondition, status.Code(err))
	require.False(t, w.plainCheck(bob, "note:"+id, "read"))
}

func TestAWriteWhoseAnswerWasLostIsRepeatedSafely(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	id := ann.note("note")

	var lost atomic.Bool
	w.spiceDB.setTap(func(method string, _ any, proceed func() error) error {
		err := proceed()
		if method == "WriteRelationships" && !lost.Swap(true) {
			return errCut
		}
		return err
	})
	ann.offer(id, bob, "read")
	require.Equal(t, asReader, bob.can(id))
	require.True(t, lost.Load())
}

func TestStartingRefusesStoresThatDoNotBelongTogether(t *testing.T) {
	w := newWorld(t)
	w.isSpoiled = true
	open := func(change func(*server.Config)) error {
		config := w.config()
		change(&config)
		_, err := server.Open(t.Context(), config)
		return err
	}
	require.ErrorContains(t, open(func(c *server.Config) { c.DatabaseURL = newDatabase(t) }), "does not hold this database's tuples")

	other, err := spicedb.Embed(t.Context(), newDatabase(t))
	require.NoError(t, err)
	defer func() { require.NoError(t, other.Close()) }()
	useOther := func(c *server.Config) { c.SpiceDB = other.Conn }
	require.ErrorContains(t, open(useOther), "does not hold this database's tuples")

	_, err = v1.NewSchemaServiceClient(other.Conn).WriteSchema(t.Context(), &v1.WriteSchemaRequest{Schema: "definition invoice {}"})
	require.NoError(t, err)
	require.ErrorContains(t, open(useOther), "another application's schema")

	w.exec(`INSERT INTO ambit_migrations (version_id, is_applied) VALUES (9999, true)`)
	require.ErrorContains(t, open(func(*server.Config) {}), "run a newer Ambit")
}

func TestRepeatingAShareAndFailingItsCommitLeavesTheFirst(t *testing.T) {
	w := newWorld(t)
	w.isSpoiled = true
	ann, bob := w.user("ann"), w.user("bob")
	id := ann.note("note")
	ann.share(id, bob, "write")
	w.exec(`CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
		CREATE CONSTRAINT TRIGGER at_commit AFTER UPDATE ON tuples INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION fail()`)
	for _, level := range []string{"write", "read"} {
		ann.offer(id, bob, level).refused(503, "unavailable")
	}
	bob.put(notePath(id), obj{"title": "still mine to edit"}).is(200)
	require.True(t, w.verify(false).IsSound())
}

func TestOnlyOneNodeTidiesInAnHour(t *testing.T) {
	w := newWorld(t)
	claim := func() bool {
		isOurs, err := db.ClaimJob(t.Context(), w.rows, t.Name(), w.now(), time.Hour)
		require.NoError(t, err)
		return isOurs
	}
	first, second := inBackground(claim), inBackground(claim)
	require.NotEqual(t, first(), second())
	w.advance(61 * time.Minute)
	require.True(t, claim())
}

func TestACallerWhoLeavesIsNotLoggedAsAnOutage(t *testing.T) {
	w := newWorld(t)
	w.holdLock(`LOCK TABLE nodes IN ACCESS EXCLUSIVE MODE`)
	ctx, leave := context.WithCancel(t.Context())
	request := w.admin.request(ctx, "GET", "/api/notes", nil, nil)
	failure := inBackground(func() error {
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return err
		}
		return response.Body.Close()
	})
	w.awaitBlocked(1)
	leave()
	require.ErrorIs(t, failure(), context.Canceled)
	eventually(t, func() bool { return len(w.log.linesWith(`"route":"/api/notes"`)) > 0 })
	require.NotEmpty(t, w.log.linesWith(`"route":"/api/notes","status":499`))
}

func TestMetrics(t *testing.T) {
	w := newWorld(t)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer w.app.ServeMetrics(listener)()
	w.admin.socket()
	id := w.admin.note("note")
	w.admin.can(id)
	w.admin.can(id)
	w.user("ann").cannotSee(id)
	w.admin.do("MARKER", "/MARKER", nil)
	w.anonymous().get("/metrics").is(404)

	w.holdLock(`SELECT FROM relay FOR UPDATE`)
	w.exec(`INSERT INTO outbox (is_delete, resource, relation, subject, queued_at) VALUES (true, 'note:a', 'reader', 'user:b', now() - interval '1 hour')`)
	text := w.anonymous().on("http://" + listener.Addr().String()).get("/metrics").is(200).raw
	for _, series := range []string{
		`requests_total{method="GET",route="/api/notes/:id",status="404"}`, `decisions_total{result="allowed"}`, `decisions_total{result="refused"}`,
		`cache_hits_total{cache="classes"}`, `cache_misses_total{cache="entry_points"}`, `outbox_pending`, `outbox_lag_seconds`, `sockets`,
	} {
		require.Regexp(t, `(?m)^ambit_`+regexp.QuoteMeta(series)+` [1-9]`, text)
	}
	require.NotContains(t, text, "MARKER")
}
