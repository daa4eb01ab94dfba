package features

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/spicedb"
	"github.com/ambit/ambit/internal/server"

	. "github.com/ambit/ambit/integration/harness"
)

func TestAFailoverThatLosesWritesIsPutRightUnderRunningNodes(t *testing.T) {
	t.Parallel()
	postgres := NewReplicated(t)
	standby := postgres.AddStandby()
	testRewindUnderRunningNodes(t, postgres, standby.Lag, standby.Promote)
}

func TestAnEarlierDataFolderIsNoticedByRunningNodes(t *testing.T) {
	t.Parallel()
	postgres := NewReplicated(t)
	var earlier string
	testRewindUnderRunningNodes(t, postgres, func() { earlier = postgres.Copy() }, func() {
		postgres.Stop()
		postgres.Start(earlier)
	})
}

func testRewindUnderRunningNodes(t *testing.T, postgres *Replicated, keep, rewind func()) {
	w := StartWorldOn(t, postgres.URL)
	other := w.AddNode()
	ann := w.User("ann")
	bob := w.User("bob").On(other)
	eve := w.User("eve").On(other)
	shared := ann.Note("shared", Obj{"content": "kept"})
	secret := ann.Note("secret")
	ann.Share(shared, bob, "write")
	keep()
	w.AwaitSteady(w.URL, other)

	for i := range 5 {
		ann.Put(NotePath(shared), Obj{"title": fmt.Sprint("lost ", i)}).Is(200)
	}
	ann.Share(secret, eve, "read")
	require.Equal(t, AsReader, eve.Can(secret))
	ofBob, ofEve := bob.Device().Synced(), eve.Device().Synced()
	epoch := ofBob.Get(ofBob.PullPath(100)).Text("epoch")
	// The note's text survives, but not the document that was made of it.
	typist := bob.TypeIn(shared).Types(" and lost").Saved()
	socket := bob.Socket()
	require.NoError(t, w.App.Access.WatchEpoch(t.Context()))

	rewind()
	w.AwaitSteady(w.URL, other)
	for i := range 12 {
		ann.Note(fmt.Sprint("new ", i))
	}
	// Eve's access version comes to the number that her cached answers have.
	ann.Share(ann.Note("for eve"), eve, "read")
	eve.CannotSee(secret)
	for _, device := range []*Device{ofBob, ofEve} {
		device.Get(device.PullPath(100)).Refused(410, "resync_required")
	}
	require.Equal(t, "shared", bob.Device().Synced().Held["notes"][shared]["title"])
	require.NotEqual(t, epoch, w.Anonymous().Get("/api/sync/epoch").Is(200).Text("epoch"))
	bob.Post("/api/sync/push", Obj{"epoch": epoch, "changes": []Obj{Upsert(shared, 1, Obj{"title": "stale"})}}).
		Refused(410, "resync_required")

	socket.Closes(4503, "unavailable")
	typist.Closes(4503, "unavailable")
	bob.Resume(shared, typist.Doc).AskForState().Closes(4422, "invalid_update")
	require.Equal(t, "kept", bob.TypeIn(shared).Text())
	require.True(t, w.Verify(false).IsSound())
	require.Len(t, w.Admin.List("/api/audit?action=instance.resync"), 1)
}

func TestTypingThatAFailoverLostComesBackFromAnOpenDocument(t *testing.T) {
	t.Parallel()
	postgres := NewReplicated(t)
	standby := postgres.AddStandby()
	w := StartWorldOn(t, postgres.URL)
	id := w.Admin.Note("note", Obj{"content": "kept"})
	typist := w.Admin.TypeIn(id)
	standby.Lag()
	typist.Types(" and lost").Saved()

	standby.Promote()
	w.AwaitSteady(w.URL)
	require.Equal(t, "kept", w.Admin.Get(NotePath(id)).Text("content"))
	w.Admin.Resume(id, typist.Doc).ShakeHands().Saved()
	require.Equal(t, "kept and lost", w.Admin.Get(NotePath(id)).Text("content"))
}

