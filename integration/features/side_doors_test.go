package features

import (
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// furnish gives a note an attribute and a file.
func furnish(p *Person, noteID, text string) {
	p.Post(NotePath(noteID)+"/attributes", Obj{"type": "label", "name": text}).Is(201)
	p.Upload(noteID, text+".txt", text).Is(201)
}

func TestEveryReadAgreesWhateverGaveTheAccess(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	workspace := ann.Workspace("Team", Obj{"visibility": "authenticated"})
	notebook := ann.Notebook("Book", InWorkspace(workspace))
	loose := ann.Note("word", InWorkspace(workspace))
	top := ann.Note("word", InNotebook(notebook))
	child := ann.Note("word", Under(top))
	private := ann.Note("word", Under(top), Obj{"isPrivate": true})
	atHome := ann.Note("word")
	inside := map[string][]string{"workspace": {loose, top, child}, "notebook": {top, child}}

	for route, c := range map[string]struct {
		give func(user *Person, group string)
		want []string
	}{
		"nothing":         {func(*Person, string) {}, nil},
		"member":          {func(u *Person, _ string) { ann.Enrol(workspace, u, "viewer") }, inside["workspace"]},
		"member by group": {func(_ *Person, g string) { ann.Enrol(workspace, g, "editor") }, inside["workspace"]},
		"joining": {func(u *Person, _ string) {
			u.Post(WorkspacePath(workspace)+"/join", nil).Is(200)
		}, inside["workspace"]},
		"invitation": {func(u *Person, _ string) {
			u.Post(ann.Invite(workspace, "admin"), nil).Is(200)
		}, inside["workspace"]},
		"collaborator":    {func(u *Person, _ string) { ann.Collaborate(notebook, u, "OWNER") }, inside["notebook"]},
		"group in a book": {func(_ *Person, g string) { ann.Collaborate(notebook, g, "VIEWER") }, inside["notebook"]},
		"grant":           {func(u *Person, _ string) { ann.Share(child, u, "read") }, []string{child}},
		"grant to group":  {func(_ *Person, g string) { ann.Share(private, g, "write") }, []string{private}},
	} {
		user := w.User(route)
		d := user.Device().Synced()
		ann.Put(WorkspacePath(workspace), Obj{"visibility": "authenticated"}).Is(200)
		c.give(user, ann.Group("outer "+route, ann.Group("inner "+route, user)))
		ann.Put(WorkspacePath(workspace), Obj{"visibility": "members_only"}).Is(200)

		var gettable []string
		for _, id := range []string{loose, top, child, private, atHome} {
			if user.Get(NotePath(id)).Status == 200 {
				gettable = append(gettable, id)
			}
		}
		for read, got := range map[string][]string{
			"get": gettable, "list": user.IDs("/api/notes"), "accessible": user.Accessible("read"),
			"search": user.IDs(SearchPath("word")), "sync": d.Synced().Notes(), "SpiceDB": w.PlainLookup(user),
		} {
			require.ElementsMatch(t, c.want, got, "%s by %s", read, route)
		}
	}
}

func TestDeletingWhatGaveAccessRemovesNotesAttributesAndFiles(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	for _, deleted := range []string{"group", "notebook", "workspace"} {
		bob := w.User(deleted)
		team, workspace := ann.Group(deleted, bob), ann.Workspace("Team")
		notebook := ann.Notebook("Book", InWorkspace(workspace))
		ann.Collaborate(notebook, team, "VIEWER")
		lost := ann.Note("lost", InNotebook(notebook))
		granted := ann.Note("granted", InNotebook(notebook))
		furnish(ann, lost, "lost")
		furnish(ann, granted, "granted")
		ann.Share(granted, bob, "read")
		d := bob.Device().Synced()
		require.Equal(t, map[string]int{"notebooks": 1, "notes": 2, "attributes": 2, "attachments": 2}, d.Counts())

		ann.Delete(map[string]string{
			"group": "/api/groups/" + team, "notebook": NotebookPath(notebook), "workspace": WorkspacePath(workspace),
		}[deleted]).Is(204)
		d.Sync(1)
		// The second grant outlasts the group, but not the trash.
		want := map[bool]map[string]int{
			true: {"notes": 1, "attributes": 1, "attachments": 1}, false: {},
		}[deleted == "group"]
		require.Equal(t, want, d.Counts(), deleted)
	}
}

func TestHiddenNotesChangeNothingThatAnOutsiderSees(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	workspace := ann.Workspace("Team")
	ann.Enrol(workspace, bob, "editor")
	notebook := ann.Notebook("Book", InWorkspace(workspace), Obj{"canvasSlug": "book"})
	shared := Obj{"content": "word", "tags": []string{"tag"}}
	visible := ann.Note("visible", InNotebook(notebook), shared)
	canvas := NotebookPath(notebook) + "/canvas"
	ann.Put(canvas, Obj{
		"shapes": []Obj{card("cover", Obj{"type": "folk-notebook"}), card("card", Obj{"noteId": visible})},
	}).Is(200)
	bob.Delete(NotePath(bob.Note("own"))).Is(204)
	d := bob.Device().Synced()
	look := func() map[string]string {
		seen := map[string]string{}
		for _, path := range []string{
			SearchPath("word"), SearchPath("MARKER"), "/api/tags", "/api/trash", "/api/notes",
			"/api/notes?parentId=" + visible, "/api/notes/accessible",
			"/api/notebooks", "/api/workspaces", NotebookPath(notebook) + "/notes", canvas, NotePath(visible),
			NotePath(visible) + "/revisions", NotePath(visible) + "/attributes", NotePath(visible) + "/branches",
			NotePath(visible) + "/attachments",
		} {
			seen[path] = bob.Get(path).Is(200).Raw
		}
		return seen
	}
	before := look()

	marked := With(shared, Obj{"tags": []string{"tag", "MARKER"}})
	private := ann.Note("MARKER word", Under(visible), marked, Obj{"isPrivate": true})
	atHome := ann.Note("MARKER word", marked)
	for _, hidden := range []string{private, atHome} {
		furnish(ann, hidden, "MARKER")
		ann.Delete(NotePath(ann.Note("MARKER", Under(hidden), marked))).Is(204)
		ann.Post(NotePath(visible)+"/attributes", Obj{"type": "relation", "name": "MARKER", "value": hidden}).Is(201)
	}
	ann.Post(NotePath(atHome)+"/branches", Under(visible)).Is(201)
	ann.Post(NotePath(visible)+"/branches", Under(atHome)).Is(201)
	ann.Put(canvas, Obj{
		"shapes": append(ann.Get(canvas).Objects("shapes"), card("MARKER", Obj{"noteId": private})),
	}).Is(200)
	ann.Notebook("MARKER", InWorkspace(ann.Workspace("MARKER")))

	require.Equal(t, before, look())
	d.Sync(100)
	require.NotContains(t, d.Received.String(), "MARKER")
}

func TestPairingYourIDWithSomeoneElsesIsRefusedBothWays(t *testing.T) {
	w := NewWorld(t)
	type things struct {
		*Person
		workspace, notebook, note, group, member, invite, attribute, branch, file string
	}
	setUp := func(name string) (s things) {
		s.Person = w.User(name)
		friend := w.User(name + "'s friend")
		s.workspace = s.Workspace(name)
		s.notebook = s.Notebook(name)
		s.note = s.Note(name)
		s.group = s.Group(name, friend)
		s.member = friend.ID
		s.Enrol(s.workspace, friend, "viewer")
		s.Collaborate(s.notebook, friend, "VIEWER")
		s.invite = s.Post(WorkspacePath(s.workspace)+"/invites", Obj{"role": "viewer"}).Is(201).ID()
		s.attribute = s.Post(NotePath(s.note)+"/attributes", Obj{"type": "label", "name": name}).Is(201).ID()
		s.branch = s.Post(NotePath(s.note)+"/branches", InNotebook(s.notebook)).Is(201).ID()
		s.file = s.Upload("", "a.txt", name).Is(201).Text("url")
		return s
	}
	ann, bob := setUp("ann"), setUp("bob")
	state := func() int {
		return w.Count(`SELECT (SELECT sum(xid) FROM sync_log) + (SELECT sum(hashtext(t::text))
				FROM tuples t) + (SELECT count(*) FROM invites)`)
	}
	before := state()

	for _, pair := range [][2]things{{ann, bob}, {bob, ann}} {
		a, b := pair[0], pair[1]
		for _, attempt := range []Reply{
			bob.Put(WorkspacePath(a.workspace)+"/members/"+b.member, Obj{"role": "admin"}),
			bob.Delete(WorkspacePath(a.workspace) + "/members/" + b.member),
			bob.Delete(WorkspacePath(a.workspace) + "/invites/" + b.invite),
			bob.Put(NotebookPath(a.notebook)+"/collaborators/"+b.member, Obj{"role": "OWNER"}),
			bob.Delete(NotebookPath(a.notebook) + "/collaborators/" + b.member),
			bob.Delete("/api/groups/" + a.group + "/members/" + b.member),
			bob.Put(NotebookPath(a.notebook), InWorkspace(b.workspace)),
			bob.Put(NotebookPath(a.notebook)+"/canvas", Obj{
				"shapes": []Obj{card("c", Obj{"noteId": b.note, "noteTitle": "x"})},
			}),
			bob.Put(NotebookPath(a.notebook)+"/canvas", Obj{
				"shapes": []Obj{card("c", Obj{"type": "folk-notebook", "notebookId": b.notebook})},
			}),
			bob.Post(NotePath(a.note)+"/move", Under(b.note)),
			bob.Post(NotePath(a.note)+"/move", InNotebook(b.notebook)),
			bob.Post("/api/notes", Obj{"title": "x", "parentId": a.note, "workspaceId": b.workspace}),
			bob.Post(NotePath(a.note)+"/branches", Under(b.note)),
			bob.Put(NotePath(a.note)+"/branches/"+b.branch, Obj{"position": 9}),
			bob.Delete(NotePath(a.note) + "/branches/" + b.branch),
			bob.Post(NotePath(a.note)+"/attributes", Obj{"type": "relation", "name": "x", "value": b.note}),
			bob.Post(NotePath(a.note)+"/attributes", Obj{"type": "label", "name": "x", "noteId": b.note}),
			bob.Put(NotePath(a.note)+"/attributes/"+b.attribute, Obj{"value": "x"}),
			bob.Put(NotePath(a.note)+"/attributes/"+a.attribute, Obj{"noteId": b.note}),
			bob.Delete(NotePath(a.note) + "/attributes/" + b.attribute),
			bob.Put(a.file, Obj{"noteId": b.note}),
		} {
			require.Contains(t, []int{403, 404, 422}, attempt.Status, "%s answered %s", attempt.Request, attempt.Raw)
		}
	}
	require.Equal(t, before, state())
}

func TestAWriterCannotBecomeAnAdmin(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	accomplice := w.User("accomplice")
	workspace := ann.Workspace("Team")
	admins := ann.Group("admins")
	ann.Enrol(workspace, admins, "admin")
	membership := ann.Enrol(workspace, bob, "editor")
	notebook := ann.Notebook("Book", InWorkspace(workspace))
	target := ann.Note("target", InNotebook(notebook))
	own := bob.Note("own", InNotebook(notebook))
	bobsGroup := bob.Group("bob's", bob)
	bobsBook := bob.Notebook("bob's", InWorkspace(workspace))

	for _, attempt := range []Reply{
		bob.Offer(target, bob, "admin"), bob.Offer(target, accomplice, "admin"), bob.Offer(own, accomplice, "admin"),
		bob.Offer(own, bobsGroup, "admin"),
		bob.Put(membership, Obj{"role": "admin"}),
		bob.Post(WorkspacePath(workspace)+"/members", With(Party(bobsGroup), Obj{"role": "admin"})),
		bob.Post("/api/groups/"+admins+"/members", Party(bob)),
		bob.Post("/api/groups/"+admins+"/members", Party(bobsGroup)),
		bob.Post(WorkspacePath(workspace)+"/invites", Obj{"role": "admin"}),
		bob.Post(NotebookPath(notebook)+"/collaborators", With(Party(bob), Obj{"role": "OWNER"})),
		bob.Post(NotePath(target)+"/move", InNotebook(bobsBook)), bob.Post(NotePath(target)+"/move", Under(own)),
		bob.Post(NotePath(own)+"/move", Obj{}),
		bob.Put(NotebookPath(notebook), InWorkspace(bob.Workspace("bob's"))), bob.SetPrivate(target, true),
		bob.Post(NotePath(target)+"/keeper", Party(bob)),
	} {
		attempt.Is(403)
	}
	for _, change := range []Obj{
		Upsert(target, 1, InNotebook(bobsBook)), Upsert(target, 1, Obj{"isPrivate": true}),
		Of("notebooks", Upsert(notebook, 1, Obj{"isPublic": true})),
		Of("workspaces", Upsert(workspace, 1, Obj{"visibility": "public"})),
	} {
		bob.PushOne(change, "rejected forbidden")
	}
	bob.Post(NotePath(target)+"/branches", InNotebook(bobsBook)).Is(201)
	bob.SetPrivate(own, true).Is(200)
	require.Empty(t, bob.Accessible("admin"))
}
