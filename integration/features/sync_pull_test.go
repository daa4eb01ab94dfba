package features

import (
	"compress/gzip"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestEditAfterUnsharingIsOnNoPage(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	for _, limit := range []int{1, 2, 1000} {
		root := ann.Note("root")
		child := ann.Note("child", Under(root))
		ann.Note("grandchild", Under(child))
		grant := ann.Share(root, bob, "read")
		complete, halfway := bob.Device().Synced(), bob.Device()
		halfway.Pull(1)

		ann.Delete(grant).Is(204)
		ann.Delete(ann.Share(root, bob, "write")).Is(204)
		ann.Put(NotePath(child), Obj{"title": "MARKER", "content": "MARKER"}).Is(200)

		for _, d := range []*Device{complete, halfway, bob.Device()} {
			d.Sync(limit)
			require.Empty(t, d.Notes())
			require.NotContains(t, d.Received.String(), "MARKER")
		}
	}
}

func TestSharingBringsANoteOlderThanTheCursor(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	old := ann.Note("old")
	d := bob.Device().Synced()
	before := d.AccessVersion

	ann.Share(old, bob, "read")
	require.Equal(t, []string{"upsert " + old}, d.Sync(100))
	require.NotEqual(t, before, d.AccessVersion)
}

func TestAccessRegainedBeforeItsRemovalWasServedBringsTheCurrentText(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	root := ann.Note("root")
	child := ann.Note("child", Under(root))
	grant := ann.Share(root, bob, "read")
	d := bob.Device().Synced()

	ann.Delete(grant).Is(204)
	ann.Put(NotePath(child), Obj{"title": "edited while hidden"}).Is(200)
	d.Pull(1)
	ann.Share(root, bob, "read")

	require.Equal(t, "edited while hidden", d.Synced().Held["notes"][child]["title"])
}

func TestDeletingAGroupRemovesWhatOnlyItGave(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	inner := ann.Group("inner", bob)
	outer := ann.Group("outer", inner)
	lost, kept := ann.Note("lost"), ann.Note("kept")
	ann.Share(lost, outer, "read")
	ann.Share(kept, outer, "read")
	ann.Share(kept, bob, "read")
	d := bob.Device().Synced()

	ann.Delete("/api/groups/" + inner).Is(204)
	require.Equal(t, []string{"remove " + lost}, d.Sync(1))
}

func TestWritesThatCommitOutOfOrderBothArrive(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	first, second := ann.Note("first"), ann.Note("second")
	d := ann.Device().Synced()

	// Write A has its transaction id, and stops just before it would commit.
	release := w.HoldLock(`SELECT FROM sync_log WHERE entity_id = $1 FOR UPDATE`, first)
	writeA := InBackground(func() Reply { return ann.Put(NotePath(first), Obj{"title": "A"}) })
	w.AwaitBlocked(1)
	ann.Put(NotePath(second), Obj{"title": "B"}).Is(200)
	require.Equal(t, []string{"upsert " + second}, d.Sync(100))

	release()
	writeA().Is(200)
	require.Equal(t, []string{"upsert " + first}, d.Sync(100))
	require.Equal(t, "A", d.Held["notes"][first]["title"])
}

func TestOneVisibleChangeArrivesBehindThousandsOfHiddenOnes(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	d := bob.Device().Synced()
	w.BulkNotes(ann, ann.Note("hidden"), "MARKER-", 5000)
	visible := bob.Note("visible")

	changes, hasMore := d.Pull(1)
	require.Equal(t, []string{visible}, Pluck(changes, "entityId"))
	require.False(t, hasMore)
	require.NotContains(t, d.Received.String(), "MARKER")
	w.RequireIdlePull(d)
}

func TestSpiceDBFailingInTheMiddleOfALookupIsAnErrorNotARemoval(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	for range 5 {
		ann.Share(ann.Note("shared"), bob, "read")
	}
	d := bob.Device().Synced()
	latest := ann.Note("latest")
	ann.Share(latest, bob, "read")

	// A change of groups costs the lookups.
	ann.Group("team", bob)
	var results atomic.Int64
	mend := w.SpiceDB.SetTap(func(_ string, _ any, proceed func() error) error {
		err := proceed()
		if err == nil && results.Add(1) > 3 {
			return ErrCut
		}
		return err
	})
	d.Get(d.PullPath(100)).Refused(503, "unavailable")
	mend()

	require.Equal(t, []string{"upsert " + latest}, d.Sync(100))
}

// An old lineage under a new grant would show a note that the reader could at no moment read.
func TestAReaderNeverMixesAnOldTreeWithANewGrant(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	folder := ann.Note("folder")
	secret := ann.Note("MARKER", Under(folder))

	var once sync.Once
	w.SpiceDB.SetTap(func(_ string, request any, proceed func() error) error {
		if lookup, ok := request.(*v1.LookupResourcesRequest); ok &&
			lookup.GetSubject().GetObject().GetObjectId() == bob.ID {
			once.Do(func() {
				ann.Post(NotePath(secret)+"/move", Obj{}).Is(200)
				ann.Share(folder, bob, "read")
			})
		}
		return proceed()
	})
	require.Equal(t, []string{"upsert " + folder}, bob.Device().Sync(100))
}

func TestNotesReachableThreeWaysComeOnce(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	top := ann.Note("top")
	middle := ann.Note("middle", Under(top))
	bottom := ann.Note("bottom", Under(middle))
	w.BulkNotes(ann, bottom, "threefold-", 2497)
	ann.Share(top, "all-users", "read")
	ann.Share(middle, ann.Group("team", bob), "write")
	ann.Share(bottom, bob, "read")

	d := bob.Device()
	require.Len(t, d.Sync(700), 2500)
	require.ElementsMatch(t, d.Notes(), bob.IDs("/api/notes?limit=700"))
	require.ElementsMatch(t, d.Notes(), bob.All("/api/notes/accessible?limit=700"))
	require.Equal(t, []string{middle}, Each[string](bob.All("/api/notes/accessible?limit=1&minPermission=write")))
}

func TestMoreEntryPointsThanOnePageOfLookupResources(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	root := ann.Note("MARKER")
	w.BulkNotes(ann, root, "single-", 1200)
	w.Exec(`INSERT INTO tuples (resource, relation, subject) SELECT ref, 'reader', $1 FROM nodes WHERE parent = $2`,
		"user:"+bob.ID, "note:"+root)

	d := bob.Device().Synced()
	require.Len(t, d.Notes(), 1200)
	require.Len(t, bob.IDs("/api/notes?limit=1000"), 1200)
	require.NotContains(t, d.Received.String(), "MARKER")
}

func TestPagesOfLargeNotesEndEarly(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	for range 3 {
		ann.Note("large", Obj{"type": "code", "content": strings.Repeat("x", 3<<20)})
	}
	changes, hasMore := ann.Device().Pull(1000)
	require.Len(t, changes, 2)
	require.True(t, hasMore)
	require.Len(t, ann.Get("/api/notes").Is(200).Objects("items"), 2)
	require.Len(t, ann.IDs("/api/notes"), 3)
}

func TestACursorIsReusableAndOutlivesItsNode(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	w.BulkNotes(ann, ann.Note("root"), "paged-", 300)
	d := ann.Device()
	d.Pull(100)

	again := d.Get(d.PullPath(100)).Is(200).Objects("changes")
	w.Restart()
	changes, _ := d.Pull(100)
	require.Equal(t, again, changes)
	require.Len(t, d.Synced().Notes(), 301)

	bob.Get(d.PullPath(100)).Refused(400, "invalid_cursor")
	ann.Get("/api/sync/pull?cursor=nonsense").Refused(400, "invalid_cursor")
}

func TestACursorLivesNinetyDaysFromItsLastPull(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	w.BulkNotes(ann, ann.Note("root"), "paged-", 300)
	active := ann.Device().Synced()
	dormant := active.PullPath(100)
	wait := func(days time.Duration) {
		w.Advance(days * 24 * time.Hour)
		require.NoError(t, w.App.CleanUp(t.Context()))
		w.Restart()
		active.Person = w.SignIn("ann", GoodPassword)
	}

	wait(89)
	require.Empty(t, active.Sync(100))
	wait(89)
	require.Empty(t, active.Sync(100))
	active.Get(dormant).Refused(410, "resync_required")
	wait(95)
	require.Zero(t, w.Count(`SELECT count(*) FROM sync_checkpoints`))
}

func TestACursorFromAnotherClusterNeedsAResync(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	ann.Note("note")
	d := ann.Device().Synced()

	w.Exec(`UPDATE sync_epoch SET cluster = 1; UPDATE sync_log SET xid = 1e15`)
	w.Restart()
	d.Get(d.PullPath(100)).Refused(410, "resync_required")
	fresh := ann.Device()
	require.Len(t, fresh.Sync(100), 1)
	require.Empty(t, fresh.Sync(100))
}

func TestAWaitingPullWakesForAChangeOnAnotherNode(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	otherNode := w.AddNode()
	id := ann.Note("note")
	d := bob.On(otherNode).Device().Synced()
	require.Empty(t, d.Apply(d.Get(d.PullPath(100)+"&wait=1")))

	waiting := InBackground(func() Reply { return d.Get(d.PullPath(100) + "&wait=30") })
	ann.Note("hidden")
	grant := ann.Share(id, bob, "read")
	require.Equal(t, []string{id}, Pluck(d.Apply(waiting()), "entityId"))

	d.Get(NotePath(id)).Is(200)
	ann.Delete(grant).Is(204)
	d.CannotSee(id)
}

func TestAPullIsSmallerForAClientThatAsks(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	ann.Note("note", Obj{"content": strings.Repeat("some *words* ", 500)})
	accepting := func(encoding string) http.Header { return http.Header{"Accept-Encoding": {encoding}} }

	plain := ann.Send("GET", "/api/sync/pull", nil, accepting("identity")).Is(200)
	require.Contains(t, plain.Raw, `"contentPlain"`)
	packed := ann.Send("GET", "/api/sync/pull?omit=contentPlain", nil, accepting("gzip")).Is(200)
	require.Equal(t, "gzip", packed.Header.Get("Content-Encoding"))
	unpacking, err := gzip.NewReader(strings.NewReader(packed.Raw))
	require.NoError(t, err)
	unpacked, err := io.ReadAll(unpacking)
	require.NoError(t, err)
	require.Contains(t, string(unpacked), "some *words*")
	require.NotContains(t, string(unpacked), "contentPlain")
	ann.Get("/api/sync/pull?omit=content").Blames(422, "omit")

	ann.Put("/api/users/"+ann.ID, Obj{"profile": Obj{"about": strings.Repeat("long ", 1000)}}).Is(200)
	login := strings.NewReader(`{"username": "ann", "password": "` + GoodPassword + `"}`)
	withToken := w.Anonymous().Send("POST", "/api/auth/login", login, accepting("gzip")).Is(200)
	require.Empty(t, withToken.Header.Get("Content-Encoding"))
}
