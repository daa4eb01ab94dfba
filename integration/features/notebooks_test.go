package features

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestEveryCellOfTheNotebookTable(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	spare := w.User("spare")
	team := ann.Group("team", bob)
	const reads, contributes, edits, moderates, manages = 1, 2, 3, 4, 5

	for _, c := range []struct {
		workspaceRole string
		collaborator  any
		role          string
		gets          int
	}{
		{"", bob, "OWNER", manages}, {"", bob, "EDITOR", edits}, {"", bob, "VIEWER", reads},
		{"viewer", bob, "OWNER", manages}, {"viewer", bob, "EDITOR", edits},
		{"participant", bob, "VIEWER", reads}, {"editor", bob, "VIEWER", reads},
		{"moderator", bob, "VIEWER", moderates}, {"admin", bob, "VIEWER", manages},
		{"viewer", team, "EDITOR", edits}, {"participant", team, "VIEWER", contributes},
		{"editor", team, "VIEWER", edits},
	} {
		t.Log(c.workspaceRole, c.role)
		where := Obj{}
		if c.workspaceRole != "" {
			where = InWorkspace(ann.Workspace("Team"))
			ann.Enrol(where["workspaceId"].(string), bob, c.workspaceRole)
		}
		id := ann.Notebook("Book", where)
		path, here := NotebookPath(id), InNotebook(id)
		forNow := ann.Collaborate(id, bob, "EDITOR")
		own, anns := bob.Note("own", here), ann.Note("ann's", here)
		ann.Delete(forNow).Is(204)
		ann.Collaborate(id, c.collaborator, c.role)

		capabilities := Each[string](bob.Get(path).Is(200).At("capabilities"))
		for capability, held := range map[string]bool{
			"view_notebooks":   true,
			"edit_own_notes":   c.gets >= contributes,
			"edit_any_notes":   c.gets >= edits,
			"manage_notebooks": c.gets == manages,
			"create_notebook":  c.workspaceRole != "" && c.workspaceRole != "viewer",
		} {
			require.Equal(t, held, slices.Contains(capabilities, capability), capability)
		}
		require.Equal(t, []string{own, anns}, bob.IDs(path+"/notes"))

		allowedIf(bob.Put(path, Obj{"title": "Renamed", "description": "d", "coverColor": "#abc"}),
			c.gets >= contributes)
		allowedIf(bob.Put(path+"/canvas", Obj{"shapes": []Obj{}}), c.gets >= contributes)
		allowedIf(bob.Post("/api/notes", With(here, Obj{"title": "new"})), c.gets >= contributes)
		allowedIf(bob.Put(NotePath(own), Obj{"title": "edited"}), c.gets >= contributes)
		allowedIf(bob.Delete(NotePath(own)), c.gets >= contributes)
		allowedIf(bob.Put(NotePath(anns), Obj{"title": "edited"}), c.gets >= edits)
		allowedIf(bob.Delete(NotePath(anns)), c.gets >= moderates)
		allowedIf(bob.Put(path, Obj{"isPublic": true}), c.gets == manages)
		allowedIf(bob.Put(path, Obj{"canvasSlug": id}), c.gets == manages)
		allowedIf(bob.Post(path+"/collaborators", With(Party(spare), Obj{"role": "viewer"})), c.gets == manages)
		allowedIf(bob.Delete(path), c.gets == manages)
	}
}

