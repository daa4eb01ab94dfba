package features

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestANoteKeepsWhatItWasGiven(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	created := ann.Post("/api/notes", Obj{
		"id":      "chosen_ID-1",
		"title":   " Plan ",
		"content": "# Big\r\n\r\n*bold* [link](https://example.com)  \n",
		"type":    "bookmark",
		"url":     "https://example.com", "tags": []string{"b", "a", "b"}, "isPinned": true, "sortOrder": 1.5,
	}).Is(201)
	require.Equal(t, Obj{
		"id":            "chosen_ID-1",
		"title":         " Plan ",
		"content":       "# Big\r\n\r\n*bold* [link](https://example.com)  \n",
		"contentPlain":  "Big\nbold link",
		"type":          "BOOKMARK",
		"url":           "https://example.com",
		"tags":          []any{"b", "a"},
		"isPinned":      true,
		"isPrivate":     false,
		"sortOrder":     1.5,
		"parentId":      nil,
		"notebookId":    nil,
		"workspaceId":   nil,
		"authorId":      ann.ID,
		"canvasSlug":    nil,
		"canvasShapeId": nil,
		"version":       1.0, "createdAt": created.Body["createdAt"], "updatedAt": created.Body["createdAt"],
	}, created.Body)

	path := NotePath(created.ID())
	opened := ann.Get(path).Is(200)
	require.Subset(t, opened.Body, created.Body)
	require.Equal(t, created.Body, ann.Put(path, opened.Body).Is(200).Body, "sending a note back changes nothing")

	edited := ann.Put(path, Obj{"url": nil, "tags": []string{}}).Is(200)
	require.Equal(t, With(created.Body, Obj{
		"url": nil, "tags": []any{}, "version": 2.0, "updatedAt": edited.Body["updatedAt"],
	}), edited.Body)
	ann.Post("/api/notes", Obj{"id": created.ID(), "title": "twin"}).Refused(409, "id_taken")
}

func TestExpectedVersionLetsOneOfTwoWritersWin(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	path := NotePath(ann.Note("note"))
	edit := func(title string) func() Reply {
		return func() Reply { return ann.Put(path, Obj{"title": title, "expectedVersion": 1}) }
	}
	require.ElementsMatch(t, []int{200, 409, 409}, Race(edit("a"), edit("b"), edit("c")))
	require.Subset(t, ann.Get(path).Body, edit("d")().Refused(409, "version_conflict").At("current"))
}

func TestListsFilterAndOrder(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	root := ann.Note("root", Obj{"sortOrder": 9})
	last := ann.Note("last", Under(root), Obj{"sortOrder": 2, "tags": []string{"100%"}})
	first := ann.Note("first", Under(root), Obj{"sortOrder": -1, "type": "CODE", "tags": []string{"100"}})
	pinned := ann.Note("pinned", Under(root), Obj{"sortOrder": 5, "isPinned": true})

	for query, want := range map[string][]string{
		"":                 {pinned, first, last, root},
		"parentId=" + root: {pinned, first, last},
		"type=code":        {first},
		"tag=100%25":       {last},
		"pinned=true":      {pinned},
		"pinned=FALSE":     {first, last, root},
	} {
		require.Equal(t, want, ann.IDs("/api/notes?limit=1&"+query), query)
	}
	require.Empty(t, w.Admin.IDs("/api/notes"), "no instance role opens another person's notes")
}

func TestMovingASubtreeBetweenSharedParents(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	lea := w.User("lea")
	rob := w.User("rob")
	dan := w.User("dan")
	left, right := ann.Note("left"), ann.Note("right")
	top := ann.Note("top", Under(left))
	middle := ann.Note("middle", Under(top))
	bottom := ann.Note("bottom", Under(middle))
	ann.Share(left, lea, "write")
	ann.Share(right, rob, "read")
	ann.Share(middle, dan, "read")
	leas := lea.Device().Synced()
	robs := rob.Device().Synced()
	dans := dan.Device().Synced()

	for _, step := range []struct {
		to           string
		gains, loses *Device
	}{{right, robs, leas}, {left, leas, robs}} {
		before := step.gains.AccessVersion
		ann.Post(NotePath(top)+"/move", Under(step.to)).Is(200)
		require.ElementsMatch(t, []string{step.to, top, middle, bottom}, step.gains.Synced().Notes())
		require.NotEqual(t, before, step.gains.AccessVersion)
		require.Len(t, step.loses.Synced().Notes(), 1)
		step.loses.CannotSee(bottom)
		require.ElementsMatch(t, []string{middle, bottom}, dans.Synced().Notes())
	}
	require.Equal(t, AsWriter, lea.Can(bottom))
}

