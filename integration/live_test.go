package integration

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/stretchr/testify/require"
)

func (p *person) content(noteID string) string {
	p.w.t.Helper()
	return p.get(notePath(noteID)).is(200).text("content")
}

func TestTypistsOnTwoNodesConvergeAndTheNoteFollows(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob").on(w.addNode())
	note := ann.note("plan", obj{"content": "one 😀\ntwo"})
	ann.share(note, bob, "write")
	a, b := ann.typeIn(note), bob.typeIn(note)
	a.saved()
	require.EqualValues(t, 1, ann.get(notePath(note)).at("version"), "opening changes nothing")

	a.write(sendsUpdate, a.change("one 😀 zebra\ntwo"))
	b.types(" yak")
	const both = "one 😀 zebra\ntwo yak"
	a.sees(both)
	b.sees(both)
	require.Equal(t, both, bob.content(note))
	require.Equal(t, []string{note}, bob.ids("/api/notes/search?q=zebra+yak"))
	require.Contains(t, bob.get("/api/sync/pull").raw, "two yak")

	// An edit through REST meets typing that the server has not seen yet.
	unsent := b.change(both + " herd")
	ann.put(notePath(note), obj{"content": "ONE\ntwo yak"}).is(200)
	b.write(sendsUpdate, unsent).saved()
	a.sees("ONE\ntwo yak herd")

	w.restart()
	a.closes(4503, "unavailable")
	a.change(a.text() + " offline")
	// It types on before its handshake is over, on top of an edit that it has not sent.
	back := ann.resume(note, a.doc).askForState().types("!").until(sendsMissing).saved()
	require.Equal(t, "ONE\ntwo yak herd offline!", ann.content(note))
	b.sees(back.text())
}

func TestEachUpdateNeedsWriteAtThatMoment(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob").on(w.addNode())
	note := ann.note("plan")
	ann.share(note, bob, "write")
	a, b := ann.typeIn(note), bob.typeIn(note)
	b.types("allowed, with a deletion").write(sendsUpdate, b.change("allowed")).saved()

	ann.share(note, bob, "read")
	b.types(" MARKER").write(sendsReceipt, []byte("unearned")).until(sendsDenial)
	b.write(sendsUpdate, b.change("")).until(sendsDenial)
	ann.withKey("read").typeIn(note).types(" MARKER").until(sendsDenial)
	reader := bob.typeIn(note).saved()
	require.NotContains(t, reader.raw, "forbidden", "a reader's handshake is no edit")

	a.sees("allowed").types(" and more").saved()
	reader.sees("allowed and more")
	b.sees(" and more")
	require.NotContains(t, b.raw, "unearned")
	require.NotContains(t, a.raw+reader.raw+ann.get(notePath(note)+"/revisions").raw, "MARKER")
	require.Zero(t, w.count(`SELECT count(*) FROM live_updates WHERE position('MARKER' IN data) > 0`))
}

func TestWhoeverLosesANoteGetsNoLaterEditAndStoresNone(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	type scene struct {
		bob                 *person
		note, parent, group string
	}
	for name, loss := range map[string]struct {
		status int
		code   string
		cause  func(scene)
	}{
		"unshare": {4404, "not_found", func(s scene) {
			ann.delete(notePath(s.parent) + "/permissions/" + ann.ids(notePath(s.parent) + "/permissions")[0]).is(204)
		}},
		"group":   {4404, "not_found", func(s scene) { ann.delete("/api/groups/" + s.group + "/members/" + s.bob.id).is(204) }},
		"move":    {4404, "not_found", func(s scene) { ann.post(notePath(s.note)+"/move", obj{}).is(200) }},
		"privacy": {4404, "not_found", func(s scene) { ann.setPrivate(s.note, true).is(200) }},
		"expiry":  {4404, "not_found", func(scene) { w.advance(2 * time.Minute) }},
		"off":     {4401, "unauthenticated", func(s scene) { w.admin.put("/api/users/"+s.bob.id, obj{"isActive": false}).is(200) }},
		"logout":  {4401, "unauthenticated", func(s scene) { s.bob.post("/api/auth/logout", nil).is(204) }},
	} {
		s := scene{bob: w.user("bob-" + name), parent: ann.note("parent")}
		s.note, s.group = ann.note("plan", under(s.parent)), ann.group(name, s.bob)
		ann.share(s.parent, s.group, "write", obj{"expiresAt": w.now().Add(time.Minute)})
		a, b := ann.typeIn(s.note), s.bob.typeIn(s.note)

		loss.cause(s)
		update := b.change("late")
		_ = b.conn.Write(t.Context(), websocket.MessageBinary, append([]byte{0, 2, byte(len(update))}, update...)) // it may be closed already
		a.showsCursor(1, 1, `{"at":"MARKER"}`).types("MARKER").saved()
		b.closes(loss.status, loss.code)
		require.NotContains(t, b.raw, "MARKER", name)
		require.Equal(t, "MARKER", ann.content(s.note), name)
	}
}

