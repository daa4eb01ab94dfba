package features

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestWhatLiesUnderATrashedParentIsRestoredAfterIt(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	workspace := ann.Workspace("Team")
	notebook := ann.Notebook("Book", InWorkspace(workspace))
	earlier := ann.Note("earlier", InNotebook(notebook))
	along := ann.Note("along", InNotebook(notebook))
	restore := func(path string) Reply { return ann.Post(path+"/restore", nil) }
	restore(NotePath(along)).Refused(409, "not_in_trash")
	ann.Delete("/api/trash/" + along).Is(404)
	d := ann.Device().Synced()

	for _, path := range []string{NotePath(earlier), NotebookPath(notebook), WorkspacePath(workspace)} {
		ann.Delete(path).Is(204)
		ann.Get(path).Is(404)
	}
	require.Empty(t, d.Synced().Counts())
	require.Equal(t, []string{"Team", "Book", "earlier"}, Pluck(ann.List("/api/trash?limit=1"), "title"))
	for _, path := range []string{NotePath(earlier), NotePath(along), NotebookPath(notebook)} {
		restore(path).Refused(409, "parent_in_trash")
	}

	restore(WorkspacePath(workspace)).Is(200)
	restore(NotebookPath(notebook)).Is(200)
	require.Equal(t, []string{along}, d.Synced().Notes())
	restore(NotePath(earlier)).Is(200)
	require.Equal(t, map[string]int{"workspaces": 1, "notebooks": 1, "notes": 2}, d.Synced().Counts())
}

func TestErasingLeavesNoTextAndNoTuple(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	kept := ann.Note("kept")
	tuples := w.Count(`SELECT count(*) FROM tuples`)
	workspace := ann.Workspace("Team", Obj{"visibility": "public"})
	ann.Enrol(workspace, bob, "moderator")
	notebook := ann.Notebook("Book", InWorkspace(workspace), Obj{"canvasSlug": "book"})
	ann.Put(NotebookPath(notebook), Obj{"title": "Renamed"}).Is(200)
	note := bob.Note("note", InNotebook(notebook))
	bob.Put(NotePath(note), Obj{"title": "edited"}).Is(200)
	bob.Note("private", Under(note), Obj{"isPrivate": true})
	ann.Post(NotePath(kept)+"/attributes", Obj{"type": "relation", "name": "see", "value": note}).Is(201)
	ann.Post(NotePath(kept)+"/branches", Under(note)).Is(201)
	bob.Upload(note, "a.txt", "text").Is(201)
	d := ann.Device().Synced()

	ann.Delete(WorkspacePath(workspace)).Is(204)
	bob.Delete("/api/trash/" + workspace).Is(404)
	ann.Delete("/api/trash/" + workspace).Is(204)

	require.Equal(t, map[string]int{"notes": 1}, d.Synced().Counts())
	for _, table := range []string{
		"workspaces", "notebooks", "revisions", "attributes", "branches", "attachments", "shapes", "keepers",
		"sync_bases",
	} {
		require.Zero(t, w.Count(`SELECT count(*) FROM `+table), table)
	}
	require.Equal(t, 1, w.Count(`SELECT count(*) FROM search_parts`))
	require.Equal(t, tuples, w.Count(`SELECT count(*) FROM tuples`))
	require.Empty(t, w.PlainLookup(bob))
	ann.Post(WorkspacePath(workspace)+"/restore", nil).Is(404)
	ann.PushOne(Upsert(note, 0, Obj{"title": "back from an old device"}), "rejected id_taken")
}

func TestErasingAsksWhichOfTwoNamesakes(t *testing.T) {
	w := NewWorld(t)
	id := w.Admin.Notebook("Book")
	w.Admin.Delete(NotebookPath(id)).Is(204)
	w.Admin.Delete(NotePath(w.Admin.Note("note", Obj{"id": id}))).Is(204)

	w.Admin.Delete("/api/trash/"+id).Blames(422, "type")
	w.Admin.Delete("/api/trash/" + id + "?type=note").Is(204)
	require.Equal(t, []string{"notebook"}, Pluck(w.Admin.List("/api/trash"), "type"))
}

func TestRevisionsAreListedAndRestored(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Note("first", Obj{"content": "one", "tags": []string{"old"}})
	path := NotePath(id) + "/revisions"
	ann.Share(id, bob, "write")
	bob.Put(NotePath(id), Obj{"title": "second", "content": "two", "tags": []string{}, "isPinned": true}).Is(200)
	ann.PushOne(Upsert(id, 1, Obj{"content": "lost"}), "conflict")

	revisions := bob.List(path + "?limit=2")
	require.Equal(t, []string{"lost", "two", "one"}, Pluck(revisions, "content"))
	require.Equal(t, []string{ann.ID, bob.ID, ann.ID}, Pluck(revisions, "editedBy"))
	require.Subset(t, bob.Get(path+"/3").Is(200).Body, Obj{"content": "lost", "isConflict": true})
	bob.Get(path + "/9").Is(404)
	bob.Get(path+"/latest").Blames(422, "version")

	restored := bob.Post(path+"/1/restore", nil).Is(200)
	require.Subset(t, restored.Body, Obj{
		"title": "first", "content": "one", "tags": []any{"old"}, "isPinned": true, "version": 4.0,
	})
	require.Equal(t, []string{id}, ann.IDs("/api/notes/search?q=one"))
	ann.Share(id, bob, "read")
	bob.Post(path+"/2/restore", nil).Is(403)
}

func TestWhoeverTrashedANoteMayUndoThatForAnHour(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	workspace := ann.Workspace("Team")
	ann.Enrol(workspace, bob, "editor")
	ann.Enrol(workspace, cat, "moderator")
	note := bob.Note("Mine", InWorkspace(workspace))
	child := bob.Note("Child", Under(note))
	restore := func(p *Person, id string) Reply { return p.Post(NotePath(id)+"/restore", nil) }

	bob.Delete(NotePath(note)).Is(204)
	require.NotEmpty(t, bob.List("/api/trash")[0]["undoUntil"])
	require.NotContains(t, ann.List("/api/trash")[0], "undoUntil")
	bob.Delete("/api/trash/" + note).Is(404)
	restore(bob, child).Is(404)
	restore(cat, note).Is(404)
	require.Empty(t, cat.List("/api/trash"))

	// Only while they could still delete it.
	ann.Enrol(workspace, bob, "viewer")
	restore(bob, note).Is(404)
	require.Empty(t, bob.List("/api/trash"))
	ann.Enrol(workspace, bob, "editor")
	require.Equal(t, "Mine", restore(bob, note).Is(200).At("title"))
	bob.Get(NotePath(child)).Is(200)

	// Somebody else's deletion is not theirs to undo.
	cat.Delete(NotePath(note)).Is(204)
	restore(bob, note).Is(404)
	w.Advance(59 * time.Minute)
	cat = w.SignIn("cat", GoodPassword)
	restore(cat, note).Is(200)

	cat.PushOne(Removal(note), "applied")
	w.Advance(time.Hour)
	cat = w.SignIn("cat", GoodPassword)
	restore(cat, note).Is(404)
	require.Empty(t, cat.List("/api/trash"))
}
