package features

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestTypistsOnTwoNodesConvergeAndTheNoteFollows(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob").On(w.AddNode())
	note := ann.Note("plan", Obj{"content": "one 😀\ntwo"})
	ann.Share(note, bob, "write")
	a, b := ann.TypeIn(note), bob.TypeIn(note)
	a.Saved()
	require.EqualValues(t, 1, ann.Get(NotePath(note)).At("version"), "opening changes nothing")

	a.Write(SendsUpdate, a.Change("one 😀 zebra\ntwo"))
	b.Types(" yak")
	const both = "one 😀 zebra\ntwo yak"
	a.Sees(both)
	b.Sees(both)
	require.Equal(t, both, bob.Content(note))
	require.Equal(t, []string{note}, bob.IDs("/api/notes/search?q=zebra+yak"))
	require.Contains(t, bob.Get("/api/sync/pull").Raw, "two yak")

	// An edit through REST meets typing that the server has not seen yet.
	unsent := b.Change(both + " herd")
	ann.Put(NotePath(note), Obj{"content": "ONE\ntwo yak"}).Is(200)
	b.Write(SendsUpdate, unsent).Saved()
	a.Sees("ONE\ntwo yak herd")

	w.Restart()
	a.Closes(4503, "unavailable")
	a.Change(a.Text() + " offline")
	// It types on before its handshake is over, on top of an edit that it has not sent.
	back := ann.Resume(note, a.Doc).AskForState().Types("!").Until(SendsMissing).Saved()
	require.Equal(t, "ONE\ntwo yak herd offline!", ann.Content(note))
	b.Sees(back.Text())
}

func TestEachUpdateNeedsWriteAtThatMoment(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob").On(w.AddNode())
	note := ann.Note("plan")
	ann.Share(note, bob, "write")
	a, b := ann.TypeIn(note), bob.TypeIn(note)
	b.Types("allowed, with a deletion").Write(SendsUpdate, b.Change("allowed")).Saved()

	ann.Share(note, bob, "read")
	b.Types(" MARKER").Write(SendsReceipt, []byte("unearned")).Until(SendsDenial)
	b.Write(SendsUpdate, b.Change("")).Until(SendsDenial)
	ann.WithKey("read").TypeIn(note).Types(" MARKER").Until(SendsDenial)
	reader := bob.TypeIn(note).Saved()
	require.NotContains(t, reader.Raw, "forbidden", "a reader's handshake is no edit")

	a.Sees("allowed").Types(" and more").Saved()
	reader.Sees("allowed and more")
	b.Sees(" and more")
	require.NotContains(t, b.Raw, "unearned")
	require.NotContains(t, a.Raw+reader.Raw+ann.Get(NotePath(note)+"/revisions").Raw, "MARKER")
	require.Zero(t, w.Count(`SELECT count(*) FROM live_updates WHERE position('MARKER' IN data) > 0`))
}

func TestWhoeverLosesANoteGetsNoLaterEditAndStoresNone(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	type scene struct {
		bob                 *Person
		note, parent, group string
	}
	for name, loss := range map[string]struct {
		status int
		code   string
		cause  func(scene)
	}{
		"unshare": {4404, "not_found", func(s scene) {
			ann.Delete(NotePath(s.parent) + "/permissions/" + ann.IDs(NotePath(s.parent) + "/permissions")[0]).Is(204)
		}},
		"group": {4404, "not_found", func(s scene) {
			ann.Delete("/api/groups/" + s.group + "/members/" + s.bob.ID).Is(204)
		}},
		"move":    {4404, "not_found", func(s scene) { ann.Post(NotePath(s.note)+"/move", Obj{}).Is(200) }},
		"privacy": {4404, "not_found", func(s scene) { ann.SetPrivate(s.note, true).Is(200) }},
		"expiry":  {4404, "not_found", func(scene) { w.Advance(2 * time.Minute) }},
		"off": {4401, "unauthenticated", func(s scene) {
			w.Admin.Put("/api/users/"+s.bob.ID, Obj{"isActive": false}).Is(200)
		}},
		"logout": {4401, "unauthenticated", func(s scene) { s.bob.Post("/api/auth/logout", nil).Is(204) }},
	} {
		s := scene{bob: w.User("bob-" + name), parent: ann.Note("parent")}
		s.note = ann.Note("plan", Under(s.parent))
		s.group = ann.Group(name, s.bob)
		ann.Share(s.parent, s.group, "write", Obj{"expiresAt": w.Now().Add(time.Minute)})
		a, b := ann.TypeIn(s.note), s.bob.TypeIn(s.note)

		loss.cause(s)
		update := b.Change("late")
		_ = b.Conn.Write(t.Context(), websocket.MessageBinary,
			append([]byte{0, 2, byte(len(update))}, update...)) // it may be closed already
		a.ShowsCursor(1, 1, `{"at":"MARKER"}`).Types("MARKER").Saved()
		b.Closes(loss.status, loss.code)
		require.NotContains(t, b.Raw, "MARKER", name)
		require.Equal(t, "MARKER", ann.Content(s.note), name)
	}
}

