package integration

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var workspaceRoles = []string{"viewer", "participant", "editor", "moderator", "admin", "owner"}

func (p *person) roleIn(workspaceID string) any {
	p.w.t.Helper()
	return p.get(workspacePath(workspaceID)).is(200).at("role")
}

// allowedIf asserts success or 403.
func (r reply) allowedIf(allowed bool) {
	r.t.Helper()
	if allowed {
		require.Less(r.t, r.status, 300, "%s answered %s", r.request, r.raw)
	} else {
		r.is(403)
	}
}

func TestEveryCellOfTheWorkspaceTable(t *testing.T) {
	w := newWorld(t)
	founder, other, spare := w.user("founder"), w.user("other"), w.user("spare")
	for rank, role := range workspaceRoles {
		atLeast := func(lowest string) bool { return rank >= slices.Index(workspaceRoles, lowest) }
		user := w.user("the " + role)
		id := founder.workspace(role, obj{"owned": true})
		path, here := workspacePath(id), inWorkspace(id)
		founder.enrol(id, other, "admin")
		membership := founder.enrol(id, user, "participant")
		own := user.note("own", here)
		founder.put(membership, obj{"role": role}).is(200)
		require.Equal(t, role, user.roleIn(id))
		others, trashed, notebook := other.note("other's", here), other.note("trashed", here), other.notebook("other's", here)
		other.delete(notePath(trashed)).is(204)

		user.get(notePath(others)).is(200)
		require.Equal(t, []string{notebook}, user.ids("/api/notebooks?workspaceId="+id))

		user.post("/api/notes", with(here, obj{"title": "new"})).allowedIf(atLeast("participant"))
		user.post("/api/notebooks", with(here, obj{"title": "new"})).allowedIf(atLeast("participant"))
		user.put(notePath(own), obj{"title": "edited"}).allowedIf(atLeast("participant"))
		user.delete(notePath(own)).allowedIf(atLeast("participant"))

		user.put(notePath(others), obj{"title": "edited"}).allowedIf(atLeast("editor"))
		user.delete(notePath(others)).allowedIf(atLeast("moderator"))

		user.post(notePath(trashed)+"/restore", nil).is(map[bool]int{true: 200, false: 404}[atLeast("admin")])
		user.post(path+"/members", with(party(spare), obj{"role": "viewer"})).allowedIf(atLeast("admin"))
		user.post(path+"/invites", obj{"role": "viewer"}).allowedIf(atLeast("admin"))
		user.put(path, obj{"description": "edited"}).allowedIf(atLeast("admin"))
		user.put(notebookPath(notebook), obj{"isPublic": true}).allowedIf(atLeast("admin"))
		user.delete(notebookPath(notebook)).allowedIf(atLeast("admin"))
		if user.delete(path).allowedIf(atLeast("admin")); atLeast("admin") {
			user.post(path+"/restore", nil).is(200)
		}

		other.put(membership, obj{"role": "viewer"}).allowedIf(role != "owner")
		other.delete(membership).allowedIf(role != "owner")
		if role != "owner" {
			founder.enrol(id, user, role)
		}
		user.put(path+"/members/"+other.id, obj{"role": "owner"}).allowedIf(role == "owner")
		owners := slices.DeleteFunc(pluck(other.list(path+"/members"), "role"), func(r string) bool { return r != "owner" })
		require.Len(t, owners, 1)
	}
}

