package integration

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestEveryCellOfTheNotebookTable(t *testing.T) {
	w := newWorld(t)
	ann, bob, spare := w.user("ann"), w.user("bob"), w.user("spare")
	team := ann.group("team", bob)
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
		{"viewer", team, "EDITOR", edits}, {"participant", team, "VIEWER", contributes}, {"editor", team, "VIEWER", edits},
	} {
		t.Log(c.workspaceRole, c.role)
		where := obj{}
		if c.workspaceRole != "" {
			where = inWorkspace(ann.workspace("Team"))
			ann.enrol(where["workspaceId"].(string), bob, c.workspaceRole)
		}
		id := ann.notebook("Book", where)
		path, here := notebookPath(id), inNotebook(id)
		forNow := ann.collaborate(id, bob, "EDITOR")
		own, anns := bob.note("own", here), ann.note("ann's", here)
		ann.delete(forNow).is(204)
		ann.collaborate(id, c.collaborator, c.role)

		capabilities := each[string](bob.get(path).is(200).at("capabilities"))
		for capability, held := range map[string]bool{
			"view_notebooks": true, "edit_own_notes": c.gets >= contributes, "edit_any_notes": c.gets >= edits, "manage_notebooks": c.gets == manages,
			"create_notebook": c.workspaceRole != "" && c.workspaceRole != "viewer",
		} {
			require.Equal(t, held, slices.Contains(capabilities, capability), capability)
		}
		require.Equal(t, []string{own, anns}, bob.ids(path+"/notes"))

		bob.put(path, obj{"title": "Renamed", "description": "d", "coverColor": "#abc"}).allowedIf(c.gets >= contributes)
		bob.put(path+"/canvas", obj{"shapes": []obj{}}).allowedIf(c.gets >= contributes)
		bob.post("/api/notes", with(here, obj{"title": "new"})).allowedIf(c.gets >= contributes)
		bob.put(notePath(own), obj{"title": "edited"}).allowedIf(c.gets >= contributes)
		bob.delete(notePath(own)).allowedIf(c.gets >= contributes)
		bob.put(notePath(anns), obj{"title": "edited"}).allowedIf(c.gets >= edits)
		bob.delete(notePath(anns)).allowedIf(c.gets >= moderates)
		bob.put(path, obj{"isPublic": true}).allowedIf(c.gets == manages)
		bob.put(path, obj{"canvasSlug": id}).allowedIf(c.gets == manages)
		bob.post(path+"/collaborators", with(party(spare), obj{"role": "viewer"})).allowedIf(c.gets == manages)
		bob.delete(path).allowedIf(c.gets == manages)
	}
}

func TestCollaboratorsExpireLeaveAndKeepAnOwner(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	id := ann.notebook("Book")
	anns := notebookPath(id) + "/collaborators/" + ann.id
	bobs := ann.collaborate(id, bob, "editor", until(w.now().Add(time.Minute)))
	require.NotNil(t, ann.put(bobs, obj{"role": "viewer"}).is(200).at("expiresAt"), "a change keeps what it does not send")
	ann.put(bobs, obj{"role": "owner"}).blames(422, "expiresAt")
	ann.post(notebookPath(id)+"/collaborators", with(party("all-users"), obj{"role": "OWNER"})).blames(422, "role")
	d := bob.device().synced()
	w.advance(time.Minute)
	bob.get(notebookPath(id)).is(404)
	require.Equal(t, []string{"remove " + id}, d.sync(100))

	for _, refusal := range []reply{ann.delete(anns), ann.put(anns, obj{"role": "EDITOR"}), w.admin.put(ann.path(), obj{"isActive": false}), w.admin.delete(ann.path())} {
		refusal.refused(409, "last_admin")
	}
	owned := ann.workspace("Owned", obj{"owned": true})
	w.admin.delete(ann.path() + "?transferTo=" + bob.id).is(204)
	require.Equal(t, []string{"OWNER"}, pluck(bob.list(notebookPath(id)+"/collaborators"), "role"))
	require.Equal(t, "owner", bob.roleIn(owned))

	cat := w.user("cat")
	bob.enrol(owned, cat, "editor")
	cat.delete(bob.collaborate(bob.notebook("Closed", inWorkspace(owned)), cat, "VIEWER")).refused(403, "would_raise_access")
	cat.delete(bob.collaborate(id, cat, "VIEWER")).is(204)
}

func TestSlugsAreUniqueAndMadeOnesRevealNothing(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	for path, name := range map[string]string{"/api/notebooks": "title", "/api/workspaces": "name"} {
		require.Regexp(t, `^cafe-plans-[a-z2-7]{8}$`, ann.post(path, obj{name: "Café plans!"}).is(201).text("slug"))
		require.Regexp(t, `^[a-z2-7]{8}$`, ann.post(path, obj{name: "日本語"}).is(201).text("slug"))
		created := ann.post(path, obj{name: "One", "slug": "Chosen"}).is(201)
		require.Equal(t, created.body, ann.put(path+"/"+created.id(), created.body).is(200).body, "sending it back changes nothing")
		w.admin.post(path, obj{name: "Two", "slug": "chosen"}).refused(409, "slug_taken")
		ann.post(path, obj{name: "Two", "slug": "../up"}).blames(422, "slug")
		ann.post(path, obj{}).blames(422, name)
	}
	ann.post("/api/notebooks", obj{"title": "x", "coverColor": "red; background: url(x)"}).blames(422, "coverColor")
}

