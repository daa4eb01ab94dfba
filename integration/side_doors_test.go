package integration

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// furnish gives a note an attribute and a file.
func (p *person) furnish(noteID, text string) {
	p.post(notePath(noteID)+"/attributes", obj{"type": "label", "name": text}).is(201)
	p.upload(noteID, text+".txt", text).is(201)
}

func TestEveryReadAgreesWhateverGaveTheAccess(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	workspace := ann.workspace("Team", obj{"visibility": "authenticated"})
	notebook := ann.notebook("Book", inWorkspace(workspace))
	loose, top := ann.note("word", inWorkspace(workspace)), ann.note("word", inNotebook(notebook))
	child := ann.note("word", under(top))
	private, atHome := ann.note("word", under(top), obj{"isPrivate": true}), ann.note("word")
	inside := map[string][]string{"workspace": {loose, top, child}, "notebook": {top, child}}

	for route, c := range map[string]struct {
		give func(user *person, group string)
		want []string
	}{
		"nothing":         {func(*person, string) {}, nil},
		"member":          {func(u *person, _ string) { ann.enrol(workspace, u, "viewer") }, inside["workspace"]},
		"member by group": {func(_ *person, g string) { ann.enrol(workspace, g, "editor") }, inside["workspace"]},
		"joining":         {func(u *person, _ string) { u.post(workspacePath(workspace)+"/join", nil).is(200) }, inside["workspace"]},
		"invitation":      {func(u *person, _ string) { u.post(ann.invite(workspace, "admin"), nil).is(200) }, inside["workspace"]},
		"collaborator":    {func(u *person, _ string) { ann.collaborate(notebook, u, "OWNER") }, inside["notebook"]},
		"group in a book": {func(_ *person, g string) { ann.collaborate(notebook, g, "VIEWER") }, inside["notebook"]},
		"grant":           {func(u *person, _ string) { ann.share(child, u, "read") }, []string{child}},
		"grant to group":  {func(_ *person, g string) { ann.share(private, g, "write") }, []string{private}},
	} {
		user := w.user(route)
		d := user.device().synced()
		ann.put(workspacePath(workspace), obj{"visibility": "authenticated"}).is(200)
		c.give(user, ann.group("outer "+route, ann.group("inner "+route, user)))
		ann.put(workspacePath(workspace), obj{"visibility": "members_only"}).is(200)

		var gettable []string
		for _, id := range []string{loose, top, child, private, atHome} {
			if user.get(notePath(id)).status == 200 {
				gettable = append(gettable, id)
			}
		}
		for read, got := range map[string][]string{
			"get": gettable, "list": user.ids("/api/notes"), "accessible": user.accessible("read"),
			"search": user.ids(searchPath("word")), "sync": d.synced().notes(), "SpiceDB": w.plainLookup(user),
		} {
			require.ElementsMatch(t, c.want, got, "%s by %s", read, route)
		}
	}
}

func TestDeletingWhatGaveAccessRemovesNotesAttributesAndFiles(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	for _, deleted := range []string{"group", "notebook", "workspace"} {
		bob := w.user(deleted)
		team, workspace := ann.group(deleted, bob), ann.workspace("Team")
		notebook := ann.notebook("Book", inWorkspace(workspace))
		ann.collaborate(notebook, team, "VIEWER")
		lost, granted := ann.note("lost", inNotebook(notebook)), ann.note("granted", inNotebook(notebook))
		ann.furnish(lost, "lost")
		ann.furnish(granted, "granted")
		ann.share(granted, bob, "read")
		d := bob.device().synced()
		require.Equal(t, map[string]int{"notebooks": 1, "notes": 2, "attributes": 2, "attachments": 2}, d.counts())

		ann.delete(map[string]string{"group": "/api/groups/" + team, "notebook": notebookPath(notebook), "workspace": workspacePath(workspace)}[deleted]).is(204)
		d.sync(1)
		// The second grant outlasts the group, but not the trash.
		want := map[bool]map[string]int{true: {"notes": 1, "attributes": 1, "attachments": 1}, false: {}}[deleted == "group"]
		require.Equal(t, want, d.counts(), deleted)
	}
}

