package features

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// requireNowhere looks for a word in all that a backup holds. Bytes are spelled in hexadecimal there.
func requireNowhere(w *World, word string) {
	w.T.Helper()
	everything := Unzipped(w.T, w.SignIn("admin", GoodPassword).Get("/api/backup").Is(200).Raw)
	require.NotContains(w.T, strings.ToUpper(everything), word)
	require.NotContains(w.T, everything, hex.EncodeToString([]byte(word)))
}

func TestErasedHistoryIsNowhere(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	id := ann.Note("MARKER", Obj{"content": "MARKER one"})
	path := NotePath(id) + "/revisions"
	typist := ann.TypeIn(id).Types(" typed MARKER").Saved().Types(" MARKER again").Saved()
	ann.PushOne(Upsert(id, 1, Obj{"content": "MARKER lost"}), "conflict")
	ann.Put(NotePath(id), Obj{"title": "Clean", "content": "one"}).Is(200)
	unsent := typist.Sees("one").Change("one and unsent")
	ann.Share(id, bob, "write")
	require.Contains(t, bob.Get(path).Raw, "MARKER")

	for _, target := range []string{path, path + "/1"} {
		bob.Delete(target).Refused(403, "forbidden")
		cat.Delete(target).Is(404)
		ann.WithKey("read").Delete(target).Refused(403, "elevation_required")
	}
	ann.Share(id, cat, "admin")
	cat.Delete(path).Is(204)

	require.Equal(t, []string{"one"}, Pluck(bob.List(path), "content"))
	requireNowhere(w, "MARKER")
	entry := w.Admin.List("/api/audit?action=note.erase_history")[0]
	require.Subset(t, entry, Obj{"actorId": cat.ID, "resource": "note:" + id})

	// The shared document goes on, and an edit of an erased version is kept as a conflict.
	typist.Write(SendsUpdate, unsent).Saved()
	require.Equal(t, "one and unsent", bob.TypeIn(id).Text())
	bob.PushOne(Upsert(id, 1, Obj{"content": "late"}), "conflict")
	require.Contains(t, Pluck(bob.List(path), "content"), "late")
}

func TestOneRevisionIsErasedWithTheTypingAroundIt(t *testing.T) {
	w := NewWorld(t)
	id := w.Admin.Note("Note", Obj{"content": "one"})
	path := NotePath(id) + "/revisions"
	typist := w.Admin.TypeIn(id).Types(" MARKER").Saved().Types(" two").Saved()
	w.Advance(2 * time.Minute)
	typist.Types(" three").Saved()
	typist.Write(SendsUpdate, typist.Change("one two three")).Saved()
	require.Equal(t, []string{"one two three", "one MARKER two", "one"}, Pluck(w.Admin.List(path), "content"))

	w.Admin.Delete(path+"/5").Refused(409, "current_version")
	w.Admin.Delete(path + "/3").Is(204)
	w.Admin.Delete(path + "/3").Is(404)
	require.Equal(t, []string{"one two three", "one"}, Pluck(w.Admin.List(path), "content"))
	requireNowhere(w, "MARKER")
	require.Equal(t, Obj{"version": 3.0}, w.Admin.List("/api/audit?action=note.erase_revision")[0]["details"])
}

func TestHistoryAndTrashAreKeptAsLongAsTheSettingsSay(t *testing.T) {
	w := NewWorld(t)
	const day = 24 * time.Hour
	pass := func(days time.Duration) {
		w.Advance(days * day)
		require.NoError(t, w.App.CleanUp(t.Context()))
		w.Admin = w.SignIn("admin", GoodPassword)
	}
	id := w.Admin.Note("Note", Obj{"content": "one"})
	history := func() []string { return Pluck(w.Admin.List(NotePath(id)+"/revisions"), "content") }
	w.Admin.Put(NotePath(id), Obj{"content": "two"}).Is(200)
	w.Admin.PushOne(Upsert(id, 1, Obj{"content": "lost"}), "conflict")
	notebook := w.Admin.Notebook("Old")
	w.Admin.Note("MARKER", InNotebook(notebook))
	w.Admin.Delete(NotebookPath(notebook)).Is(204)

	pass(4000)
	w.Admin.Put(NotePath(id), Obj{"content": "three"}).Is(200)
	w.Admin.Delete(NotePath(w.Admin.Note("New"))).Is(204)
	require.Equal(t, []string{"three", "lost", "two", "one"}, history(), "by default everything is kept")
	require.Equal(t, []string{"New", "Old"}, Pluck(w.Admin.List("/api/trash"), "title"))

	for _, name := range []string{"historyRetentionDays", "trashRetentionDays"} {
		w.Admin.Put("/api/settings", Obj{name: -1}).Blames(422, name)
		w.Admin.Put("/api/settings", Obj{name: 30}).Is(200)
	}
	pass(29)
	require.Equal(t, []string{"three", "two"}, history(), "a text's age counts from when it was replaced")
	require.Equal(t, []string{"New"}, Pluck(w.Admin.List("/api/trash"), "title"))
	require.Nil(t, w.Admin.List("/api/audit?action=notebook.erase")[0]["actorId"])
	requireNowhere(w, "MARKER")

	pass(2)
	require.Equal(t, []string{"three"}, history())
	require.Empty(t, w.Admin.List("/api/trash"))
}
