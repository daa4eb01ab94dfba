package features

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

var workspaceRoles = []string{"viewer", "participant", "editor", "moderator", "admin", "owner"}

// allowedIf asserts success or 403.
func allowedIf(r Reply, allowed bool) {
	r.T.Helper()
	if allowed {
		require.Less(r.T, r.Status, 300, "%s answered %s", r.Request, r.Raw)
	} else {
		r.Is(403)
	}
}

func TestEveryCellOfTheWorkspaceTable(t *testing.T) {
	w := NewWorld(t)
	founder := w.User("founder")
	other := w.User("other")
	spare := w.User("spare")
	for rank, role := range workspaceRoles {
		atLeast := func(lowest string) bool { return rank >= slices.Index(workspaceRoles, lowest) }
		user := w.User("the " + role)
		id := founder.Workspace(role, Obj{"owned": true})
		path, here := WorkspacePath(id), InWorkspace(id)
		founder.Enrol(id, other, "admin")
		membership := founder.Enrol(id, user, "participant")
		own := user.Note("own", here)
		founder.Put(membership, Obj{"role": role}).Is(200)
		require.Equal(t, role, user.RoleIn(id))
		others := other.Note("other's", here)
		trashed := other.Note("trashed", here)
		notebook := other.Notebook("other's", here)
		other.Delete(NotePath(trashed)).Is(204)

		user.Get(NotePath(others)).Is(200)
		require.Equal(t, []string{notebook}, user.IDs("/api/notebooks?workspaceId="+id))

		allowedIf(user.Post("/api/notes", With(here, Obj{"title": "new"})), atLeast("participant"))
		allowedIf(user.Post("/api/notebooks", With(here, Obj{"title": "new"})), atLeast("participant"))
		allowedIf(user.Put(NotePath(own), Obj{"title": "edited"}), atLeast("participant"))
		allowedIf(user.Delete(NotePath(own)), atLeast("participant"))

		allowedIf(user.Put(NotePath(others), Obj{"title": "edited"}), atLeast("editor"))
		allowedIf(user.Delete(NotePath(others)), atLeast("moderator"))

		user.Post(NotePath(trashed)+"/restore", nil).Is(map[bool]int{true: 200, false: 404}[atLeast("admin")])
		allowedIf(user.Post(path+"/members", With(Party(spare), Obj{"role": "viewer"})), atLeast("admin"))
		allowedIf(user.Post(path+"/invites", Obj{"role": "viewer"}), atLeast("admin"))
		allowedIf(user.Put(path, Obj{"description": "edited"}), atLeast("admin"))
		allowedIf(user.Put(NotebookPath(notebook), Obj{"isPublic": true}), atLeast("admin"))
		allowedIf(user.Delete(NotebookPath(notebook)), atLeast("admin"))
		allowedIf(user.Delete(path), atLeast("admin"))
		if atLeast("admin") {
			user.Post(path+"/restore", nil).Is(200)
		}

		allowedIf(other.Put(membership, Obj{"role": "viewer"}), role != "owner")
		allowedIf(other.Delete(membership), role != "owner")
		if role != "owner" {
			founder.Enrol(id, user, role)
		}
		allowedIf(user.Put(path+"/members/"+other.ID, Obj{"role": "owner"}), role == "owner")
		owners := slices.DeleteFunc(Pluck(other.List(path+"/members"), "role"),
			func(r string) bool { return r != "owner" })
		require.Len(t, owners, 1)
	}
}