func TestACrashRewindsNothingAndHidesNoLaterEdit(t *testing.T) {
	t.Parallel()
	postgres := NewReplicated(t, "wal_writer_delay=10s", "autovacuum=off")
	w := StartWorldOn(t, postgres.URL)
	id := w.Admin.Note("before")
	// The crash forgets that these ids were given out.
	useIDs := func() {
		for range 50 {
			w.Exec(`SELECT pg_current_xact_id()`)
		}
	}
	device := w.Admin.Device().Synced()
	useIDs()
	device.Synced()

	postgres.Crash()
	w.AwaitSteady(w.URL)
	w.Admin.Put(NotePath(id), Obj{"title": "after"}).Is(200)
	useIDs()
	require.Equal(t, "after", device.Synced().Held["notes"][id]["title"])
	require.Empty(t, w.Admin.List("/api/audit?action=instance.resync"))
}

func TestAnEarlierDumpBesideASpiceDBThatIsAheadGivesNobodyAnything(t *testing.T) {
	w := NewWorld(t)
	w.IsSpoiled = true
	ann := w.User("ann")
	bob := w.User("bob")
	eve := w.User("eve")
	secret, erased := ann.Note("secret"), ann.Note("erased")
	revoked := ann.Share(secret, eve, "read")
	ann.Share(erased, bob, "read")
	workspace := ann.Workspace("team")
	ann.Role(workspace, "Fixer", "edit_any")
	ann.Enrol(workspace, eve, "Fixer")
	putBack := w.Dump()

	ann.Share(secret, bob, "write")
	ann.Delete(revoked).Is(204)
	ann.Delete(WorkspacePath(workspace) + "/members/" + eve.ID).Is(204)
	ann.Delete(NotePath(erased)).Is(204)
	ann.Delete("/api/trash/" + erased).Is(204)
	device := bob.Device().Synced()

	putBack()
	require.Contains(t, []int{404, 503}, bob.Get(NotePath(secret)).Status)
	w.AwaitSteady(w.URL)
	bob.CannotSee(secret)
	eve.CannotSee(secret)
	require.Empty(t, eve.List("/api/workspaces"))
	require.False(t, w.PlainCheck(eve, "workspace:"+workspace, "edit_any"))
	require.Empty(t, ann.List(NotePath(secret)+"/permissions"))
	bob.CannotSee(erased)
	ann.Post("/api/notes/"+erased+"/restore", nil).Is(200)
	require.Equal(t, AsReader, bob.Can(erased))
	require.Len(t, w.Admin.List("/api/audit?action=grant.end&resource=note:"+secret), 1)
	device.Get(device.PullPath(100)).Refused(410, "resync_required")
	require.True(t, w.Verify(false).IsSound())
}

func TestASpiceDBThatIsOneBatchAheadOfACopiedDatabaseIsRepairedAtTheStart(t *testing.T) {
	t.Parallel()
	postgres := NewReplicated(t)
	apart, err := spicedb.Embed(t.Context(), NewDatabase(t))
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, apart.Close()) })
	w := StartWorldOn(t, postgres.URL, func(c *server.Config) { c.SpiceDB = apart.Conn })
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Note("secret")
	earlier := postgres.Copy()
	w.AwaitSteady(w.URL)
	batch := w.Count(`SELECT batch FROM relay`)
	ann.Share(id, bob, "write")
	require.Equal(t, batch+1, w.Count(`SELECT batch FROM relay`))

	w.Stop()
	postgres.Stop()
	postgres.Start(earlier)
	w.Restart()
	bob.CannotSee(id)
	require.True(t, w.Verify(false).IsSound())
}

func TestASpiceDBThatWentBackAloneIsNotBelieved(t *testing.T) {
	t.Parallel()
	postgres := NewReplicated(t)
	apart, err := spicedb.Embed(t.Context(), postgres.URL)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, apart.Close()) })
	standby := postgres.AddStandby()
	(&World{T: t}).AwaitSteady()
	w := StartWorldOn(t, NewDatabase(t), func(c *server.Config) { c.SpiceDB = apart.Conn })
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Note("secret")
	grant := ann.Share(id, bob, "read")
	standby.Lag()
	ann.Delete(grant).Is(204)

	standby.Promote()
	w.AwaitSteady()
	Eventually(t, func() bool {
		status := bob.Get(NotePath(id)).Status
		require.NotEqual(t, 200, status)
		return status == 404
	})
	require.True(t, w.Verify(false).IsSound())
}

func TestAResyncEndsEveryCursorAndNothingElse(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Note("note")
	ann.Share(id, bob, "read")
	device := bob.Device().Synced()

	require.NoError(t, access.MarkRewound(t.Context(), w.Rows))
	w.AwaitSteady(w.URL)
	device.Get(device.PullPath(100)).Refused(410, "resync_required")
	require.Equal(t, []string{id}, bob.Device().Synced().Notes())
}
