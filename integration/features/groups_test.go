package features

import (
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestItsCreatorAndAdminsManageAGroup(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	inner := ann.Group("inner", bob)
	team := ann.Group("Team", inner)
	path := "/api/groups/" + team

	read := bob.Get(path).Is(200)
	require.Equal(t, ann.ID, read.Text("createdBy"))
	require.Subset(t, read.Objects("members")[0], Obj{"groupId": inner, "groupName": "inner", "addedBy": ann.ID})
	require.Equal(t, []string{"all-users", inner, team}, bob.IDs("/api/groups?mine=true&limit=1"))
	require.Equal(t, []string{"all-users"}, w.Admin.IDs("/api/groups?mine=true"))

	bob.Put(path, Obj{"groupName": "mine"}).Is(403)
	bob.Post(path+"/members", Party(bob)).Is(403)
	bob.Delete(path + "/members/" + inner).Is(403)
	bob.Delete(path).Is(403)
	bob.Post("/api/groups", Obj{"groupName": " team "}).Refused(409, "group_name_taken")
	ann.Post(path+"/members", Obj{}).Blames(422, "userId")
	ann.Post(path+"/members", Obj{"userId": "nobody"}).Blames(404, "userId")
	ann.Delete(path + "/members/" + bob.ID).Is(404)

	require.Subset(t, w.Admin.Put(path, Obj{"description": "ours"}).Is(200).Body,
		Obj{"groupName": "Team", "description": "ours"})
	w.Admin.Delete(path + "/members/" + inner).Is(204)
	ann.Delete(path).Is(204)
	ann.Get(path).Is(404)
}

func TestAllUsersHoldsEveryAccountAndCannotBeEdited(t *testing.T) {
	w := NewWorld(t)
	id := w.Admin.Note("notice")
	w.Admin.Share(id, "all-users", "read")
	newcomer := w.User("newcomer")
	require.Equal(t, AsReader, newcomer.Can(id))

	const path = "/api/groups/all-users"
	require.Equal(t, []string{"admin", "newcomer"}, Pluck(newcomer.Get(path).Objects("members"), "username"))
	w.Admin.Put(path, Obj{"groupName": "Some Users"}).Is(403)
	w.Admin.Post(path+"/members", Party(w.Admin.Group("team"))).Is(403)
	w.Admin.Delete(path + "/members/" + newcomer.ID).Is(403)
	w.Admin.Delete(path).Is(403)
}

func TestTwoNestingsAtOnceCannotFormACycle(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	a, b := ann.Group("a"), ann.Group("b")
	require.ElementsMatch(t, []int{201, 409}, Race(
		func() Reply { return ann.Post("/api/groups/"+a+"/members", Party(b)) },
		func() Reply { return ann.Post("/api/groups/"+b+"/members", Party(a)) }))
	ann.Post("/api/groups/"+a+"/members", Party(a)).Refused(409, "cycle")
}