func TestCollaboratorsExpireLeaveAndKeepAnOwner(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Notebook("Book")
	anns := NotebookPath(id) + "/collaborators/" + ann.ID
	bobs := ann.Collaborate(id, bob, "editor", Until(w.Now().Add(time.Minute)))
	require.NotNil(t, ann.Put(bobs, Obj{"role": "viewer"}).Is(200).At("expiresAt"),
		"a change keeps what it does not send")
	ann.Put(bobs, Obj{"role": "owner"}).Blames(422, "expiresAt")
	ann.Post(NotebookPath(id)+"/collaborators", With(Party("all-users"), Obj{"role": "OWNER"})).Blames(422, "role")
	d := bob.Device().Synced()
	w.Advance(time.Minute)
	bob.Get(NotebookPath(id)).Is(404)
	require.Equal(t, []string{"remove " + id}, d.Sync(100))

	for _, refusal := range []Reply{
		ann.Delete(anns), ann.Put(anns, Obj{"role": "EDITOR"}), w.Admin.Put(ann.Path(), Obj{"isActive": false}),
		w.Admin.Delete(ann.Path()),
	} {
		refusal.Refused(409, "last_admin")
	}
	owned := ann.Workspace("Owned", Obj{"owned": true})
	w.Admin.Delete(ann.Path() + "?transferTo=" + bob.ID).Is(204)
	require.Equal(t, []string{"OWNER"}, Pluck(bob.List(NotebookPath(id)+"/collaborators"), "role"))
	require.Equal(t, "owner", bob.RoleIn(owned))

	cat := w.User("cat")
	bob.Enrol(owned, cat, "editor")
	cat.Delete(bob.Collaborate(bob.Notebook("Closed", InWorkspace(owned)), cat, "VIEWER")).Refused(403,
		"would_raise_access")
	cat.Delete(bob.Collaborate(id, cat, "VIEWER")).Is(204)
}

func TestSlugsAreUniqueAndMadeOnesRevealNothing(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	for path, name := range map[string]string{"/api/notebooks": "title", "/api/workspaces": "name"} {
		require.Regexp(t, `^cafe-plans-[a-z2-7]{8}$`, ann.Post(path, Obj{name: "Café plans!"}).Is(201).Text("slug"))
		require.Regexp(t, `^[a-z2-7]{8}$`, ann.Post(path, Obj{name: "日本語"}).Is(201).Text("slug"))
		created := ann.Post(path, Obj{name: "One", "slug": "Chosen"}).Is(201)
		require.Equal(t, created.Body, ann.Put(path+"/"+created.ID(), created.Body).Is(200).Body,
			"sending it back changes nothing")
		w.Admin.Post(path, Obj{name: "Two", "slug": "chosen"}).Refused(409, "slug_taken")
		ann.Post(path, Obj{name: "Two", "slug": "../up"}).Blames(422, "slug")
		ann.Post(path, Obj{}).Blames(422, name)
	}
	ann.Post("/api/notebooks", Obj{"title": "x", "coverColor": "red; background: url(x)"}).Blames(422, "coverColor")
}

