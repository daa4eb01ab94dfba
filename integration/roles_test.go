package integration

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
)

// role defines a custom role and returns its id.
func (p *person) role(workspaceID, name string, capabilities ...string) string {
	p.w.t.Helper()
	return p.post(workspacePath(workspaceID)+"/roles", obj{"name": name, "capabilities": append([]string{}, capabilities...)}).is(201).id()
}

func TestARoleThatMayCreateButNotDelete(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	workspace := ann.workspace("Team")
	notebook := ann.notebook("Book", inWorkspace(workspace))
	anns := ann.note("ann's", inNotebook(notebook))
	role := workspacePath(workspace) + "/roles/" + ann.role(workspace, "Drafter", "create", "EDIT_OWN")
	membership := ann.enrol(workspace, bob, "drafter")
	require.Subset(t, bob.get(workspacePath(workspace)).is(200).body, obj{"role": "Drafter", "capabilities": []any{"read", "create", "edit_own"}})
	require.ElementsMatch(t, []string{"admin", "Drafter"}, pluck(bob.list(workspacePath(workspace)+"/members"), "role"))

	own := bob.note("bob's", under(anns))
	bob.pushOne(upsert("pushed-note", 0, with(obj{"title": "pushed"}, under(own))), "applied")
	for _, id := range []string{own, "pushed-note"} {
		require.Equal(t, []string{"read", "write", "add_child"}, bob.can(id))
		require.Equal(t, bob.can(id), w.plainRights(bob, "note:"+id, everything...))
		bob.pushOne(upsert(id, 1, obj{"content": "edited"}), "applied")
		bob.delete(notePath(id)).is(403)
		bob.pushOne(removal(id), "rejected forbidden")
	}
	bob.put(notePath(anns), obj{"title": "mine"}).is(403)
	// Each of these would bring delete with it.
	bob.offer(own, bob.group("bob's", bob), "write").is(403)
	bob.post("/api/notes", obj{"title": "private", "parentId": own, "isPrivate": true}).blames(403, "private")
	bob.post(notePath(own)+"/move", obj{}).is(403)
	bob.put(role, obj{"capabilities": []string{"delete_any"}}).is(403)

	device := bob.device().synced()
	version := device.accessVersion
	ann.put(role, obj{"capabilities": []string{"delete_own"}}).is(200)
	require.NotEqual(t, version, device.synced().accessVersion)
	bob.post("/api/notes", with(obj{"title": "more"}, under(own))).is(403)
	bob.pushOne(removal(own), "applied")

	ann.delete(role).refused(409, "role_in_use")
	ann.put(membership, obj{"role": "viewer"}).is(200)
	ann.delete(role).is(204)
	ann.enrol(workspace, bob, ann.role(workspace, "Janitor", "delete_any"))
	ann.delete(membership).is(204)
	require.Zero(t, w.count(`SELECT count(*) FROM tuples WHERE relation LIKE 'custom%'`))
}

func TestCustomRolesRaiseNobodyAboveWhatTheyWereGiven(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	workspace, other := ann.workspace("Team"), bob.workspace("Other")
	roles := workspacePath(workspace) + "/roles"
	for name, bad := range map[string]obj{
		"name": {"name": "Admin", "capabilities": []string{}}, "capabilities": {"name": "a", "capabilities": []string{"fly"}},
		"manage": {"name": "a", "capabilities": []string{"manage"}}, "required": {"name": "a"},
	} {
		ann.post(roles, bad).blames(422, name)
	}
	everythingRole := ann.role(workspace, "Steward", "create", "edit_any", "delete_any", "manage")
	ann.post(roles, obj{"name": " steward", "capabilities": []string{}}).refused(409, "role_name_taken")
	bob.post(workspacePath(other)+"/members", obj{"userId": ann.id, "role": everythingRole}).blames(422, "role")
	bob.put(workspacePath(other)+"/roles/"+everythingRole, obj{"name": "mine"}).is(404)

	// An admin only through a group cannot make that last, by taking a role or by widening his own.
	narrow := ann.role(workspace, "Narrow", "edit_own")
	ann.enrol(workspace, ann.group("admins", bob), "admin")
	membership := ann.enrol(workspace, bob, narrow)
	bob.put(membership, obj{"role": everythingRole}).refused(403, "self_grant")
	bob.put(roles+"/"+narrow, obj{"capabilities": []string{"edit_any"}}).refused(403, "self_grant")

	ann.put(workspacePath(workspace)+"/members/"+ann.id, obj{"role": "Steward"}).is(200)
	ann.put(roles+"/"+everythingRole, obj{"capabilities": []string{"create"}}).refused(409, "last_admin")
	ann.put(membership, obj{"role": ann.role(workspace, "Janitor", "delete_any")}).is(200)
	require.Equal(t, "Janitor", bob.post(ann.invite(workspace, "editor"), nil).is(200).text("role"), "an invitation takes nothing away")
}

func TestACustomRoleReachesTheDeepestNoteThroughTheDeepestGroup(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	var member any = bob
	for i := range 6 {
		if member = ann.group(fmt.Sprint(i), member); i == 4 {
			// Being a task's team makes a group no deeper.
			bob.task("task", obj{"teamId": member})
		}
	}
	workspace := ann.workspace("Team")
	ann.enrol(workspace, member, ann.role(workspace, "Editor of own", "create", "edit_own"))
	id := ann.note("top", inNotebook(ann.notebook("Book", inWorkspace(workspace))))
	for range 31 {
		id = bob.note("deeper", under(id))
	}
	require.Equal(t, []string{"read", "write", "add_child"}, bob.can(id))
	require.Len(t, ann.list("/api/access/who?resource=note:"+id), 2)
	require.Len(t, bob.explain("note:"+id, "write", bob).is(200).objects("path"), 6+1+33+1)
}
