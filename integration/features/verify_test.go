package features

import (
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/spicedb"
	"github.com/ambit/ambit/internal/server"

	. "github.com/ambit/ambit/integration/harness"
)

func TestTuplesChangedBehindAmbitsBackAreFoundAndRepaired(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	eve := w.User("eve")
	shared, secret := ann.Note("shared"), ann.Note("secret")
	ann.Share(shared, bob, "read")
	ann.Share(shared, eve, "read", Obj{"expiresAt": "2999-01-01T00:00:00.123456789Z"})
	require.True(t, w.Verify(false).IsSound())

	lost := "note:" + shared + "#reader@user:" + bob.ID
	planted := "note:" + secret + "#reader@user:" + eve.ID
	prolonged := "note:" + shared + "#reader@user:" + eve.ID
	Tamper(t, w.Plain(), v1.RelationshipUpdate_OPERATION_DELETE, lost)
	Tamper(t, w.Plain(), v1.RelationshipUpdate_OPERATION_TOUCH, planted)
	Tamper(t, w.Plain(), v1.RelationshipUpdate_OPERATION_TOUCH, prolonged)
	ann.Note("a write, after which SpiceDB is asked at a newer revision")
	ofBob, ofEve := bob.Device().Synced(), eve.Device().Synced()
	require.Empty(t, ofBob.Notes())
	require.NotContains(t, ofEve.Notes(), secret, "both stores must let her in")

	require.ElementsMatch(t, []string{
		"missing " + lost, "extra " + planted, "missing " + prolonged, "extra " + prolonged,
	}, w.Verify(false).Examples)
	require.False(t, w.Verify(true).IsSound(), "looking changed nothing")
	require.True(t, w.Verify(false).IsSound())
	require.Equal(t, []string{"upsert " + shared}, ofBob.Sync(100))
	require.Empty(t, ofEve.Sync(100))
}

func TestAnEmptiedSpiceDBGives503UntilItIsRebuilt(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Note("note")
	w.BulkNotes(ann, id, "bulk-", 1200)
	ann.Share(id, bob, "read")
	device := bob.Device().Synced()
	w.Admin.Group("to make his next pull ask again", bob)

	DeleteEveryTuple(t, w.Plain())
	// SpiceDB may answer from a revision up to five seconds old.
	Eventually(t, func() bool { return ann.Post("/api/notes", Obj{"title": "meanwhile"}).Status == 503 })
	w.Anonymous().Get("/readyz").Is(503)
	device.Get(device.PullPath(100)).Is(503)
	found := w.Verify(true)
	require.True(t, found.IsDetached)
	require.Equal(t, found.Tuples, found.Missing)

	require.True(t, w.Verify(false).IsSound())
	w.Anonymous().Get("/readyz").Is(200)
	require.Empty(t, device.Sync(100))
	require.Len(t, w.PlainLookup(bob), 1201)
}

func TestRepairLeavesAnotherInstancesSpiceDBAlone(t *testing.T) {
	w := NewWorld(t)
	other := StartWorld(t)
	config := w.Config()
	verifyWith := func(conn access.Conn) error {
		config.SpiceDB = conn
		stores, err := server.OpenStores(t.Context(), config)
		require.NoError(t, err)
		defer stores.Close()
		_, err = stores.Engine.Verify(t.Context(), true, nil)
		return err
	}
	require.ErrorContains(t, verifyWith(other.SpiceDB), "another Ambit database")
	require.True(t, other.Verify(false).IsSound())

	// One that has not even a schema is taken on.
	id := w.Admin.Note("note")
	w.Stop()
	blank, err := spicedb.Embed(t.Context(), NewDatabase(t))
	require.NoError(t, err)
	defer func() { require.NoError(t, blank.Close()) }()
	require.NoError(t, verifyWith(blank.Conn))
	w.Adjust = func(c *server.Config) { c.SpiceDB = blank.Conn }
	require.Equal(t, Everything, w.Admin.On(w.AddNode()).Can(id))
}

func TestVerifyingBesideWritersFindsNothing(t *testing.T) { verifyBesideWriters(NewWorld(t)) }

func verifyBesideWriters(w *World) {
	ann, bob := w.User("ann"), w.User("bob")
	done := make(chan struct{})
	wait := InBackground(func() bool {
		defer close(done)
		for range 20 {
			id := ann.Note("note")
			ann.Delete(ann.Share(id, bob, "read")).Is(204)
			ann.Share(id, bob, "read", Obj{"expiresAt": time.Now().Add(time.Second)})
		}
		return true
	})
	for isOver := false; !isOver; {
		found := w.Verify(false)
		require.True(w.T, found.IsSound(), found.Examples)
		select {
		case <-done:
			isOver = wait()
		default:
		}
	}
}

// SpiceDB on MySQL keeps whole seconds.
func TestAnExpiryThatSpiceDBRoundedIsNoDifference(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	ann.Share(ann.Note("note"), bob, "read", Obj{"expiresAt": "2999-01-01T00:00:00.6Z"})
	for held, isSound := range map[string]bool{"00:00:00": true, "00:00:01": true, "00:00:02": false} {
		w.Exec(`UPDATE spicedb.relation_tuple SET expiration = $1 WHERE userset_object_id = $2 AND relation = 'reader'`,
			"2999-01-01T"+held+"Z", bob.ID)
		require.Equal(t, isSound, w.Verify(false).IsSound(), held)
	}
}