func TestATeamsStory(t *testing.T) {
	w := newWorld(t)
	var admin, editor, viewer *person
	var workspace, note string
	join := func(name string) *person {
		accepted := w.anonymous().post(w.admin.invite(workspace, name), obj{"username": "new " + name, "password": goodPassword}).is(200)
		require.Subset(t, accepted.body, obj{"workspaceId": workspace, "role": name, "addedBy": w.admin.id})
		return w.signIn("new "+name, goodPassword)
	}

	t.Run("onboarding", func(t *testing.T) {
		workspace = w.admin.workspace("Team")
		admin, editor, viewer = join("admin"), join("editor"), join("viewer")
		require.Subset(t, editor.list("/api/workspaces")[0], obj{"id": workspace, "name": "Team", "role": "editor"})
		note = editor.note("Plan", inWorkspace(workspace))
	})
	t.Run("collaboration", func(t *testing.T) {
		require.Equal(t, "Plan", viewer.get(notePath(note)).is(200).text("title"))
		viewer.put(notePath(note), obj{"title": "no"}).is(403)
	})
	t.Run("moderation", func(t *testing.T) {
		admin.delete(notePath(note)).is(204)
		require.Empty(t, editor.list("/api/trash"))
		editor.post(notePath(note)+"/restore", nil).is(404)
		require.Equal(t, "Plan", admin.post(notePath(note)+"/restore", nil).is(200).text("title"))
	})
	t.Run("demotion", func(t *testing.T) {
		editor.put(notePath(note), obj{"title": "Better plan"}).is(200)
		admin.put(workspacePath(workspace)+"/members/"+editor.id, obj{"role": "viewer"}).is(200)
		editor.put(notePath(note), obj{"title": "no"}).is(403)
		require.Equal(t, asReader, editor.can(note))
	})
}

func TestTheHighestRoleAppliesAndNobodyRaisesTheirOwn(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	id, team := ann.workspace("Team"), ann.group("admins", bob)
	bobs := ann.enrol(id, bob, "viewer")
	ann.enrol(id, team, "ADMIN")
	require.Equal(t, "admin", bob.roleIn(id))

	bob.put(bobs, obj{"role": "admin"}).refused(403, "self_grant")
	bob.post(bob.invite(id, "admin"), nil).refused(403, "self_grant")
	ann.put(bobs, obj{"role": "owner"}).is(403)
	ann.post(workspacePath(id)+"/invites", obj{"role": "owner"}).blames(422, "role")
	ann.put(workspacePath(id), obj{"owned": true}).blames(422, "owned")
	ann.post(workspacePath(ann.workspace("Mine", obj{"owned": true}))+"/members", with(party(team), obj{"role": "owner"})).blames(422, "role")
}

func TestAWorkspaceKeepsOneDirectActiveAdmin(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	id := ann.workspace("Team")
	anns := workspacePath(id) + "/members/" + ann.id
	ann.enrol(id, ann.group("admins", bob), "admin")

	for _, refusal := range []reply{
		ann.delete(anns), ann.put(anns, obj{"role": "editor"}), bob.delete(anns),
		w.admin.put(ann.path(), obj{"isActive": false}), w.admin.delete(ann.path()), w.admin.delete(ann.path() + "?transferTo=" + bob.id),
	} {
		refusal.refused(409, "last_admin")
	}

	ann.delete(workspacePath(id)).is(204)
	w.admin.put(ann.path(), obj{"isActive": false}).is(200)
	bob.post(workspacePath(id)+"/restore", nil).is(200)
	bob.delete(workspacePath(id)+"/members/"+bob.id).refused(409, "last_admin")
}

func TestOfTwoLastAdminsWhoGoAtOnceExactlyOneSucceeds(t *testing.T) {
	w := newWorld(t)
	type exit func(me, other *person, members string) reply
	demoteOther := func(me, other *person, members string) reply { return me.put(members+other.id, obj{"role": "viewer"}) }
	leave := func(me, _ *person, members string) reply { return me.delete(members + me.id) }
	deactivate := func(me, _ *person, _ string) reply { return w.admin.put(me.path(), obj{"isActive": false}) }
	deleteAccount := func(me, _ *person, _ string) reply { return w.admin.delete(me.path()) }

	for name, exits := range map[string][2]exit{
		"demote": {demoteOther, demoteOther}, "leave": {leave, leave}, "deactivate": {deactivate, deactivate}, "mixed": {leave, deleteAccount},
	} {
		a, b := w.user(name+" a"), w.user(name+" b")
		id := a.workspace(name)
		a.enrol(id, b, "admin")
		members := workspacePath(id) + "/members/"
		statuses := race(func() reply { return exits[0](a, b, members) }, func() reply { return exits[1](b, a, members) })
		require.Contains(t, []int{200, 204}, slices.Min(statuses), name)
		require.Contains(t, []int{403, 409}, slices.Max(statuses), name)
	}
}

