package integration

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/server"
)

func card(id string, fields obj) obj {
	return with(obj{"id": id, "type": "folk-note", "x": -5.5, "y": 0.0, "width": 100.0, "height": 50.0}, fields)
}

func TestNotesInABoundNotebookGetFreePlaces(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	id := ann.notebook("Book")
	path := notebookPath(id) + "/canvas"
	early := ann.note("early", inNotebook(id), obj{"content": "**Some** text", "tags": []string{"a"}})
	d := ann.device().synced()
	require.Empty(t, ann.get(path).is(200).objects("shapes"))

	first := ann.put(path, obj{"canvasSlug": "studio"}).is(200).objects("shapes")[0]
	require.Subset(t, first, obj{"type": "folk-note", "noteId": early, "noteTitle": "early", "noteType": "NOTE", "snippet": "Some text", "tags": []any{"a"}})
	require.Subset(t, d.synced().held["notes"][early], obj{"canvasSlug": "studio", "canvasShapeId": first["id"]})
	ann.post("/api/notebooks", obj{"title": "Twin", "canvasSlug": "studio"}).refused(409, "slug_taken")
	ann.put(path, obj{"canvasSlug": "../admin"}).blames(422, "canvasSlug")

	ann.put(path, obj{"shapes": []obj{with(first, obj{"x": 100, "y": -50, "width": 700, "height": 900})}}).is(200)
	create := func() reply { return ann.post("/api/notes", with(inNotebook(id), obj{"title": "new"})) }
	race(create, create, create, create, create, create)
	require.Equal(t, "studio", create().at("canvasSlug"))
	shapes := ann.get(path).objects("shapes")
	require.Len(t, shapes, 8)
	apart := func(a, b obj, at, size string) bool { return a[at].(float64)+a[size].(float64) <= b[at].(float64) }
	for i, a := range shapes {
		for _, b := range shapes[:i] {
			require.True(t, apart(a, b, "x", "width") || apart(b, a, "x", "width") || apart(a, b, "y", "height") || apart(b, a, "y", "height"), "%v on %v", a, b)
		}
	}
}

func TestPuttingShapesEditsNotesUnderTheirOwnRules(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	workspace := ann.workspace("Team")
	ann.enrol(workspace, bob, "participant")
	id := ann.notebook("Book", inWorkspace(workspace), obj{"canvasSlug": "book"})
	path, here := notebookPath(id)+"/canvas", inNotebook(id)
	anns, bobs, secret := ann.note("ann's", here), bob.note("bob's", here), ann.note("MARKER", here)
	ann.setPrivate(secret, true).is(200)
	shapes := bob.get(path).is(200).objects("shapes")
	put := func(shapes ...obj) reply { return bob.put(path, obj{"shapes": shapes}) }

	put(with(shapes[1], obj{"noteTitle": "not kept"}), with(shapes[0], obj{"noteTitle": "no"})).is(403)
	put(card("probe", obj{"noteId": secret})).blames(404, "noteId")
	put(card("stray", obj{"noteId": bob.note("at home")})).blames(422, "noteId")
	put(shapes[0], with(shapes[0], obj{"id": "twin"})).blames(422, "shapes.1")
	put(card("flat", obj{"noteId": bobs, "width": 0})).blames(422, "width")
	require.Equal(t, shapes, bob.get(path).objects("shapes"))

	ann.put(notePath(anns), obj{"title": "renamed meanwhile"}).is(200)
	answer := put(with(shapes[0], obj{"x": 999}), with(shapes[1], obj{"noteTitle": "retitled", "content": "typed"}),
		card("fresh", obj{"noteTitle": "drawn"}), card("cover", obj{"type": "folk-notebook"})).is(200).objects("shapes")
	require.Subset(t, answer[0], obj{"id": "cover", "notebookId": id, "notebookTitle": "Book", "noteCount": 3.0})
	require.Subset(t, answer[1], obj{"x": 999.0, "noteTitle": "renamed meanwhile"}, "a stale card undoes no edit")
	require.Subset(t, bob.get(notePath(bobs)).body, obj{"title": "retitled", "content": "typed"})
	require.Subset(t, bob.get(notePath(answer[3]["noteId"].(string))).body, obj{"title": "drawn", "notebookId": id, "canvasShapeId": "fresh"})
	put(with(shapes[1], obj{"noteTitle": "stale and different"})).refused(409, "version_conflict")

	d := bob.device().synced()
	bob.put(path, obj{"shapes": []obj{}}).is(200)
	require.Subset(t, d.synced().held["notes"][anns], obj{"title": "renamed meanwhile", "canvasShapeId": nil}, "removing a shape only unlinks it")
	require.Equal(t, []string{secret}, pluck(ann.get(path).objects("shapes"), "noteId"), "hidden cards stay")
}

func TestShapesReachRSpaceDespiteFailuresAndRestarts(t *testing.T) {
	w := newWorld(t)
	var everything lockedBuffer
	var accepted atomic.Value
	var failing atomic.Bool
	var failures atomic.Int64
	accepted.Store("")
	rspace := httptest.NewServer(http.HandlerFunc(func(response http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(io.TeeReader(request.Body, &everything)) // a short body fails the test's waits
		if failing.Load() {
			failures.Add(1)
			response.WriteHeader(http.StatusBadGateway)
		} else if request.Method == "POST" && request.URL.Path == "/api/communities/book/shapes" && request.Header.Get("X-Internal-Key") == "the-key" {
			accepted.Store(string(body))
		}
	}))
	defer rspace.Close()
	awaitDelivery := func(text string, isThere bool) {
		eventually(t, func() bool { return strings.Contains(accepted.Load().(string), text) == isThere })
	}
	w.adjust = func(c *server.Config) { c.RSpaceURL, c.RSpaceKey = rspace.URL, "the-key" }
	w.restart()

	ann := w.user("ann")
	here := inNotebook(ann.notebook("Book", obj{"canvasSlug": "book"}))
	ann.note("MARKER", under(ann.note("MARKER", here, obj{"isPrivate": true})))
	ann.note("MARKER", inNotebook(ann.notebook("Unbound")))
	note, leaving := ann.note("first", here), ann.note("leaving", here)
	awaitDelivery(`"noteTitle":"leaving"`, true)
	require.True(t, strings.HasPrefix(accepted.Load().(string), `{"shapes":[{`))
	ann.post(notePath(leaving)+"/move", obj{}).is(200)
	awaitDelivery("leaving", false)

	failing.Store(true)
	ann.put(notePath(note), obj{"title": "second"}).is(200)
	eventually(t, func() bool { return failures.Load() >= 2 })
	w.stop()
	failing.Store(false)
	w.restart()
	awaitDelivery("second", true)

	ann.put(notePath(note), obj{"isPrivate": true, "title": "MARKER"}).is(200)
	awaitDelivery(note, false)
	require.NotContains(t, everything.String(), "MARKER")
	require.NotContains(t, w.log.String(), "the-key")
}
