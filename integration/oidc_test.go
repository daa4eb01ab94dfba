package integration

import (
	"encoding/json"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/people/oidc"
	"github.com/ambit/ambit/internal/server"
)

// provider is mockoidc, and a node that trusts it.
type provider struct {
	*mockoidc.MockOIDC
	browser *person
	// forge, if set, makes the ID token out of the true one's claims.
	forge atomic.Pointer[func(jwt.MapClaims) string]
}

func newProvider(t testing.TB) *provider {
	mock, err := mockoidc.NewServer(nil)
	require.NoError(t, err)
	p := &provider{MockOIDC: mock}
	require.NoError(t, mock.AddMiddleware(p.forging))
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, mock.Start(listener, nil))
	t.Cleanup(func() { _ = mock.Server.Close() })
	return p
}

// startProvider also starts a node that trusts it.
func (w *world) startProvider() *provider {
	p := newProvider(w.t)
	p.browser = w.anonymous().on(w.addNodeWith(func(config *server.Config) {
		config.OIDC = oidc.Config{
			Issuer: p.Issuer(), ClientID: p.ClientID, ClientSecret: p.ClientSecret, PublicURL: "https://notes.example",
			Scopes: []string{"profile", "email", "groups"}, GroupsClaim: "groups",
		}
	}))
	return p
}

func (p *provider) forging(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		forge, answer := p.forge.Load(), httptest.NewRecorder()
		next.ServeHTTP(answer, r)
		body := answer.Body.Bytes()
		var tokens obj
		if forge != nil && json.Unmarshal(body, &tokens) == nil && tokens["id_token"] != nil {
			claims := jwt.MapClaims{}
			_, _, _ = jwt.NewParser().ParseUnverified(tokens["id_token"].(string), claims)
			tokens["id_token"] = (*forge)(claims)
			body, _ = json.Marshal(tokens)
		}
		maps.Copy(w.Header(), answer.Header())
		w.WriteHeader(answer.Code)
		_, _ = w.Write(body)
	})
}

func (p *provider) claiming(changes obj) *func(jwt.MapClaims) string {
	return new(func(claims jwt.MapClaims) string {
		maps.Copy(claims, changes)
		signed, _ := p.Keypair.SignJWT(claims)
		return signed
	})
}

// visit goes to the provider as a browser would, and returns what it would then send to Ambit.
func (p *provider) visit(user mockoidc.MockUser) obj {
	t := p.browser.w.t
	p.QueueUser(&user)
	start := p.browser.post("/api/auth/oidc/start", obj{}).is(200)
	require.Contains(t, start.text("url"), "code_challenge_method=S256")
	request, err := http.NewRequestWithContext(t.Context(), "GET", start.text("url"), nil)
	require.NoError(t, err)
	response, err := http.DefaultTransport.RoundTrip(request)
	require.NoError(t, err)
	defer response.Body.Close()
	back, err := url.Parse(response.Header.Get("Location"))
	require.NoError(t, err)
	require.Equal(t, "notes.example/signed-in", back.Host+back.Path)
	return obj{"attempt": start.text("attempt"), "code": back.Query().Get("code"), "state": back.Query().Get("state")}
}

func (p *provider) finish(answer obj) reply { return p.browser.post("/api/auth/oidc/finish", answer) }

func (p *provider) signIn(user mockoidc.MockUser) *person {
	session := p.finish(p.visit(user)).is(200)
	return &person{w: p.browser.w, id: session.text("user", "id"), name: session.text("user", "username"), token: session.text("token")}
}