func TestLeavingEndsEveryWayInThatWasTheLeaversOwn(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	id := ann.workspace("Team")
	here := inWorkspace(id)
	membership := ann.enrol(id, bob, "participant")
	granted, limited := ann.note("granted", here), ann.note("limited", here)
	ann.share(granted, bob, "admin")
	ann.share(limited, ann.group("ann's", bob), "write")
	ann.share(limited, bob, "read")
	notebook := bob.notebook("bob's", here)
	backDoor, forCat := bob.note("back door", inNotebook(notebook)), bob.note("for cat", here)
	bob.share(backDoor, bob.group("bob's", bob), "write")
	bob.share(forCat, cat, "read")
	bob.note("private", here, obj{"isPrivate": true})
	elsewhere := ann.note("elsewhere")
	ann.share(elsewhere, bob, "read")
	d := bob.device().synced()

	ann.delete(membership).is(204)
	require.ElementsMatch(t, []string{limited, elsewhere}, d.synced().notes())
	require.Equal(t, map[string]int{"notes": 2}, d.counts())
	require.Equal(t, asReader, bob.can(limited), "a grant that limits stays")
	require.Equal(t, asReader, cat.can(forCat))
}

func TestVisibilityLetsPeopleViewAndJoin(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	for visibility, want := range map[string]struct {
		user, anonymous int
		joinsAs         any
	}{"members_only": {404, 404, nil}, "authenticated": {200, 404, "viewer"}, "public_read": {200, 200, "viewer"}, "public": {200, 200, "participant"}} {
		bob := w.user(visibility)
		id := ann.workspace("Team", obj{"visibility": "public"})
		ann.put(workspacePath(id), obj{"visibility": visibility}).is(200)
		note := ann.note("findable", inNotebook(ann.notebook("book", inWorkspace(id))))

		for caller, status := range map[*person]int{bob: want.user, w.anonymous(): want.anonymous} {
			caller.get(workspacePath(id)).is(status)
			caller.get(notePath(note)).is(status)
			for _, list := range []string{"/api/notes?", "/api/notes/search?q=findable&", "/api/notebooks?"} {
				require.Equal(t, status == 200, len(caller.ids(list+"workspaceId="+id)) == 1, "%s %s", visibility, list)
			}
		}
		require.Empty(t, bob.ids("/api/workspaces"))
		require.Empty(t, bob.device().synced().counts())

		if want.joinsAs == nil {
			bob.post(workspacePath(id)+"/join", nil).is(404)
			continue
		}
		require.Nil(t, bob.roleIn(id))
		bob.get(workspacePath(id) + "/members").is(403)
		require.Equal(t, want.joinsAs, bob.post(workspacePath(id)+"/join", nil).is(200).at("role"))
		require.Equal(t, []string{note}, bob.accessible("read"))
	}
}

func TestNeitherJoiningNorAnOldInvitationUndoesAnAdminsDecision(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	id := ann.workspace("Team", obj{"visibility": "public"})
	membership := workspacePath(id) + "/members/" + bob.id
	join := func() reply { return bob.post(workspacePath(id)+"/join", nil) }
	join().is(200)
	saved := ann.invite(id, "admin")

	ann.put(membership, obj{"role": "viewer"}).is(200)
	require.Equal(t, "viewer", join().at("role"))
	bob.delete(membership).is(204)
	require.Equal(t, "viewer", join().at("role"))
	bob.post(saved, nil).is(404)

	ann.delete(membership).is(204)
	join().is(403)
	require.Equal(t, "editor", bob.post(ann.invite(id, "editor"), nil).is(200).at("role"))
	bob.delete(membership).is(204)
	require.Equal(t, "participant", join().at("role"))
}

