package integration

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"
)

func TestEditAfterUnsharingIsOnNoPage(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	for _, limit := range []int{1, 2, 1000} {
		root := ann.note("root")
		child := ann.note("child", under(root))
		ann.note("grandchild", under(child))
		grant := ann.share(root, bob, "read")
		complete, halfway := bob.device().synced(), bob.device()
		halfway.pull(1)

		ann.delete(grant).is(204)
		ann.delete(ann.share(root, bob, "write")).is(204)
		ann.put(notePath(child), obj{"title": "MARKER", "content": "MARKER"}).is(200)

		for _, d := range []*device{complete, halfway, bob.device()} {
			d.sync(limit)
			require.Empty(t, d.notes())
			require.NotContains(t, d.received.String(), "MARKER")
		}
	}
}

func TestSharingBringsANoteOlderThanTheCursor(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	old := ann.note("old")
	d := bob.device().synced()
	before := d.accessVersion

	ann.share(old, bob, "read")
	require.Equal(t, []string{"upsert " + old}, d.sync(100))
	require.NotEqual(t, before, d.accessVersion)
}

func TestAccessRegainedBeforeItsRemovalWasServedBringsTheCurrentText(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	root := ann.note("root")
	child := ann.note("child", under(root))
	grant := ann.share(root, bob, "read")
	d := bob.device().synced()

	ann.delete(grant).is(204)
	ann.put(notePath(child), obj{"title": "edited while hidden"}).is(200)
	d.pull(1)
	ann.share(root, bob, "read")

	require.Equal(t, "edited while hidden", d.synced().held["notes"][child]["title"])
}

func TestDeletingAGroupRemovesWhatOnlyItGave(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	inner := ann.group("inner", bob)
	outer := ann.group("outer", inner)
	lost, kept := ann.note("lost"), ann.note("kept")
	ann.share(lost, outer, "read")
	ann.share(kept, outer, "read")
	ann.share(kept, bob, "read")
	d := bob.device().synced()

	ann.delete("/api/groups/" + inner).is(204)
	require.Equal(t, []string{"remove " + lost}, d.sync(1))
}

func TestWritesThatCommitOutOfOrderBothArrive(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	first, second := ann.note("first"), ann.note("second")
	d := ann.device().synced()

	// Write A has its transaction id, and stops just before it would commit.
	release := w.holdLock(`SELECT FROM sync_log WHERE entity_id = $1 FOR UPDATE`, first)
	writeA := inBackground(func() reply { return ann.put(notePath(first), obj{"title": "A"}) })
	w.awaitBlocked(1)
	ann.put(notePath(second), obj{"title": "B"}).is(200)
	require.Equal(t, []string{"upsert " + second}, d.sync(100))

	release()
	writeA().is(200)
	require.Equal(t, []string{"upsert " + first}, d.sync(100))
	require.Equal(t, "A", d.held["notes"][first]["title"])
}

func TestOneVisibleChangeArrivesBehindThousandsOfHiddenOnes(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	d := bob.device().synced()
	w.bulkNotes(ann, ann.note("hidden"), "MARKER-", 5000)
	visible := bob.note("visible")

	changes, hasMore := d.pull(1)
	require.Equal(t, []string{visible}, pluck(changes, "entityId"))
	require.False(t, hasMore)
	require.NotContains(t, d.received.String(), "MARKER")
	w.requireIdlePull(d)
}

// requireIdlePull asserts that a pull is empty, asks SpiceDB nothing, and gets by with the notes and the tree locked away.
func (w *world) requireIdlePull(d *device) {
	w.t.Helper()
	defer w.holdLock(`LOCK TABLE notes, nodes, revisions IN ACCESS EXCLUSIVE MODE`)()
	calls := w.spiceDB.calls.Load()
	require.Empty(w.t, d.sync(1000))
	require.Equal(w.t, calls, w.spiceDB.calls.Load(), "calls to SpiceDB")
}

func TestSpiceDBFailingInTheMiddleOfALookupIsAnErrorNotARemoval(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	for range 5 {
		ann.share(ann.note("shared"), bob, "read")
	}
	d := bob.device().synced()
	latest := ann.note("latest")
	ann.share(latest, bob, "read")

	// One share costs one check, and a change of groups the lookups.
	mend := w.spiceDB.setTap(func(string, any, func() error) error { return errCut })
	d.get(d.pullPath(100)).refused(503, "unavailable")
	mend()
	ann.group("team", bob)
	var results atomic.Int64
	mend = w.spiceDB.setTap(func(_ string, _ any, proceed func() error) error {
		err := proceed()
		if err == nil && results.Add(1) > 3 {
			return errCut
		}
		return err
	})
	d.get(d.pullPath(100)).refused(503, "unavailable")
	mend()

	require.Equal(t, []string{"upsert " + latest}, d.sync(100))
}

