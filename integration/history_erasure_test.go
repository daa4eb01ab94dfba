package integration

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// requireNowhere looks for a word in all that a backup holds. Bytes are spelled in hexadecimal there.
func (w *world) requireNowhere(word string) {
	w.t.Helper()
	everything := unzipped(w.t, w.signIn("admin", goodPassword).get("/api/backup").is(200).raw)
	require.NotContains(w.t, strings.ToUpper(everything), word)
	require.NotContains(w.t, everything, hex.EncodeToString([]byte(word)))
}

func TestErasedHistoryIsNowhere(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	id := ann.note("MARKER", obj{"content": "MARKER one"})
	path := notePath(id) + "/revisions"
	typist := ann.typeIn(id).types(" typed MARKER").saved().types(" MARKER again").saved()
	ann.pushOne(upsert(id, 1, obj{"content": "MARKER lost"}), "conflict")
	ann.put(notePath(id), obj{"title": "Clean", "content": "one"}).is(200)
	unsent := typist.sees("one").change("one and unsent")
	ann.share(id, bob, "write")
	require.Contains(t, bob.get(path).raw, "MARKER")

	for _, target := range []string{path, path + "/1"} {
		bob.delete(target).refused(403, "forbidden")
		cat.delete(target).is(404)
		ann.withKey("read").delete(target).refused(403, "elevation_required")
	}
	ann.share(id, cat, "admin")
	cat.delete(path).is(204)

	require.Equal(t, []string{"one"}, pluck(bob.list(path), "content"))
	w.requireNowhere("MARKER")
	entry := w.admin.list("/api/audit?action=note.erase_history")[0]
	require.Subset(t, entry, obj{"actorId": cat.id, "resource": "note:" + id})

	// The shared document goes on, and an edit of an erased version is kept as a conflict.
	typist.write(sendsUpdate, unsent).saved()
	require.Equal(t, "one and unsent", bob.typeIn(id).text())
	bob.pushOne(upsert(id, 1, obj{"content": "late"}), "conflict")
	require.Contains(t, pluck(bob.list(path), "content"), "late")
}

func TestOneRevisionIsErasedWithTheTypingAroundIt(t *testing.T) {
	w := newWorld(t)
	id := w.admin.note("Note", obj{"content": "one"})
	path := notePath(id) + "/revisions"
	typist := w.admin.typeIn(id).types(" MARKER").saved().types(" two").saved()
	w.advance(2 * time.Minute)
	typist.types(" three").saved()
	typist.write(sendsUpdate, typist.change("one two three")).saved()
	require.Equal(t, []string{"one two three", "one MARKER two", "one"}, pluck(w.admin.list(path), "content"))

	w.admin.delete(path+"/5").refused(409, "current_version")
	w.admin.delete(path + "/3").is(204)
	w.admin.delete(path + "/3").is(404)
	require.Equal(t, []string{"one two three", "one"}, pluck(w.admin.list(path), "content"))
	w.requireNowhere("MARKER")
	require.Equal(t, obj{"version": 3.0}, w.admin.list("/api/audit?action=note.erase_revision")[0]["details"])
}

func TestHistoryAndTrashAreKeptAsLongAsTheSettingsSay(t *testing.T) {
	w := newWorld(t)
	const day = 24 * time.Hour
	pass := func(days time.Duration) {
		w.advance(days * day)
		require.NoError(t, w.app.CleanUp(t.Context()))
		w.admin = w.signIn("admin", goodPassword)
	}
	id := w.admin.note("Note", obj{"content": "one"})
	history := func() []string { return pluck(w.admin.list(notePath(id)+"/revisions"), "content") }
	w.admin.put(notePath(id), obj{"content": "two"}).is(200)
	w.admin.pushOne(upsert(id, 1, obj{"content": "lost"}), "conflict")
	notebook := w.admin.notebook("Old")
	w.admin.note("MARKER", inNotebook(notebook))
	w.admin.delete(notebookPath(notebook)).is(204)

	pass(4000)
	w.admin.put(notePath(id), obj{"content": "three"}).is(200)
	w.admin.delete(notePath(w.admin.note("New"))).is(204)
	require.Equal(t, []string{"three", "lost", "two", "one"}, history(), "by default everything is kept")
	require.Equal(t, []string{"New", "Old"}, pluck(w.admin.list("/api/trash"), "title"))

	for _, name := range []string{"historyRetentionDays", "trashRetentionDays"} {
		w.admin.put("/api/settings", obj{name: -1}).blames(422, name)
		w.admin.put("/api/settings", obj{name: 30}).is(200)
	}
	pass(29)
	require.Equal(t, []string{"three", "two"}, history(), "a text's age counts from when it was replaced")
	require.Equal(t, []string{"New"}, pluck(w.admin.list("/api/trash"), "title"))
	require.Nil(t, w.admin.list("/api/audit?action=notebook.erase")[0]["actorId"])
	w.requireNowhere("MARKER")

	pass(2)
	require.Equal(t, []string{"three"}, history())
	require.Empty(t, w.admin.list("/api/trash"))
}
