package harness

import (
	"encoding/json"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync/atomic"
	"testing"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/people/oidc"
	"github.com/ambit/ambit/internal/server"
)

// Provider is mockoidc, and a node that trusts it.
type Provider struct {
	*mockoidc.MockOIDC
	Browser *Person
	// Forge, if set, makes the ID token out of the true one's claims.
	Forge atomic.Pointer[func(jwt.MapClaims) string]
}

func NewProvider(t testing.TB) *Provider {
	mock, err := mockoidc.NewServer(nil)
	require.NoError(t, err)
	p := &Provider{MockOIDC: mock}
	require.NoError(t, mock.AddMiddleware(p.forging))
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, mock.Start(listener, nil))
	t.Cleanup(func() { _ = mock.Server.Close() })
	return p
}

// StartProvider also starts a node that trusts it.
func (w *World) StartProvider(adjustments ...func(*oidc.Config)) *Provider {
	p := NewProvider(w.T)
	p.Browser = w.Anonymous().On(w.AddNodeWith(func(config *server.Config) {
		config.OIDC = oidc.Config{
			Issuer: p.Issuer(), ClientID: p.ClientID, ClientSecret: p.ClientSecret, PublicURL: "https://notes.example",
			Scopes: []string{"profile", "email", "groups"}, GroupsClaim: "groups",
		}
		for _, adjust := range adjustments {
			adjust(&config.OIDC)
		}
	}))
	return p
}

func (p *Provider) forging(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		forge, answer := p.Forge.Load(), httptest.NewRecorder()
		next.ServeHTTP(answer, r)
		body := answer.Body.Bytes()
		var tokens Obj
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

func (p *Provider) Claiming(changes Obj) *func(jwt.MapClaims) string {
	return new(func(claims jwt.MapClaims) string {
		maps.Copy(claims, changes)
		signed, _ := p.Keypair.SignJWT(claims)
		return signed
	})
}

// Visit goes to the provider as a browser would, and returns what it would then send to Ambit.
func (p *Provider) Visit(user mockoidc.MockUser) Obj {
	t := p.Browser.W.T
	p.QueueUser(&user)
	start := p.Browser.Post("/api/auth/oidc/start", Obj{}).Is(200)
	require.Contains(t, start.Text("url"), "code_challenge_method=S256")
	request, err := http.NewRequestWithContext(t.Context(), "GET", start.Text("url"), nil)
	require.NoError(t, err)
	response, err := http.DefaultTransport.RoundTrip(request)
	require.NoError(t, err)
	defer response.Body.Close()
	back, err := url.Parse(response.Header.Get("Location"))
	require.NoError(t, err)
	require.Equal(t, "notes.example/signed-in", back.Host+back.Path)
	return Obj{"attempt": start.Text("attempt"), "code": back.Query().Get("code"), "state": back.Query().Get("state")}
}

func (p *Provider) Finish(answer Obj) Reply { return p.Browser.Post("/api/auth/oidc/finish", answer) }

func (p *Provider) SignIn(user mockoidc.MockUser) *Person {
	session := p.Finish(p.Visit(user)).Is(200)
	return &Person{
		W:     p.Browser.W,
		ID:    session.Text("user", "id"),
		Name:  session.Text("user", "username"),
		Token: session.Text("token"),
	}
}
