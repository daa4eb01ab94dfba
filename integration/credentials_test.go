package integration

import (
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/server"
)

// withKey returns the same user, calling with a new API key.
func (p *person) withKey(scope string, fields ...obj) *person {
	p.w.t.Helper()
	key := p.post("/api/auth/keys", with(obj{"name": scope, "scope": scope}, fields...)).is(201)
	return &person{w: p.w, id: p.id, name: p.name + "'s key", token: key.text("key")}
}

func (w *world) tryLoginWith(header http.Header, username, password string) reply {
	return w.anonymous().send("POST", "/api/auth/login", strings.NewReader(fmt.Sprintf(`{"username":%q,"password":%q}`, username, password)), header)
}

func TestSessionsAreListedAndEnded(t *testing.T) {
	w := newWorld(t)
	laptop := w.user("ann")
	session := w.tryLoginWith(http.Header{"User-Agent": {"Mozilla/5.0 (Linux; Android 15) \xff"}}, "ann", goodPassword).is(200)
	phone := &person{w: w, token: session.text("token")}
	w.advance(2 * time.Minute)

	listed := laptop.list("/api/auth/sessions?limit=1")
	require.Subset(t, listed[0], obj{"isCurrent": true, "device": "Go-http-client"})
	require.NotEqual(t, listed[0]["createdAt"], listed[0]["lastUsedAt"])
	require.Subset(t, listed[1], obj{"isCurrent": false, "device": "Android", "address": "127.0.0.1", "lastUsedAt": listed[1]["createdAt"]})
	require.NotContains(t, fmt.Sprint(listed), session.text("refreshToken"))

	path := fmt.Sprint("/api/auth/sessions/", listed[1]["id"])
	w.admin.delete(path).is(404)
	laptop.delete(path).is(204)
	phone.get("/api/notes").is(401)
	w.anonymous().post("/api/auth/refresh", obj{"refreshToken": session.text("refreshToken")}).is(401)

	third := w.signIn("ann", goodPassword)
	laptop.delete("/api/auth/sessions").is(204)
	laptop.get("/api/notes").is(401)
	third.get("/api/notes").is(401)
}

// governing returns the requests that need an elevated credential, on things that it makes for them.
func (p *person) governing(other *person) (requests []func(*person) reply) {
	workspace, notebook, trashed := p.workspace("Team"), p.notebook("Book"), p.notebook("Trashed")
	membership, collaborator := p.enrol(workspace, other, "viewer"), p.collaborate(notebook, other, "VIEWER")
	p.delete(notebookPath(trashed)).is(204)
	return []func(*person) reply{
		func(p *person) reply { return p.put(membership, obj{"role": "editor"}) },
		func(p *person) reply { return p.delete(membership) },
		func(p *person) reply { return p.post(workspacePath(workspace)+"/invites", obj{"role": "admin"}) },
		func(p *person) reply { return p.put(collaborator, obj{"role": "EDITOR"}) },
		func(p *person) reply { return p.delete(collaborator) },
		func(p *person) reply { return p.delete("/api/trash/" + trashed) },
		func(p *person) reply { return p.delete(notebookPath(notebook)) },
		func(p *person) reply { return p.delete(workspacePath(workspace)) },
	}
}

func TestElevationLastsFifteenMinutesFromAPassword(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	requests := append(ann.governing(w.admin), func(p *person) reply { return p.post("/api/auth/keys", obj{"name": "k", "scope": "read"}) })
	notebook := ann.notebook("Book")
	session := w.tryLogin("ann", goodPassword).is(200)
	refresh := func() {
		session = w.anonymous().post("/api/auth/refresh", obj{"refreshToken": session.text("refreshToken")}).is(200)
		ann.token = session.text("token")
	}

	w.advance(15 * time.Minute)
	refresh()
	ann.delete(notePath(ann.note("notes need no elevation"))).is(204)
	ann.pushOne(of("notebooks", removal(notebook)), "rejected elevation_required")
	ann.post("/api/auth/elevate", obj{"password": "wrong"}).refused(403, "wrong_password")
	for _, request := range requests {
		request(ann).refused(403, "elevation_required")
	}

	ann.post("/api/auth/elevate", obj{"password": goodPassword}).is(200)
	for _, request := range requests {
		request(ann).allowedIf(true)
	}
	w.advance(15 * time.Minute)
	refresh()
	ann.delete(notebookPath(notebook)).refused(403, "elevation_required")
}