func TestATeamsStory(t *testing.T) {
	w := NewWorld(t)
	var admin, editor, viewer *Person
	var workspace, note string
	join := func(name string) *Person {
		accepted := w.Anonymous().Post(w.Admin.Invite(workspace, name),
			Obj{"username": "new " + name, "password": GoodPassword}).Is(200)
		require.Subset(t, accepted.Body, Obj{"workspaceId": workspace, "role": name, "addedBy": w.Admin.ID})
		return w.SignIn("new "+name, GoodPassword)
	}

	t.Run("onboarding", func(t *testing.T) {
		workspace = w.Admin.Workspace("Team")
		admin = join("admin")
		editor = join("editor")
		viewer = join("viewer")
		require.Subset(t, editor.List("/api/workspaces")[0], Obj{"id": workspace, "name": "Team", "role": "editor"})
		note = editor.Note("Plan", InWorkspace(workspace))
	})
	t.Run("collaboration", func(t *testing.T) {
		require.Equal(t, "Plan", viewer.Get(NotePath(note)).Is(200).Text("title"))
		viewer.Put(NotePath(note), Obj{"title": "no"}).Is(403)
	})
	t.Run("moderation", func(t *testing.T) {
		admin.Delete(NotePath(note)).Is(204)
		require.Empty(t, editor.List("/api/trash"))
		editor.Post(NotePath(note)+"/restore", nil).Is(404)
		require.Equal(t, "Plan", admin.Post(NotePath(note)+"/restore", nil).Is(200).Text("title"))
	})
	t.Run("demotion", func(t *testing.T) {
		editor.Put(NotePath(note), Obj{"title": "Better plan"}).Is(200)
		admin.Put(WorkspacePath(workspace)+"/members/"+editor.ID, Obj{"role": "viewer"}).Is(200)
		editor.Put(NotePath(note), Obj{"title": "no"}).Is(403)
		require.Equal(t, AsReader, editor.Can(note))
	})
}

func TestTheHighestRoleAppliesAndNobodyRaisesTheirOwn(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	id, team := ann.Workspace("Team"), ann.Group("admins", bob)
	bobs := ann.Enrol(id, bob, "viewer")
	ann.Enrol(id, team, "ADMIN")
	require.Equal(t, "admin", bob.RoleIn(id))

	bob.Put(bobs, Obj{"role": "admin"}).Refused(403, "self_grant")
	bob.Post(bob.Invite(id, "admin"), nil).Refused(403, "self_grant")
	ann.Put(bobs, Obj{"role": "owner"}).Is(403)
	ann.Post(WorkspacePath(id)+"/invites", Obj{"role": "owner"}).Blames(422, "role")
	ann.Put(WorkspacePath(id), Obj{"owned": true}).Blames(422, "owned")
	ann.Post(WorkspacePath(ann.Workspace("Mine", Obj{"owned": true}))+"/members",
		With(Party(team), Obj{"role": "owner"})).Blames(422, "role")
}

func TestAWorkspaceKeepsOneDirectActiveAdmin(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Workspace("Team")
	anns := WorkspacePath(id) + "/members/" + ann.ID
	ann.Enrol(id, ann.Group("admins", bob), "admin")

	for _, refusal := range []Reply{
		ann.Delete(anns), ann.Put(anns, Obj{"role": "editor"}), bob.Delete(anns),
		w.Admin.Put(ann.Path(), Obj{"isActive": false}), w.Admin.Delete(ann.Path()),
		w.Admin.Delete(ann.Path() + "?transferTo=" + bob.ID),
	} {
		refusal.Refused(409, "last_admin")
	}

	ann.Delete(WorkspacePath(id)).Is(204)
	w.Admin.Put(ann.Path(), Obj{"isActive": false}).Is(200)
	bob.Post(WorkspacePath(id)+"/restore", nil).Is(200)
	bob.Delete(WorkspacePath(id)+"/members/"+bob.ID).Refused(409, "last_admin")
}

func TestOfTwoLastAdminsWhoGoAtOnceExactlyOneSucceeds(t *testing.T) {
	w := NewWorld(t)
	type exit func(me, other *Person, members string) Reply
	demoteOther := func(me, other *Person, members string) Reply {
		return me.Put(members+other.ID, Obj{"role": "viewer"})
	}
	leave := func(me, _ *Person, members string) Reply { return me.Delete(members + me.ID) }
	deactivate := func(me, _ *Person, _ string) Reply { return w.Admin.Put(me.Path(), Obj{"isActive": false}) }
	deleteAccount := func(me, _ *Person, _ string) Reply { return w.Admin.Delete(me.Path()) }

	for name, exits := range map[string][2]exit{
		"demote":     {demoteOther, demoteOther},
		"leave":      {leave, leave},
		"deactivate": {deactivate, deactivate},
		"mixed":      {leave, deleteAccount},
	} {
		a, b := w.User(name+" a"), w.User(name+" b")
		id := a.Workspace(name)
		a.Enrol(id, b, "admin")
		members := WorkspacePath(id) + "/members/"
		statuses := Race(func() Reply {
			return exits[0](a, b, members)
		}, func() Reply { return exits[1](b, a, members) })
		require.Contains(t, []int{200, 204}, slices.Min(statuses), name)
		require.Contains(t, []int{403, 409}, slices.Max(statuses), name)
	}
}

