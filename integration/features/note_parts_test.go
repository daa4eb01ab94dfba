package features

import (
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestARelationOrABranchIsSeenOnlyByThoseWhoReadBothEnds(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	near, far := ann.Note("near"), ann.Note("far")
	label := ann.Post(NotePath(near)+"/attributes", Obj{"type": "LABEL", "name": "status", "value": "draft"}).Is(201)
	relation := ann.Post(NotePath(near)+"/attributes",
		Obj{"type": "relation", "name": "see", "value": far}).Is(201).ID()
	branch := ann.Post(NotePath(far)+"/branches", Obj{"parentId": near, "position": 2}).Is(201).ID()
	require.Equal(t, []string{far}, ann.IDs("/api/notes?parentId="+near))
	ann.Share(near, bob, "write")
	d := bob.Device()

	requireOnlyTheLabel := func() {
		t.Helper()
		require.Equal(t, []Obj{label.Body}, bob.List(NotePath(near)+"/attributes"))
		require.Empty(t, bob.IDs("/api/notes?parentId="+near), "a branch gives no access")
		require.Equal(t, map[string]int{"notes": 1, "attributes": 1}, d.Synced().Counts())
		bob.Delete(NotePath(near) + "/attributes/" + relation).Is(404)
		bob.PushOne(Of("branches", Removal(branch)), "rejected not_found")
		bob.Post(NotePath(near)+"/attributes",
			Obj{"type": "relation", "name": "probe", "value": far}).Blames(404, "value")
	}
	requireOnlyTheLabel()
	grant := ann.Share(far, bob, "read")
	require.Equal(t, map[string]int{"notes": 2, "attributes": 2, "branches": 1}, d.Synced().Counts())
	require.Subset(t, bob.List(NotePath(far) + "/branches")[0], Obj{"noteId": far, "parentId": near, "position": 2.0})
	ann.Delete(NotePath(far)).Is(204)
	requireOnlyTheLabel()
	ann.Post(NotePath(far)+"/restore", nil).Is(200)
	require.Len(t, d.Sync(1), 3)
	ann.Delete(grant).Is(204)
	requireOnlyTheLabel()

	ann.Put(NotePath(near)+"/attributes/"+label.ID(), Obj{"type": "relation", "value": far}).Is(200)
	require.Equal(t, []string{"remove " + label.ID()}, d.Sync(100))
}

func TestABranchNeedsReadOnTheNoteAndAddChildAtThePlace(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	parent := ann.Note("parent")
	child := ann.Note("child", Under(parent))
	ann.Share(parent, bob, "read")
	notebook := bob.Notebook("bob's")

	bob.Post(NotePath(bob.Note("own"))+"/branches", Under(parent)).Is(403)
	bob.Post(NotePath(child)+"/attributes", Obj{"type": "label", "name": "x"}).Is(403)
	branch := NotePath(child) + "/branches/" + bob.Post(NotePath(child)+"/branches", InNotebook(notebook)).Is(201).ID()
	bob.Post(NotePath(child)+"/branches", InNotebook(notebook)).Refused(409, "already_there")
	ann.Post(NotePath(child)+"/branches", Under(parent)).Refused(409, "already_there")
	ann.Post(NotePath(parent)+"/branches", Under(child)).Refused(409, "cycle")
	require.Equal(t, []string{child}, bob.IDs(NotebookPath(notebook)+"/notes"))
	require.Empty(t, ann.List(NotePath(child)+"/branches"))

	require.EqualValues(t, 5, bob.Put(branch, Obj{"position": 5}).Is(200).At("position"))
	bob.Put(branch, Under(parent)).Blames(422, "parentId")
	bob.Delete(branch).Is(204)
	require.Empty(t, bob.IDs(NotebookPath(notebook)+"/notes"))
}

func TestTagsCountWhatTheCallerReadsInTheirOwnColours(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	const awkward = "a/b 100% é"
	ann.Share(ann.Note("shared", Obj{"tags": []string{awkward, "work"}}), bob, "read")
	ann.Note("hidden", Obj{"tags": []string{"work", "MARKER"}})

	require.Equal(t, Obj{"name": awkward, "color": "#f00", "count": 1.0},
		bob.Put("/api/tags/"+url.PathEscape(awkward), Obj{"color": "#f00"}).Is(200).Body)
	require.EqualValues(t, 0, bob.Put("/api/tags/MARKER", Obj{"color": "#0f0"}).Is(200).At("count"))
	bob.Put("/api/tags/work", Obj{"color": "red"}).Blames(422, "color")
	require.Equal(t, []Obj{
		{"name": awkward, "color": "#f00", "count": 1.0}, {"name": "work", "color": nil, "count": 1.0},
	}, bob.List("/api/tags?limit=1"))
	require.Equal(t, Obj{"name": awkward, "color": nil, "count": 1.0}, ann.List("/api/tags")[1])
}

func TestEveryKindCanBePushed(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	results := ann.Push(
		Of("workspaces", Upsert("workspace-1", 0, Obj{"name": "Team"})),
		Of("notebooks", Upsert("notebook-1", 0, Obj{"title": "Book", "workspaceId": "workspace-1"})),
		Upsert("the-note", 0, Obj{"title": "note", "notebookId": "notebook-1"}),
		Of("attributes", Upsert("attribute-1", 0, Obj{"noteId": "the-note", "type": "label", "name": "status"})),
		Of("branches", Upsert("branch-1", 0, Obj{"noteId": "the-note", "workspaceId": "workspace-1"})),
	)
	require.Equal(t, []string{"applied", "applied", "applied", "applied", "applied"}, Pluck(results, "status"))
	file := ann.Upload("the-note", "a.txt", "text").Is(201).ID()
	ann.PushOne(Of("attachments", Upsert("attachment-1", 0, Obj{})), "rejected invalid_input")
	ann.Enrol("workspace-1", bob, "viewer")
	d := bob.Device().Synced()

	for _, c := range []struct {
		kind, id             string
		first, second, clash Obj
	}{
		{"attachments", file, Obj{"originalName": "b.txt"}, Obj{}, Obj{"originalName": "c.txt"}},
		{"branches", "branch-1", Obj{"position": 1.0}, Obj{}, Obj{"position": 2.0}},
		{"attributes", "attribute-1", Obj{"name": "state"}, Obj{"value": "done"}, Obj{"name": "phase"}},
		{"notebooks", "notebook-1", Obj{"title": "Two"}, Obj{"description": "d"}, Obj{"title": "Three"}},
		{"workspaces", "workspace-1", Obj{"name": "Two"}, Obj{"description": "d"}, Obj{"name": "Three"}},
	} {
		original := d.Held[c.kind][c.id]
		edit := func(fields Obj) Obj { return Of(c.kind, Upsert(c.id, 1, With(original, fields))) }
		bob.PushOne(edit(c.first), "rejected forbidden")
		bob.PushOne(Of(c.kind, Removal(c.id)), "rejected forbidden")
		ann.PushOne(edit(c.first), "applied")
		merged := ann.PushOne(edit(c.second), "merged")
		require.Subset(t, merged, With(c.first, c.second))
		require.Equal(t, merged, ann.PushOne(edit(c.clash), "conflict"))
		require.Equal(t, merged, d.Synced().Held[c.kind][c.id])

		ann.PushOne(With(Of(c.kind, Removal(c.id)), Obj{"baseVersion": 1}), "conflict")
		ann.PushOne(Of(c.kind, Removal(c.id)), "applied")
		require.Contains(t, d.Sync(1), "remove "+c.id)
	}
	require.Empty(t, d.Counts())
}