func TestAProvidersSubjectNamesTheAccountAndItsGroupsFollow(t *testing.T) {
	w := newWorld(t)
	w.anonymous().post("/api/auth/oidc/start", obj{}).blames(501, "--oidc-issuer")
	require.Nil(t, w.anonymous().get("/api/auth/methods").is(200).at("oidc"))
	p, squatter := w.startProvider(), w.user("ann")
	squatted := squatter.group("Design", squatter)

	ann := p.signIn(mockoidc.MockUser{Subject: "1", PreferredUsername: "ann", Groups: []string{"Design", "Sales", ""}})
	require.Equal(t, "ann-2", ann.name)
	require.Equal(t, obj{"role": "user", "hasPassword": false}, obj{"role": ann.get("/api/auth/me").at("role"), "hasPassword": ann.get("/api/auth/me").at("hasPassword")})
	groups := ann.list("/api/groups?mine=true")
	require.Equal(t, []string{"All Users", "Design (2)", "Sales"}, pluck(groups, "groupName"))
	squatter.post("/api/groups/"+groups[1]["id"].(string)+"/members", party(squatter)).is(403)
	note := w.admin.note("figures")
	w.admin.share(note, groups[2]["id"], "read")
	squatter.post("/api/groups/"+squatted+"/members", party(ann)).is(201)
	ann.can(note)

	require.Equal(t, ann.id, p.signIn(mockoidc.MockUser{Subject: "1", PreferredUsername: "renamed", Groups: []string{"Design"}}).id)
	ann.cannotSee(note)
	require.Equal(t, []string{"All Users", "Design", "Design (2)"}, pluck(ann.list("/api/groups?mine=true"), "groupName"))
	w.tryLogin("ann-2", goodPassword).is(401)
	ann.post("/api/auth/totp", nil).refused(409, "no_password")

	// A provider that saw the user long ago gives no elevated session.
	p.forge.Store(p.claiming(obj{"auth_time": time.Now().Add(-time.Hour).Unix()}))
	p.signIn(mockoidc.MockUser{Subject: "1"}).post("/api/auth/keys", obj{"name": "key", "scope": "read"}).refused(403, "elevation_required")
	w.admin.put("/api/users/"+ann.id, obj{"isActive": false}).is(200)
	p.finish(p.visit(mockoidc.MockUser{Subject: "1"})).is(401)
}

func TestOnlyAnAddressThatBothSidesVerifiedLinksAnAccount(t *testing.T) {
	w := newWorld(t)
	p, ann := w.startProvider(), w.user("ann")
	as := func(subject string, isVerified bool) string {
		p.forge.Store(p.claiming(obj{"email": "Ann@example.com", "email_verified": isVerified}))
		return p.signIn(mockoidc.MockUser{Subject: subject}).id
	}
	w.admin.put("/api/users/"+ann.id, obj{"email": "ann@example.com"}).is(200)
	require.NotEqual(t, ann.id, as("unverified here", true))
	w.admin.put("/api/users/"+ann.id, obj{"isEmailVerified": true}).is(200)
	require.NotEqual(t, ann.id, as("unverified there", false))
	ann.enrolTOTP()
	require.NotEqual(t, ann.id, as("passing by the second factor", true))
	ann.delete("/api/users/" + ann.id + "/totp").is(204)
	require.Equal(t, ann.id, as("verified", true))
	require.NotEqual(t, ann.id, as("the address's next holder", true))
}

func TestAProvidersAnswerIsRefusedUnlessAllOfItIsRight(t *testing.T) {
	w := newWorld(t)
	p, user := w.startProvider(), mockoidc.MockUser{Subject: "1"}
	stranger, err := mockoidc.RandomKeypair(2048)
	require.NoError(t, err)
	signing := func(method jwt.SigningMethod, key any) *func(jwt.MapClaims) string {
		return new(func(claims jwt.MapClaims) string {
			signed, _ := jwt.NewWithClaims(method, claims).SignedString(key)
			return signed
		})
	}
	for name, forge := range map[string]*func(jwt.MapClaims) string{
		"issuer": p.claiming(obj{"iss": "https://other.example"}), "audience": p.claiming(obj{"aud": "other"}),
		"party": p.claiming(obj{"aud": []string{p.ClientID, "other"}, "azp": "other"}), "nonce": p.claiming(obj{"nonce": "other"}),
		"no nonce": p.claiming(obj{"nonce": ""}), "expired": p.claiming(obj{"exp": time.Now().Add(-time.Minute).Unix()}), "nobody": p.claiming(obj{"sub": ""}),
		"no algorithm": signing(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType), "HS256": signing(jwt.SigningMethodHS256, []byte(p.ClientSecret)),
		"PS256": signing(jwt.SigningMethodPS256, p.Keypair.PrivateKey), "key": signing(jwt.SigningMethodRS256, stranger.PrivateKey),
	} {
		p.forge.Store(forge)
		require.Equal(t, "invalid_sign_in", p.finish(p.visit(user)).at("code"), name)
	}
	p.forge.Store(p.claiming(nil))
	mine, theirs := p.visit(user), p.visit(user)
	p.finish(with(mine, obj{"state": theirs["state"]})).blames(401, "state")
	p.finish(with(mine, obj{"code": theirs["code"]})).blames(401, "code") // PKCE
	p.finish(with(mine, obj{"attempt": "forged"})).blames(401, "attempt")
	require.Equal(t, 1, w.count(`SELECT count(*) FROM users`))

	p.finish(mine).is(200)
	p.finish(mine).is(401)
	late := p.visit(user)
	w.advance(11 * time.Minute)
	p.finish(late).blames(401, "attempt")
	answer := p.visit(user)
	require.NoError(t, p.Server.Close())
	p.finish(answer).refused(503, "unavailable")
	require.NotContains(t, w.log.String(), p.ClientSecret)
}
