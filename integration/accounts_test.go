package integration

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func (w *world) tryLogin(username, password string) reply {
	return w.anonymous().post("/api/auth/login", obj{"username": username, "password": password})
}

func (p *person) path() string { return "/api/users/" + p.id }

func TestTheFirstAdminMustChangeThePassword(t *testing.T) {
	t.Parallel()
	w := startBareWorld(t, "")
	admin := w.signIn("admin", "admin123")
	for _, route := range w.routes() {
		if !publicRoutes[route.name] && !defaultPasswordRoutes[route.name] {
			admin.do(route.method, route.pathTo("anything"), obj{}).refused(403, "password_change_required")
		}
	}
	admin.get("/api/auth/me").is(200)

	change := func(current, next string) reply {
		return admin.put("/api/auth/password", obj{"currentPassword": current, "newPassword": next})
	}
	for _, weak := range []string{"admin123", "Sh0rt-", "no-upper-1", "NO-LOWER-1", "No-digits", "NoSymbol1"} {
		change("admin123", weak).refused(422, "weak_password")
	}
	change("wrong", goodPassword).refused(403, "wrong_password")
	change("admin123", goodPassword).is(204)

	admin.get("/api/auth/me").is(401)
	w.tryLogin("admin", "admin123").refused(401, "invalid_credentials")
	w.signIn(" ADMIN ", goodPassword).get("/api/notes").is(200)
}

func TestTheAdminPasswordVariableReplacesOnlyTheDefault(t *testing.T) {
	t.Parallel()
	w := startBareWorld(t, "")
	early := w.signIn("admin", "admin123")
	w.adminPassword = goodPassword
	w.restart()
	early.get("/api/notes").is(401)

	w.adminPassword = "Another-one-2"
	w.restart()
	w.signIn("admin", goodPassword).get("/api/notes").is(200)
}

func TestRefreshRotatesAndAReplayEndsTheSession(t *testing.T) {
	w := newWorld(t)
	refresh := func(session reply) reply {
		return w.anonymous().post("/api/auth/refresh", obj{"refreshToken": session.text("refreshToken")})
	}
	me := func(session reply) reply { return (&person{w: w, token: session.text("token")}).get("/api/auth/me") }

	first := w.tryLogin("admin", goodPassword).is(200)
	w.advance(15 * time.Minute)
	me(first).refused(401, "token_expired")
	second := refresh(first).is(200)
	me(second).is(200)
	w.advance(time.Minute)
	refresh(first).is(401)
	me(second).is(401)
	refresh(second).is(401)

	idle := w.tryLogin("admin", goodPassword).is(200)
	w.advance(7 * 24 * time.Hour)
	refresh(idle).is(401)
}

func TestSessionsEndByLogoutAndByNumber(t *testing.T) {
	w := newWorld(t)
	oldest := w.user("ann")
	second := w.signIn("ann", goodPassword)
	for range 19 {
		w.signIn("ann", goodPassword)
	}
	oldest.get("/api/auth/me").is(401)
	second.post("/api/auth/logout", nil).is(204)
	second.get("/api/auth/me").is(401)
}

func TestFiveWrongPasswordsLockAnAccount(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	guess := func() reply { return w.tryLogin("ann", "wrong") }
	require.Equal(t, w.tryLogin("nobody", "wrong").is(401).raw, guess().raw)
	require.ElementsMatch(t, []int{401, 401, 401, 401, 429, 429}, race(guess, guess, guess, guess, guess, guess))
	w.tryLogin("ann", goodPassword).refused(429, "account_locked")

	ann.post(ann.path()+"/unlock", nil).is(403)
	require.Nil(t, w.admin.post(ann.path()+"/unlock", nil).is(200).at("lockedUntil"))
	race(guess, guess, guess, guess, guess)
	w.advance(30 * time.Minute)
	guess().is(401)
	w.tryLogin("ann", goodPassword).is(200)
}

func TestUsernamesAndAddressesCompareWithoutCaseOrSpace(t *testing.T) {
	w := newWorld(t)
	create := func(username, email string) reply {
		return w.admin.post("/api/users", obj{"username": username, "email": email, "password": goodPassword})
	}
	created := create(" Émile ", " Emile@Example.com ").is(201)
	require.Subset(t, created.body, obj{"username": "Émile", "email": "Emile@Example.com", "role": "user", "isActive": true})
	require.NotContains(t, created.raw, "scrypt")

	create("e\u0301MILE", "").refused(409, "username_taken")
	create("other", "emile@example.COM").refused(409, "email_taken")
	create("other", "not an address").blames(422, "email")
	create(" ", "").blames(422, "username")
	found := w.signIn("emile@example.com", goodPassword).list("/api/users/search?q=ÉMI")
	require.Equal(t, []obj{{"id": created.id(), "username": "Émile"}}, found)
}

