package features

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"

	. "github.com/ambit/ambit/integration/harness"
)

func TestAnOfflineRemovalTrashesNothingThatItsDeviceHadNotSeen(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	for _, namesCursor := range []bool{true, false} {
		for _, entityName := range []string{"notes", "notebooks", "workspaces"} {
			workspace := ann.Workspace("Team")
			ann.Enrol(workspace, bob, "editor")
			notebook := ann.Notebook("Book", InWorkspace(workspace))
			parent := ann.Note("Parent", InNotebook(notebook))
			child := bob.Note("Child", Under(parent))
			id := map[string]string{"notes": parent, "notebooks": notebook, "workspaces": workspace}[entityName]
			d := ann.Device()
			remove := func() Obj {
				change := Of(entityName, With(Removal(id), Obj{"baseVersion": 1}))
				if namesCursor {
					change["cursor"] = d.Cursor
				}
				return change
			}

			for _, meanwhile := range []func(){
				func() { bob.Note("New", Under(child)) },
				func() { bob.Put(NotePath(child), Obj{"content": "edited"}).Is(200) },
				func() { bob.Upload(parent, "a.txt", "text").Is(201) },
				func() {
					w.SignIn("ann", GoodPassword).
						PushOne(Upsert(field.NewID(), 0, With(Under(parent), Obj{"title": "Hers"})), "applied")
				},
			} {
				d.Synced()
				meanwhile()
				require.Equal(t, id, ann.PushOne(remove(), "conflict")["id"])
				bob.Get(NotePath(child)).Is(200)
			}

			// Neither the device's own changes nor hidden ones stand in the way.
			d.Synced()
			bob.Note("Private", Under(parent), Obj{"isPrivate": true})
			results := ann.Push(Upsert(field.NewID(), 0, With(Under(child), Obj{"title": "Own"})), remove())
			require.Equal(t, []string{"applied", "applied"}, Pluck(results, "status"))
			bob.CannotSee(child)
		}
	}
}

func TestARemovalsCursorSaysWhatItsUserHadSeen(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	parent := ann.Note("Parent")
	ann.Note("Child", Under(parent))
	ann.Share(parent, bob, "write")
	remove := func(cursor string) Obj { return With(Removal(parent), Obj{"cursor": cursor}) }

	// The child was on a page that it never got.
	d := ann.Device()
	d.Pull(1)
	ann.PushOne(remove(d.Cursor), "conflict")

	// The device pulled again before it pushed.
	then := d.Synced().Cursor
	bob.Note("New", Under(parent))
	ann.PushOne(remove(then), "conflict")
	bob.PushOne(remove(bob.Device().Synced().Cursor), "rejected forbidden")
	ann.PushOne(remove(bob.Device().Synced().Cursor), "rejected invalid_cursor")
	ann.PushOne(remove(d.Synced().Cursor), "applied")
}

func TestADeviceThatNeverPulledHasNotSeenOtherPeoplesLaterEdits(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	own, shared := ann.Note("Own"), ann.Note("Shared")
	ann.Note("Child", Under(own))
	ann.Share(shared, bob, "write")
	bob.Note("Child", Under(shared))
	remove := func(id string) Obj { return With(Removal(id), Obj{"baseVersion": 1}) }

	ann.PushOne(remove(own), "applied")
	ann.PushOne(remove(shared), "conflict")
	ann.PushOne(Removal(shared), "applied")
}
