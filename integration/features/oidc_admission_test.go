package features

import (
	"strings"
	"testing"

	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/people/oidc"

	. "github.com/ambit/ambit/integration/harness"
)

func TestDomainsAndGroupsLimitEverySignIn(t *testing.T) {
	w := NewWorld(t)
	p := w.StartProvider(func(c *oidc.Config) {
		c.AllowedDomains = []string{"Kite.example"}
		c.AllowedGroups = []string{"staff"}
	})
	as := func(email string, isVerified bool, groups ...string) Reply {
		p.Forge.Store(p.Claiming(Obj{"email": email, "email_verified": isVerified}))
		return p.Finish(p.Visit(mockoidc.MockUser{Subject: "1", Groups: groups}))
	}
	for _, email := range []string{
		"ann@other.example", "ann@sub.kite.example", "kite.example@other.example", "ann@\u212aite.example",
		"kite.example", "",
	} {
		as(email, true, "staff").Refused(403, "not_admitted")
	}
	as("ann@kite.example", false, "staff").Refused(403, "not_admitted")
	as("ann@kite.example", true, "guests").Refused(403, "not_admitted")
	require.Equal(t, 1, w.Count(`SELECT count(*) FROM users`))

	as("ann@KITE.example", true, "guests", "staff").Is(200)
	as("ann@kite.example", true, "guests").Refused(403, "not_admitted")
	require.NotEmpty(t, w.Admin.List("/api/audit?action=auth.failure"))
}

func TestWithoutSignUpOneInvitationMakesOneAccount(t *testing.T) {
	w := NewWorld(t)
	p := w.StartProvider(func(c *oidc.Config) { c.SignUp = oidc.SignUpInvited })
	as := func(subject, invitation string) Reply {
		token := strings.TrimSuffix(strings.TrimPrefix(invitation, "/api/invites/"), "/accept")
		return p.Finish(With(p.Visit(mockoidc.MockUser{Subject: subject}), Obj{"invitation": token}))
	}
	ann := w.User("ann")
	workspace := w.Admin.Workspace("team")
	for _, invitation := range []string{
		"", "forged", ann.Invite(ann.Workspace("hers"), "viewer"),
		w.Admin.Invite(workspace, "viewer", Obj{"email": "somebody@example.com"}),
	} {
		as("1", invitation).Refused(403, "sign_up_closed")
	}

	invitation := w.Admin.Invite(workspace, "editor")
	as("1", invitation).Is(200)
	as("2", invitation).Refused(403, "sign_up_closed")
	require.Equal(t, "editor", p.SignIn(mockoidc.MockUser{Subject: "1"}).RoleIn(workspace))
}

func TestGroupsThatTheProviderWillNotListAreNotLost(t *testing.T) {
	w := NewWorld(t)
	p := w.StartProvider()
	ann := p.SignIn(mockoidc.MockUser{Subject: "1", Groups: []string{"Design"}})

	p.Forge.Store(p.Claiming(Obj{
		"_claim_names":   Obj{"groups": "src1"},
		"_claim_sources": Obj{"src1": Obj{"endpoint": "https://graph.example/getMemberObjects"}},
	}))
	p.Finish(p.Visit(mockoidc.MockUser{Subject: "1"})).Refused(403, "too_many_groups")
	require.Equal(t, []string{"All Users", "Design"}, Pluck(ann.List("/api/groups?mine=true"), "groupName"))
}

func TestAnIssuerMayDifferByItsLastSlashAndNothingElse(t *testing.T) {
	w := NewWorld(t)
	w.StartProvider(func(c *oidc.Config) { c.Issuer += "/" }).SignIn(mockoidc.MockUser{Subject: "1"})

	p := w.StartProvider(func(c *oidc.Config) { c.Issuer = strings.Replace(c.Issuer, "http:", "HTTP:", 1) })
	refusal := p.Browser.Post("/api/auth/oidc/start", Obj{}).Refused(501, "not_configured")
	require.Contains(t, refusal.Text("detail"), p.Issuer())
}

func TestASignedInUserLinksTheProvider(t *testing.T) {
	const path = "/api/auth/oidc/link"
	w := NewWorld(t)
	p := w.StartProvider()
	ann, bob := w.User("ann").On(p.Browser.Node), w.User("bob").On(p.Browser.Node)
	hers := mockoidc.MockUser{Subject: "1", Groups: []string{"Design"}}

	ann.WithKey("admin").On(p.Browser.Node).Post(path, p.Visit(hers)).Is(403)
	ann.Post(path, With(p.Visit(hers), Obj{"state": "other"})).Refused(422, "invalid_sign_in")
	require.Equal(t, false, ann.Get(path).At("isLinked"))
	ann.Post(path, p.Visit(hers)).Is(200)
	require.Equal(t, true, ann.Get(path).At("isLinked"))
	require.Equal(t, ann.ID, p.SignIn(hers).ID)
	bob.Post(path, p.Visit(hers)).Refused(409, "identity_taken")
	ann.Post(path, p.Visit(mockoidc.MockUser{Subject: "2"})).Refused(409, "identity_taken")

	ann.Delete(path).Is(204)
	require.Equal(t, []string{"All Users"}, Pluck(ann.List("/api/groups?mine=true"), "groupName"))
	apart := p.SignIn(hers)
	require.NotEqual(t, ann.ID, apart.ID)
	apart.On(p.Browser.Node).Delete(path).Refused(409, "no_password")

	w.Exec(`UPDATE sessions SET proved_at = 'epoch'`)
	bob.Post(path, p.Visit(mockoidc.MockUser{Subject: "3"})).Refused(403, "elevation_required")
}
