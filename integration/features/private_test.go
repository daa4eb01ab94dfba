package features

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestAPrivateNoteInheritsNothing(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	workspace := ann.Workspace("Team")
	ann.Enrol(workspace, bob, "participant")
	ann.Enrol(workspace, cat, "moderator")
	parent := cat.Note("parent", InWorkspace(workspace))
	secret := bob.Note("secret", Under(parent))
	child := bob.Note("child", Under(secret))
	d := ann.Device().Synced()

	require.Equal(t, true, bob.SetPrivate(secret, true).Is(200).At("isPrivate"))
	bob.Put(NotePath(secret), Obj{"title": "MARKER"}).Is(200)
	require.Equal(t, AsAuthor, bob.Can(child))
	require.Equal(t, []string{parent}, d.Synced().Notes())
	ann.CannotSee(secret)
	ann.CannotSee(child)
	ann.SetPrivate(secret, false).Is(404)
	ann.Post(NotePath(secret)+"/move", Obj{}).Is(404)
	cat.Delete(NotePath(secret)).Is(404)
	require.NotContains(t, cat.Delete(NotePath(parent)).Is(403).Raw, secret)

	// Its managers delete and restore it, and learn only its id and author.
	ann.Delete(NotePath(secret)).Is(204)
	require.Empty(t, bob.List("/api/trash"))
	item := ann.List("/api/trash")[0]
	require.Equal(t, Obj{"id": secret, "type": "note", "authorId": bob.ID, "deletedAt": item["deletedAt"]}, item)
	require.Equal(t, Obj{"id": secret, "authorId": bob.ID}, ann.Post(NotePath(secret)+"/restore", nil).Is(200).Body)
	require.NotContains(t, d.Synced().Received.String(), "MARKER")

	bob.SetPrivate(secret, false).Is(200)
	require.Len(t, d.Synced().Notes(), 3)
	require.Empty(t, ann.List(NotePath(secret)+"/permissions"))
}

func TestTheKeepersGrantIsFixedAndThenGoesBack(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	workspace := ann.Workspace("Team")
	ann.Enrol(workspace, bob, "admin")
	id := ann.Note("note", InWorkspace(workspace))
	grant := ann.Share(id, bob, "read", Until(w.Now().Add(time.Hour)))
	ann.Share(id, cat, "admin")
	before := ann.List(NotePath(id) + "/permissions")

	bob.SetPrivate(id, true).Is(200)
	require.Equal(t, Everything, bob.Can(id))
	cat.Offer(id, bob, "read").Refused(403, "keeper_grant")
	cat.Delete(grant).Refused(403, "keeper_grant")
	bob.Delete(grant).Refused(403, "keeper_grant")

	cat.SetPrivate(id, false).Is(200)
	for i, after := range ann.List(NotePath(id) + "/permissions") {
		require.Equal(t, With(before[i], Obj{"updatedAt": after["updatedAt"]}), after)
	}
}

func TestWhoCannotMakeANotePrivate(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	writer := w.User("writer")
	guest := w.User("guest")
	root := ann.Note("root")
	ann.Share(root, writer, "write")
	ann.Share(root, guest, "admin", Until(w.Now().Add(time.Hour)))
	shared := writer.Note("with ann's child", Under(root))
	ann.Note("ann's", Under(shared))

	writer.SetPrivate(root, true).Is(403)
	writer.SetPrivate(shared, true).Is(403)
	guest.SetPrivate(root, true).Refused(403, "right_expires")
	guest.Post("/api/notes", Obj{"title": "x", "parentId": root, "isPrivate": true}).Refused(403, "right_expires")
	require.Len(t, ann.Accessible("read"), 3)
}

func TestManagersNameANewKeeperOnlyWhenTheOldOneIsGone(t *testing.T) {
	w := NewWorld(t)
	ann, cat := w.User("ann"), w.User("cat")
	workspace := ann.Workspace("Team")
	ann.Enrol(workspace, cat, "moderator")
	for name, goes := range map[string]func(keeper *Person) Reply{
		"leaves": func(keeper *Person) Reply {
			return keeper.Delete(WorkspacePath(workspace) + "/members/" + keeper.ID).Is(204)
		},
		"deactivated": func(keeper *Person) Reply { return w.Admin.Put(keeper.Path(), Obj{"isActive": false}).Is(200) },
		"deleted":     func(keeper *Person) Reply { return w.Admin.Delete(keeper.Path()).Is(204) },
	} {
		keeper := w.User(name)
		ann.Enrol(workspace, keeper, "participant")
		id := keeper.Note("secret", InWorkspace(workspace), Obj{"isPrivate": true})
		ann.Post(NotePath(id)+"/keeper", Party(cat)).Refused(409, "has_keeper")

		goes(keeper)
		cat.Post(NotePath(id)+"/keeper", Party(cat)).Is(404)
		ann.Post(NotePath(id)+"/keeper", Party(cat)).Is(201)
		require.Equal(t, []string{"cat"}, Pluck(cat.List(NotePath(id)+"/permissions"), "granteeName"))
		require.Equal(t, []string{"note.keeper"}, actions(w.Admin, "action=note.keeper&resource=note:"+id))
		ann.CannotSee(id)
	}
}

func TestAStaleCopyDoesNotEndPrivacy(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	created := ann.Post("/api/notes", Obj{"title": "note"}).Is(201)
	ann.SetPrivate(created.ID(), true).Is(200)
	merged := ann.PushOne(Upsert(created.ID(), 1, With(created.Body, Obj{"content": "offline"})), "merged")
	require.Subset(t, merged, Obj{"content": "offline", "isPrivate": true})

	folder := ann.Note("folder")
	both := Obj{"isPrivate": false, "parentId": folder}
	require.Subset(t, ann.PushOne(Upsert(created.ID(), merged["version"], both), "applied"), both)
	require.True(t, w.PlainCheck(ann, "note:"+created.ID(), "manage"))
}