func TestAnInvitationWorksOnceAndOnlyWhileItsSenderMayInvite(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat, dan := w.user("ann"), w.user("bob"), w.user("cat"), w.user("dan")
	id := ann.workspace("Team")
	bobs := ann.enrol(id, bob, "admin")

	link := ann.invite(id, "editor")
	require.ElementsMatch(t, []int{200, 404}, race(func() reply { return cat.post(link, nil) }, func() reply { return dan.post(link, nil) }))
	require.Equal(t, "admin", bob.post(ann.invite(id, "viewer"), nil).is(200).at("role"), "it never lowers")

	link = bob.invite(id, "admin")
	ann.put(bobs, obj{"role": "moderator"}).is(200)
	cat.post(link, nil).is(404)

	link = ann.invite(id, "moderator", obj{"email": "Cat@example.com"})
	cat.post(link, nil).is(403)
	w.admin.put(cat.path(), obj{"email": "cat@example.com"}).is(200)
	cat.post(link, nil).is(200)

	withdrawn := ann.post(workspacePath(id)+"/invites", obj{"role": "viewer"}).is(201)
	require.NotContains(t, ann.get(workspacePath(id)+"/invites").is(200).raw, withdrawn.text("token"))
	ann.delete(workspacePath(id) + "/invites/" + withdrawn.id()).is(204)
	dan.post(withdrawn.text("url"), nil).is(404)

	link = ann.invite(id, "admin")
	w.advance(7 * 24 * time.Hour)
	w.signIn("dan", goodPassword).post(link, nil).is(404)
}

func TestAnInvitationCreatesAnAccountOnlyIfThatIsAllowed(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	link, signup := ann.invite(ann.workspace("Team"), "editor", obj{"email": "new@example.com"}), obj{"username": "new", "password": goodPassword}
	w.anonymous().post(link, signup).refused(403, "account_required")

	w.admin.put("/api/settings", obj{"openInvites": true}).is(200)
	w.anonymous().post(link, nil).is(401)
	w.anonymous().post(link, with(signup, obj{"password": "weak"})).blames(422, "password")
	w.anonymous().post(link, with(signup, obj{"username": "ann"})).refused(409, "username_taken")
	w.anonymous().post(link, with(signup, obj{"role": "admin"})).blames(422, "role")
	w.anonymous().post(link, signup).is(200)
	require.Subset(t, w.signIn("new", goodPassword).get("/api/auth/me").body, obj{"role": "user", "email": "new@example.com"})
}

func TestAnInvitationIsShownOnlyToThoseWhoCouldAcceptIt(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	w.admin.put(bob.path(), obj{"email": "bob@example.com"}).is(200)
	link := ann.invite(ann.workspace("Team"), "editor", obj{"email": "bob@example.com"})
	offer := strings.TrimSuffix(link, "/accept")

	require.Equal(t, cat.post(link, nil).is(403).raw, cat.get(offer).raw)
	w.anonymous().get(offer).refused(403, "account_required")
	require.Subset(t, bob.get(offer).is(200).body, obj{"workspaceName": "Team", "role": "editor", "senderName": "ann"})
	bob.post(link, nil).is(200)
	bob.get(offer).is(404)
}

func TestRemovingAMemberWithThousandsOfGrants(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	id := ann.workspace("Team")
	membership := ann.enrol(id, bob, "viewer")
	plain, open := ann.note("plain", inWorkspace(id)), ann.note("open", inWorkspace(id))
	ann.share(open, "all-users", "write")
	w.bulkNotes(ann, plain, "ending-", 1500)
	w.bulkNotes(ann, open, "limiting-", 500)
	w.exec(`INSERT INTO tuples (resource, relation, subject, grant_id, created_at, updated_at)
		SELECT ref, 'reader', $1, ref, now(), now() FROM nodes WHERE parent LIKE 'note:%'`, "user:"+bob.id)

	ann.delete(membership).is(204)
	require.Len(t, bob.accessible("read"), 501)
	require.Equal(t, []string{open}, bob.accessible("write"))
}