func TestAPublicNotebookIsForViewingOnly(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	workspace := ann.workspace("MARKER")
	id := ann.notebook("Book", inWorkspace(workspace), obj{"isPublic": true, "canvasSlug": "book"})
	note := ann.note("MARKER", inNotebook(id), obj{"tags": []string{"open"}})
	ann.put(notePath(note), obj{"title": "open words"}).is(200)
	child := ann.note("open child", under(note))
	private := ann.note("MARKER open", under(note), obj{"isPrivate": true})
	ann.post(notePath(note)+"/attributes", obj{"type": "label", "name": "shown"}).is(201)
	ann.post(notePath(note)+"/attributes", obj{"type": "relation", "name": "MARKER", "value": private}).is(201)
	ann.post(notePath(ann.note("MARKER open", inWorkspace(workspace)))+"/branches", under(note)).is(201)
	file := ann.upload(note, "open.txt", "open").is(201).text("url")
	views := map[string]int{
		notebookPath(id) + "/notes": 2, "/api/notes?notebookId=" + id: 2, "/api/notes?parentId=" + note: 1,
		"/api/notes/search?q=open&notebookId=" + id: 2, "/api/notes?workspaceId=" + workspace: 0,
		notePath(note) + "/attributes": 1, notePath(note) + "/attachments": 1,
	}

	for _, visitor := range []*person{bob, w.anonymous()} {
		require.Equal(t, []any{"view_notebooks"}, visitor.get(notebookPath(id)).is(200).at("capabilities"))
		require.Empty(t, visitor.can(child))
		require.Equal(t, "open", visitor.get(file).is(200).raw)
		require.Len(t, visitor.get(notebookPath(id)+"/canvas").is(200).objects("shapes"), 2)
		visitor.cannotSee(private)
		for path, count := range views {
			list := visitor.get(path).is(200)
			require.Len(t, list.objects("items"), count, path)
			require.NotContains(t, list.raw, "MARKER", path)
		}
	}
	for _, closed := range []string{notePath(note) + "/revisions", notePath(note) + "/revisions/1", notePath(note) + "/permissions", notebookPath(id) + "/collaborators"} {
		bob.get(closed).is(403)
		w.anonymous().get(closed).is(401)
	}
	bob.put(notePath(note), obj{"title": "no"}).is(403)
	bob.post(notePath(note)+"/branches", obj{}).is(403)
	for _, own := range []string{"/api/notes", "/api/notebooks", "/api/tags", "/api/notes/search?q=open"} {
		require.Empty(t, bob.list(own), own)
	}
	require.Empty(t, bob.device().synced().counts())

	ann.put(notebookPath(id), obj{"isPublic": false}).is(200)
	w.anonymous().cannotSee(child)
	w.anonymous().get(file).is(404)
	require.Empty(t, w.anonymous().ids("/api/notes?notebookId="+id))
}

func TestOnlyARealmsManagersTakeNotesAndNotebooksOutOfIt(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	workspace := ann.workspace("Team")
	ann.enrol(workspace, bob, "moderator")
	id := bob.notebook("bob's", inWorkspace(workspace))
	note := bob.note("note", inNotebook(id))

	bob.post(notePath(note)+"/move", obj{}).is(403)
	bob.put(notebookPath(id), obj{"workspaceId": nil}).is(403)
	bob.put(notebookPath(id), inWorkspace(bob.workspace("bob's"))).is(403)
	bob.post("/api/notes", obj{"title": "x", "parentId": note, "notebookId": bob.notebook("other")}).blames(422, "notebookId")

	anns, bobs := ann.device().synced(), bob.device().synced()
	ann.put(notebookPath(id), obj{"workspaceId": nil}).is(200)
	require.Equal(t, map[string]int{"workspaces": 1}, anns.synced().counts())
	require.Subset(t, bobs.synced().held["notes"][note], obj{"notebookId": id, "workspaceId": nil})
}

func TestTheDeepestNotesInAWorkspacesNotebookFitSpiceDB(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	var outermost any = bob
	for _, name := range []string{"1", "2", "3", "4", "5", "6"} {
		outermost = ann.group(name, outermost)
	}
	workspace := ann.workspace("Team")
	ann.enrol(workspace, outermost, "admin")
	deepest := bob.note("level 1", inNotebook(ann.notebook("Book", inWorkspace(workspace))))
	for range 31 {
		deepest = bob.note("deeper", under(deepest))
	}
	bob.post("/api/notes", obj{"title": "33", "parentId": deepest}).refused(422, "too_deep")
	// One at a time and first, so that no answer comes from another's cached steps.
	for _, permission := range append([]string{"own", "view"}, everything...) {
		ann.group("new revision before " + permission)
		require.True(t, w.plainCheck(bob, "note:"+deepest, permission), permission)
	}
	require.Equal(t, everything, bob.can(deepest))
	require.Len(t, w.plainLookup(bob), 32)
	ann.setPrivate(deepest, true).is(200)
	bob.delete(notePath(deepest)).is(204)
}