func TestTwoMovesAtOnceCannotFormACycle(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	for range 5 {
		a, b := ann.Note("a"), ann.Note("b")
		require.ElementsMatch(t, []int{200, 409}, Race(
			func() Reply { return ann.Post(NotePath(a)+"/move", Under(b)) },
			func() Reply { return ann.Post(NotePath(b)+"/move", Under(a)) }))
		ann.Post(NotePath(a)+"/move", Under(a)).Refused(409, "cycle")
	}
}

func TestSharingADeepChildShowsNothingAboveIt(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	marked := Obj{"content": "MARKER", "tags": []string{"MARKER"}}
	root := ann.Note("MARKER", marked)
	parent := ann.Note("MARKER", marked, Under(root))
	ann.Note("MARKER", marked, Under(parent))
	child := ann.Note("child", Under(parent))
	ann.Share(child, bob, "admin")

	for _, path := range []string{
		NotePath(child), NotePath(child) + "/permissions", "/api/notes", "/api/notes?parentId=" + parent,
		"/api/notes?tag=MARKER", "/api/sync/pull",
	} {
		require.NotContains(t, bob.Get(path).Is(200).Raw, "MARKER", path)
	}
	require.Equal(t, []string{child}, bob.Accessible("read"))
	bob.CannotSee(parent)
}

func TestTheDeepestNotesUnderTheDeepestGroupsFitSpiceDB(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	outermost := ann.Group("level 1", bob)
	for level := 2; level <= 6; level++ {
		outermost = ann.Group(fmt.Sprint("level ", level), outermost)
	}
	ann.Post("/api/groups/"+ann.Group("level 7")+"/members", Party(outermost)).Refused(422, "too_deep")

	root := ann.Note("level 1")
	ann.Share(root, outermost, "write", Obj{"expiresAt": "2999-01-01T00:00:00Z"})
	chain := []string{root}
	for len(chain) < 32 {
		chain = append(chain, bob.Note("deeper", Under(chain[len(chain)-1])))
	}
	require.Equal(t, AsAuthor, bob.Can(chain[31]))
	require.Len(t, w.PlainLookup(bob), 32)
	bob.Share(chain[31], w.Admin, "read")
	bob.Post("/api/notes", Obj{"title": "33", "parentId": chain[31]}).Refused(422, "too_deep")

	pair := ann.Note("pair")
	ann.Delete(NotePath(ann.Note("trashed, and still counts", Under(pair)))).Is(204)
	ann.Post(NotePath(pair)+"/move", Under(chain[30])).Refused(422, "too_deep")
	ann.Post(NotePath(pair)+"/move", Under(chain[29])).Is(200)
}

func TestAnActionOnASubtreeNeedsTheRightOnEveryNote(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	root := ann.Note("root")
	ann.Share(root, bob, "write")
	bobs := bob.Note("bob's", Under(root))
	elsewhere := bob.Note("elsewhere", Under(root))
	anns := ann.Note("MARKER", Under(bobs))

	for _, refusal := range []Reply{bob.Delete(NotePath(bobs)), bob.Post(NotePath(bobs)+"/move", Under(elsewhere))} {
		require.NotContains(t, refusal.Is(403).Raw, anns)
	}
	ann.Delete(NotePath(anns)).Is(204)
	bob.Post(NotePath(bobs)+"/move", Under(elsewhere)).Is(200)
	bob.Delete(NotePath(elsewhere)).Is(204)

	ann.CannotSee(bobs)
	ann.Post("/api/notes", Obj{"title": "late", "parentId": bobs}).Blames(404, "parentId")
	require.Equal(t, []string{root}, ann.IDs("/api/notes"))
}

