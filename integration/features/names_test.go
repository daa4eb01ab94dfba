package features

import (
	"strings"
	"testing"

	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestNoNewNameIsInvisibleOrLooksLikeATakenOne(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	group, workspace := ann.Group("Sales"), ann.Workspace("Studio")
	roles := WorkspacePath(workspace) + "/roles"
	ann.Role(workspace, "Drafter", "create")
	signUp := w.Admin.Invite(w.Admin.Workspace("Lobby"), "viewer")

	for route, c := range map[string]struct {
		taken, code string
		try         func(name string) Reply
	}{
		"a new user": {"admin", "username_taken", func(name string) Reply {
			return w.Admin.Post("/api/users", Obj{"username": name, "password": GoodPassword})
		}},
		"a renamed user": {"admin", "username_taken", func(name string) Reply {
			return w.Admin.Put("/api/users/"+ann.ID, Obj{"username": name})
		}},
		"an invitation": {"admin", "username_taken", func(name string) Reply {
			return w.Anonymous().Post(signUp, Obj{"username": name, "password": GoodPassword})
		}},
		"a new group": {"all users", "group_name_taken", func(name string) Reply {
			return ann.Post("/api/groups", Obj{"groupName": name})
		}},
		"a renamed group": {"all users", "group_name_taken", func(name string) Reply {
			return ann.Put("/api/groups/"+group, Obj{"groupName": name})
		}},
		"a role": {"drafter", "role_name_taken", func(name string) Reply {
			return ann.Post(roles, Obj{"name": name, "capabilities": []string{}})
		}},
	} {
		t.Log(route)
		c.try(c.taken+"\u200b").Blames(422, "invisible")
		c.try(strings.Replace(c.taken, "a", "\u0430", 1)).Refused(409, c.code)
	}
	ann.Post(roles, Obj{"name": "\u0430dmin", "capabilities": []string{}}).Blames(422, "built-in")
	w.Admin.Put("/api/users/"+ann.ID, Obj{"email": "ann\u200b@example.com"}).Blames(422, "email")

	// A rename frees the old name, and takes the new one.
	ann.Put("/api/groups/"+group, Obj{"groupName": "Mail"}).Is(200)
	ann.Group("SaIes")
	ann.Post("/api/groups", Obj{"groupName": "MaiI"}).Is(409)
}

func TestAProvidersNamesCannotPassForOthers(t *testing.T) {
	w := NewWorld(t)
	p := w.StartProvider()
	require.Equal(t, "admin-2", p.SignIn(mockoidc.MockUser{Subject: "1", PreferredUsername: "admin\u3164"}).Name)
	twin := p.SignIn(mockoidc.MockUser{
		Subject: "2", PreferredUsername: "\u0430dmin", Groups: []string{"All\u200b Users"},
	})
	require.Equal(t, "\u0430dmin-3", twin.Name)
	require.Equal(t, []string{"All Users", "All Users (2)"}, Pluck(twin.List("/api/groups?mine=true"), "groupName"))
}

func TestAnAccountKeepsANameThatWouldNowBeRefused(t *testing.T) {
	w := NewWorld(t)
	const name = "admin\u200b"
	id := w.User("ann").ID
	w.Exec(`UPDATE users SET username = $2, username_key = $2, name_skeletons = NULL WHERE id = $1`, id, name)
	w.SignIn(name, GoodPassword).Put("/api/auth/profile", Obj{"profile": Obj{"city": "Oslo"}}).Is(200)
	w.Admin.Put("/api/users/"+id, Obj{"username": name, "role": "viewer"}).Is(200)
}
