package integration

import (
	"bytes"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// These lists are kept apart from the server's, so that opening a route takes two deliberate changes.
var (
	publicRoutes = map[string]bool{
		"GET /healthz": true, "GET /readyz": true, "GET /openapi.json": true, "POST /api/auth/login": true, "POST /api/auth/refresh": true,
		"GET /api/auth/methods": true, "POST /api/auth/oidc/start": true, "POST /api/auth/oidc/finish": true,
	}
	defaultPasswordRoutes = map[string]bool{"PUT /api/auth/password": true, "GET /api/auth/me": true, "POST /api/auth/logout": true}
	openToAnyUser         = map[string]bool{
		"GET /api/groups/:id": true, "PUT /api/tags/:name": true, "GET /api/users/:id/tasks": true,
		"GET /api/templates/:id": true, "POST /api/templates/:id/instantiate": true, "GET /api/automation/rules/:id": true,
	}
	// Everyone sees these, so a refusal is 403.
	listedKinds = map[string]bool{"groups": true, "templates": true, "automation": true}
	// These give a caller who is not signed in what is public, and 404 for the rest.
	visitorRoutes = map[string]bool{
		"GET /api/workspaces/:id": true, "GET /api/notebooks/:id": true, "GET /api/notebooks/:id/notes": true, "GET /api/notebooks/:id/canvas": true,
		"GET /api/notes/:id": true, "GET /api/notes/:id/attributes": true, "GET /api/notes/:id/attachments": true, "GET /api/uploads/:id": true,
		"GET /api/invites/:token": true, "POST /api/invites/:token/accept": true,
	}
)

type route struct{ name, method, pattern string }

var parameter = regexp.MustCompile(`:(\w+)`)

func (r route) pathTo(id string) string {
	return parameter.ReplaceAllString(strings.Replace(r.pattern, ":version", "1", 1), id)
}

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
		if publicRoutes[r.name] {
			continue
		}
		path, refusal := r.pathTo("anything")+"?q=x", 401
		if visitorRoutes[r.name] {
			refusal = 404
		}
		w.anonymous().do(r.method, path, obj{}).is(refusal)
		forger.do(r.method, path, obj{}).is(401)
	}
}

func TestNoRouteLetsAnOutsiderAtSomethingByItsID(t *testing.T) {
	w := newWorld(t)
	ann, outsider := w.user("ann"), w.user("outsider")
	workspace := ann.workspace("MARKER")
	notebook := ann.notebook("MARKER", inWorkspace(workspace))
	note, trashed := ann.note("MARKER", inNotebook(notebook)), ann.note("MARKER", inNotebook(notebook))
	ann.delete(notePath(trashed)).is(204)
	// Once a member, with a warm cache.
	membership := ann.enrol(workspace, outsider, "admin")
	outsider.can(note)
	ann.delete(membership).is(204)
	task := w.admin.task("MARKER", obj{"assignedTo": ann.id})
	ids := map[string]string{
		"tasks": task, "notifications": ann.ids("/api/notifications")[0], "automation": w.admin.rule("task_created", obj{"status": "done"}),
		"templates": w.admin.post("/api/templates", obj{"name": "template"}).is(201).id(),
		"auth":      ann.ids("/api/auth/sessions")[0], "notes": note, "notebooks": notebook, "workspaces": workspace, "trash": trashed, "users": ann.id, "groups": ann.group("team", ann),
		"uploads": ann.upload(note, "MARKER", "MARKER").is(201).text("filename"),
		"invites": ann.post(workspacePath(workspace)+"/invites", obj{"role": "admin"}).is(201).id(),
	}
	bodies := map[string]obj{
		"POST /api/users/:id/change-password": {"newPassword": goodPassword},
		"PUT /api/tasks/:id/status":           {"status": "done"}, "PUT /api/tasks/:id/priority": {"priority": "low"}, "PUT /api/tasks/:id/assign": {"assignedTo": outsider.id},
		"PUT /api/tasks/:id/collaborators": {"collaborators": idsOf(outsider)}, "PUT /api/tasks/:id/watchers": {"watchers": idsOf(outsider)},
	}

	for _, r := range w.routes() {
		if !strings.Contains(r.pattern, ":") || openToAnyUser[r.name] {
			continue
		}
		kind := strings.Split(r.pattern, "/")[2]
		require.Contains(t, ids, kind, "this test has nothing to try %s on", r.name)
		body := with(obj{}, bodies[r.name])
		refusal := outsider.do(r.method, r.pathTo(ids[kind]), body)
		if listedKinds[kind] {
			refusal.is(403)
		} else {
			require.Equal(t, outsider.do(r.method, r.pathTo("no-such-id"), body).is(404).raw, refusal.raw, r.name)
		}
		if visitorRoutes[r.name] {
			require.Equal(t, refusal.raw, w.anonymous().do(r.method, r.pathTo(ids[kind]), body).raw, r.name)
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
	w.admin.post("/api/invites/MARKER/accept", nil).is(404)
	cursor := w.admin.device().synced().synced().cursor

	w.stop()
	require.Contains(t, w.log.String(), `"route":"/api/notes","status":201`)
	for _, secret := range []string{"MARKER", goodPassword, w.admin.token, session.text("refreshToken"), cursor} {
		require.NotContains(t, w.log.String(), secret)
	}
}

func TestEveryWritingRouteRefusesAReadKey(t *testing.T) {
	w := newWorld(t)
	note := w.admin.note("note")
	reader := w.admin.withKey("read")
	for _, r := range w.routes() {
		if r.method != "GET" && !publicRoutes[r.name] && r.name != "POST /api/access/check" {
			reader.do(r.method, r.pathTo(note), obj{}).refused(403, "elevation_required")
		}
	}
	require.Equal(t, []string{note}, reader.device().synced().notes())
}

func TestQueryNamesMatchWithoutRegardToCaseOrSeparators(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	notebook := ann.notebook("Book")
	inside, outside := ann.note("inside", inNotebook(notebook)), ann.note("MARKER")
	ann.share(inside, bob, "write")
	ann.share(outside, bob, "read")

	for _, name := range []string{"notebookID", "notebook_id", "NOTEBOOK-ID"} {
		require.Equal(t, []string{inside}, ann.ids("/api/notes?"+name+"="+notebook), name)
		require.NotContains(t, unzipped(t, ann.get("/api/export?"+name+"="+notebook).is(200).raw), "MARKER", name)
	}
	require.Equal(t, []any{inside}, bob.all("/api/notes/accessible?minpermission=write"))
	require.Equal(t, false, ann.get("/api/access/explain?Resource=note:"+outside+"&permission=write&user_id="+bob.id).is(200).at("allowed"))

	ann.get("/api/notes?notebookId=" + notebook + "&notebook_id=" + notebook).is(200)
	ann.get("/api/notes?notebookId="+notebook+"&notebook_id=other").refused(400, "malformed_query")
	body, header := form("a.txt", "text")
	ann.send("POST", "/api/uploads?note_id="+inside, bytes.NewReader(body), header).blames(422, "noteId")
}
