package integration

import (
	"strings"
	"testing"

	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/require"
)

func TestNoNewNameIsInvisibleOrLooksLikeATakenOne(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	group, workspace := ann.group("Sales"), ann.workspace("Studio")
	roles := workspacePath(workspace) + "/roles"
	ann.role(workspace, "Drafter", "create")
	signUp := w.admin.invite(w.admin.workspace("Lobby"), "viewer")

	for route, c := range map[string]struct {
		taken, code string
		try         func(name string) reply
	}{
		"a new user": {"admin", "username_taken", func(name string) reply {
			return w.admin.post("/api/users", obj{"username": name, "password": goodPassword})
		}},
		"a renamed user": {"admin", "username_taken", func(name string) reply {
			return w.admin.put("/api/users/"+ann.id, obj{"username": name})
		}},
		"an invitation": {"admin", "username_taken", func(name string) reply {
			return w.anonymous().post(signUp, obj{"username": name, "password": goodPassword})
		}},
		"a new group": {"all users", "group_name_taken", func(name string) reply {
			return ann.post("/api/groups", obj{"groupName": name})
		}},
		"a renamed group": {"all users", "group_name_taken", func(name string) reply {
			return ann.put("/api/groups/"+group, obj{"groupName": name})
		}},
		"a role": {"drafter", "role_name_taken", func(name string) reply {
			return ann.post(roles, obj{"name": name, "capabilities": []string{}})
		}},
	} {
		t.Log(route)
		c.try(c.taken+"\u200b").blames(422, "invisible")
		c.try(strings.Replace(c.taken, "a", "\u0430", 1)).refused(409, c.code)
	}
	ann.post(roles, obj{"name": "\u0430dmin", "capabilities": []string{}}).blames(422, "built-in")
	w.admin.put("/api/users/"+ann.id, obj{"email": "ann\u200b@example.com"}).blames(422, "email")

	// A rename frees the old name, and takes the new one.
	ann.put("/api/groups/"+group, obj{"groupName": "Mail"}).is(200)
	ann.group("SaIes")
	ann.post("/api/groups", obj{"groupName": "MaiI"}).is(409)
}

func TestAProvidersNamesCannotPassForOthers(t *testing.T) {
	w := newWorld(t)
	p := w.startProvider()
	require.Equal(t, "admin-2", p.signIn(mockoidc.MockUser{Subject: "1", PreferredUsername: "admin\u3164"}).name)
	twin := p.signIn(mockoidc.MockUser{Subject: "2", PreferredUsername: "\u0430dmin", Groups: []string{"All\u200b Users"}})
	require.Equal(t, "\u0430dmin-3", twin.name)
	require.Equal(t, []string{"All Users", "All Users (2)"}, pluck(twin.list("/api/groups?mine=true"), "groupName"))
}

func TestAnAccountKeepsANameThatWouldNowBeRefused(t *testing.T) {
	w := newWorld(t)
	const name = "admin\u200b"
	id := w.user("ann").id
	w.exec(`UPDATE users SET username = $2, username_key = $2, name_skeletons = NULL WHERE id = $1`, id, name)
	w.signIn(name, goodPassword).put("/api/auth/profile", obj{"profile": obj{"city": "Oslo"}}).is(200)
	w.admin.put("/api/users/"+id, obj{"username": name, "role": "viewer"}).is(200)
}