func TestHiddenNotesChangeNothingThatAnOutsiderSees(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	workspace := ann.workspace("Team")
	ann.enrol(workspace, bob, "editor")
	notebook := ann.notebook("Book", inWorkspace(workspace), obj{"canvasSlug": "book"})
	shared := obj{"content": "word", "tags": []string{"tag"}}
	visible := ann.note("visible", inNotebook(notebook), shared)
	canvas := notebookPath(notebook) + "/canvas"
	ann.put(canvas, obj{"shapes": []obj{card("cover", obj{"type": "folk-notebook"}), card("card", obj{"noteId": visible})}}).is(200)
	bob.delete(notePath(bob.note("own"))).is(204)
	d := bob.device().synced()
	look := func() map[string]string {
		seen := map[string]string{}
		for _, path := range []string{
			searchPath("word"), searchPath("MARKER"), "/api/tags", "/api/trash", "/api/notes", "/api/notes?parentId=" + visible, "/api/notes/accessible",
			"/api/notebooks", "/api/workspaces", notebookPath(notebook) + "/notes", canvas, notePath(visible),
			notePath(visible) + "/revisions", notePath(visible) + "/attributes", notePath(visible) + "/branches", notePath(visible) + "/attachments",
		} {
			seen[path] = bob.get(path).is(200).raw
		}
		return seen
	}
	before := look()

	marked := with(shared, obj{"tags": []string{"tag", "MARKER"}})
	private, atHome := ann.note("MARKER word", under(visible), marked, obj{"isPrivate": true}), ann.note("MARKER word", marked)
	for _, hidden := range []string{private, atHome} {
		ann.furnish(hidden, "MARKER")
		ann.delete(notePath(ann.note("MARKER", under(hidden), marked))).is(204)
		ann.post(notePath(visible)+"/attributes", obj{"type": "relation", "name": "MARKER", "value": hidden}).is(201)
	}
	ann.post(notePath(atHome)+"/branches", under(visible)).is(201)
	ann.post(notePath(visible)+"/branches", under(atHome)).is(201)
	ann.put(canvas, obj{"shapes": append(ann.get(canvas).objects("shapes"), card("MARKER", obj{"noteId": private}))}).is(200)
	ann.notebook("MARKER", inWorkspace(ann.workspace("MARKER")))

	require.Equal(t, before, look())
	d.sync(100)
	require.NotContains(t, d.received.String(), "MARKER")
}

func TestPairingYourIDWithSomeoneElsesIsRefusedBothWays(t *testing.T) {
	w := newWorld(t)
	type things struct {
		*person
		workspace, notebook, note, group, member, invite, attribute, branch, file string
	}
	setUp := func(name string) (s things) {
		s.person = w.user(name)
		friend := w.user(name + "'s friend")
		s.workspace, s.notebook, s.note = s.person.workspace(name), s.person.notebook(name), s.person.note(name)
		s.group, s.member = s.person.group(name, friend), friend.id
		s.enrol(s.workspace, friend, "viewer")
		s.collaborate(s.notebook, friend, "VIEWER")
		s.invite = s.post(workspacePath(s.workspace)+"/invites", obj{"role": "viewer"}).is(201).id()
		s.attribute = s.post(notePath(s.note)+"/attributes", obj{"type": "label", "name": name}).is(201).id()
		s.branch = s.post(notePath(s.note)+"/branches", inNotebook(s.notebook)).is(201).id()
		s.file = s.upload("", "a.txt", name).is(201).text("url")
		return s
	}
	ann, bob := setUp("ann"), setUp("bob")
	state := func() int {
		return w.count(`SELECT (SELECT sum(xid) FROM sync_log) + (SELECT sum(hashtext(t::text)) FROM tuples t) + (SELECT count(*) FROM invites)`)
	}
	before := state()

	for _, pair := range [][2]things{{ann, bob}, {bob, ann}} {
		a, b := pair[0], pair[1]
		for _, attempt := range []reply{
			bob.put(workspacePath(a.workspace)+"/members/"+b.member, obj{"role": "admin"}),
			bob.delete(workspacePath(a.workspace) + "/members/" + b.member),
			bob.delete(workspacePath(a.workspace) + "/invites/" + b.invite),
			bob.put(notebookPath(a.notebook)+"/collaborators/"+b.member, obj{"role": "OWNER"}),
			bob.delete(notebookPath(a.notebook) + "/collaborators/" + b.member),
			bob.delete("/api/groups/" + a.group + "/members/" + b.member),
			bob.put(notebookPath(a.notebook), inWorkspace(b.workspace)),
			bob.put(notebookPath(a.notebook)+"/canvas", obj{"shapes": []obj{card("c", obj{"noteId": b.note, "noteTitle": "x"})}}),
			bob.put(notebookPath(a.notebook)+"/canvas", obj{"shapes": []obj{card("c", obj{"type": "folk-notebook", "notebookId": b.notebook})}}),
			bob.post(notePath(a.note)+"/move", under(b.note)),
			bob.post(notePath(a.note)+"/move", inNotebook(b.notebook)),
			bob.post("/api/notes", obj{"title": "x", "parentId": a.note, "workspaceId": b.workspace}),
			bob.post(notePath(a.note)+"/branches", under(b.note)),
			bob.put(notePath(a.note)+"/branches/"+b.branch, obj{"position": 9}),
			bob.delete(notePath(a.note) + "/branches/" + b.branch),
			bob.post(notePath(a.note)+"/attributes", obj{"type": "relation", "name": "x", "value": b.note}),
			bob.post(notePath(a.note)+"/attributes", obj{"type": "label", "name": "x", "noteId": b.note}),
			bob.put(notePath(a.note)+"/attributes/"+b.attribute, obj{"value": "x"}),
			bob.put(notePath(a.note)+"/attributes/"+a.attribute, obj{"noteId": b.note}),
			bob.delete(notePath(a.note) + "/attributes/" + b.attribute),
			bob.put(a.file, obj{"noteId": b.note}),
		} {
			require.Contains(t, []int{403, 404, 422}, attempt.status, "%s answered %s", attempt.request, attempt.raw)
		}
	}
	require.Equal(t, before, state())
}

