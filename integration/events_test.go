package integration

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"
)

func TestASocketHearsNothingAfterLosingAccess(t *testing.T) {
	type scene struct {
		w                   *world
		ann, bob            *person
		space, folder, note string
	}
	const stillConnected = 0
	for name, way := range map[string]struct {
		// give lets bob write the note, and returns how he loses it.
		give      func(scene) (take func())
		closeCode int
	}{
		"unshare": {give: func(s scene) func() {
			grant := s.ann.share(s.folder, s.bob, "write")
			return func() { s.ann.delete(grant).is(204) }
		}},
		"group": {give: func(s scene) func() {
			inner := s.ann.group("inner", s.bob)
			outer := s.ann.group("outer", inner)
			s.ann.share(s.folder, outer, "write")
			return func() { s.ann.delete("/api/groups/" + outer + "/members/" + inner).is(204) }
		}},
		"membership": {give: func(s scene) func() {
			membership := s.ann.enrol(s.space, s.bob, "editor")
			return func() { s.ann.delete(membership).is(204) }
		}},
		"move": {give: func(s scene) func() {
			s.ann.share(s.folder, s.bob, "write")
			return func() { s.ann.post(notePath(s.note)+"/move", inWorkspace(s.space)).is(200) }
		}},
		"privacy": {give: func(s scene) func() {
			s.ann.share(s.folder, s.bob, "write")
			return func() { s.ann.setPrivate(s.note, true).is(200) }
		}},
		"expiry": {give: func(s scene) func() {
			s.ann.share(s.folder, s.bob, "write", obj{"expiresAt": s.w.now().Add(5 * time.Minute)})
			return func() { s.w.advance(5 * time.Minute) }
		}},
		"deactivation": {closeCode: 4401, give: func(s scene) func() {
			s.ann.share(s.folder, s.bob, "write")
			return func() { s.w.admin.put("/api/users/"+s.bob.id, obj{"isActive": false}).is(200) }
		}},
		"logout": {closeCode: 4401, give: func(s scene) func() {
			s.ann.share(s.folder, s.bob, "write")
			return func() { s.bob.post("/api/auth/logout", nil).is(204) }
		}},
		"displaced session": {closeCode: 4401, give: func(s scene) func() {
			s.ann.share(s.folder, s.bob, "write")
			return func() {
				for range 20 {
					s.w.signIn("bob", goodPassword)
				}
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			s := scene{w: w, ann: w.user("ann"), bob: w.user("bob")}
			s.space = s.ann.workspace("Team")
			s.folder = s.ann.note("folder", inWorkspace(s.space))
			s.note = s.ann.note("note", under(s.folder))
			take := way.give(s)
			sockets := []*socket{s.bob.socket(), s.bob.on(w.addNode()).socket()}
			s.ann.put(notePath(s.note), obj{"content": "before"}).is(200)
			for _, socket := range sockets {
				event := socket.await("note_updated")
				require.Equal(t, s.ann.id, event["actorId"])
				require.Subset(t, event["data"], obj{"id": s.note, "content": "before"})
			}

			take()
			s.ann.put(notePath(s.note), obj{"title": "MARKER", "content": "MARKER"}).is(200)
			hidden := s.ann.note("MARKER", under(s.note))
			s.ann.delete(notePath(hidden)).is(204)
			require.Contains(t, []int{401, 404}, s.bob.put(notePath(s.note), obj{"content": "mine"}).status)
			require.Equal(t, "MARKER", s.ann.get(notePath(s.note)).text("content"))
			for _, socket := range sockets {
				if way.closeCode == stillConnected {
					require.Contains(t, pluck(socket.events(), "type"), "access_changed")
				} else {
					socket.closes(way.closeCode, "unauthenticated")
				}
				require.NotContains(t, socket.raw, "MARKER")
				require.NotContains(t, socket.raw, hidden)
			}
		})
	}
}

func TestNoteEventsFollowWhoReads(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	top := ann.note("top")
	child := ann.note("child", under(top))
	ann.share(child, cat, "read")
	ofBob, ofCat, ofAdmin := bob.socket(), cat.socket(), w.admin.socket()
	TOP, CHILD := " note:"+top, " note:"+child

	grant := ann.share(top, bob, "read")
	require.Equal(t, []string{"notification" + TOP, "access_changed" + TOP}, ofBob.heard())
	private := ann.note("MARKER", under(top), obj{"isPrivate": true})
	ann.put(notePath(private), obj{"content": "MARKER"}).is(200)
	ann.put(notePath(top), obj{"content": strings.Repeat("long ", 4000)}).is(200)
	events := ofBob.events()
	require.Len(t, events, 1)
	require.Subset(t, events[0]["data"], obj{"title": "top", "version": 2.0})
	require.NotContains(t, events[0]["data"], "content")

	ann.delete(notePath(top)).is(204)
	require.Equal(t, []string{"note_deleted" + TOP + " (id)", "note_deleted" + CHILD + " (id)"}, ofBob.heard())
	require.Equal(t, []string{"note_deleted" + CHILD + " (id)"}, ofCat.heard())
	ann.post(notePath(top)+"/restore", nil).is(200)
	require.Equal(t, []string{"note_created" + TOP, "note_created" + CHILD}, ofBob.heard())

	// One push ends the privacy and takes the note away, so there was no moment at which bob could read it.
	ann.pushOne(upsert(private, 2, obj{"isPrivate": false, "parentId": nil}), "applied")
	ann.delete(grant).is(204)
	require.Equal(t, []string{"access_changed" + TOP + " (id)"}, ofBob.heard())
	require.Equal(t, []string{"note_created" + CHILD}, ofCat.heard())
	require.NotContains(t, ofBob.raw, private)
	require.Empty(t, ofAdmin.heard())
}

func TestTaskEvents(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	ofAdmin, ofBob, ofCat := w.admin.socket(), bob.socket(), cat.socket()
	id := ann.task("task")
	TASK := " task:" + id
	require.Equal(t, []string{"task_created" + TASK}, ofAdmin.heard())

	for _, change := range []struct {
		route, name, event string
		from, to           any
	}{
		{"status", "status", "task_status_changed", "todo", "done"},
		{"priority", "priority", "task_priority_changed", "medium", "high"},
		{"assign", "assignedTo", "task_assigned", nil, ann.id},
		{"collaborators", "collaborators", "task_collaborators_updated", []any{}, []any{ann.id}},
		{"watchers", "watchers", "task_watchers_updated", []any{}, []any{bob.id}},
	} {
		ann.put(taskPath(id)+"/"+change.route, obj{change.name: change.to}).is(200)
		events := ofAdmin.events()
		require.Equal(t, []string{"task_updated", change.event}, pluck(events, "type"))
		require.Equal(t, ann.id, events[1]["actorId"])
		require.Equal(t, change.to, events[1]["data"].(obj)[change.name])
		require.Equal(t, obj{change.name: change.from}, events[1]["previous"])
	}
	require.Contains(t, ofBob.heard(), "task_watchers_updated"+TASK)

	ann.put(taskPath(id), obj{"title": "MARKER", "watchers": []string{}}).is(200)
	require.Equal(t, []string{"task_updated" + TASK + " (id)", "task_watchers_updated" + TASK + " (id)", "access_changed" + TASK + " (id)"}, ofBob.heard())
	ofAnn := ann.socket()
	ann.delete(taskPath(id)).is(204)
	require.Equal(t, []string{"task_deleted" + TASK + " (id)"}, ofAnn.heard())
	require.Contains(t, ofAdmin.heard(), "task_deleted"+TASK+" (id)")
	require.Empty(t, ofBob.heard())
	require.Empty(t, ofCat.heard())
}

func TestAListenerWhoLagsIsToldOnlyOfWhatTheyCouldRead(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	first, second := ann.note("first"), ann.note("second")
	grant := ann.share(first, bob, "read")
	// Nothing reads this listener, so it judges all that follows in one go.
	caller, err := w.app.Accounts.Authenticate(t.Context(), bob.token)
	require.NoError(t, err)
	listener, err := w.app.Feed.Join(t.Context(), caller.Actor, caller.Until)
	require.NoError(t, err)
	defer listener.Close()

	ann.delete(grant).is(204)
	hidden := ann.note("MARKER", under(first))
	ann.delete(notePath(hidden)).is(204)
	ann.share(first, bob, "read")
	ann.share(second, bob, "read")
	last := bob.note("the end")
	var heard string
	for !strings.Contains(heard, last) {
		frame, err := listener.Next(t.Context())
		require.NoError(t, err)
		heard += string(frame)
	}
	require.Contains(t, heard, second)
	require.NotContains(t, heard, hidden)
}

func TestSigningInOnASocket(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	ann.get("/ws").refused(400, "upgrade_required")
	upgrade := http.Header{"Connection": {"Upgrade"}, "Upgrade": {"websocket"}}
	(&person{w: w, token: "wrong"}).send("GET", "/ws", nil, upgrade).is(401)
	ann.dial(nil).say(obj{"type": "auth", "token": "wrong"}).closes(4401, "unauthenticated")
	ann.dial(nil).say(obj{"type": "subscribe"}).closes(4401, "unauthenticated")

	key := ann.post("/api/auth/keys", obj{"name": "feed", "scope": "read"}).is(201)
	byKey := ann.dial(nil).say(obj{"type": "auth", "token": key.text("key")})
	require.Equal(t, "ready", byKey.next()["type"])
	require.Equal(t, "error", byKey.say(obj{"type": "subscribe", "eventTypes": []string{"gossip"}}).next()["type"])
	require.Equal(t, "error", byKey.say(obj{"type": "auth", "token": w.admin.token}).next()["type"])
	require.Equal(t, "subscribed", byKey.say(obj{"type": "subscribe", "eventTypes": []string{"NOTE_DELETED"}}).next()["type"])
	ann.delete(notePath(ann.note("note"))).is(204)
	require.Equal(t, "note_deleted", byKey.next()["type"])
	ann.delete("/api/auth/keys/" + key.id()).is(204)
	byKey.closes(4401, "unauthenticated")
}

func TestASocketEndsWithItsTokenUnlessItIsRenewed(t *testing.T) {
	w := newWorld(t)
	session := w.tryLogin("admin", goodPassword).is(200)
	admin := &person{w: w, token: session.text("token")}
	renewed, lapsed := admin.socket(), admin.socket()
	w.advance(10 * time.Minute)
	admin.token = w.anonymous().post("/api/auth/refresh", obj{"refreshToken": session.text("refreshToken")}).is(200).text("token")
	require.Equal(t, "ready", renewed.say(obj{"type": "auth", "token": admin.token}).next()["type"])
	w.advance(6 * time.Minute)
	admin.note("MARKER")
	require.Equal(t, "note_created", renewed.next()["type"])
	lapsed.closes(4401, "token_expired")
	require.Empty(t, lapsed.raw)

	w.stop()
	renewed.closes(4503, "unavailable")
}

func TestASlowSocketIsDroppedAndHoldsUpNobody(t *testing.T) {
	w := newWorld(t)
	slow, quick := w.admin.socket(), w.admin.socket()
	// JSON spells each of these in six bytes, so the frames soon outgrow the queue and the network's buffers.
	const notes = 150
	content := strings.Repeat("\x01", 16<<10)
	for range notes {
		w.admin.pushOne(upsert(field.NewID(), 0, obj{"title": "bulky", "type": "CODE", "content": content}), "applied")
		require.Equal(t, "note_created", quick.next()["type"])
		quick.raw = ""
	}
	received := 0
	for _, err := slow.read(); err == nil; _, err = slow.read() {
		slow.raw = ""
		received++
		require.Less(t, received, notes)
	}
	eventually(t, func() bool { return w.app.Feed.Count() == 1 })
}

func TestTheInbox(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	cat.put("/api/auth/profile", obj{"preferences": obj{"notifications": obj{"shares": false}}}).is(200)
	socket := bob.socket()
	note := ann.note("Plan")
	grant := ann.share(note, ann.group("team", ann, bob, cat), "read")
	live := socket.await("notification")["data"].(obj)
	require.Subset(t, live, obj{"type": "share", "resource": "note:" + note, "title": "Plan", "actorName": "ann"})
	require.Equal(t, []obj{live}, bob.list("/api/notifications"))

	task := ann.task("Task", obj{"assignedTo": bob.id, "watchers": idsOf(cat)})
	bob.put(taskPath(task), obj{"status": "done"}).is(200)
	ann.enrol(ann.workspace("Team"), bob, "viewer")
	require.Equal(t, []string{"share", "assignment", "share"}, pluck(bob.list("/api/notifications?limit=1"), "type"))
	require.Equal(t, []string{"watched_task", "watched_task"}, pluck(cat.list("/api/notifications"), "type"))
	require.Empty(t, ann.list("/api/notifications"))

	read := "/api/notifications/" + live["id"].(string) + "/read"
	cat.post(read, nil).is(404)
	require.NotNil(t, bob.post(read, nil).is(200).at("readAt"))
	require.Len(t, bob.list("/api/notifications?unread=true"), 2)

	ann.delete(grant).is(204)
	ann.put(notePath(note), obj{"title": "MARKER"}).is(200)
	require.NotContains(t, bob.get("/api/notifications").is(200).raw, note)
	bob.post(read, nil).is(404)
}
