package features

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// holdNote stalls whoever writes a note, until release is called.
func holdNote(w *World, id string) (release func()) {
	return w.HoldLock(`SELECT FROM notes WHERE key = (SELECT key FROM nodes WHERE ref = 'note:' || $1) FOR UPDATE`, id)
}

func TestAWriteUnderWayDoesNotLandAfterItsRightHasEnded(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	for name, c := range map[string]struct {
		end    func(bob *Person, grant, group string)
		status int
	}{
		"grant": {func(_ *Person, grant, _ string) { ann.Delete(grant).Is(204) }, 404},
		"group": {func(bob *Person, _, group string) {
			ann.Delete("/api/groups/" + group + "/members/" + bob.ID).Is(204)
		}, 404},
		"session": {func(bob *Person, _, _ string) { bob.Post("/api/auth/logout", nil).Is(204) }, 401},
		"account": {func(bob *Person, _, _ string) { w.Admin.Put(bob.Path(), Obj{"isActive": false}).Is(200) }, 401},
	} {
		// The second write is refused for its version, and that refusal would carry the note.
		for i, edit := range []Obj{{"title": "too late"}, {"title": "too late", "expectedVersion": 7}} {
			bob := w.User(fmt.Sprint(name, i))
			id := ann.Note("MARKER")
			group := ann.Group(fmt.Sprint(name, " group ", i), bob)
			grant := ann.Share(id, group, "write")

			release := holdNote(w, id)
			write := InBackground(func() Reply { return bob.Put(NotePath(id), edit) })
			w.AwaitBlocked(1)
			c.end(bob, grant, group)
			release()
			require.NotContains(t, write().Is(c.status).Raw, "MARKER", name)
			require.Equal(t, "MARKER", ann.Get(NotePath(id)).Text("title"), name)
		}
	}
}

func TestAMoveHoldsUpOnlyItsOwnSubtree(t *testing.T) {
	w := NewWorld(t)
	ann, bob, eve := w.User("ann"), w.User("bob"), w.User("eve")
	workspace := ann.Workspace("team")
	ann.Enrol(workspace, bob, "editor")
	team := InWorkspace(workspace)
	moving, dest, other := ann.Note("moving", team), ann.Note("dest", team), ann.Note("other", team)
	inside := ann.Note("inside", Under(moving))
	bob.Task("the first, which gives tasks their place in the tree")

	release := holdNote(w, moving)
	move := InBackground(func() Reply { return ann.Post(NotePath(moving)+"/move", Under(dest)) })
	w.AwaitBlocked(1)
	// More than a node has connections.
	var children []func() Reply
	for range 20 {
		children = append(children, InBackground(func() Reply {
			return bob.Post("/api/notes", With(Under(inside), Obj{"title": "child"}))
		}))
	}
	w.AwaitBlocked(2)

	bob.Put(NotePath(other), Obj{"title": "edited"}).Is(200)
	bob.Put(NotePath(dest), Obj{"title": "edited"}).Is(200)
	bob.Note("sibling", Under(dest))
	ann.Delete(ann.Share(other, eve, "read")).Is(204)
	ann.Delete(NotePath(other)).Is(204)
	ann.Preview("DELETE", WorkspacePath(workspace)+"/members/"+bob.ID, nil).Is(200)
	bob.Task("task")
	bob.Get(NotePath(inside)).Is(200)
	eve.Post("/api/auth/logout", nil).Is(204)

	release()
	move().Is(200)
	for _, child := range children {
		child().Is(201)
	}
	ann.Share(dest, w.Admin, "read")
	require.Len(t, w.Admin.Accessible("read"), 24)
}

func TestAPreviewHoldsUpNoWrite(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	top := ann.Note("top")
	child := ann.Note("child", Under(top))
	ann.Share(top, bob, "write")

	// Making a note private writes this table last but for the tree.
	release := w.HoldLock(`LOCK TABLE keepers IN SHARE MODE`)
	preview := InBackground(func() Reply { return ann.Preview("PUT", NotePath(top), Obj{"isPrivate": true}) })
	w.AwaitBlocked(1)
	bob.Put(NotePath(top), Obj{"title": "edited"}).Is(200)
	bob.Note("grandchild", Under(child))
	ann.Share(child, bob, "read")
	release()
	preview().Is(200)
}

func TestTwoMovesNeverMakeACycle(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	elsewhere := ann.On(w.AddNode())
	for range 15 {
		one, other := ann.Note("one"), ann.Note("other")
		underOne, underOther := ann.Note("child", Under(one)), ann.Note("child", Under(other))
		require.ElementsMatch(t, []int{200, 409}, Race(
			func() Reply { return ann.Post(NotePath(one)+"/move", Under(underOther)) },
			func() Reply { return elsewhere.Post(NotePath(other)+"/move", Under(underOne)) }))
	}
}

func TestAWriteWithTooManyPlacesToLockTakesAWiderLock(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	w.BulkNotes(ann, ann.Note("top"), "parent-", 150)
	var changes []Obj
	for i := range 150 {
		id := fmt.Sprint("new-note-", i)
		changes = append(changes, Upsert(id, 0, With(Under(fmt.Sprint("parent-", i+1)), Obj{"title": id})))
	}
	ann.Push(changes...)
	require.Len(t, ann.Accessible("read"), 301)
}
