package integration

import (
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/spicedb/pkg/tuple"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/spicedb"
	"github.com/ambit/ambit/internal/server"
)

// tamper changes one tuple behind Ambit's back.
func tamper(t testing.TB, client v1.PermissionsServiceClient, operation v1.RelationshipUpdate_Operation, text string) {
	_, err := client.WriteRelationships(t.Context(), &v1.WriteRelationshipsRequest{
		Updates: []*v1.RelationshipUpdate{{Operation: operation, Relationship: tuple.MustParseV1Rel(text)}},
	})
	require.NoError(t, err)
}

func deleteEveryTuple(t testing.TB, client v1.PermissionsServiceClient) {
	for _, kind := range []string{"instance", "account", "group", "home", "workspace", "notebook", "note", "team", "task", "outbox"} {
		_, err := client.DeleteRelationships(t.Context(), &v1.DeleteRelationshipsRequest{RelationshipFilter: &v1.RelationshipFilter{ResourceType: kind}})
		require.NoError(t, err)
	}
}

func (w *world) verify(repair bool) access.Findings {
	w.t.Helper()
	found, err := w.app.Access.Verify(w.t.Context(), repair, nil)
	require.NoError(w.t, err)
	return found
}

func TestTuplesChangedBehindAmbitsBackAreFoundAndRepaired(t *testing.T) {
	w := newWorld(t)
	ann, bob, eve := w.user("ann"), w.user("bob"), w.user("eve")
	shared, secret := ann.note("shared"), ann.note("secret")
	ann.share(shared, bob, "read")
	ann.share(shared, eve, "read", obj{"expiresAt": "2999-01-01T00:00:00.123456789Z"})
	require.True(t, w.verify(false).IsSound())

	lost, planted, prolonged := "note:"+shared+"#reader@user:"+bob.id, "note:"+secret+"#reader@user:"+eve.id, "note:"+shared+"#reader@user:"+eve.id
	tamper(t, w.plain(), v1.RelationshipUpdate_OPERATION_DELETE, lost)
	tamper(t, w.plain(), v1.RelationshipUpdate_OPERATION_TOUCH, planted)
	tamper(t, w.plain(), v1.RelationshipUpdate_OPERATION_TOUCH, prolonged)
	ann.note("a write, after which SpiceDB is asked at a newer revision")
	ofBob, ofEve := bob.device().synced(), eve.device().synced()
	require.Empty(t, ofBob.notes())
	require.Contains(t, ofEve.notes(), secret)

	require.ElementsMatch(t, []string{"missing " + lost, "extra " + planted, "missing " + prolonged, "extra " + prolonged}, w.verify(false).Examples)
	require.False(t, w.verify(true).IsSound(), "looking changed nothing")
	require.True(t, w.verify(false).IsSound())
	require.Equal(t, []string{"upsert " + shared}, ofBob.sync(100))
	require.Equal(t, []string{"remove " + secret}, ofEve.sync(100))
}

func TestAnEmptiedSpiceDBGives503UntilItIsRebuilt(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	id := ann.note("note")
	w.bulkNotes(ann, id, "bulk-", 1200)
	ann.share(id, bob, "read")
	device := bob.device().synced()
	w.admin.group("to make his next pull ask again", bob)

	deleteEveryTuple(t, w.plain())
	// SpiceDB may answer from a revision up to five seconds old.
	eventually(t, func() bool { return ann.post("/api/notes", obj{"title": "meanwhile"}).status == 503 })
	w.anonymous().get("/readyz").is(503)
	device.get(device.pullPath(100)).is(503)
	found := w.verify(true)
	require.True(t, found.IsDetached)
	require.Equal(t, found.Tuples, found.Missing)

	require.True(t, w.verify(false).IsSound())
	w.anonymous().get("/readyz").is(200)
	require.Empty(t, device.sync(100))
	require.Len(t, w.plainLookup(bob), 1201)
}

func TestRepairLeavesAnotherInstancesSpiceDBAlone(t *testing.T) {
	w := newWorld(t)
	other := startWorld(t)
	config := w.config()
	verifyWith := func(conn access.Conn) error {
		config.SpiceDB = conn
		stores, err := server.OpenStores(t.Context(), config)
		require.NoError(t, err)
		defer stores.Close()
		_, err = stores.Engine.Verify(t.Context(), true, nil)
		return err
	}
	require.ErrorContains(t, verifyWith(other.spiceDB), "another Ambit database")
	require.True(t, other.verify(false).IsSound())

	// One that has not even a schema is taken on.
	id := w.admin.note("note")
	w.stop()
	blank, err := spicedb.Embed(t.Context(), newDatabase(t))
	require.NoError(t, err)
	defer func() { require.NoError(t, blank.Close()) }()
	require.NoError(t, verifyWith(blank.Conn))
	w.adjust = func(c *server.Config) { c.SpiceDB = blank.Conn }
	require.Equal(t, everything, w.admin.on(w.addNode()).can(id))
}

func TestVerifyingBesideWritersFindsNothing(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	done := make(chan struct{})
	wait := inBackground(func() bool {
		defer close(done)
		for range 20 {
			id := ann.note("note")
			ann.delete(ann.share(id, bob, "read")).is(204)
			ann.share(id, bob, "read", obj{"expiresAt": time.Now().Add(time.Second)})
		}
		return true
	})
	for isOver := false; !isOver; {
		found := w.verify(false)
		require.True(t, found.IsSound(), found.Examples)
		select {
		case <-done:
			isOver = wait()
		default:
		}
	}
}
