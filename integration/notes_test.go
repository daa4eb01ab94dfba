package integration

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var (
	everything = []string{"read", "write", "add_child", "delete", "share", "share_admin", "restore"}
	asAdmin    = everything[:6]
	asAuthor   = everything[:5]
	asWriter   = everything[:3]
	asReader   = everything[:1]
)

func TestANoteKeepsWhatItWasGiven(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	created := ann.post("/api/notes", obj{
		"id": "chosen_ID-1", "title": " Plan ", "content": "# Big\r\n\r\n*bold* [link](https://example.com)  \n", "type": "bookmark",
		"url": "https://example.com", "tags": []string{"b", "a", "b"}, "isPinned": true, "sortOrder": 1.5,
	}).is(201)
	require.Equal(t, obj{
		"id": "chosen_ID-1", "title": " Plan ", "content": "# Big\r\n\r\n*bold* [link](https://example.com)  \n", "contentPlain": "Big\nbold link",
		"type": "BOOKMARK", "url": "https://example.com", "tags": []any{"b", "a"}, "isPinned": true, "isPrivate": false, "sortOrder": 1.5,
		"parentId": nil, "notebookId": nil, "workspaceId": nil, "authorId": ann.id, "canvasSlug": nil, "canvasShapeId": nil,
		"version": 1.0, "createdAt": created.body["createdAt"], "updatedAt": created.body["createdAt"],
	}, created.body)

	path := notePath(created.id())
	opened := ann.get(path).is(200)
	require.Subset(t, opened.body, created.body)
	require.Equal(t, created.body, ann.put(path, opened.body).is(200).body, "sending a note back changes nothing")

	edited := ann.put(path, obj{"url": nil, "tags": []string{}}).is(200)
	require.Equal(t, with(created.body, obj{"url": nil, "tags": []any{}, "version": 2.0, "updatedAt": edited.body["updatedAt"]}), edited.body)
	ann.post("/api/notes", obj{"id": created.id(), "title": "twin"}).refused(409, "id_taken")
}

func TestExpectedVersionLetsOneOfTwoWritersWin(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	path := notePath(ann.note("note"))
	edit := func(title string) func() reply {
		return func() reply { return ann.put(path, obj{"title": title, "expectedVersion": 1}) }
	}
	require.ElementsMatch(t, []int{200, 409, 409}, race(edit("a"), edit("b"), edit("c")))
	require.Subset(t, ann.get(path).body, edit("d")().refused(409, "version_conflict").at("current"))
}

func TestListsFilterAndOrder(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	root := ann.note("root", obj{"sortOrder": 9})
	last := ann.note("last", under(root), obj{"sortOrder": 2, "tags": []string{"100%"}})
	first := ann.note("first", under(root), obj{"sortOrder": -1, "type": "CODE", "tags": []string{"100"}})
	pinned := ann.note("pinned", under(root), obj{"sortOrder": 5, "isPinned": true})

	for query, want := range map[string][]string{
		"":                 {pinned, first, last, root},
		"parentId=" + root: {pinned, first, last},
		"type=code":        {first},
		"tag=100%25":       {last},
		"pinned=true":      {pinned},
		"pinned=FALSE":     {first, last, root},
	} {
		require.Equal(t, want, ann.ids("/api/notes?limit=1&"+query), query)
	}
	require.Empty(t, w.admin.ids("/api/notes"), "no instance role opens another person's notes")
}

