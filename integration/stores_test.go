package integration

import (
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/ambit/ambit/internal/server"
	"github.com/ambit/ambit/internal/spicedb"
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
