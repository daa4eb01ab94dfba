package features

import (
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/server"

	. "github.com/ambit/ambit/integration/harness"
)

func tryLoginWith(w *World, header http.Header, username, password string) Reply {
	return w.Anonymous().Send("POST", "/api/auth/login",
		strings.NewReader(fmt.Sprintf(`{"username":%q,"password":%q}`, username, password)), header)
}

func TestSessionsAreListedAndEnded(t *testing.T) {
	w := NewWorld(t)
	laptop := w.User("ann")
	session := tryLoginWith(w, http.Header{"User-Agent": {"Mozilla/5.0 (Linux; Android 15) \xff"}}, "ann",
		GoodPassword).Is(200)
	phone := &Person{W: w, Token: session.Text("token")}
	w.Advance(2 * time.Minute)

	listed := laptop.List("/api/auth/sessions?limit=1")
	require.Subset(t, listed[0], Obj{"isCurrent": true, "device": "Go-http-client"})
	require.NotEqual(t, listed[0]["createdAt"], listed[0]["lastUsedAt"])
	require.Subset(t, listed[1], Obj{
		"isCurrent": false, "device": "Android", "address": "127.0.0.1", "lastUsedAt": listed[1]["createdAt"],
	})
	require.NotContains(t, fmt.Sprint(listed), session.Text("refreshToken"))

	path := fmt.Sprint("/api/auth/sessions/", listed[1]["id"])
	w.Admin.Delete(path).Is(404)
	laptop.Delete(path).Is(204)
	phone.Get("/api/notes").Is(401)
	w.Anonymous().Post("/api/auth/refresh", Obj{"refreshToken": session.Text("refreshToken")}).Is(401)

	third := w.SignIn("ann", GoodPassword)
	laptop.Delete("/api/auth/sessions").Is(204)
	laptop.Get("/api/notes").Is(401)
	third.Get("/api/notes").Is(401)
}

// governing returns the requests that need an elevated credential, on things that it makes for them.
func governing(p *Person, other *Person) (requests []func(*Person) Reply) {
	workspace := p.Workspace("Team")
	notebook := p.Notebook("Book")
	trashed := p.Notebook("Trashed")
	membership := p.Enrol(workspace, other, "viewer")
	collaborator := p.Collaborate(notebook, other, "VIEWER")
	p.Delete(NotebookPath(trashed)).Is(204)
	return []func(*Person) Reply{
		func(p *Person) Reply { return p.Put(membership, Obj{"role": "editor"}) },
		func(p *Person) Reply { return p.Delete(membership) },
		func(p *Person) Reply { return p.Post(WorkspacePath(workspace)+"/invites", Obj{"role": "admin"}) },
		func(p *Person) Reply { return p.Put(collaborator, Obj{"role": "EDITOR"}) },
		func(p *Person) Reply { return p.Delete(collaborator) },
		func(p *Person) Reply { return p.Delete("/api/trash/" + trashed) },
		func(p *Person) Reply { return p.Delete(NotebookPath(notebook)) },
		func(p *Person) Reply { return p.Delete(WorkspacePath(workspace)) },
	}
}

func TestElevationLastsFifteenMinutesFromAPassword(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	requests := append(governing(ann, w.Admin), func(p *Person) Reply {
		return p.Post("/api/auth/keys", Obj{"name": "k", "scope": "read"})
	})
	notebook := ann.Notebook("Book")
	session := w.TryLogin("ann", GoodPassword).Is(200)
	refresh := func() {
		session = w.Anonymous().Post("/api/auth/refresh", Obj{"refreshToken": session.Text("refreshToken")}).Is(200)
		ann.Token = session.Text("token")
	}

	w.Advance(15 * time.Minute)
	refresh()
	ann.Delete(NotePath(ann.Note("notes need no elevation"))).Is(204)
	ann.PushOne(Of("notebooks", Removal(notebook)), "rejected elevation_required")
	ann.Post("/api/auth/elevate", Obj{"password": "wrong"}).Refused(403, "wrong_password")
	for _, request := range requests {
		request(ann).Refused(403, "elevation_required")
	}

	ann.Post("/api/auth/elevate", Obj{"password": GoodPassword}).Is(200)
	for _, request := range requests {
		allowedIf(request(ann), true)
	}
	w.Advance(15 * time.Minute)
	refresh()
	ann.Delete(NotebookPath(notebook)).Refused(403, "elevation_required")
}

func TestAKeyStaysWithinItsScope(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	writer, full := w.Admin.WithKey("WRITE"), w.Admin.WithKey("admin")
	writer.Note("written with a key")
	writer.Put("/api/auth/profile", Obj{"profile": Obj{"name": "Admin"}}).Is(200)

	for _, request := range append(governing(w.Admin, ann),
		func(p *Person) Reply {
			return p.Post("/api/users", Obj{"username": "new", "password": GoodPassword, "role": "admin"})
		},
		func(p *Person) Reply { return p.Put(ann.Path(), Obj{"role": "admin"}) },
		func(p *Person) Reply { return p.Post(ann.Path()+"/change-password", Obj{"newPassword": GoodPassword}) },
	) {
		request(writer).Refused(403, "elevation_required")
		allowedIf(request(full), true)
	}
	full.Post("/api/auth/keys", Obj{"name": "another", "scope": "read"}).Is(403)
	writer.Post("/api/auth/elevate", Obj{"password": GoodPassword}).Is(403)
}