func TestAKeyStaysWithinItsScope(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	writer, full := w.admin.withKey("WRITE"), w.admin.withKey("admin")
	writer.note("written with a key")
	writer.put("/api/auth/profile", obj{"profile": obj{"name": "Admin"}}).is(200)

	for _, request := range append(w.admin.governing(ann),
		func(p *person) reply {
			return p.post("/api/users", obj{"username": "new", "password": goodPassword, "role": "admin"})
		},
		func(p *person) reply { return p.put(ann.path(), obj{"role": "admin"}) },
		func(p *person) reply { return p.post(ann.path()+"/change-password", obj{"newPassword": goodPassword}) },
	) {
		request(writer).refused(403, "elevation_required")
		request(full).allowedIf(true)
	}
	full.post("/api/auth/keys", obj{"name": "another", "scope": "read"}).is(403)
	writer.post("/api/auth/elevate", obj{"password": goodPassword}).is(403)
}

func TestAKeyEndsWithItsTimeItsRevocationOrItsOwnersAccess(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	note := w.admin.note("note")
	grant := w.admin.share(note, ann, "read")
	revoked := ann.withKey("admin")
	path := "/api/auth/keys/" + ann.ids("/api/auth/keys")[0]
	expiring, lasting := ann.withKey("read", until(w.now().Add(time.Minute))), ann.withKey("admin")
	require.NotContains(t, ann.get("/api/auth/keys").is(200).raw, lasting.token)
	require.Zero(t, w.count(`SELECT count(*) FROM api_keys k WHERE strpos(k::text, $1) > 0`, lasting.token))
	ann.post("/api/auth/keys", obj{"name": "k", "scope": "root"}).blames(422, "scope")

	w.admin.delete(path).is(404)
	ann.delete(path).is(204)
	revoked.get(notePath(note)).is(401)
	expiring.get(notePath(note)).is(200)
	w.advance(time.Minute)
	expiring.get(notePath(note)).is(401)

	lasting.put(notePath(note), obj{"title": "no"}).refused(403, "forbidden")
	w.admin.delete(grant).is(204)
	lasting.cannotSee(note)
	w.admin.put(ann.path(), obj{"isActive": false}).is(200)
	lasting.get("/api/notes").is(401)
}

func TestFailuresAreLimitedPerAddressAndSuccessesAreNot(t *testing.T) {
	w := newWorld(t)
	from := func(address string) http.Header { return http.Header{"X-Forwarded-For": {address}} }
	for i := range 50 {
		w.tryLogin("admin", goodPassword).is(200)
		w.tryLoginWith(from(fmt.Sprint("192.0.2.", i)), fmt.Sprint("nobody", i), "wrong").is(401)
	}
	w.tryLoginWith(from("192.0.2.200"), "admin", goodPassword).refused(429, "too_many_failures")
	w.advance(15 * time.Minute)
	w.tryLogin("admin", goodPassword).is(200)

	w.adjust = func(c *server.Config) { c.Trust.Proxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")} }
	w.restart()
	for i := range 50 {
		w.tryLoginWith(from(fmt.Sprintf("192.0.2.%d, 2001:db8::%x", i, i)), "nobody", "wrong").is(401)
	}
	w.tryLoginWith(from("2001:db8::ffff"), "admin", goodPassword).refused(429, "too_many_failures")
	w.tryLoginWith(from("2001:db8:1::1"), "admin", goodPassword).is(200)
}

func TestAWriteKeyEndsNoOtherCredential(t *testing.T) {
	w := newWorld(t)
	other := w.admin.post("/api/auth/keys", obj{"name": "other", "scope": "admin"}).is(201).id()
	writer := w.admin.withKey("write")
	for _, path := range []string{"keys/" + other, "sessions", "sessions/" + w.admin.ids("/api/auth/sessions")[0]} {
		writer.delete("/api/auth/"+path).refused(403, "elevation_required")
	}
}

func TestARefreshWhoseAnswerWasLostMayBeRepeated(t *testing.T) {
	w := newWorld(t)
	w.user("ann")
	refresh := func(session reply) reply {
		return w.anonymous().post("/api/auth/refresh", obj{"refreshToken": session.text("refreshToken")})
	}

	first := w.tryLogin("ann", goodPassword).is(200)
	lost := refresh(first).is(200)
	w.advance(20 * time.Second)
	repeat := func() reply { return refresh(first) }
	require.Equal(t, []int{200, 200}, race(repeat, repeat))
	second := repeat().is(200)
	require.Equal(t, lost.text("refreshToken"), second.text("refreshToken"), "the session does not fork")
	(&person{w: w, token: second.text("token")}).get("/api/auth/me").is(200)

	// Once its successor is used, the old token is a replay.
	third := refresh(second).is(200)
	refresh(first).refused(401, "invalid_refresh_token")
	refresh(third).is(401)

	// A repeat does not lengthen the time for repeats.
	first = w.tryLogin("ann", goodPassword).is(200)
	refresh(first).is(200)
	w.advance(20 * time.Second)
	second = refresh(first).is(200)
	w.advance(11 * time.Second)
	refresh(first).refused(401, "invalid_refresh_token")
	refresh(second).is(401)
}
