package features

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/server"

	. "github.com/ambit/ambit/integration/harness"
)

func card(id string, fields Obj) Obj {
	return With(Obj{"id": id, "type": "folk-note", "x": -5.5, "y": 0.0, "width": 100.0, "height": 50.0}, fields)
}

func TestNotesInABoundNotebookGetFreePlaces(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	id := ann.Notebook("Book")
	path := NotebookPath(id) + "/canvas"
	early := ann.Note("early", InNotebook(id), Obj{"content": "**Some** text", "tags": []string{"a"}})
	d := ann.Device().Synced()
	require.Empty(t, ann.Get(path).Is(200).Objects("shapes"))

	first := ann.Put(path, Obj{"canvasSlug": "studio"}).Is(200).Objects("shapes")[0]
	require.Subset(t, first, Obj{
		"type":      "folk-note",
		"noteId":    early,
		"noteTitle": "early",
		"noteType":  "NOTE",
		"snippet":   "Some text",
		"tags":      []any{"a"},
	})
	require.Subset(t, d.Synced().Held["notes"][early], Obj{"canvasSlug": "studio", "canvasShapeId": first["id"]})
	ann.Post("/api/notebooks", Obj{"title": "Twin", "canvasSlug": "studio"}).Refused(409, "slug_taken")
	ann.Put(path, Obj{"canvasSlug": "../admin"}).Blames(422, "canvasSlug")

	ann.Put(path, Obj{"shapes": []Obj{With(first, Obj{"x": 100, "y": -50, "width": 700, "height": 900})}}).Is(200)
	create := func() Reply { return ann.Post("/api/notes", With(InNotebook(id), Obj{"title": "new"})) }
	Race(create, create, create, create, create, create)
	require.Equal(t, "studio", create().At("canvasSlug"))
	shapes := ann.Get(path).Objects("shapes")
	require.Len(t, shapes, 8)
	apart := func(a, b Obj, at, size string) bool { return a[at].(float64)+a[size].(float64) <= b[at].(float64) }
	for i, a := range shapes {
		for _, b := range shapes[:i] {
			require.True(t, apart(a, b, "x", "width") || apart(b, a, "x", "width") || apart(a, b, "y", "height") ||
				apart(b, a, "y", "height"), "%v on %v", a, b)
		}
	}
}

func TestPuttingShapesEditsNotesUnderTheirOwnRules(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	workspace := ann.Workspace("Team")
	ann.Enrol(workspace, bob, "participant")
	id := ann.Notebook("Book", InWorkspace(workspace), Obj{"canvasSlug": "book"})
	path, here := NotebookPath(id)+"/canvas", InNotebook(id)
	anns := ann.Note("ann's", here)
	bobs := bob.Note("bob's", here)
	secret := ann.Note("MARKER", here)
	ann.SetPrivate(secret, true).Is(200)
	shapes := bob.Get(path).Is(200).Objects("shapes")
	put := func(shapes ...Obj) Reply { return bob.Put(path, Obj{"shapes": shapes}) }

	put(With(shapes[1], Obj{"noteTitle": "not kept"}), With(shapes[0], Obj{"noteTitle": "no"})).Is(403)
	put(card("probe", Obj{"noteId": secret})).Blames(404, "noteId")
	put(card("stray", Obj{"noteId": bob.Note("at home")})).Blames(422, "noteId")
	put(shapes[0], With(shapes[0], Obj{"id": "twin"})).Blames(422, "shapes.1")
	put(card("flat", Obj{"noteId": bobs, "width": 0})).Blames(422, "width")
	require.Equal(t, shapes, bob.Get(path).Objects("shapes"))

	ann.Put(NotePath(anns), Obj{"title": "renamed meanwhile"}).Is(200)
	answer := put(With(shapes[0], Obj{"x": 999}), With(shapes[1], Obj{"noteTitle": "retitled", "content": "typed"}),
		card("fresh", Obj{"noteTitle": "drawn"}), card("cover", Obj{"type": "folk-notebook"})).Is(200).Objects("shapes")
	require.Subset(t, answer[0], Obj{"id": "cover", "notebookId": id, "notebookTitle": "Book", "noteCount": 3.0})
	require.Subset(t, answer[1], Obj{"x": 999.0, "noteTitle": "renamed meanwhile"}, "a stale card undoes no edit")
	require.Subset(t, bob.Get(NotePath(bobs)).Body, Obj{"title": "retitled", "content": "typed"})
	require.Subset(t, bob.Get(NotePath(answer[3]["noteId"].(string))).Body, Obj{
		"title": "drawn", "notebookId": id, "canvasShapeId": "fresh",
	})
	put(With(shapes[1], Obj{"noteTitle": "stale and different"})).Refused(409, "version_conflict")

	d := bob.Device().Synced()
	bob.Put(path, Obj{"shapes": []Obj{}}).Is(200)
	require.Subset(t, d.Synced().Held["notes"][anns], Obj{"title": "renamed meanwhile", "canvasShapeId": nil},
		"removing a shape only unlinks it")
	require.Equal(t, []string{secret}, Pluck(ann.Get(path).Objects("shapes"), "noteId"), "hidden cards stay")
}

func TestShapesReachRSpaceDespiteFailuresAndRestarts(t *testing.T) {
	w := NewWorld(t)
	var everything LockedBuffer
	var accepted atomic.Value
	var failing atomic.Bool
	var failures atomic.Int64
	accepted.Store("")
	rspace := httptest.NewServer(http.HandlerFunc(func(response http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(io.TeeReader(request.Body, &everything)) // a short body fails the test's waits
		if failing.Load() {
			failures.Add(1)
			response.WriteHeader(http.StatusBadGateway)
		} else if request.Method == "POST" && request.URL.Path == "/api/communities/book/shapes" &&
			request.Header.Get("X-Internal-Key") == "the-key" {
			accepted.Store(string(body))
		}
	}))
	defer rspace.Close()
	awaitDelivery := func(text string, isThere bool) {
		Eventually(t, func() bool { return strings.Contains(accepted.Load().(string), text) == isThere })
	}
	w.Adjust = func(c *server.Config) { c.RSpaceURL, c.RSpaceKey = rspace.URL, "the-key" }
	w.Restart()

	ann := w.User("ann")
	here := InNotebook(ann.Notebook("Book", Obj{"canvasSlug": "book"}))
	ann.Note("MARKER", Under(ann.Note("MARKER", here, Obj{"isPrivate": true})))
	ann.Note("MARKER", InNotebook(ann.Notebook("Unbound")))
	note, leaving := ann.Note("first", here), ann.Note("leaving", here)
	awaitDelivery(`"noteTitle":"leaving"`, true)
	require.True(t, strings.HasPrefix(accepted.Load().(string), `{"shapes":[{`))
	ann.Post(NotePath(leaving)+"/move", Obj{}).Is(200)
	awaitDelivery("leaving", false)

	failing.Store(true)
	ann.Put(NotePath(note), Obj{"title": "second"}).Is(200)
	Eventually(t, func() bool { return failures.Load() >= 2 })
	w.Stop()
	failing.Store(false)
	w.Restart()
	awaitDelivery("second", true)

	ann.Put(NotePath(note), Obj{"isPrivate": true, "title": "MARKER"}).Is(200)
	awaitDelivery(note, false)
	require.NotContains(t, everything.String(), "MARKER")
	require.NotContains(t, w.Log.String(), "the-key")
}