func TestAKeyEndsWithItsTimeItsRevocationOrItsOwnersAccess(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	note := w.Admin.Note("note")
	grant := w.Admin.Share(note, ann, "read")
	revoked := ann.WithKey("admin")
	path := "/api/auth/keys/" + ann.IDs("/api/auth/keys")[0]
	expiring := ann.WithKey("read", Until(w.Now().Add(time.Minute)))
	lasting := ann.WithKey("admin")
	require.NotContains(t, ann.Get("/api/auth/keys").Is(200).Raw, lasting.Token)
	require.Zero(t, w.Count(`SELECT count(*) FROM api_keys k WHERE strpos(k::text, $1) > 0`, lasting.Token))
	ann.Post("/api/auth/keys", Obj{"name": "k", "scope": "root"}).Blames(422, "scope")

	w.Admin.Delete(path).Is(404)
	ann.Delete(path).Is(204)
	revoked.Get(NotePath(note)).Is(401)
	expiring.Get(NotePath(note)).Is(200)
	w.Advance(time.Minute)
	expiring.Get(NotePath(note)).Is(401)

	lasting.Put(NotePath(note), Obj{"title": "no"}).Refused(403, "forbidden")
	w.Admin.Delete(grant).Is(204)
	lasting.CannotSee(note)
	w.Admin.Put(ann.Path(), Obj{"isActive": false}).Is(200)
	lasting.Get("/api/notes").Is(401)
}

func TestFailuresAreLimitedPerAddressAndSuccessesAreNot(t *testing.T) {
	w := NewWorld(t)
	from := func(address string) http.Header { return http.Header{"X-Forwarded-For": {address}} }
	for i := range 50 {
		w.TryLogin("admin", GoodPassword).Is(200)
		tryLoginWith(w, from(fmt.Sprint("192.0.2.", i)), fmt.Sprint("nobody", i), "wrong").Is(401)
	}
	tryLoginWith(w, from("192.0.2.200"), "admin", GoodPassword).Refused(429, "too_many_failures")
	w.Advance(15 * time.Minute)
	w.TryLogin("admin", GoodPassword).Is(200)

	w.Adjust = func(c *server.Config) { c.Trust.Proxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")} }
	w.Restart()
	for i := range 50 {
		tryLoginWith(w, from(fmt.Sprintf("192.0.2.%d, 2001:db8::%x", i, i)), "nobody", "wrong").Is(401)
	}
	tryLoginWith(w, from("2001:db8::ffff"), "admin", GoodPassword).Refused(429, "too_many_failures")
	tryLoginWith(w, from("2001:db8:1::1"), "admin", GoodPassword).Is(200)
}

func TestAWriteKeyEndsNoOtherCredential(t *testing.T) {
	w := NewWorld(t)
	other := w.Admin.Post("/api/auth/keys", Obj{"name": "other", "scope": "admin"}).Is(201).ID()
	writer := w.Admin.WithKey("write")
	for _, path := range []string{"keys/" + other, "sessions", "sessions/" + w.Admin.IDs("/api/auth/sessions")[0]} {
		writer.Delete("/api/auth/"+path).Refused(403, "elevation_required")
	}
}

func TestARefreshWhoseAnswerWasLostMayBeRepeated(t *testing.T) {
	w := NewWorld(t)
	w.User("ann")
	refresh := func(session Reply) Reply {
		return w.Anonymous().Post("/api/auth/refresh", Obj{"refreshToken": session.Text("refreshToken")})
	}

	first := w.TryLogin("ann", GoodPassword).Is(200)
	lost := refresh(first).Is(200)
	w.Advance(20 * time.Second)
	repeat := func() Reply { return refresh(first) }
	require.Equal(t, []int{200, 200}, Race(repeat, repeat))
	second := repeat().Is(200)
	require.Equal(t, lost.Text("refreshToken"), second.Text("refreshToken"), "the session does not fork")
	(&Person{W: w, Token: second.Text("token")}).Get("/api/auth/me").Is(200)

	// Once its successor is used, the old token is a replay.
	third := refresh(second).Is(200)
	refresh(first).Refused(401, "invalid_refresh_token")
	refresh(third).Is(401)

	// A repeat does not lengthen the time for repeats.
	first = w.TryLogin("ann", GoodPassword).Is(200)
	refresh(first).Is(200)
	w.Advance(20 * time.Second)
	second = refresh(first).Is(200)
	w.Advance(11 * time.Second)
	refresh(first).Refused(401, "invalid_refresh_token")
	refresh(second).Is(401)
}

func TestTheBusiestRoutesRefuseASessionAsSoonAsItEnds(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	id := ann.Note("note")
	notebook := ann.Notebook("open", Obj{"isPublic": true})
	requests := []func() Reply{
		func() Reply { return ann.Get("/api/notes") },
		func() Reply { return ann.Get(SearchPath("note")) },
		func() Reply { return ann.Get(NotePath(id)) },
		func() Reply { return ann.Get("/api/notes?notebookId=" + notebook) },
		func() Reply { return ann.Put(NotePath(id), Obj{"title": "note"}) },
		func() Reply { return ann.Get("/api/sync/pull") },
		func() Reply { return ann.Post("/api/access/check", Obj{"checks": []Obj{}}) },
	}
	for _, request := range requests {
		request().Is(200)
	}
	ann.On(w.AddNode()).Post("/api/auth/logout", nil).Is(204)
	for _, request := range requests {
		request().Refused(401, "unauthenticated")
	}
}
