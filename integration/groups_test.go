package integration

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestItsCreatorAndAdminsManageAGroup(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	inner := ann.group("inner", bob)
	team := ann.group("Team", inner)
	path := "/api/groups/" + team

	read := bob.get(path).is(200)
	require.Equal(t, ann.id, read.text("createdBy"))
	require.Subset(t, read.objects("members")[0], obj{"groupId": inner, "groupName": "inner", "addedBy": ann.id})
	require.Equal(t, []string{"all-users", inner, team}, bob.ids("/api/groups?mine=true&limit=1"))
	require.Equal(t, []string{"all-users"}, w.admin.ids("/api/groups?mine=true"))

	bob.put(path, obj{"groupName": "mine"}).is(403)
	bob.post(path+"/members", party(bob)).is(403)
	bob.delete(path + "/members/" + inner).is(403)
	bob.delete(path).is(403)
	bob.post("/api/groups", obj{"groupName": " team "}).refused(409, "group_name_taken")
	ann.post(path+"/members", obj{}).blames(422, "userId")
	ann.post(path+"/members", obj{"userId": "nobody"}).blames(404, "userId")
	ann.delete(path + "/members/" + bob.id).is(404)

	require.Subset(t, w.admin.put(path, obj{"description": "ours"}).is(200).body, obj{"groupName": "Team", "description": "ours"})
	w.admin.delete(path + "/members/" + inner).is(204)
	ann.delete(path).is(204)
	ann.get(path).is(404)
}

func TestAllUsersHoldsEveryAccountAndCannotBeEdited(t *testing.T) {
	w := newWorld(t)
	id := w.admin.note("notice")
	w.admin.share(id, "all-users", "read")
	newcomer := w.user("newcomer")
	require.Equal(t, asReader, newcomer.can(id))

	const path = "/api/groups/all-users"
	require.Equal(t, []string{"admin", "newcomer"}, pluck(newcomer.get(path).objects("members"), "username"))
	w.admin.put(path, obj{"groupName": "Some Users"}).is(403)
	w.admin.post(path+"/members", party(w.admin.group("team"))).is(403)
	w.admin.delete(path + "/members/" + newcomer.id).is(403)
	w.admin.delete(path).is(403)
}

func TestTwoNestingsAtOnceCannotFormACycle(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	a, b := ann.group("a"), ann.group("b")
	require.ElementsMatch(t, []int{201, 409}, race(
		func() reply { return ann.post("/api/groups/"+a+"/members", party(b)) },
		func() reply { return ann.post("/api/groups/"+b+"/members", party(a)) }))
	ann.post("/api/groups/"+a+"/members", party(a)).refused(409, "cycle")
}