func TestALiveSocketEndsWithItsNoteOrItsTokenAndIsNotForVisitors(t *testing.T) {
	w := NewWorld(t)
	public := w.Admin.Note("public", InNotebook(w.Admin.Notebook("book", Obj{"isPublic": true})))
	w.User("visitor").Get("/ws/notes/"+public).Refused(403, "forbidden")
	w.Admin.Get("/ws/notes/"+public).Refused(400, "upgrade_required")
	w.Anonymous().Send("GET", "/ws/notes/"+public, nil,
		http.Header{"Sec-Websocket-Protocol": {"ambit, bearer.forged"}}).Is(401)

	trashed := w.Admin.Note("trashed")
	open, doomed := w.Admin.TypeIn(public), w.Admin.TypeIn(trashed)
	require.Equal(t, "ambit", open.Conn.Subprotocol())
	doomed.Types("text").Saved().Types("s").Saved()
	w.Admin.Delete(NotePath(trashed)).Is(204)
	doomed.Closes(4404, "not_found")
	w.Admin.Delete("/api/trash/" + trashed).Is(204)
	require.Zero(t, w.Count(`SELECT (SELECT count(*) FROM live_updates) + (SELECT count(*) FROM interim_versions)`))
	w.Advance(16 * time.Minute)
	open.Closes(4401, "token_expired")
}

func TestABadUpdateEndsOnlyItsSender(t *testing.T) {
	w := NewWorld(t)
	note := w.Admin.Note("plan", Obj{"content": "kept"})
	good := w.Admin.TypeIn(note)
	w.Admin.TypeIn(note).Write("\x07", nil).Closes(4400, "malformed_message")
	w.Admin.TypeIn(note).Write(SendsUpdate, []byte("junk")).Closes(4422, "invalid_update")
	w.Admin.TypeIn(note).Types("MARKER\x00").Closes(4422, "invalid_input")
	w.Admin.TypeIn(note).Types(strings.Repeat("x", 5<<20)).Closes(4413, "too_large")
	skipping := w.Admin.TypeIn(note)
	skipping.Change("kept, unsent")
	skipping.Types("MARKER").Closes(4422, "invalid_update")

	good.Types("!").Saved()
	require.Equal(t, "kept!", w.Admin.Content(note))
	require.NotContains(t, good.Raw, "MARKER")
}

func TestTypingMakesFewRevisionsAndEveryVersionCanBeMergedAgainst(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	note := ann.Note("plan", Obj{"content": "é\n\nstart"})
	a := ann.TypeIn(note)
	a.Types(" è").Saved()
	pulled := ann.Get(NotePath(note))
	a.Write(SendsUpdate, a.Change("é\n\nstart é")).Saved().Types(" end").Saved()
	push := func(id string, entity Obj) string {
		change := Obj{
			"changeId":    id,
			"entityName":  "notes",
			"entityId":    note,
			"op":          "upsert",
			"baseVersion": pulled.At("version"),
			"entity":      entity,
		}
		return ann.Post("/api/sync/push",
			Obj{"changes": []Obj{change}}).Is(200).Objects("results")[0]["status"].(string)
	}
	contents := func() []string { return Pluck(ann.List(NotePath(note)+"/revisions"), "content") }
	require.Equal(t, []string{"é\n\nstart é end", "é\n\nstart"}, contents())
	require.Len(t, w.Admin.List("/api/audit?action=note.update"), 1)

	require.Equal(t, "merged", push("first", Obj{"content": "top\n\nstart è"}))
	a.Sees("top\n\nstart é end")
	require.Equal(t, "merged", push("second", Obj{"title": "renamed", "content": "é\n\nstart è"}),
		"against a version that a revision follows")

	// A pause and a large removal each leave a revision.
	long := strings.Repeat("x", 300)
	a.Types("?").Saved()
	w.Advance(2 * time.Minute)
	a.Types(long).Saved().Write(SendsUpdate, a.Change("top")).Saved()
	require.Equal(t, []string{"top", "top\n\nstart é end?" + long, "top\n\nstart é end?"}, contents()[:3])

	w.Advance(91 * 24 * time.Hour)
	require.NoError(t, w.App.CleanUp(t.Context()))
	require.Zero(t, w.Count(`SELECT count(*) FROM interim_versions`))
}