func TestALiveSocketEndsWithItsNoteOrItsTokenAndIsNotForVisitors(t *testing.T) {
	w := newWorld(t)
	public := w.admin.note("public", inNotebook(w.admin.notebook("book", obj{"isPublic": true})))
	w.user("visitor").get("/ws/notes/"+public).refused(403, "forbidden")
	w.admin.get("/ws/notes/"+public).refused(400, "upgrade_required")
	w.anonymous().send("GET", "/ws/notes/"+public, nil, http.Header{"Sec-Websocket-Protocol": {"ambit, bearer.forged"}}).is(401)

	trashed := w.admin.note("trashed")
	open, doomed := w.admin.typeIn(public), w.admin.typeIn(trashed)
	require.Equal(t, "ambit", open.conn.Subprotocol())
	doomed.types("text").saved().types("s").saved()
	w.admin.delete(notePath(trashed)).is(204)
	doomed.closes(4404, "not_found")
	w.admin.delete("/api/trash/" + trashed).is(204)
	require.Zero(t, w.count(`SELECT (SELECT count(*) FROM live_updates) + (SELECT count(*) FROM interim_versions)`))
	w.advance(16 * time.Minute)
	open.closes(4401, "token_expired")
}

func TestABadUpdateEndsOnlyItsSender(t *testing.T) {
	w := newWorld(t)
	note := w.admin.note("plan", obj{"content": "kept"})
	good := w.admin.typeIn(note)
	w.admin.typeIn(note).write("\x07", nil).closes(4400, "malformed_message")
	w.admin.typeIn(note).write(sendsUpdate, []byte("junk")).closes(4422, "invalid_update")
	w.admin.typeIn(note).types("MARKER\x00").closes(4422, "invalid_input")
	w.admin.typeIn(note).types(strings.Repeat("x", 5<<20)).closes(4413, "too_large")
	skipping := w.admin.typeIn(note)
	skipping.change("kept, unsent")
	skipping.types("MARKER").closes(4422, "invalid_update")

	good.types("!").saved()
	require.Equal(t, "kept!", w.admin.content(note))
	require.NotContains(t, good.raw, "MARKER")
}

func TestTypingMakesFewRevisionsAndEveryVersionCanBeMergedAgainst(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	note := ann.note("plan", obj{"content": "é\n\nstart"})
	a := ann.typeIn(note)
	a.types(" è").saved()
	pulled := ann.get(notePath(note))
	a.write(sendsUpdate, a.change("é\n\nstart é")).saved().types(" end").saved()
	push := func(id string, entity obj) string {
		change := obj{"changeId": id, "entityName": "notes", "entityId": note, "op": "upsert", "baseVersion": pulled.at("version"), "entity": entity}
		return ann.post("/api/sync/push", obj{"changes": []obj{change}}).is(200).objects("results")[0]["status"].(string)
	}
	contents := func() []string { return pluck(ann.list(notePath(note)+"/revisions"), "content") }
	require.Equal(t, []string{"é\n\nstart é end", "é\n\nstart"}, contents())
	require.Len(t, w.admin.list("/api/audit?action=note.update"), 1)

	require.Equal(t, "merged", push("first", obj{"content": "top\n\nstart è"}))
	a.sees("top\n\nstart é end")
	require.Equal(t, "merged", push("second", obj{"title": "renamed", "content": "é\n\nstart è"}), "against a version that a revision follows")

	// A pause and a large removal each leave a revision.
	long := strings.Repeat("x", 300)
	a.types("?").saved()
	w.advance(2 * time.Minute)
	a.types(long).saved().write(sendsUpdate, a.change("top")).saved()
	require.Equal(t, []string{"top", "top\n\nstart é end?" + long, "top\n\nstart é end?"}, contents()[:3])

	w.advance(91 * 24 * time.Hour)
	require.NoError(t, w.app.CleanUp(t.Context()))
	require.Zero(t, w.count(`SELECT count(*) FROM interim_versions`))
}

func TestCompactedUpdatesStillReachEveryNode(t *testing.T) {
	w := newWorld(t)
	note := w.admin.note("plan", obj{"content": "one"})
	require.NoError(t, w.admin.typeIn(note).saved().conn.CloseNow())
	w.exec(`UPDATE live_updates SET place = 498`)
	a, b := w.admin.on(w.addNode()).typeIn(note), w.admin.on(w.addNode()).typeIn(note)
	a.types(" two").saved().types(" three").saved().types(" four").saved()
	require.Equal(t, 2, w.count(`SELECT count(*) FROM live_updates`))
	b.sees("one two three four")
}

func TestCursorsCrossNodesUnderTheirTrueNames(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob").on(w.addNode())
	note := ann.note("plan")
	ann.share(note, bob, "read")
	hears := func(c *typist, text string) { c.waitFor(func(string) bool { return strings.Contains(c.raw, text) }) }
	a := ann.typeIn(note).showsCursor(1, 1, `{"cursor":"hers"}`).until(sendsCursor)
	b := bob.typeIn(note)
	// A node listens for the others a moment after it starts, so he says it until he is heard.
	eventually(t, func() bool {
		b.showsCursor(2, byte(strings.Count(b.raw, "mark")+1), `{"cursor":"his","user":{"name":"MARKER"}}`).saved()
		return strings.Contains(a.saved().raw, "his")
	})
	require.Contains(t, a.raw, `"name":"bob"`)
	hears(b, "hers")

	b.showsCursor(1, 9, `{"cursor":"MARKER"}`).showsCursor(3, 1, `{"cursor":"MARKER"}`).saved()
	require.NoError(t, b.conn.CloseNow())
	hears(a, "null")
	require.NotContains(t, a.raw, "MARKER")
}