func TestAPublicNotebookIsForViewingOnly(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	workspace := ann.Workspace("MARKER")
	id := ann.Notebook("Book", InWorkspace(workspace), Obj{"isPublic": true, "canvasSlug": "book"})
	note := ann.Note("MARKER", InNotebook(id), Obj{"tags": []string{"open"}})
	ann.Put(NotePath(note), Obj{"title": "open words"}).Is(200)
	child := ann.Note("open child", Under(note))
	private := ann.Note("MARKER open", Under(note), Obj{"isPrivate": true})
	ann.Post(NotePath(note)+"/attributes", Obj{"type": "label", "name": "shown"}).Is(201)
	ann.Post(NotePath(note)+"/attributes", Obj{"type": "relation", "name": "MARKER", "value": private}).Is(201)
	ann.Post(NotePath(ann.Note("MARKER open", InWorkspace(workspace)))+"/branches", Under(note)).Is(201)
	file := ann.Upload(note, "open.txt", "open").Is(201).Text("url")
	views := map[string]int{
		NotebookPath(id) + "/notes": 2, "/api/notes?notebookId=" + id: 2, "/api/notes?parentId=" + note: 1,
		"/api/notes/search?q=open&notebookId=" + id: 2, "/api/notes?workspaceId=" + workspace: 0,
		NotePath(note) + "/attributes": 1, NotePath(note) + "/attachments": 1,
	}

	for _, visitor := range []*Person{bob, w.Anonymous()} {
		require.Equal(t, []any{"view_notebooks"}, visitor.Get(NotebookPath(id)).Is(200).At("capabilities"))
		require.Empty(t, visitor.Can(child))
		require.Equal(t, "open", visitor.Get(file).Is(200).Raw)
		require.Len(t, visitor.Get(NotebookPath(id)+"/canvas").Is(200).Objects("shapes"), 2)
		visitor.CannotSee(private)
		for path, count := range views {
			list := visitor.Get(path).Is(200)
			require.Len(t, list.Objects("items"), count, path)
			require.NotContains(t, list.Raw, "MARKER", path)
		}
	}
	for _, closed := range []string{
		NotePath(note) + "/revisions", NotePath(note) + "/revisions/1", NotePath(note) + "/permissions",
		NotebookPath(id) + "/collaborators",
	} {
		bob.Get(closed).Is(403)
		w.Anonymous().Get(closed).Is(401)
	}
	bob.Put(NotePath(note), Obj{"title": "no"}).Is(403)
	bob.Post(NotePath(note)+"/branches", Obj{}).Is(403)
	for _, own := range []string{"/api/notes", "/api/notebooks", "/api/tags", "/api/notes/search?q=open"} {
		require.Empty(t, bob.List(own), own)
	}
	require.Empty(t, bob.Device().Synced().Counts())

	ann.Put(NotebookPath(id), Obj{"isPublic": false}).Is(200)
	w.Anonymous().CannotSee(child)
	w.Anonymous().Get(file).Is(404)
	require.Empty(t, w.Anonymous().IDs("/api/notes?notebookId="+id))
}

func TestOnlyARealmsManagersTakeNotesAndNotebooksOutOfIt(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	workspace := ann.Workspace("Team")
	ann.Enrol(workspace, bob, "moderator")
	id := bob.Notebook("bob's", InWorkspace(workspace))
	note := bob.Note("note", InNotebook(id))

	bob.Post(NotePath(note)+"/move", Obj{}).Is(403)
	bob.Put(NotebookPath(id), Obj{"workspaceId": nil}).Is(403)
	bob.Put(NotebookPath(id), InWorkspace(bob.Workspace("bob's"))).Is(403)
	bob.Post("/api/notes", Obj{
		"title": "x", "parentId": note, "notebookId": bob.Notebook("other"),
	}).Blames(422, "notebookId")

	anns, bobs := ann.Device().Synced(), bob.Device().Synced()
	ann.Put(NotebookPath(id), Obj{"workspaceId": nil}).Is(200)
	require.Equal(t, map[string]int{"workspaces": 1}, anns.Synced().Counts())
	require.Subset(t, bobs.Synced().Held["notes"][note], Obj{"notebookId": id, "workspaceId": nil})
}

func TestTheDeepestNotesInAWorkspacesNotebookFitSpiceDB(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	var outermost any = bob
	for _, name := range []string{"1", "2", "3", "4", "5", "6"} {
		outermost = ann.Group(name, outermost)
	}
	workspace := ann.Workspace("Team")
	ann.Enrol(workspace, outermost, "admin")
	deepest := bob.Note("level 1", InNotebook(ann.Notebook("Book", InWorkspace(workspace))))
	for range 31 {
		deepest = bob.Note("deeper", Under(deepest))
	}
	bob.Post("/api/notes", Obj{"title": "33", "parentId": deepest}).Refused(422, "too_deep")
	// One at a time and first, so that no answer comes from another's cached steps.
	for _, permission := range append([]string{"own", "view"}, Everything...) {
		ann.Group("new revision before " + permission)
		require.True(t, w.PlainCheck(bob, "note:"+deepest, permission), permission)
	}
	require.Equal(t, Everything, bob.Can(deepest))
	require.Len(t, w.PlainLookup(bob), 32)
	ann.SetPrivate(deepest, true).Is(200)
	bob.Delete(NotePath(deepest)).Is(204)
}
