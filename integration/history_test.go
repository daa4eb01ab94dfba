package integration

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestWhatLiesUnderATrashedParentIsRestoredAfterIt(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	workspace := ann.workspace("Team")
	notebook := ann.notebook("Book", inWorkspace(workspace))
	earlier, along := ann.note("earlier", inNotebook(notebook)), ann.note("along", inNotebook(notebook))
	restore := func(path string) reply { return ann.post(path+"/restore", nil) }
	restore(notePath(along)).refused(409, "not_in_trash")
	ann.delete("/api/trash/" + along).is(404)
	d := ann.device().synced()

	for _, path := range []string{notePath(earlier), notebookPath(notebook), workspacePath(workspace)} {
		ann.delete(path).is(204)
		ann.get(path).is(404)
	}
	require.Empty(t, d.synced().counts())
	require.Equal(t, []string{"Team", "Book", "earlier"}, pluck(ann.list("/api/trash?limit=1"), "title"))
	for _, path := range []string{notePath(earlier), notePath(along), notebookPath(notebook)} {
		restore(path).refused(409, "parent_in_trash")
	}

	restore(workspacePath(workspace)).is(200)
	restore(notebookPath(notebook)).is(200)
	require.Equal(t, []string{along}, d.synced().notes())
	restore(notePath(earlier)).is(200)
	require.Equal(t, map[string]int{"workspaces": 1, "notebooks": 1, "notes": 2}, d.synced().counts())
}

func TestErasingLeavesNoTextAndNoTuple(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	kept := ann.note("kept")
	tuples := w.count(`SELECT count(*) FROM tuples`)
	workspace := ann.workspace("Team", obj{"visibility": "public"})
	ann.enrol(workspace, bob, "moderator")
	notebook := ann.notebook("Book", inWorkspace(workspace), obj{"canvasSlug": "book"})
	ann.put(notebookPath(notebook), obj{"title": "Renamed"}).is(200)
	note := bob.note("note", inNotebook(notebook))
	bob.put(notePath(note), obj{"title": "edited"}).is(200)
	bob.note("private", under(note), obj{"isPrivate": true})
	ann.post(notePath(kept)+"/attributes", obj{"type": "relation", "name": "see", "value": note}).is(201)
	ann.post(notePath(kept)+"/branches", under(note)).is(201)
	bob.upload(note, "a.txt", "text").is(201)
	d := ann.device().synced()

	ann.delete(workspacePath(workspace)).is(204)
	bob.delete("/api/trash/" + workspace).is(404)
	ann.delete("/api/trash/" + workspace).is(204)

	require.Equal(t, map[string]int{"notes": 1}, d.synced().counts())
	for _, table := range []string{"workspaces", "notebooks", "revisions", "attributes", "branches", "attachments", "shapes", "keepers", "sync_bases"} {
		require.Zero(t, w.count(`SELECT count(*) FROM `+table), table)
	}
	require.Equal(t, 1, w.count(`SELECT count(*) FROM search_parts`))
	require.Equal(t, tuples, w.count(`SELECT count(*) FROM tuples`))
	require.Empty(t, w.plainLookup(bob))
	ann.post(workspacePath(workspace)+"/restore", nil).is(404)
	ann.pushOne(upsert(note, 0, obj{"title": "back from an old device"}), "rejected id_taken")
}

func TestErasingAsksWhichOfTwoNamesakes(t *testing.T) {
	w := newWorld(t)
	id := w.admin.notebook("Book")
	w.admin.delete(notebookPath(id)).is(204)
	w.admin.delete(notePath(w.admin.note("note", obj{"id": id}))).is(204)

	w.admin.delete("/api/trash/"+id).blames(422, "type")
	w.admin.delete("/api/trash/" + id + "?type=note").is(204)
	require.Equal(t, []string{"notebook"}, pluck(w.admin.list("/api/trash"), "type"))
}

func TestRevisionsAreListedAndRestored(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	id := ann.note("first", obj{"content": "one", "tags": []string{"old"}})
	path := notePath(id) + "/revisions"
	ann.share(id, bob, "write")
	bob.put(notePath(id), obj{"title": "second", "content": "two", "tags": []string{}, "isPinned": true}).is(200)
	ann.pushOne(upsert(id, 1, obj{"content": "lost"}), "conflict")

	revisions := bob.list(path + "?limit=2")
	require.Equal(t, []string{"lost", "two", "one"}, pluck(revisions, "content"))
	require.Equal(t, []string{ann.id, bob.id, ann.id}, pluck(revisions, "editedBy"))
	require.Subset(t, bob.get(path+"/3").is(200).body, obj{"content": "lost", "isConflict": true})
	bob.get(path + "/9").is(404)
	bob.get(path+"/latest").blames(422, "version")

	restored := bob.post(path+"/1/restore", nil).is(200)
	require.Subset(t, restored.body, obj{"title": "first", "content": "one", "tags": []any{"old"}, "isPinned": true, "version": 4.0})
	require.Equal(t, []string{id}, ann.ids("/api/notes/search?q=one"))
	ann.share(id, bob, "read")
	bob.post(path+"/2/restore", nil).is(403)
}

func TestWhoeverTrashedANoteMayUndoThatForAnHour(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	workspace := ann.workspace("Team")
	ann.enrol(workspace, bob, "editor")
	ann.enrol(workspace, cat, "moderator")
	note := bob.note("Mine", inWorkspace(workspace))
	child := bob.note("Child", under(note))
	restore := func(p *person, id string) reply { return p.post(notePath(id)+"/restore", nil) }

	bob.delete(notePath(note)).is(204)
	require.NotEmpty(t, bob.list("/api/trash")[0]["undoUntil"])
	require.NotContains(t, ann.list("/api/trash")[0], "undoUntil")
	bob.delete("/api/trash/" + note).is(404)
	restore(bob, child).is(404)
	restore(cat, note).is(404)
	require.Empty(t, cat.list("/api/trash"))

	// Only while they could still delete it.
	ann.enrol(workspace, bob, "viewer")
	restore(bob, note).is(404)
	require.Empty(t, bob.list("/api/trash"))
	ann.enrol(workspace, bob, "editor")
	require.Equal(t, "Mine", restore(bob, note).is(200).at("title"))
	bob.get(notePath(child)).is(200)

	// Somebody else's deletion is not theirs to undo.
	cat.delete(notePath(note)).is(204)
	restore(bob, note).is(404)
	w.advance(59 * time.Minute)
	cat = w.signIn("cat", goodPassword)
	restore(cat, note).is(200)

	cat.pushOne(removal(note), "applied")
	w.advance(time.Hour)
	cat = w.signIn("cat", goodPassword)
	restore(cat, note).is(404)
	require.Empty(t, cat.list("/api/trash"))
}
