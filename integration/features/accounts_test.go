package features

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestTheFirstAdminMustChangeThePassword(t *testing.T) {
	t.Parallel()
	w := StartBareWorld(t, "")
	admin := w.SignIn("admin", "admin123")
	for _, route := range w.Routes() {
		if !publicRoutes[route.Name] && !defaultPasswordRoutes[route.Name] {
			admin.Do(route.Method, route.PathTo("anything"), Obj{}).Refused(403, "password_change_required")
		}
	}
	admin.Get("/api/auth/me").Is(200)

	change := func(current, next string) Reply {
		return admin.Put("/api/auth/password", Obj{"currentPassword": current, "newPassword": next})
	}
	for _, weak := range []string{"admin123", "Sh0rt-", "no-upper-1", "NO-LOWER-1", "No-digits", "NoSymbol1"} {
		change("admin123", weak).Refused(422, "weak_password")
	}
	change("wrong", GoodPassword).Refused(403, "wrong_password")
	change("admin123", GoodPassword).Is(204)

	admin.Get("/api/auth/me").Is(401)
	w.TryLogin("admin", "admin123").Refused(401, "invalid_credentials")
	w.SignIn(" ADMIN ", GoodPassword).Get("/api/notes").Is(200)
}

func TestTheAdminPasswordVariableReplacesOnlyTheDefault(t *testing.T) {
	t.Parallel()
	w := StartBareWorld(t, "")
	early := w.SignIn("admin", "admin123")
	w.AdminPassword = GoodPassword
	w.Restart()
	early.Get("/api/notes").Is(401)

	w.AdminPassword = "Another-one-2"
	w.Restart()
	w.SignIn("admin", GoodPassword).Get("/api/notes").Is(200)
}

func TestRefreshRotatesAndAReplayEndsTheSession(t *testing.T) {
	w := NewWorld(t)
	refresh := func(session Reply) Reply {
		return w.Anonymous().Post("/api/auth/refresh", Obj{"refreshToken": session.Text("refreshToken")})
	}
	me := func(session Reply) Reply { return (&Person{W: w, Token: session.Text("token")}).Get("/api/auth/me") }

	first := w.TryLogin("admin", GoodPassword).Is(200)
	w.Advance(15 * time.Minute)
	me(first).Refused(401, "token_expired")
	second := refresh(first).Is(200)
	me(second).Is(200)
	w.Advance(time.Minute)
	refresh(first).Is(401)
	me(second).Is(401)
	refresh(second).Is(401)

	idle := w.TryLogin("admin", GoodPassword).Is(200)
	w.Advance(7 * 24 * time.Hour)
	refresh(idle).Is(401)
}

func TestSessionsEndByLogoutAndByNumber(t *testing.T) {
	w := NewWorld(t)
	oldest := w.User("ann")
	second := w.SignIn("ann", GoodPassword)
	for range 19 {
		w.SignIn("ann", GoodPassword)
	}
	oldest.Get("/api/auth/me").Is(401)
	second.Post("/api/auth/logout", nil).Is(204)
	second.Get("/api/auth/me").Is(401)
}

func TestFiveWrongPasswordsLockAnAccount(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	guess := func() Reply { return w.TryLogin("ann", "wrong") }
	require.Equal(t, w.TryLogin("nobody", "wrong").Is(401).Raw, guess().Raw)
	require.ElementsMatch(t, []int{401, 401, 401, 401, 429, 429}, Race(guess, guess, guess, guess, guess, guess))
	w.TryLogin("ann", GoodPassword).Refused(429, "account_locked")

	ann.Post(ann.Path()+"/unlock", nil).Is(403)
	require.Nil(t, w.Admin.Post(ann.Path()+"/unlock", nil).Is(200).At("lockedUntil"))
	Race(guess, guess, guess, guess, guess)
	w.Advance(30 * time.Minute)
	guess().Is(401)
	w.TryLogin("ann", GoodPassword).Is(200)
}

func TestUsernamesAndAddressesCompareWithoutCaseOrSpace(t *testing.T) {
	w := NewWorld(t)
	create := func(username, email string) Reply {
		return w.Admin.Post("/api/users", Obj{"username": username, "email": email, "password": GoodPassword})
	}
	created := create(" Émile ", " Emile@Example.com ").Is(201)
	require.Subset(t, created.Body, Obj{
		"username": "Émile", "email": "Emile@Example.com", "role": "user", "isActive": true,
	})
	require.NotContains(t, created.Raw, "scrypt")

	create("e\u0301MILE", "").Refused(409, "username_taken")
	create("other", "emile@example.COM").Refused(409, "email_taken")
	create("other", "not an address").Blames(422, "email")
	create(" ", "").Blames(422, "username")
	found := w.SignIn("emile@example.com", GoodPassword).List("/api/users/search?q=ÉMI")
	require.Equal(t, []Obj{{"id": created.ID(), "username": "Émile"}}, found)
}