func TestLeavingEndsEveryWayInThatWasTheLeaversOwn(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	id := ann.Workspace("Team")
	here := InWorkspace(id)
	membership := ann.Enrol(id, bob, "participant")
	granted := ann.Note("granted", here)
	limited := ann.Note("limited", here)
	ann.Share(granted, bob, "admin")
	ann.Share(limited, ann.Group("ann's", bob), "write")
	ann.Share(limited, bob, "read")
	notebook := bob.Notebook("bob's", here)
	backDoor := bob.Note("back door", InNotebook(notebook))
	forCat := bob.Note("for cat", here)
	bob.Share(backDoor, bob.Group("bob's", bob), "write")
	bob.Share(forCat, cat, "read")
	bob.Note("private", here, Obj{"isPrivate": true})
	elsewhere := ann.Note("elsewhere")
	ann.Share(elsewhere, bob, "read")
	d := bob.Device().Synced()

	ann.Delete(membership).Is(204)
	require.ElementsMatch(t, []string{limited, elsewhere}, d.Synced().Notes())
	require.Equal(t, map[string]int{"notes": 2}, d.Counts())
	require.Equal(t, AsReader, bob.Can(limited), "a grant that limits stays")
	require.Equal(t, AsReader, cat.Can(forCat))
}

func TestVisibilityLetsPeopleViewAndJoin(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	for visibility, want := range map[string]struct {
		user, anonymous int
		joinsAs         any
	}{
		"members_only":  {404, 404, nil},
		"authenticated": {200, 404, "viewer"},
		"public_read":   {200, 200, "viewer"},
		"public":        {200, 200, "participant"},
	} {
		bob := w.User(visibility)
		id := ann.Workspace("Team", Obj{"visibility": "public"})
		ann.Put(WorkspacePath(id), Obj{"visibility": visibility}).Is(200)
		note := ann.Note("findable", InNotebook(ann.Notebook("book", InWorkspace(id))))

		for caller, status := range map[*Person]int{bob: want.user, w.Anonymous(): want.anonymous} {
			caller.Get(WorkspacePath(id)).Is(status)
			caller.Get(NotePath(note)).Is(status)
			for _, list := range []string{"/api/notes?", "/api/notes/search?q=findable&", "/api/notebooks?"} {
				require.Equal(t, status == 200, len(caller.IDs(list+"workspaceId="+id)) == 1, "%s %s", visibility, list)
			}
		}
		require.Empty(t, bob.IDs("/api/workspaces"))
		require.Empty(t, bob.Device().Synced().Counts())

		if want.joinsAs == nil {
			bob.Post(WorkspacePath(id)+"/join", nil).Is(404)
			continue
		}
		require.Nil(t, bob.RoleIn(id))
		bob.Get(WorkspacePath(id) + "/members").Is(403)
		require.Equal(t, want.joinsAs, bob.Post(WorkspacePath(id)+"/join", nil).Is(200).At("role"))
		require.Equal(t, []string{note}, bob.Accessible("read"))
	}
}

func TestNeitherJoiningNorAnOldInvitationUndoesAnAdminsDecision(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Workspace("Team", Obj{"visibility": "public"})
	membership := WorkspacePath(id) + "/members/" + bob.ID
	join := func() Reply { return bob.Post(WorkspacePath(id)+"/join", nil) }
	join().Is(200)
	saved := ann.Invite(id, "admin")

	ann.Put(membership, Obj{"role": "viewer"}).Is(200)
	require.Equal(t, "viewer", join().At("role"))
	bob.Delete(membership).Is(204)
	require.Equal(t, "viewer", join().At("role"))
	bob.Post(saved, nil).Is(404)

	ann.Delete(membership).Is(204)
	join().Is(403)
	require.Equal(t, "editor", bob.Post(ann.Invite(id, "editor"), nil).Is(200).At("role"))
	bob.Delete(membership).Is(204)
	require.Equal(t, "participant", join().At("role"))
}