// An old lineage under a new grant would show a note that the reader could at no moment read.
func TestAReaderNeverMixesAnOldTreeWithANewGrant(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	folder := ann.note("folder")
	secret := ann.note("MARKER", under(folder))

	var once sync.Once
	w.spiceDB.setTap(func(_ string, request any, proceed func() error) error {
		if lookup, ok := request.(*v1.LookupResourcesRequest); ok && lookup.GetSubject().GetObject().GetObjectId() == bob.id {
			once.Do(func() {
				ann.post(notePath(secret)+"/move", obj{}).is(200)
				ann.share(folder, bob, "read")
			})
		}
		return proceed()
	})
	require.Equal(t, []string{"upsert " + folder}, bob.device().sync(100))
}

func TestNotesReachableThreeWaysComeOnce(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	top := ann.note("top")
	middle := ann.note("middle", under(top))
	bottom := ann.note("bottom", under(middle))
	w.bulkNotes(ann, bottom, "threefold-", 2497)
	ann.share(top, "all-users", "read")
	ann.share(middle, ann.group("team", bob), "write")
	ann.share(bottom, bob, "read")

	d := bob.device()
	require.Len(t, d.sync(700), 2500)
	require.ElementsMatch(t, d.notes(), bob.ids("/api/notes?limit=700"))
	require.ElementsMatch(t, d.notes(), bob.all("/api/notes/accessible?limit=700"))
	require.Equal(t, []string{middle}, each[string](bob.all("/api/notes/accessible?limit=1&minPermission=write")))
}

func TestMoreEntryPointsThanOnePageOfLookupResources(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	root := ann.note("MARKER")
	w.bulkNotes(ann, root, "single-", 1200)
	w.exec(`INSERT INTO tuples (resource, relation, subject) SELECT ref, 'reader', $1 FROM nodes WHERE parent = $2`, "user:"+bob.id, "note:"+root)

	d := bob.device().synced()
	require.Len(t, d.notes(), 1200)
	require.Len(t, bob.ids("/api/notes?limit=1000"), 1200)
	require.NotContains(t, d.received.String(), "MARKER")
}

func TestPagesOfLargeNotesEndEarly(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	for range 3 {
		ann.note("large", obj{"type": "code", "content": strings.Repeat("x", 3<<20)})
	}
	changes, hasMore := ann.device().pull(1000)
	require.Len(t, changes, 2)
	require.True(t, hasMore)
	require.Len(t, ann.get("/api/notes").is(200).objects("items"), 2)
	require.Len(t, ann.ids("/api/notes"), 3)
}

func TestACursorIsReusableAndOutlivesItsNode(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	w.bulkNotes(ann, ann.note("root"), "paged-", 300)
	d := ann.device()
	d.pull(100)

	again := d.get(d.pullPath(100)).is(200).objects("changes")
	w.restart()
	changes, _ := d.pull(100)
	require.Equal(t, again, changes)
	require.Len(t, d.synced().notes(), 301)

	bob.get(d.pullPath(100)).refused(400, "invalid_cursor")
	ann.get("/api/sync/pull?cursor=nonsense").refused(400, "invalid_cursor")
}

func TestACursorLivesNinetyDaysFromItsLastPull(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	w.bulkNotes(ann, ann.note("root"), "paged-", 300)
	active := ann.device().synced()
	dormant := active.pullPath(100)
	wait := func(days time.Duration) {
		w.advance(days * 24 * time.Hour)
		require.NoError(t, w.app.CleanUp(t.Context()))
		w.restart()
		active.person = w.signIn("ann", goodPassword)
	}

	wait(89)
	require.Empty(t, active.sync(100))
	wait(89)
	require.Empty(t, active.sync(100))
	active.get(dormant).refused(410, "resync_required")
	wait(95)
	require.Zero(t, w.count(`SELECT count(*) FROM sync_checkpoints`))
}

func TestACursorFromAnotherClusterNeedsAResync(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	ann.note("note")
	d := ann.device().synced()

	w.exec(`UPDATE sync_epoch SET cluster = 1; UPDATE sync_log SET xid = 1e15`)
	w.restart()
	d.get(d.pullPath(100)).refused(410, "resync_required")
	fresh := ann.device()
	require.Len(t, fresh.sync(100), 1)
	require.Empty(t, fresh.sync(100))
}

func TestAWaitingPullWakesForAChangeOnAnotherNode(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	otherNode := w.addNode()
	id := ann.note("note")
	d := bob.on(otherNode).device().synced()
	require.Empty(t, d.apply(d.get(d.pullPath(100)+"&wait=1")))

	waiting := inBackground(func() reply { return d.get(d.pullPath(100) + "&wait=30") })
	ann.note("hidden")
	grant := ann.share(id, bob, "read")
	require.Equal(t, []string{id}, pluck(d.apply(waiting()), "entityId"))

	d.get(notePath(id)).is(200)
	ann.delete(grant).is(204)
	d.cannotSee(id)
}