func TestAWriterCannotBecomeAnAdmin(t *testing.T) {
	w := newWorld(t)
	ann, bob, accomplice := w.user("ann"), w.user("bob"), w.user("accomplice")
	workspace := ann.workspace("Team")
	admins := ann.group("admins")
	ann.enrol(workspace, admins, "admin")
	membership := ann.enrol(workspace, bob, "editor")
	notebook := ann.notebook("Book", inWorkspace(workspace))
	target, own := ann.note("target", inNotebook(notebook)), bob.note("own", inNotebook(notebook))
	bobsGroup, bobsBook := bob.group("bob's", bob), bob.notebook("bob's", inWorkspace(workspace))

	for _, attempt := range []reply{
		bob.offer(target, bob, "admin"), bob.offer(target, accomplice, "admin"), bob.offer(own, accomplice, "admin"), bob.offer(own, bobsGroup, "admin"),
		bob.put(membership, obj{"role": "admin"}), bob.post(workspacePath(workspace)+"/members", with(party(bobsGroup), obj{"role": "admin"})),
		bob.post("/api/groups/"+admins+"/members", party(bob)), bob.post("/api/groups/"+admins+"/members", party(bobsGroup)),
		bob.post(workspacePath(workspace)+"/invites", obj{"role": "admin"}),
		bob.post(notebookPath(notebook)+"/collaborators", with(party(bob), obj{"role": "OWNER"})),
		bob.post(notePath(target)+"/move", inNotebook(bobsBook)), bob.post(notePath(target)+"/move", under(own)), bob.post(notePath(own)+"/move", obj{}),
		bob.put(notebookPath(notebook), inWorkspace(bob.workspace("bob's"))), bob.setPrivate(target, true), bob.post(notePath(target)+"/keeper", party(bob)),
	} {
		attempt.is(403)
	}
	for _, change := range []obj{
		upsert(target, 1, inNotebook(bobsBook)), upsert(target, 1, obj{"isPrivate": true}),
		of("notebooks", upsert(notebook, 1, obj{"isPublic": true})), of("workspaces", upsert(workspace, 1, obj{"visibility": "public"})),
	} {
		bob.pushOne(change, "rejected forbidden")
	}
	bob.post(notePath(target)+"/branches", inNotebook(bobsBook)).is(201)
	bob.setPrivate(own, true).is(200)
	require.Empty(t, bob.accessible("admin"))
}
