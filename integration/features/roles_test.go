package features

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestARoleThatMayCreateButNotDelete(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	workspace := ann.Workspace("Team")
	notebook := ann.Notebook("Book", InWorkspace(workspace))
	anns := ann.Note("ann's", InNotebook(notebook))
	role := WorkspacePath(workspace) + "/roles/" + ann.Role(workspace, "Drafter", "create", "EDIT_OWN")
	membership := ann.Enrol(workspace, bob, "drafter")
	require.Subset(t, bob.Get(WorkspacePath(workspace)).Is(200).Body, Obj{
		"role": "Drafter", "capabilities": []any{"read", "create", "edit_own"},
	})
	require.ElementsMatch(t, []string{"admin", "Drafter"}, Pluck(bob.List(WorkspacePath(workspace)+"/members"), "role"))

	own := bob.Note("bob's", Under(anns))
	bob.PushOne(Upsert("pushed-note", 0, With(Obj{"title": "pushed"}, Under(own))), "applied")
	for _, id := range []string{own, "pushed-note"} {
		require.Equal(t, []string{"read", "write", "add_child"}, bob.Can(id))
		require.Equal(t, bob.Can(id), w.PlainRights(bob, "note:"+id, Everything...))
		bob.PushOne(Upsert(id, 1, Obj{"content": "edited"}), "applied")
		bob.Delete(NotePath(id)).Is(403)
		bob.PushOne(Removal(id), "rejected forbidden")
	}
	bob.Put(NotePath(anns), Obj{"title": "mine"}).Is(403)
	// Each of these would bring delete with it.
	bob.Offer(own, bob.Group("bob's", bob), "write").Is(403)
	bob.Post("/api/notes", Obj{"title": "private", "parentId": own, "isPrivate": true}).Blames(403, "private")
	bob.Post(NotePath(own)+"/move", Obj{}).Is(403)
	bob.Put(role, Obj{"capabilities": []string{"delete_any"}}).Is(403)

	device := bob.Device().Synced()
	version := device.AccessVersion
	ann.Put(role, Obj{"capabilities": []string{"delete_own"}}).Is(200)
	require.NotEqual(t, version, device.Synced().AccessVersion)
	bob.Post("/api/notes", With(Obj{"title": "more"}, Under(own))).Is(403)
	bob.PushOne(Removal(own), "applied")

	ann.Delete(role).Refused(409, "role_in_use")
	ann.Put(membership, Obj{"role": "viewer"}).Is(200)
	ann.Delete(role).Is(204)
	ann.Enrol(workspace, bob, ann.Role(workspace, "Janitor", "delete_any"))
	ann.Delete(membership).Is(204)
	require.Zero(t, w.Count(`SELECT count(*) FROM tuples WHERE relation LIKE 'custom%'`))
}

func TestCustomRolesRaiseNobodyAboveWhatTheyWereGiven(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	workspace, other := ann.Workspace("Team"), bob.Workspace("Other")
	roles := WorkspacePath(workspace) + "/roles"
	for name, bad := range map[string]Obj{
		"name":         {"name": "Admin", "capabilities": []string{}},
		"capabilities": {"name": "a", "capabilities": []string{"fly"}},
		"manage":       {"name": "a", "capabilities": []string{"manage"}}, "required": {"name": "a"},
	} {
		ann.Post(roles, bad).Blames(422, name)
	}
	everythingRole := ann.Role(workspace, "Steward", "create", "edit_any", "delete_any", "manage")
	ann.Post(roles, Obj{"name": " steward", "capabilities": []string{}}).Refused(409, "role_name_taken")
	bob.Post(WorkspacePath(other)+"/members", Obj{"userId": ann.ID, "role": everythingRole}).Blames(422, "role")
	bob.Put(WorkspacePath(other)+"/roles/"+everythingRole, Obj{"name": "mine"}).Is(404)

	// An admin only through a group cannot make that last, by taking a role or by widening his own.
	narrow := ann.Role(workspace, "Narrow", "edit_own")
	ann.Enrol(workspace, ann.Group("admins", bob), "admin")
	membership := ann.Enrol(workspace, bob, narrow)
	bob.Put(membership, Obj{"role": everythingRole}).Refused(403, "self_grant")
	bob.Put(roles+"/"+narrow, Obj{"capabilities": []string{"edit_any"}}).Refused(403, "self_grant")

	ann.Put(WorkspacePath(workspace)+"/members/"+ann.ID, Obj{"role": "Steward"}).Is(200)
	ann.Put(roles+"/"+everythingRole, Obj{"capabilities": []string{"create"}}).Refused(409, "last_admin")
	ann.Put(membership, Obj{"role": ann.Role(workspace, "Janitor", "delete_any")}).Is(200)
	require.Equal(t, "Janitor", bob.Post(ann.Invite(workspace, "editor"), nil).Is(200).Text("role"),
		"an invitation takes nothing away")
}

func TestACustomRoleReachesTheDeepestNoteThroughTheDeepestGroup(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	var member any = bob
	for i := range 6 {
		member = ann.Group(fmt.Sprint(i), member)
		if i == 4 {
			// Being a task's team makes a group no deeper.
			bob.Task("task", Obj{"teamId": member})
		}
	}
	workspace := ann.Workspace("Team")
	ann.Enrol(workspace, member, ann.Role(workspace, "Editor of own", "create", "edit_own"))
	id := ann.Note("top", InNotebook(ann.Notebook("Book", InWorkspace(workspace))))
	for range 31 {
		id = bob.Note("deeper", Under(id))
	}
	require.Equal(t, []string{"read", "write", "add_child"}, bob.Can(id))
	require.Len(t, ann.List("/api/access/who?resource=note:"+id), 2)
	require.Len(t, bob.Explain("note:"+id, "write", bob).Is(200).Objects("path"), 6+1+33+1)
}