func TestCompactedUpdatesStillReachEveryNode(t *testing.T) {
	w := NewWorld(t)
	note := w.Admin.Note("plan", Obj{"content": "one"})
	require.NoError(t, w.Admin.TypeIn(note).Saved().Conn.CloseNow())
	w.Exec(`UPDATE live_updates SET place = 498`)
	a := w.Admin.On(w.AddNode()).TypeIn(note)
	b := w.Admin.On(w.AddNode()).TypeIn(note)
	a.Types(" two").Saved().Types(" three").Saved().Types(" four").Saved()
	require.Equal(t, 2, w.Count(`SELECT count(*) FROM live_updates`))
	b.Sees("one two three four")
}

func TestCursorsCrossNodesUnderTheirTrueNames(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob").On(w.AddNode())
	note := ann.Note("plan")
	ann.Share(note, bob, "read")
	hears := func(c *Typist, text string) { c.WaitFor(func(string) bool { return strings.Contains(c.Raw, text) }) }
	a := ann.TypeIn(note).ShowsCursor(1, 1, `{"cursor":"hers"}`).Until(SendsCursor)
	b := bob.TypeIn(note)
	// A node listens for the others a moment after it starts, so he says it until he is heard.
	Eventually(t, func() bool {
		b.ShowsCursor(2, byte(strings.Count(b.Raw, "mark")+1), `{"cursor":"his","user":{"name":"MARKER"}}`).Saved()
		return strings.Contains(a.Saved().Raw, "his")
	})
	require.Contains(t, a.Raw, `"name":"bob"`)
	hears(b, "hers")

	b.ShowsCursor(1, 9, `{"cursor":"MARKER"}`).ShowsCursor(3, 1, `{"cursor":"MARKER"}`).Saved()
	require.NoError(t, b.Conn.CloseNow())
	hears(a, "null")
	require.NotContains(t, a.Raw, "MARKER")
}

func TestManyRoomsShareCommitsAndEachIsJudgedByItself(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	var ids []string
	var typists []*Typist
	for range 12 {
		id := ann.Note("note", Obj{"content": "# Heading\n\n" + strings.Repeat("some *words* ", 100)})
		ann.Share(id, bob, "write")
		ids = append(ids, id)
		typists = append(typists, bob.TypeIn(id).Types("first").Saved())
	}
	ann.Share(ids[0], bob, "read")
	ann.Put(NotePath(ids[1]), Obj{"title": "renamed"}).Is(200)
	ann.Post(NotePath(ids[2])+"/move", Under(ids[3])).Is(200)
	typists[0].Types(" MARKER").Until(SendsDenial)
	for _, word := range []string{" **zebra**", " yak"} {
		for _, typist := range typists[1:] {
			typist.Types(word)
		}
		for _, typist := range typists[1:] {
			typist.Saved()
		}
	}

	require.NotContains(t, ann.Content(ids[0]), "MARKER")
	for i, id := range ids[1:] {
		note := ann.Get(NotePath(id))
		require.Equal(t, typists[i+1].Text(), note.Text("content"))
		require.Equal(t, "Heading\n"+strings.Repeat("some words ", 100)+"first zebra yak", note.Text("contentPlain"))
	}
	require.ElementsMatch(t, ids[1:], ann.IDs(SearchPath(`"zebra yak"`)))

	// After a pause it is indexed without anybody asking.
	typists[1].Types(" gnu").Saved()
	w.Advance(time.Minute)
	Eventually(t, func() bool { return w.Count(`SELECT count(*) FROM search_parts WHERE words @@ 'gnu'`) == 1 })
}