func TestWhoMayDoWhatToAnAccount(t *testing.T) {
	w := NewWorld(t)
	manager := w.UserWithRole("manager", "MANAGER")
	peer := w.UserWithRole("peer", "manager")
	ann := w.User("ann")
	bob := w.User("bob")
	newUser := Obj{"username": "new", "password": GoodPassword}
	newPassword := Obj{"newPassword": "Another-one-2"}

	for _, c := range []struct {
		who          *Person
		method, path string
		body         any
		status       int
	}{
		{ann, "GET", "/api/users", nil, 403},
		{ann, "POST", "/api/users", newUser, 403},
		{ann, "GET", bob.Path(), nil, 404},
		{ann, "PUT", bob.Path(), Obj{}, 404},
		{ann, "POST", bob.Path() + "/change-password", newPassword, 404},
		{ann, "POST", ann.Path() + "/change-password", newPassword, 422},
		{ann, "PUT", ann.Path(), Obj{"profile": Obj{"name": "Ann"}, "role": "user"}, 200},
		{ann, "PUT", ann.Path(), Obj{"role": "developer"}, 403},
		{ann, "PUT", ann.Path(), Obj{"isEmailVerified": true}, 403},
		{ann, "DELETE", ann.Path(), nil, 403},
		{manager, "POST", "/api/users", newUser, 403},
		{manager, "PUT", ann.Path(), Obj{"role": "viewer", "profile": Obj{}}, 200},
		{manager, "PUT", ann.Path(), Obj{"role": "manager"}, 403},
		{manager, "PUT", ann.Path(), Obj{"email": "manager@example.com"}, 403},
		{manager, "POST", ann.Path() + "/change-password", newPassword, 403},
		{manager, "DELETE", ann.Path(), nil, 403},
		{manager, "PUT", manager.Path(), Obj{"role": "admin"}, 403},
		{manager, "PUT", peer.Path(), Obj{"isActive": false}, 404},
		{manager, "GET", w.Admin.Path(), nil, 404},
		{manager, "PUT", bob.Path(), Obj{"isActive": false}, 200},
		{bob, "GET", "/api/notes", nil, 401},
		{w.Admin, "POST", ann.Path() + "/change-password", newPassword, 204},
		{ann, "GET", "/api/notes", nil, 401},
		{w.Admin, "PUT", peer.Path(), Obj{"role": "developer"}, 200},
		{peer, "GET", "/api/users", nil, 403},
	} {
		c.who.Do(c.method, c.path, c.body).Is(c.status)
	}
	require.Equal(t, []string{"ann", "bob", "manager", "peer"}, Pluck(manager.List("/api/users?limit=3"), "username"))
	w.TryLogin("bob", GoodPassword).Is(401)
	w.TryLogin("ann", "Another-one-2").Is(200)
}

func TestTheInstanceKeepsAnAdmin(t *testing.T) {
	w := NewWorld(t)
	w.Admin.Put(w.Admin.Path(), Obj{"role": "user"}).Refused(409, "last_admin")
	w.Admin.Put(w.Admin.Path(), Obj{"isActive": false}).Refused(409, "last_admin")
	w.Admin.Delete(w.Admin.Path()).Refused(409, "last_admin")

	first, second := w.Admin, w.UserWithRole("second", "admin")
	require.ElementsMatch(t, []int{200, 409}, Race(
		func() Reply { return first.Put(first.Path(), Obj{"role": "user"}) },
		func() Reply { return second.Put(second.Path(), Obj{"isActive": false}) }))
}

func TestDeletingAUserHandsOverWhatTheyOwn(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	anns, cats := ann.Note("ann's"), cat.Note("cat's")
	team := ann.Group("team", ann, cat)
	ann.Share(anns, team, "read")
	cat.Share(cats, ann, "write")
	guestNote := ann.Note("by ann", Under(cats))
	d := cat.Device().Synced()

	w.Admin.Delete(ann.Path()).Refused(409, "transfer_required")
	w.Admin.Delete(ann.Path()+"?transferTo="+ann.ID).Blames(422, "transferTo")
	ann.Get(NotePath(anns)).Is(200)
	w.Admin.Delete(ann.Path() + "?transferTo=" + bob.ID).Is(204)

	ann.Get(NotePath(anns)).Is(401)
	require.Equal(t, Everything, bob.Can(anns))
	bob.Put("/api/groups/"+team, Obj{"description": "now bob's"}).Is(200)
	require.Len(t, d.Synced().Notes(), 3)
	require.Nil(t, d.Held["notes"][guestNote]["authorId"])
	require.Empty(t, w.PlainLookup(ann))
	require.Zero(t, w.Count(`SELECT count(*) FROM tuples WHERE strpos(resource || subject, $1) > 0`, ann.ID))

	w.Admin.Delete(w.User("newcomer").Path()).Is(204)
}

func TestNobodysUsernameIsAnothersEmailAddress(t *testing.T) {
	w := NewWorld(t)
	bob := w.User("bob@example.com")
	ann := w.Admin.Post("/api/users", Obj{
		"username": "ann", "email": "ann@example.com", "password": GoodPassword,
	}).Is(201).ID()
	w.Admin.Post("/api/users", Obj{"username": "ANN@example.com", "password": GoodPassword}).Refused(409,
		"username_taken")
	w.Admin.Put("/api/users/"+bob.ID, Obj{"username": "ann@example.com"}).Refused(409, "username_taken")
	w.Admin.Put("/api/users/"+ann, Obj{"email": "bob@example.com"}).Refused(409, "email_taken")
	w.Admin.Put("/api/users/"+bob.ID, Obj{"email": "bob@example.com"}).Is(200)
}