func TestOnlyItsOwnerTakesNotesOutOfAHome(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	root := ann.Note("root")
	child := ann.Note("child", Under(root))
	ann.Share(root, bob, "admin")

	bob.Post(NotePath(child)+"/move", Obj{}).Is(403)
	bob.Post(NotePath(child)+"/move", Under(bob.Note("bob's"))).Is(403)
	bob.Post(NotePath(child)+"/transfer-ownership", Obj{"newOwnerId": cat.ID}).Is(403)
	ann.Post(NotePath(root)+"/transfer-ownership", Obj{"newOwnerId": "nobody"}).Blames(422, "newOwnerId")

	d := ann.Device().Synced()
	ann.Post(NotePath(root)+"/transfer-ownership", Obj{"newOwnerId": cat.ID}).Is(200)
	require.Equal(t, Everything, cat.Can(child))
	require.Equal(t, AsAdmin, bob.Can(child))
	ann.CannotSee(child)
	require.Empty(t, d.Synced().Notes())
}

func TestBadInputNamesItsFieldAndChangesNothing(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	id, other := ann.Note("note"), ann.Note("other")
	before := ann.Get("/api/notes").Raw

	for name, bad := range map[string]Obj{
		"title":     {"title": strings.Repeat("é", 1001)},
		"type":      {"type": "poem"},
		"tags":      {"tags": "a"},
		"tags.0":    {"tags": []int{1}},
		"isPinned":  {"isPinned": "yes"},
		"sortOrder": {"sortOrder": "1"},
		"id":        {"id": "short"},
		"contnet":   {"contnet": "typo"},
		"url":       {"url": 1},
	} {
		ann.Post("/api/notes", With(Obj{"title": "fine"}, bad)).Blames(422, name)
		ann.Put(NotePath(id), With(Obj{"content": "fine"}, bad)).Blames(422, name)
	}
	ann.Post("/api/notes", Obj{}).Blames(422, "title")
	ann.Post("/api/notes", Obj{"title": "unreachable", "id": "accessible"}).Blames(422, "id")
	ann.Put(NotePath(id), Under(other)).Blames(422, "parentId")
	ann.Put(NotePath(id), Obj{"content": strings.Repeat("x", 5<<20+1)}).Blames(413, "content")
	for _, body := range []string{``, `{`, `{"title":"a"} x`, `{"title":"a","title":"b"}`} {
		ann.Post("/api/notes", body).Refused(400, "malformed_json")
	}
	ann.Post("/api/notes", `[]`).Blames(422, "body")
	ann.Post(NotePath(id)+"/move", `null`).Blames(422, "body")
	for _, query := range []string{"limit=0", "limit=1001", "limit=many", "type=poem", "pinned=maybe"} {
		ann.Get("/api/notes?"+query).Blames(422, strings.Split(query, "=")[0])
	}
	ann.Get("/api/notes?cursor=x").Blames(400, "cursor")
	ann.Get("/api/notes?tag=%zz").Refused(400, "malformed_query")
	ann.Get("/api/nothing").Refused(404, "not_found")
	ann.Do("PATCH", NotePath(id), Obj{}).Refused(405, "method_not_allowed")
	require.Equal(t, before, ann.Get("/api/notes").Raw)

	ann.Put(NotePath(id), Obj{"title": strings.Repeat("é", 1000), "content": strings.Repeat("\x01", 5<<20)}).Is(200)
}

func TestAnEmptyIDMovesNothing(t *testing.T) {
	w := NewWorld(t)
	workspace := w.Admin.Workspace("Team")
	notebook := w.Admin.Notebook("Book", InWorkspace(workspace))
	note := w.Admin.Note("note", InWorkspace(workspace))
	for _, name := range []string{"parentId", "notebookId", "workspaceId"} {
		w.Admin.Post(NotePath(note)+"/move", Obj{name: ""}).Blames(422, name)
	}
	w.Admin.PushOne(Upsert(note, 1, InWorkspace("")), "rejected invalid_input")
	w.Admin.Put(NotebookPath(notebook), InWorkspace("")).Blames(422, "workspaceId")
	require.Nil(t, w.Admin.Post(NotePath(note)+"/move", Obj{"workspaceId": nil}).Is(200).At("workspaceId"))
}