func TestMovingASubtreeBetweenSharedParents(t *testing.T) {
	w := newWorld(t)
	ann, lea, rob, dan := w.user("ann"), w.user("lea"), w.user("rob"), w.user("dan")
	left, right := ann.note("left"), ann.note("right")
	top := ann.note("top", under(left))
	middle := ann.note("middle", under(top))
	bottom := ann.note("bottom", under(middle))
	ann.share(left, lea, "write")
	ann.share(right, rob, "read")
	ann.share(middle, dan, "read")
	leas, robs, dans := lea.device().synced(), rob.device().synced(), dan.device().synced()

	for _, step := range []struct {
		to           string
		gains, loses *device
	}{{right, robs, leas}, {left, leas, robs}} {
		before := step.gains.accessVersion
		ann.post(notePath(top)+"/move", under(step.to)).is(200)
		require.ElementsMatch(t, []string{step.to, top, middle, bottom}, step.gains.synced().notes())
		require.NotEqual(t, before, step.gains.accessVersion)
		require.Len(t, step.loses.synced().notes(), 1)
		step.loses.cannotSee(bottom)
		require.ElementsMatch(t, []string{middle, bottom}, dans.synced().notes())
	}
	require.Equal(t, asWriter, lea.can(bottom))
}

func TestTwoMovesAtOnceCannotFormACycle(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	for range 5 {
		a, b := ann.note("a"), ann.note("b")
		require.ElementsMatch(t, []int{200, 409}, race(
			func() reply { return ann.post(notePath(a)+"/move", under(b)) },
			func() reply { return ann.post(notePath(b)+"/move", under(a)) }))
		ann.post(notePath(a)+"/move", under(a)).refused(409, "cycle")
	}
}

func TestSharingADeepChildShowsNothingAboveIt(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	marked := obj{"content": "MARKER", "tags": []string{"MARKER"}}
	root := ann.note("MARKER", marked)
	parent := ann.note("MARKER", marked, under(root))
	ann.note("MARKER", marked, under(parent))
	child := ann.note("child", under(parent))
	ann.share(child, bob, "admin")

	for _, path := range []string{
		notePath(child), notePath(child) + "/permissions", "/api/notes", "/api/notes?parentId=" + parent, "/api/notes?tag=MARKER", "/api/sync/pull",
	} {
		require.NotContains(t, bob.get(path).is(200).raw, "MARKER", path)
	}
	require.Equal(t, []string{child}, bob.accessible("read"))
	bob.cannotSee(parent)
}

func TestTheDeepestNotesUnderTheDeepestGroupsFitSpiceDB(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	outermost := ann.group("level 1", bob)
	for level := 2; level <= 6; level++ {
		outermost = ann.group(fmt.Sprint("level ", level), outermost)
	}
	ann.post("/api/groups/"+ann.group("level 7")+"/members", party(outermost)).refused(422, "too_deep")

	root := ann.note("level 1")
	ann.share(root, outermost, "write", obj{"expiresAt": "2999-01-01T00:00:00Z"})
	chain := []string{root}
	for len(chain) < 32 {
		chain = append(chain, bob.note("deeper", under(chain[len(chain)-1])))
	}
	require.Equal(t, asAuthor, bob.can(chain[31]))
	require.Len(t, w.plainLookup(bob), 32)
	bob.share(chain[31], w.admin, "read")
	bob.post("/api/notes", obj{"title": "33", "parentId": chain[31]}).refused(422, "too_deep")

	pair := ann.note("pair")
	ann.delete(notePath(ann.note("trashed, and still counts", under(pair)))).is(204)
	ann.post(notePath(pair)+"/move", under(chain[30])).refused(422, "too_deep")
	ann.post(notePath(pair)+"/move", under(chain[29])).is(200)
}

func TestAnActionOnASubtreeNeedsTheRightOnEveryNote(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	root := ann.note("root")
	ann.share(root, bob, "write")
	bobs, elsewhere := bob.note("bob's", under(root)), bob.note("elsewhere", under(root))
	anns := ann.note("MARKER", under(bobs))

	for _, refusal := range []reply{bob.delete(notePath(bobs)), bob.post(notePath(bobs)+"/move", under(elsewhere))} {
		require.NotContains(t, refusal.is(403).raw, anns)
	}
	ann.delete(notePath(anns)).is(204)
	bob.post(notePath(bobs)+"/move", under(elsewhere)).is(200)
	bob.delete(notePath(elsewhere)).is(204)

	ann.cannotSee(bobs)
	ann.post("/api/notes", obj{"title": "late", "parentId": bobs}).blames(404, "parentId")
	require.Equal(t, []string{root}, ann.ids("/api/notes"))
}

