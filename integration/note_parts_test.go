package integration

import (
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestARelationOrABranchIsSeenOnlyByThoseWhoReadBothEnds(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	near, far := ann.note("near"), ann.note("far")
	label := ann.post(notePath(near)+"/attributes", obj{"type": "LABEL", "name": "status", "value": "draft"}).is(201)
	relation := ann.post(notePath(near)+"/attributes", obj{"type": "relation", "name": "see", "value": far}).is(201).id()
	branch := ann.post(notePath(far)+"/branches", obj{"parentId": near, "position": 2}).is(201).id()
	require.Equal(t, []string{far}, ann.ids("/api/notes?parentId="+near))
	ann.share(near, bob, "write")
	d := bob.device()

	requireOnlyTheLabel := func() {
		t.Helper()
		require.Equal(t, []obj{label.body}, bob.list(notePath(near)+"/attributes"))
		require.Empty(t, bob.ids("/api/notes?parentId="+near), "a branch gives no access")
		require.Equal(t, map[string]int{"notes": 1, "attributes": 1}, d.synced().counts())
		bob.delete(notePath(near) + "/attributes/" + relation).is(404)
		bob.pushOne(of("branches", removal(branch)), "rejected not_found")
		bob.post(notePath(near)+"/attributes", obj{"type": "relation", "name": "probe", "value": far}).blames(404, "value")
	}
	requireOnlyTheLabel()
	grant := ann.share(far, bob, "read")
	require.Equal(t, map[string]int{"notes": 2, "attributes": 2, "branches": 1}, d.synced().counts())
	require.Subset(t, bob.list(notePath(far) + "/branches")[0], obj{"noteId": far, "parentId": near, "position": 2.0})
	ann.delete(notePath(far)).is(204)
	requireOnlyTheLabel()
	ann.post(notePath(far)+"/restore", nil).is(200)
	require.Len(t, d.sync(1), 3)
	ann.delete(grant).is(204)
	requireOnlyTheLabel()

	ann.put(notePath(near)+"/attributes/"+label.id(), obj{"type": "relation", "value": far}).is(200)
	require.Equal(t, []string{"remove " + label.id()}, d.sync(100))
}

func TestABranchNeedsReadOnTheNoteAndAddChildAtThePlace(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	parent := ann.note("parent")
	child := ann.note("child", under(parent))
	ann.share(parent, bob, "read")
	notebook := bob.notebook("bob's")

	bob.post(notePath(bob.note("own"))+"/branches", under(parent)).is(403)
	bob.post(notePath(child)+"/attributes", obj{"type": "label", "name": "x"}).is(403)
	branch := notePath(child) + "/branches/" + bob.post(notePath(child)+"/branches", inNotebook(notebook)).is(201).id()
	bob.post(notePath(child)+"/branches", inNotebook(notebook)).refused(409, "already_there")
	ann.post(notePath(child)+"/branches", under(parent)).refused(409, "already_there")
	ann.post(notePath(parent)+"/branches", under(child)).refused(409, "cycle")
	require.Equal(t, []string{child}, bob.ids(notebookPath(notebook)+"/notes"))
	require.Empty(t, ann.list(notePath(child)+"/branches"))

	require.EqualValues(t, 5, bob.put(branch, obj{"position": 5}).is(200).at("position"))
	bob.put(branch, under(parent)).blames(422, "parentId")
	bob.delete(branch).is(204)
	require.Empty(t, bob.ids(notebookPath(notebook)+"/notes"))
}

func TestTagsCountWhatTheCallerReadsInTheirOwnColours(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	const awkward = "a/b 100% é"
	ann.share(ann.note("shared", obj{"tags": []string{awkward, "work"}}), bob, "read")
	ann.note("hidden", obj{"tags": []string{"work", "MARKER"}})

	require.Equal(t, obj{"name": awkward, "color": "#f00", "count": 1.0}, bob.put("/api/tags/"+url.PathEscape(awkward), obj{"color": "#f00"}).is(200).body)
	require.EqualValues(t, 0, bob.put("/api/tags/MARKER", obj{"color": "#0f0"}).is(200).at("count"))
	bob.put("/api/tags/work", obj{"color": "red"}).blames(422, "color")
	require.Equal(t, []obj{{"name": awkward, "color": "#f00", "count": 1.0}, {"name": "work", "color": nil, "count": 1.0}}, bob.list("/api/tags?limit=1"))
	require.Equal(t, obj{"name": awkward, "color": nil, "count": 1.0}, ann.list("/api/tags")[1])
}

func TestEveryKindCanBePushed(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	results := ann.push(
		of("workspaces", upsert("workspace-1", 0, obj{"name": "Team"})),
		of("notebooks", upsert("notebook-1", 0, obj{"title": "Book", "workspaceId": "workspace-1"})),
		upsert("the-note", 0, obj{"title": "note", "notebookId": "notebook-1"}),
		of("attributes", upsert("attribute-1", 0, obj{"noteId": "the-note", "type": "label", "name": "status"})),
		of("branches", upsert("branch-1", 0, obj{"noteId": "the-note", "workspaceId": "workspace-1"})),
	)
	require.Equal(t, []string{"applied", "applied", "applied", "applied", "applied"}, pluck(results, "status"))
	file := ann.upload("the-note", "a.txt", "text").is(201).id()
	ann.pushOne(of("attachments", upsert("attachment-1", 0, obj{})), "rejected invalid_input")
	ann.enrol("workspace-1", bob, "viewer")
	d := bob.device().synced()

	for _, c := range []struct {
		kind, id             string
		first, second, clash obj
	}{
		{"attachments", file, obj{"originalName": "b.txt"}, obj{}, obj{"originalName": "c.txt"}},
		{"branches", "branch-1", obj{"position": 1.0}, obj{}, obj{"position": 2.0}},
		{"attributes", "attribute-1", obj{"name": "state"}, obj{"value": "done"}, obj{"name": "phase"}},
		{"notebooks", "notebook-1", obj{"title": "Two"}, obj{"description": "d"}, obj{"title": "Three"}},
		{"workspaces", "workspace-1", obj{"name": "Two"}, obj{"description": "d"}, obj{"name": "Three"}},
	} {
		original := d.held[c.kind][c.id]
		edit := func(fields obj) obj { return of(c.kind, upsert(c.id, 1, with(original, fields))) }
		bob.pushOne(edit(c.first), "rejected forbidden")
		bob.pushOne(of(c.kind, removal(c.id)), "rejected forbidden")
		ann.pushOne(edit(c.first), "applied")
		merged := ann.pushOne(edit(c.second), "merged")
		require.Subset(t, merged, with(c.first, c.second))
		require.Equal(t, merged, ann.pushOne(edit(c.clash), "conflict"))
		require.Equal(t, merged, d.synced().held[c.kind][c.id])

		ann.pushOne(with(of(c.kind, removal(c.id)), obj{"baseVersion": 1}), "conflict")
		ann.pushOne(of(c.kind, removal(c.id)), "applied")
		require.Contains(t, d.sync(1), "remove "+c.id)
	}
	require.Empty(t, d.counts())
}
