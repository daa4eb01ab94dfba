package integration

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"
)

func TestAnOfflineRemovalTrashesNothingThatItsDeviceHadNotSeen(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	for _, namesCursor := range []bool{true, false} {
		for _, entityName := range []string{"notes", "notebooks", "workspaces"} {
			workspace := ann.workspace("Team")
			ann.enrol(workspace, bob, "editor")
			notebook := ann.notebook("Book", inWorkspace(workspace))
			parent := ann.note("Parent", inNotebook(notebook))
			child := bob.note("Child", under(parent))
			id := map[string]string{"notes": parent, "notebooks": notebook, "workspaces": workspace}[entityName]
			d := ann.device()
			remove := func() obj {
				change := of(entityName, with(removal(id), obj{"baseVersion": 1}))
				if namesCursor {
					change["cursor"] = d.cursor
				}
				return change
			}

			for _, meanwhile := range []func(){
				func() { bob.note("New", under(child)) },
				func() { bob.put(notePath(child), obj{"content": "edited"}).is(200) },
				func() { bob.upload(parent, "a.txt", "text").is(201) },
				func() {
					w.signIn("ann", goodPassword).pushOne(upsert(field.NewID(), 0, with(under(parent), obj{"title": "Hers"})), "applied")
				},
			} {
				d.synced()
				meanwhile()
				require.Equal(t, id, ann.pushOne(remove(), "conflict")["id"])
				bob.get(notePath(child)).is(200)
			}

			// Neither the device's own changes nor hidden ones stand in the way.
			d.synced()
			bob.note("Private", under(parent), obj{"isPrivate": true})
			results := ann.push(upsert(field.NewID(), 0, with(under(child), obj{"title": "Own"})), remove())
			require.Equal(t, []string{"applied", "applied"}, pluck(results, "status"))
			bob.cannotSee(child)
		}
	}
}

func TestARemovalsCursorSaysWhatItsUserHadSeen(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	parent := ann.note("Parent")
	ann.note("Child", under(parent))
	ann.share(parent, bob, "write")
	remove := func(cursor string) obj { return with(removal(parent), obj{"cursor": cursor}) }

	// The child was on a page that it never got.
	d := ann.device()
	d.pull(1)
	ann.pushOne(remove(d.cursor), "conflict")

	// The device pulled again before it pushed.
	then := d.synced().cursor
	bob.note("New", under(parent))
	ann.pushOne(remove(then), "conflict")
	bob.pushOne(remove(bob.device().synced().cursor), "rejected forbidden")
	ann.pushOne(remove(bob.device().synced().cursor), "rejected invalid_cursor")
	ann.pushOne(remove(d.synced().cursor), "applied")
}

func TestADeviceThatNeverPulledHasNotSeenOtherPeoplesLaterEdits(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	own, shared := ann.note("Own"), ann.note("Shared")
	ann.note("Child", under(own))
	ann.share(shared, bob, "write")
	bob.note("Child", under(shared))
	remove := func(id string) obj { return with(removal(id), obj{"baseVersion": 1}) }

	ann.pushOne(remove(own), "applied")
	ann.pushOne(remove(shared), "conflict")
	ann.pushOne(removal(shared), "applied")
}
