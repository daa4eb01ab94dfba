package features

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"

	. "github.com/ambit/ambit/integration/harness"
)

func TestASocketHearsNothingAfterLosingAccess(t *testing.T) {
	type scene struct {
		w                   *World
		ann, bob            *Person
		space, folder, note string
	}
	const stillConnected = 0
	for name, way := range map[string]struct {
		// give lets bob write the note, and returns how he loses it.
		give      func(scene) (take func())
		closeCode int
	}{
		"unshare": {give: func(s scene) func() {
			grant := s.ann.Share(s.folder, s.bob, "write")
			return func() { s.ann.Delete(grant).Is(204) }
		}},
		"group": {give: func(s scene) func() {
			inner := s.ann.Group("inner", s.bob)
			outer := s.ann.Group("outer", inner)
			s.ann.Share(s.folder, outer, "write")
			return func() { s.ann.Delete("/api/groups/" + outer + "/members/" + inner).Is(204) }
		}},
		"membership": {give: func(s scene) func() {
			membership := s.ann.Enrol(s.space, s.bob, "editor")
			return func() { s.ann.Delete(membership).Is(204) }
		}},
		"move": {give: func(s scene) func() {
			s.ann.Share(s.folder, s.bob, "write")
			return func() { s.ann.Post(NotePath(s.note)+"/move", InWorkspace(s.space)).Is(200) }
		}},
		"privacy": {give: func(s scene) func() {
			s.ann.Share(s.folder, s.bob, "write")
			return func() { s.ann.SetPrivate(s.note, true).Is(200) }
		}},
		"expiry": {give: func(s scene) func() {
			s.ann.Share(s.folder, s.bob, "write", Obj{"expiresAt": s.w.Now().Add(5 * time.Minute)})
			return func() { s.w.Advance(5 * time.Minute) }
		}},
		"deactivation": {closeCode: 4401, give: func(s scene) func() {
			s.ann.Share(s.folder, s.bob, "write")
			return func() { s.w.Admin.Put("/api/users/"+s.bob.ID, Obj{"isActive": false}).Is(200) }
		}},
		"logout": {closeCode: 4401, give: func(s scene) func() {
			s.ann.Share(s.folder, s.bob, "write")
			return func() { s.bob.Post("/api/auth/logout", nil).Is(204) }
		}},
		"displaced session": {closeCode: 4401, give: func(s scene) func() {
			s.ann.Share(s.folder, s.bob, "write")
			return func() {
				for range 20 {
					s.w.SignIn("bob", GoodPassword)
				}
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			w := NewWorld(t)
			s := scene{w: w, ann: w.User("ann"), bob: w.User("bob")}
			s.space = s.ann.Workspace("Team")
			s.folder = s.ann.Note("folder", InWorkspace(s.space))
			s.note = s.ann.Note("note", Under(s.folder))
			take := way.give(s)
			sockets := []*Socket{s.bob.Socket(), s.bob.On(w.AddNode()).Socket()}
			s.ann.Put(NotePath(s.note), Obj{"content": "before"}).Is(200)
			for _, socket := range sockets {
				event := socket.Await("note_updated")
				require.Equal(t, s.ann.ID, event["actorId"])
				require.Subset(t, event["data"], Obj{"id": s.note, "content": "before"})
			}

			take()
			s.ann.Put(NotePath(s.note), Obj{"title": "MARKER", "content": "MARKER"}).Is(200)
			hidden := s.ann.Note("MARKER", Under(s.note))
			s.ann.Delete(NotePath(hidden)).Is(204)
			require.Contains(t, []int{401, 404}, s.bob.Put(NotePath(s.note), Obj{"content": "mine"}).Status)
			require.Equal(t, "MARKER", s.ann.Get(NotePath(s.note)).Text("content"))
			for _, socket := range sockets {
				if way.closeCode == stillConnected {
					require.Contains(t, Pluck(socket.Events(), "type"), "access_changed")
				} else {
					socket.Closes(way.closeCode, "unauthenticated")
				}
				require.NotContains(t, socket.Raw, "MARKER")
				require.NotContains(t, socket.Raw, hidden)
			}
		})
	}
}

func TestNoteEventsFollowWhoReads(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	top := ann.Note("top")
	child := ann.Note("child", Under(top))
	ann.Share(child, cat, "read")
	ofBob := bob.Socket()
	ofCat := cat.Socket()
	ofAdmin := w.Admin.Socket()
	TOP, CHILD := " note:"+top, " note:"+child

	grant := ann.Share(top, bob, "read")
	require.Equal(t, []string{"notification" + TOP, "access_changed" + TOP}, ofBob.Heard())
	private := ann.Note("MARKER", Under(top), Obj{"isPrivate": true})
	ann.Put(NotePath(private), Obj{"content": "MARKER"}).Is(200)
	ann.Put(NotePath(top), Obj{"content": strings.Repeat("long ", 4000)}).Is(200)
	events := ofBob.Events()
	require.Len(t, events, 1)
	require.Subset(t, events[0]["data"], Obj{"title": "top", "version": 2.0})
	require.NotContains(t, events[0]["data"], "content")

	ann.Delete(NotePath(top)).Is(204)
	require.Equal(t, []string{"note_deleted" + TOP + " (id)", "note_deleted" + CHILD + " (id)"}, ofBob.Heard())
	require.Equal(t, []string{"note_deleted" + CHILD + " (id)"}, ofCat.Heard())
	ann.Post(NotePath(top)+"/restore", nil).Is(200)
	require.Equal(t, []string{"note_created" + TOP, "note_created" + CHILD}, ofBob.Heard())

	// One push ends the privacy and takes the note away, so there was no moment at which bob could read it.
	ann.PushOne(Upsert(private, 2, Obj{"isPrivate": false, "parentId": nil}), "applied")
	ann.Delete(grant).Is(204)
	require.Equal(t, []string{"access_changed" + TOP + " (id)"}, ofBob.Heard())
	require.Equal(t, []string{"note_created" + CHILD}, ofCat.Heard())
	require.NotContains(t, ofBob.Raw, private)
	require.Empty(t, ofAdmin.Heard())
}

func TestTaskEvents(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	ofAdmin := w.Admin.Socket()
	ofBob := bob.Socket()
	ofCat := cat.Socket()
	id := ann.Task("task")
	TASK := " task:" + id
	require.Equal(t, []string{"task_created" + TASK}, ofAdmin.Heard())

	for _, change := range []struct {
		route, name, event string
		from, to           any
	}{
		{"status", "status", "task_status_changed", "todo", "done"},
		{"priority", "priority", "task_priority_changed", "medium", "high"},
		{"assign", "assignedTo", "task_assigned", nil, ann.ID},
		{"collaborators", "collaborators", "task_collaborators_updated", []any{}, []any{ann.ID}},
		{"watchers", "watchers", "task_watchers_updated", []any{}, []any{bob.ID}},
	} {
		ann.Put(TaskPath(id)+"/"+change.route, Obj{change.name: change.to}).Is(200)
		events := ofAdmin.Events()
		require.Equal(t, []string{"task_updated", change.event}, Pluck(events, "type"))
		require.Equal(t, ann.ID, events[1]["actorId"])
		require.Equal(t, change.to, events[1]["data"].(Obj)[change.name])
		require.Equal(t, Obj{change.name: change.from}, events[1]["previous"])
	}
	require.Contains(t, ofBob.Heard(), "task_watchers_updated"+TASK)

	ann.Put(TaskPath(id), Obj{"title": "MARKER", "watchers": []string{}}).Is(200)
	require.Equal(t, []string{
		"task_updated" + TASK + " (id)", "task_watchers_updated" + TASK + " (id)", "access_changed" + TASK + " (id)",
	}, ofBob.Heard())
	ofAnn := ann.Socket()
	ann.Delete(TaskPath(id)).Is(204)
	require.Equal(t, []string{"task_deleted" + TASK + " (id)"}, ofAnn.Heard())
	require.Contains(t, ofAdmin.Heard(), "task_deleted"+TASK+" (id)")
	require.Empty(t, ofBob.Heard())
	require.Empty(t, ofCat.Heard())
}

func TestAListenerWhoLagsIsToldOnlyOfWhatTheyCouldRead(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	first, second := ann.Note("first"), ann.Note("second")
	grant := ann.Share(first, bob, "read")
	// Nothing reads this listener, so it judges all that follows in one go.
	caller, err := w.App.Accounts.Authenticate(t.Context(), bob.Token)
	require.NoError(t, err)
	listener, err := w.App.Feed.Join(t.Context(), caller.Actor, caller.Until)
	require.NoError(t, err)
	defer listener.Close()

	ann.Delete(grant).Is(204)
	hidden := ann.Note("MARKER", Under(first))
	ann.Delete(NotePath(hidden)).Is(204)
	ann.Share(first, bob, "read")
	ann.Share(second, bob, "read")
	last := bob.Note("the end")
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
	w := NewWorld(t)
	ann := w.User("ann")
	ann.Get("/ws").Refused(400, "upgrade_required")
	upgrade := http.Header{"Connection": {"Upgrade"}, "Upgrade": {"websocket"}}
	(&Person{W: w, Token: "wrong"}).Send("GET", "/ws", nil, upgrade).Is(401)
	ann.Dial(nil).Say(Obj{"type": "auth", "token": "wrong"}).Closes(4401, "unauthenticated")
	ann.Dial(nil).Say(Obj{"type": "subscribe"}).Closes(4401, "unauthenticated")

	key := ann.Post("/api/auth/keys", Obj{"name": "feed", "scope": "read"}).Is(201)
	byKey := ann.Dial(nil).Say(Obj{"type": "auth", "token": key.Text("key")})
	require.Equal(t, "ready", byKey.Next()["type"])
	require.Equal(t, "error", byKey.Say(Obj{"type": "subscribe", "eventTypes": []string{"gossip"}}).Next()["type"])
	require.Equal(t, "error", byKey.Say(Obj{"type": "auth", "token": w.Admin.Token}).Next()["type"])
	require.Equal(t, "subscribed",
		byKey.Say(Obj{"type": "subscribe", "eventTypes": []string{"NOTE_DELETED"}}).Next()["type"])
	ann.Delete(NotePath(ann.Note("note"))).Is(204)
	require.Equal(t, "note_deleted", byKey.Next()["type"])
	ann.Delete("/api/auth/keys/" + key.ID()).Is(204)
	byKey.Closes(4401, "unauthenticated")
}

func TestASocketEndsWithItsTokenUnlessItIsRenewed(t *testing.T) {
	w := NewWorld(t)
	session := w.TryLogin("admin", GoodPassword).Is(200)
	admin := &Person{W: w, Token: session.Text("token")}
	renewed, lapsed := admin.Socket(), admin.Socket()
	w.Advance(10 * time.Minute)
	admin.Token = w.Anonymous().Post("/api/auth/refresh",
		Obj{"refreshToken": session.Text("refreshToken")}).Is(200).Text("token")
	require.Equal(t, "ready", renewed.Say(Obj{"type": "auth", "token": admin.Token}).Next()["type"])
	w.Advance(6 * time.Minute)
	admin.Note("MARKER")
	require.Equal(t, "note_created", renewed.Next()["type"])
	lapsed.Closes(4401, "token_expired")
	require.Empty(t, lapsed.Raw)

	w.Stop()
	renewed.Closes(4503, "unavailable")
}

func TestASlowSocketIsDroppedAndHoldsUpNobody(t *testing.T) {
	w := NewWorld(t)
	slow, quick := w.Admin.Socket(), w.Admin.Socket()
	// JSON spells each of these in six bytes, so the frames soon outgrow the queue and the network's buffers.
	const notes = 150
	content := strings.Repeat("\x01", 16<<10)
	for range notes {
		w.Admin.PushOne(Upsert(field.NewID(), 0, Obj{"title": "bulky", "type": "CODE", "content": content}), "applied")
		require.Equal(t, "note_created", quick.Next()["type"])
		quick.Raw = ""
	}
	received := 0
	for _, err := slow.Read(); err == nil; _, err = slow.Read() {
		slow.Raw = ""
		received++
		require.Less(t, received, notes)
	}
	Eventually(t, func() bool { return w.App.Feed.Count() == 1 })
}

func TestTheInbox(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	cat.Put("/api/auth/profile", Obj{"preferences": Obj{"notifications": Obj{"shares": false}}}).Is(200)
	socket := bob.Socket()
	note := ann.Note("Plan")
	grant := ann.Share(note, ann.Group("team", ann, bob, cat), "read")
	live := socket.Await("notification")["data"].(Obj)
	require.Subset(t, live, Obj{"type": "share", "resource": "note:" + note, "title": "Plan", "actorName": "ann"})
	require.Equal(t, []Obj{live}, bob.List("/api/notifications"))

	task := ann.Task("Task", Obj{"assignedTo": bob.ID, "watchers": IDsOf(cat)})
	bob.Put(TaskPath(task), Obj{"status": "done"}).Is(200)
	ann.Enrol(ann.Workspace("Team"), bob, "viewer")
	require.Equal(t, []string{"share", "assignment", "share"}, Pluck(bob.List("/api/notifications?limit=1"), "type"))
	require.Equal(t, []string{"watched_task", "watched_task"}, Pluck(cat.List("/api/notifications"), "type"))
	require.Empty(t, ann.List("/api/notifications"))

	read := "/api/notifications/" + live["id"].(string) + "/read"
	cat.Post(read, nil).Is(404)
	require.NotNil(t, bob.Post(read, nil).Is(200).At("readAt"))
	require.Len(t, bob.List("/api/notifications?unread=true"), 2)

	ann.Delete(grant).Is(204)
	ann.Put(NotePath(note), Obj{"title": "MARKER"}).Is(200)
	require.NotContains(t, bob.Get("/api/notifications").Is(200).Raw, note)
	bob.Post(read, nil).Is(404)
}