func TestAnInvitationWorksOnceAndOnlyWhileItsSenderMayInvite(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	dan := w.User("dan")
	id := ann.Workspace("Team")
	bobs := ann.Enrol(id, bob, "admin")

	link := ann.Invite(id, "editor")
	require.ElementsMatch(t, []int{200, 404}, Race(func() Reply {
		return cat.Post(link, nil)
	}, func() Reply { return dan.Post(link, nil) }))
	require.Equal(t, "admin", bob.Post(ann.Invite(id, "viewer"), nil).Is(200).At("role"), "it never lowers")

	link = bob.Invite(id, "admin")
	ann.Put(bobs, Obj{"role": "moderator"}).Is(200)
	cat.Post(link, nil).Is(404)

	link = ann.Invite(id, "moderator", Obj{"email": "Cat@example.com"})
	cat.Post(link, nil).Is(403)
	w.Admin.Put(cat.Path(), Obj{"email": "cat@example.com"}).Is(200)
	cat.Post(link, nil).Is(200)

	withdrawn := ann.Post(WorkspacePath(id)+"/invites", Obj{"role": "viewer"}).Is(201)
	require.NotContains(t, ann.Get(WorkspacePath(id)+"/invites").Is(200).Raw, withdrawn.Text("token"))
	ann.Delete(WorkspacePath(id) + "/invites/" + withdrawn.ID()).Is(204)
	dan.Post(withdrawn.Text("url"), nil).Is(404)

	link = ann.Invite(id, "admin")
	w.Advance(7 * 24 * time.Hour)
	w.SignIn("dan", GoodPassword).Post(link, nil).Is(404)
}

func TestAnInvitationCreatesAnAccountOnlyIfThatIsAllowed(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	link := ann.Invite(ann.Workspace("Team"), "editor", Obj{"email": "new@example.com"})
	signup := Obj{"username": "new", "password": GoodPassword}
	w.Anonymous().Post(link, signup).Refused(403, "account_required")

	w.Admin.Put("/api/settings", Obj{"openInvites": true}).Is(200)
	w.Anonymous().Post(link, nil).Is(401)
	w.Anonymous().Post(link, With(signup, Obj{"password": "weak"})).Blames(422, "password")
	w.Anonymous().Post(link, With(signup, Obj{"username": "ann"})).Refused(409, "username_taken")
	w.Anonymous().Post(link, With(signup, Obj{"role": "admin"})).Blames(422, "role")
	w.Anonymous().Post(link, signup).Is(200)
	require.Subset(t, w.SignIn("new", GoodPassword).Get("/api/auth/me").Body,
		Obj{"role": "user", "email": "new@example.com"})
}

func TestAnInvitationIsShownOnlyToThoseWhoCouldAcceptIt(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	w.Admin.Put(bob.Path(), Obj{"email": "bob@example.com"}).Is(200)
	link := ann.Invite(ann.Workspace("Team"), "editor", Obj{"email": "bob@example.com"})
	offer := strings.TrimSuffix(link, "/accept")

	require.Equal(t, cat.Post(link, nil).Is(403).Raw, cat.Get(offer).Raw)
	w.Anonymous().Get(offer).Refused(403, "account_required")
	require.Subset(t, bob.Get(offer).Is(200).Body, Obj{"workspaceName": "Team", "role": "editor", "senderName": "ann"})
	bob.Post(link, nil).Is(200)
	bob.Get(offer).Is(404)
}

func TestRemovingAMemberWithThousandsOfGrants(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Workspace("Team")
	membership := ann.Enrol(id, bob, "viewer")
	plain := ann.Note("plain", InWorkspace(id))
	open := ann.Note("open", InWorkspace(id))
	ann.Share(open, "all-users", "write")
	w.BulkNotes(ann, plain, "ending-", 1500)
	w.BulkNotes(ann, open, "limiting-", 500)
	w.Exec(`INSERT INTO tuples (resource, relation, subject, grant_id, created_at, updated_at)
		SELECT ref, 'reader', $1, ref, now(), now() FROM nodes WHERE parent LIKE 'note:%'`, "user:"+bob.ID)

	ann.Delete(membership).Is(204)
	require.Len(t, bob.Accessible("read"), 501)
	require.Equal(t, []string{open}, bob.Accessible("write"))
}
