package features

import (
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestAProvidersSubjectNamesTheAccountAndItsGroupsFollow(t *testing.T) {
	w := NewWorld(t)
	w.Anonymous().Post("/api/auth/oidc/start", Obj{}).Blames(501, "--oidc-issuer")
	require.Nil(t, w.Anonymous().Get("/api/auth/methods").Is(200).At("oidc"))
	p, squatter := w.StartProvider(), w.User("ann")
	squatted := squatter.Group("Design", squatter)

	ann := p.SignIn(mockoidc.MockUser{Subject: "1", PreferredUsername: "ann", Groups: []string{"Design", "Sales", ""}})
	require.Equal(t, "ann-2", ann.Name)
	require.Equal(t, Obj{"role": "user", "hasPassword": false}, Obj{
		"role": ann.Get("/api/auth/me").At("role"), "hasPassword": ann.Get("/api/auth/me").At("hasPassword"),
	})
	groups := ann.List("/api/groups?mine=true")
	require.Equal(t, []string{"All Users", "Design (2)", "Sales"}, Pluck(groups, "groupName"))
	squatter.Post("/api/groups/"+groups[1]["id"].(string)+"/members", Party(squatter)).Is(403)
	note := w.Admin.Note("figures")
	w.Admin.Share(note, groups[2]["id"], "read")
	squatter.Post("/api/groups/"+squatted+"/members", Party(ann)).Is(201)
	ann.Can(note)

	require.Equal(t, ann.ID,
		p.SignIn(mockoidc.MockUser{Subject: "1", PreferredUsername: "renamed", Groups: []string{"Design"}}).ID)
	ann.CannotSee(note)
	require.Equal(t, []string{"All Users", "Design", "Design (2)"},
		Pluck(ann.List("/api/groups?mine=true"), "groupName"))
	w.TryLogin("ann-2", GoodPassword).Is(401)
	ann.Post("/api/auth/totp", nil).Refused(409, "no_password")

	// A provider that saw the user long ago gives no elevated session.
	p.Forge.Store(p.Claiming(Obj{"auth_time": time.Now().Add(-time.Hour).Unix()}))
	p.SignIn(mockoidc.MockUser{Subject: "1"}).Post("/api/auth/keys", Obj{"name": "key", "scope": "read"}).Refused(403,
		"elevation_required")
	w.Admin.Put("/api/users/"+ann.ID, Obj{"isActive": false}).Is(200)
	p.Finish(p.Visit(mockoidc.MockUser{Subject: "1"})).Is(401)
}

func TestOnlyAnAddressThatBothSidesVerifiedLinksAnAccount(t *testing.T) {
	w := NewWorld(t)
	p, ann := w.StartProvider(), w.User("ann")
	as := func(subject string, isVerified bool) string {
		p.Forge.Store(p.Claiming(Obj{"email": "Ann@example.com", "email_verified": isVerified}))
		return p.SignIn(mockoidc.MockUser{Subject: subject}).ID
	}
	w.Admin.Put("/api/users/"+ann.ID, Obj{"email": "ann@example.com"}).Is(200)
	require.NotEqual(t, ann.ID, as("unverified here", true))
	w.Admin.Put("/api/users/"+ann.ID, Obj{"isEmailVerified": true}).Is(200)
	require.NotEqual(t, ann.ID, as("unverified there", false))
	enrolTOTP(ann)
	require.NotEqual(t, ann.ID, as("passing by the second factor", true))
	ann.Delete("/api/users/" + ann.ID + "/totp").Is(204)
	require.Equal(t, ann.ID, as("verified", true))
	require.NotEqual(t, ann.ID, as("the address's next holder", true))
}

func TestAProvidersAnswerIsRefusedUnlessAllOfItIsRight(t *testing.T) {
	w := NewWorld(t)
	p, user := w.StartProvider(), mockoidc.MockUser{Subject: "1"}
	stranger, err := mockoidc.RandomKeypair(2048)
	require.NoError(t, err)
	signing := func(method jwt.SigningMethod, key any) *func(jwt.MapClaims) string {
		return new(func(claims jwt.MapClaims) string {
			signed, _ := jwt.NewWithClaims(method, claims).SignedString(key)
			return signed
		})
	}
	for name, forge := range map[string]*func(jwt.MapClaims) string{
		"issuer": p.Claiming(Obj{"iss": "https://other.example"}), "audience": p.Claiming(Obj{"aud": "other"}),
		"party":        p.Claiming(Obj{"aud": []string{p.ClientID, "other"}, "azp": "other"}),
		"nonce":        p.Claiming(Obj{"nonce": "other"}),
		"no nonce":     p.Claiming(Obj{"nonce": ""}),
		"expired":      p.Claiming(Obj{"exp": time.Now().Add(-time.Minute).Unix()}),
		"nobody":       p.Claiming(Obj{"sub": ""}),
		"no algorithm": signing(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType),
		"HS256":        signing(jwt.SigningMethodHS256, []byte(p.ClientSecret)),
		"PS256":        signing(jwt.SigningMethodPS256, p.Keypair.PrivateKey),
		"key":          signing(jwt.SigningMethodRS256, stranger.PrivateKey),
	} {
		p.Forge.Store(forge)
		require.Equal(t, "invalid_sign_in", p.Finish(p.Visit(user)).At("code"), name)
	}
	p.Forge.Store(p.Claiming(nil))
	mine, theirs := p.Visit(user), p.Visit(user)
	p.Finish(With(mine, Obj{"state": theirs["state"]})).Blames(401, "state")
	p.Finish(With(mine, Obj{"code": theirs["code"]})).Blames(401, "code") // PKCE
	p.Finish(With(mine, Obj{"attempt": "forged"})).Blames(401, "attempt")
	require.Equal(t, 1, w.Count(`SELECT count(*) FROM users`))

	p.Finish(mine).Is(200)
	p.Finish(mine).Is(401)
	late := p.Visit(user)
	w.Advance(11 * time.Minute)
	p.Finish(late).Blames(401, "attempt")
	answer := p.Visit(user)
	require.NoError(t, p.Server.Close())
	p.Finish(answer).Refused(503, "unavailable")
	require.NotContains(t, w.Log.String(), p.ClientSecret)
}