func TestOnlyItsOwnerTakesNotesOutOfAHome(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	root := ann.note("root")
	child := ann.note("child", under(root))
	ann.share(root, bob, "admin")

	bob.post(notePath(child)+"/move", obj{}).is(403)
	bob.post(notePath(child)+"/move", under(bob.note("bob's"))).is(403)
	bob.post(notePath(child)+"/transfer-ownership", obj{"newOwnerId": cat.id}).is(403)
	ann.post(notePath(root)+"/transfer-ownership", obj{"newOwnerId": "nobody"}).blames(422, "newOwnerId")

	d := ann.device().synced()
	ann.post(notePath(root)+"/transfer-ownership", obj{"newOwnerId": cat.id}).is(200)
	require.Equal(t, everything, cat.can(child))
	require.Equal(t, asAdmin, bob.can(child))
	ann.cannotSee(child)
	require.Empty(t, d.synced().notes())
}

func TestBadInputNamesItsFieldAndChangesNothing(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	id, other := ann.note("note"), ann.note("other")
	before := ann.get("/api/notes").raw

	for name, bad := range map[string]obj{
		"title": {"title": strings.Repeat("é", 1001)}, "type": {"type": "poem"}, "tags": {"tags": "a"}, "tags.0": {"tags": []int{1}},
		"isPinned": {"isPinned": "yes"}, "sortOrder": {"sortOrder": "1"}, "id": {"id": "short"}, "contnet": {"contnet": "typo"}, "url": {"url": 1},
	} {
		ann.post("/api/notes", with(obj{"title": "fine"}, bad)).blames(422, name)
		ann.put(notePath(id), with(obj{"content": "fine"}, bad)).blames(422, name)
	}
	ann.post("/api/notes", obj{}).blames(422, "title")
	ann.post("/api/notes", obj{"title": "unreachable", "id": "accessible"}).blames(422, "id")
	ann.put(notePath(id), under(other)).blames(422, "parentId")
	ann.put(notePath(id), obj{"content": strings.Repeat("x", 5<<20+1)}).blames(413, "content")
	for _, body := range []string{``, `{`, `{"title":"a"} x`, `{"title":"a","title":"b"}`} {
		ann.post("/api/notes", body).refused(400, "malformed_json")
	}
	ann.post("/api/notes", `[]`).blames(422, "body")
	ann.post(notePath(id)+"/move", `null`).blames(422, "body")
	for _, query := range []string{"limit=0", "limit=1001", "limit=many", "type=poem", "pinned=maybe"} {
		ann.get("/api/notes?"+query).blames(422, strings.Split(query, "=")[0])
	}
	ann.get("/api/notes?cursor=x").blames(400, "cursor")
	ann.get("/api/notes?tag=%zz").refused(400, "malformed_query")
	ann.get("/api/nothing").refused(404, "not_found")
	ann.do("PATCH", notePath(id), obj{}).refused(405, "method_not_allowed")
	require.Equal(t, before, ann.get("/api/notes").raw)

	ann.put(notePath(id), obj{"title": strings.Repeat("é", 1000), "content": strings.Repeat("\x01", 5<<20)}).is(200)
}

func TestAnEmptyIDMovesNothing(t *testing.T) {
	w := newWorld(t)
	workspace := w.admin.workspace("Team")
	notebook := w.admin.notebook("Book", inWorkspace(workspace))
	note := w.admin.note("note", inWorkspace(workspace))
	for _, name := range []string{"parentId", "notebookId", "workspaceId"} {
		w.admin.post(notePath(note)+"/move", obj{name: ""}).blames(422, name)
	}
	w.admin.pushOne(upsert(note, 1, inWorkspace("")), "rejected invalid_input")
	w.admin.put(notebookPath(notebook), inWorkspace("")).blames(422, "workspaceId")
	require.Nil(t, w.admin.post(notePath(note)+"/move", obj{"workspaceId": nil}).is(200).at("workspaceId"))
}
