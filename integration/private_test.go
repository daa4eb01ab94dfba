package integration

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestAPrivateNoteInheritsNothing(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	workspace := ann.workspace("Team")
	ann.enrol(workspace, bob, "participant")
	ann.enrol(workspace, cat, "moderator")
	parent := cat.note("parent", inWorkspace(workspace))
	secret := bob.note("secret", under(parent))
	child := bob.note("child", under(secret))
	d := ann.device().synced()

	require.Equal(t, true, bob.setPrivate(secret, true).is(200).at("isPrivate"))
	bob.put(notePath(secret), obj{"title": "MARKER"}).is(200)
	require.Equal(t, asAuthor, bob.can(child))
	require.Equal(t, []string{parent}, d.synced().notes())
	ann.cannotSee(secret)
	ann.cannotSee(child)
	ann.setPrivate(secret, false).is(404)
	ann.post(notePath(secret)+"/move", obj{}).is(404)
	cat.delete(notePath(secret)).is(404)
	require.NotContains(t, cat.delete(notePath(parent)).is(403).raw, secret)

	// Its managers delete and restore it, and learn only its id and author.
	ann.delete(notePath(secret)).is(204)
	require.Empty(t, bob.list("/api/trash"))
	item := ann.list("/api/trash")[0]
	require.Equal(t, obj{"id": secret, "type": "note", "authorId": bob.id, "deletedAt": item["deletedAt"]}, item)
	require.Equal(t, obj{"id": secret, "authorId": bob.id}, ann.post(notePath(secret)+"/restore", nil).is(200).body)
	require.NotContains(t, d.synced().received.String(), "MARKER")

	bob.setPrivate(secret, false).is(200)
	require.Len(t, d.synced().notes(), 3)
	require.Empty(t, ann.list(notePath(secret)+"/permissions"))
}

func TestTheKeepersGrantIsFixedAndThenGoesBack(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	workspace := ann.workspace("Team")
	ann.enrol(workspace, bob, "admin")
	id := ann.note("note", inWorkspace(workspace))
	grant := ann.share(id, bob, "read", until(w.now().Add(time.Hour)))
	ann.share(id, cat, "admin")
	before := ann.list(notePath(id) + "/permissions")

	bob.setPrivate(id, true).is(200)
	require.Equal(t, everything, bob.can(id))
	cat.offer(id, bob, "read").refused(403, "keeper_grant")
	cat.delete(grant).refused(403, "keeper_grant")
	bob.delete(grant).refused(403, "keeper_grant")

	cat.setPrivate(id, false).is(200)
	for i, after := range ann.list(notePath(id) + "/permissions") {
		require.Equal(t, with(before[i], obj{"updatedAt": after["updatedAt"]}), after)
	}
}

func TestWhoCannotMakeANotePrivate(t *testing.T) {
	w := newWorld(t)
	ann, writer, guest := w.user("ann"), w.user("writer"), w.user("guest")
	root := ann.note("root")
	ann.share(root, writer, "write")
	ann.share(root, guest, "admin", until(w.now().Add(time.Hour)))
	shared := writer.note("with ann's child", under(root))
	ann.note("ann's", under(shared))

	writer.setPrivate(root, true).is(403)
	writer.setPrivate(shared, true).is(403)
	guest.setPrivate(root, true).refused(403, "right_expires")
	guest.post("/api/notes", obj{"title": "x", "parentId": root, "isPrivate": true}).refused(403, "right_expires")
	require.Len(t, ann.accessible("read"), 3)
}

func TestManagersNameANewKeeperOnlyWhenTheOldOneIsGone(t *testing.T) {
	w := newWorld(t)
	ann, cat := w.user("ann"), w.user("cat")
	workspace := ann.workspace("Team")
	ann.enrol(workspace, cat, "moderator")
	for name, goes := range map[string]func(keeper *person) reply{
		"leaves": func(keeper *person) reply {
			return keeper.delete(workspacePath(workspace) + "/members/" + keeper.id).is(204)
		},
		"deactivated": func(keeper *person) reply { return w.admin.put(keeper.path(), obj{"isActive": false}).is(200) },
		"deleted":     func(keeper *person) reply { return w.admin.delete(keeper.path()).is(204) },
	} {
		keeper := w.user(name)
		ann.enrol(workspace, keeper, "participant")
		id := keeper.note("secret", inWorkspace(workspace), obj{"isPrivate": true})
		ann.post(notePath(id)+"/keeper", party(cat)).refused(409, "has_keeper")

		goes(keeper)
		cat.post(notePath(id)+"/keeper", party(cat)).is(404)
		ann.post(notePath(id)+"/keeper", party(cat)).is(201)
		require.Equal(t, []string{"cat"}, pluck(cat.list(notePath(id)+"/permissions"), "granteeName"))
		require.Equal(t, []string{"note.keeper"}, w.admin.actions("action=note.keeper&resource=note:"+id))
		ann.cannotSee(id)
	}
}

func TestAStaleCopyDoesNotEndPrivacy(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	created := ann.post("/api/notes", obj{"title": "note"}).is(201)
	ann.setPrivate(created.id(), true).is(200)
	merged := ann.pushOne(upsert(created.id(), 1, with(created.body, obj{"content": "offline"})), "merged")
	require.Subset(t, merged, obj{"content": "offline", "isPrivate": true})

	folder := ann.note("folder")
	both := obj{"isPrivate": false, "parentId": folder}
	require.Subset(t, ann.pushOne(upsert(created.id(), merged["version"], both), "applied"), both)
	require.True(t, w.plainCheck(ann, "note:"+created.id(), "manage"))
}