func TestWhoMayDoWhatToAnAccount(t *testing.T) {
	w := newWorld(t)
	manager, peer, ann, bob := w.userWithRole("manager", "MANAGER"), w.userWithRole("peer", "manager"), w.user("ann"), w.user("bob")
	newUser, newPassword := obj{"username": "new", "password": goodPassword}, obj{"newPassword": "Another-one-2"}

	for _, c := range []struct {
		who          *person
		method, path string
		body         any
		status       int
	}{
		{ann, "GET", "/api/users", nil, 403},
		{ann, "POST", "/api/users", newUser, 403},
		{ann, "GET", bob.path(), nil, 404},
		{ann, "PUT", bob.path(), obj{}, 404},
		{ann, "POST", bob.path() + "/change-password", newPassword, 404},
		{ann, "POST", ann.path() + "/change-password", newPassword, 422},
		{ann, "PUT", ann.path(), obj{"profile": obj{"name": "Ann"}, "role": "user"}, 200},
		{ann, "PUT", ann.path(), obj{"role": "developer"}, 403},
		{ann, "PUT", ann.path(), obj{"isEmailVerified": true}, 403},
		{ann, "DELETE", ann.path(), nil, 403},
		{manager, "POST", "/api/users", newUser, 403},
		{manager, "PUT", ann.path(), obj{"role": "viewer", "profile": obj{}}, 200},
		{manager, "PUT", ann.path(), obj{"role": "manager"}, 403},
		{manager, "PUT", ann.path(), obj{"email": "manager@example.com"}, 403},
		{manager, "POST", ann.path() + "/change-password", newPassword, 403},
		{manager, "DELETE", ann.path(), nil, 403},
		{manager, "PUT", manager.path(), obj{"role": "admin"}, 403},
		{manager, "PUT", peer.path(), obj{"isActive": false}, 404},
		{manager, "GET", w.admin.path(), nil, 404},
		{manager, "PUT", bob.path(), obj{"isActive": false}, 200},
		{bob, "GET", "/api/notes", nil, 401},
		{w.admin, "POST", ann.path() + "/change-password", newPassword, 204},
		{ann, "GET", "/api/notes", nil, 401},
		{w.admin, "PUT", peer.path(), obj{"role": "developer"}, 200},
		{peer, "GET", "/api/users", nil, 403},
	} {
		c.who.do(c.method, c.path, c.body).is(c.status)
	}
	require.Equal(t, []string{"ann", "bob", "manager", "peer"}, pluck(manager.list("/api/users?limit=3"), "username"))
	w.tryLogin("bob", goodPassword).is(401)
	w.tryLogin("ann", "Another-one-2").is(200)
}

func TestTheInstanceKeepsAnAdmin(t *testing.T) {
	w := newWorld(t)
	w.admin.put(w.admin.path(), obj{"role": "user"}).refused(409, "last_admin")
	w.admin.put(w.admin.path(), obj{"isActive": false}).refused(409, "last_admin")
	w.admin.delete(w.admin.path()).refused(409, "last_admin")

	first, second := w.admin, w.userWithRole("second", "admin")
	require.ElementsMatch(t, []int{200, 409}, race(
		func() reply { return first.put(first.path(), obj{"role": "user"}) },
		func() reply { return second.put(second.path(), obj{"isActive": false}) }))
}

func TestDeletingAUserHandsOverWhatTheyOwn(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	anns, cats := ann.note("ann's"), cat.note("cat's")
	team := ann.group("team", ann, cat)
	ann.share(anns, team, "read")
	cat.share(cats, ann, "write")
	guestNote := ann.note("by ann", under(cats))
	d := cat.device().synced()

	w.admin.delete(ann.path()).refused(409, "transfer_required")
	w.admin.delete(ann.path()+"?transferTo="+ann.id).blames(422, "transferTo")
	ann.get(notePath(anns)).is(200)
	w.admin.delete(ann.path() + "?transferTo=" + bob.id).is(204)

	ann.get(notePath(anns)).is(401)
	require.Equal(t, everything, bob.can(anns))
	bob.put("/api/groups/"+team, obj{"description": "now bob's"}).is(200)
	require.Len(t, d.synced().notes(), 3)
	require.Nil(t, d.held["notes"][guestNote]["authorId"])
	require.Empty(t, w.plainLookup(ann))
	require.Zero(t, w.count(`SELECT count(*) FROM tuples WHERE strpos(resource || subject, $1) > 0`, ann.id))

	w.admin.delete(w.user("newcomer").path()).is(204)
}

func TestNobodysUsernameIsAnothersEmailAddress(t *testing.T) {
	w := newWorld(t)
	bob := w.user("bob@example.com")
	ann := w.admin.post("/api/users", obj{"username": "ann", "email": "ann@example.com", "password": goodPassword}).is(201).id()
	w.admin.post("/api/users", obj{"username": "ANN@example.com", "password": goodPassword}).refused(409, "username_taken")
	w.admin.put("/api/users/"+bob.id, obj{"username": "ann@example.com"}).refused(409, "username_taken")
	w.admin.put("/api/users/"+ann, obj{"email": "bob@example.com"}).refused(409, "email_taken")
	w.admin.put("/api/users/"+bob.id, obj{"email": "bob@example.com"}).is(200)
}
