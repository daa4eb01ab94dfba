package integration

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// These lists are kept apart from the server's, so that opening a route takes two deliberate changes.
var (
	publicRoutes = map[string]bool{
		"GET /healthz": true, "GET /readyz": true, "GET /openapi.json": true, "POST /api/auth/login": true, "POST /api/auth/refresh": true,
	}
	defaultPasswordRoutes = map[string]bool{"PUT /api/auth/password": true, "GET /api/auth/me": true, "POST /api/auth/logout": true}
	openToAnyUser         = map[string]bool{"GET /api/groups/:id": true}
)

type route struct{ name, method, pattern string }

var parameter = regexp.MustCompile(`:(\w+)`)

func (r route) pathTo(id string) string { return parameter.ReplaceAllString(r.pattern, id) }

func (w *world) routes() (routes []route) {
	for _, r := range w.app.Router.Routes() {
		routes = append(routes, route{r.Method + " " + r.Path, r.Method, r.Path})
	}
	require.NotEmpty(w.t, routes)
	return routes
}

func TestEveryRouteNeedsASignInUnlessListed(t *testing.T) {
	w := newWorld(t)
	forger := &person{w: w, token: w.admin.token[:strings.LastIndex(w.admin.token, ".")+1]}
	for _, r := range w.routes() {
		if !publicRoutes[r.name] {
			w.anonymous().do(r.method, r.pathTo("anything"), obj{}).is(401)
			forger.do(r.method, r.pathTo("anything"), obj{}).is(401)
		}
	}
}

func TestNoRouteLetsAnOutsiderAtSomethingByItsID(t *testing.T) {
	w := newWorld(t)
	ann, outsider := w.user("ann"), w.user("outsider")
	ids := map[string]string{"notes": ann.note("MARKER"), "users": ann.id, "groups": ann.group("team", ann)}
	bodies := map[string]obj{"POST /api/users/:id/change-password": {"newPassword": goodPassword}}

	for _, r := range w.routes() {
		if !strings.Contains(r.pattern, ":") || openToAnyUser[r.name] {
			continue
		}
		kind := strings.Split(r.pattern, "/")[2]
		require.Contains(t, ids, kind, "this test has nothing to try %s on", r.name)
		body := with(obj{}, bodies[r.name])
		refusal := outsider.do(r.method, r.pathTo(ids[kind]), body)
		if kind == "groups" {
			refusal.is(403)
		} else {
			require.Equal(t, outsider.do(r.method, r.pathTo("no-such-id"), body).is(404).raw, refusal.raw, r.name)
		}
	}
}

func TestOpenAPIDescribesEveryRoute(t *testing.T) {
	w := newWorld(t)
	document := w.anonymous().get("/openapi.json").is(200)
	for _, r := range w.routes() {
		if r.pattern != "/openapi.json" {
			operation := document.at("paths", parameter.ReplaceAllString(r.pattern, "{$1}"), strings.ToLower(r.method)).(obj)
			require.NotEmpty(t, operation["summary"], r.name)
			require.Equal(t, publicRoutes[r.name], operation["security"] == nil, r.name)
		}
	}
}

func TestLogsHoldNoSecretsAndNoText(t *testing.T) {
	w := newWorld(t)
	session := w.tryLogin("admin", goodPassword).is(200)
	w.tryLogin("MARKER", "MARKER").is(401)
	w.anonymous().post("/api/auth/login", `{"password":"MARKER`).is(400)
	w.admin.note("MARKER", obj{"content": "MARKER"})
	w.admin.get("/api/notes?tag=MARKER").is(200)
	w.admin.get("/MARKER").is(404)
	cursor := w.admin.device().synced().synced().cursor

	w.stop()
	require.Contains(t, w.log.String(), `"route":"/api/notes","status":201`)
	for _, secret := range []string{"MARKER", goodPassword, w.admin.token, session.text("refreshToken"), cursor} {
		require.NotContains(t, w.log.String(), secret)
	}
}
