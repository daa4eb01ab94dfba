package features

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// These lists are kept apart from the server's, so that opening a route takes two deliberate changes.
var (
	publicRoutes = map[string]bool{
		"GET /api/sync/epoch":    true,
		"GET /healthz":           true,
		"GET /readyz":            true,
		"GET /openapi.json":      true,
		"POST /api/auth/login":   true,
		"POST /api/auth/refresh": true,
		"GET /api/auth/methods":  true, "POST /api/auth/oidc/start": true, "POST /api/auth/oidc/finish": true,
	}
	defaultPasswordRoutes = map[string]bool{
		"PUT /api/auth/password": true, "GET /api/auth/me": true, "POST /api/auth/logout": true,
	}
	openToAnyUser = map[string]bool{
		"GET /api/groups/:id": true, "PUT /api/tags/:name": true, "GET /api/users/:id/tasks": true,
		"GET /api/templates/:id":              true,
		"POST /api/templates/:id/instantiate": true,
		"GET /api/automation/rules/:id":       true,
	}
	// Everyone sees these, so a refusal is 403.
	listedKinds = map[string]bool{"groups": true, "templates": true, "automation": true}
	// These give a caller who is not signed in what is public, and 404 for the rest.
	visitorRoutes = map[string]bool{
		"GET /api/workspaces/:id":        true,
		"GET /api/notebooks/:id":         true,
		"GET /api/notebooks/:id/notes":   true,
		"GET /api/notebooks/:id/canvas":  true,
		"GET /api/notes/:id":             true,
		"GET /api/notes/:id/attributes":  true,
		"GET /api/notes/:id/attachments": true,
		"GET /api/uploads/:id":           true,
		"GET /api/invites/:token":        true, "POST /api/invites/:token/accept": true,
	}
)

func TestEveryRouteNeedsASignInUnlessListed(t *testing.T) {
	w := NewWorld(t)
	forger := &Person{W: w, Token: w.Admin.Token[:strings.LastIndex(w.Admin.Token, ".")+1]}
	for _, r := range w.Routes() {
		if publicRoutes[r.Name] {
			continue
		}
		path, refusal := r.PathTo("anything")+"?q=x", 401
		if visitorRoutes[r.Name] {
			refusal = 404
		}
		w.Anonymous().Do(r.Method, path, Obj{}).Is(refusal)
		forger.Do(r.Method, path, Obj{}).Is(401)
	}
}

func TestNoRouteLetsAnOutsiderAtSomethingByItsID(t *testing.T) {
	w := NewWorld(t)
	ann, outsider := w.User("ann"), w.User("outsider")
	workspace := ann.Workspace("MARKER")
	notebook := ann.Notebook("MARKER", InWorkspace(workspace))
	note := ann.Note("MARKER", InNotebook(notebook))
	trashed := ann.Note("MARKER", InNotebook(notebook))
	ann.Delete(NotePath(trashed)).Is(204)
	// Once a member, with a warm cache.
	membership := ann.Enrol(workspace, outsider, "admin")
	outsider.Can(note)
	ann.Delete(membership).Is(204)
	task := w.Admin.Task("MARKER", Obj{"assignedTo": ann.ID})
	ids := map[string]string{
		"tasks":         task,
		"notifications": ann.IDs("/api/notifications")[0],
		"automation":    w.Admin.Rule("task_created", Obj{"status": "done"}),
		"templates":     w.Admin.Post("/api/templates", Obj{"name": "template"}).Is(201).ID(),
		"auth":          ann.IDs("/api/auth/sessions")[0],
		"notes":         note,
		"notebooks":     notebook,
		"workspaces":    workspace,
		"trash":         trashed,
		"users":         ann.ID,
		"groups":        ann.Group("team", ann),
		"uploads":       ann.Upload(note, "MARKER", "MARKER").Is(201).Text("filename"),
		"invites":       ann.Post(WorkspacePath(workspace)+"/invites", Obj{"role": "admin"}).Is(201).ID(),
	}
	bodies := map[string]Obj{
		"POST /api/users/:id/change-password": {"newPassword": GoodPassword},
		"PUT /api/tasks/:id/status":           {"status": "done"},
		"PUT /api/tasks/:id/priority":         {"priority": "low"},
		"PUT /api/tasks/:id/assign":           {"assignedTo": outsider.ID},
		"PUT /api/tasks/:id/collaborators":    {"collaborators": IDsOf(outsider)},
		"PUT /api/tasks/:id/watchers":         {"watchers": IDsOf(outsider)},
	}

	for _, r := range w.Routes() {
		if !strings.Contains(r.Pattern, ":") || openToAnyUser[r.Name] {
			continue
		}
		kind := strings.Split(r.Pattern, "/")[2]
		require.Contains(t, ids, kind, "this test has nothing to try %s on", r.Name)
		body := With(Obj{}, bodies[r.Name])
		refusal := outsider.Do(r.Method, r.PathTo(ids[kind]), body)
		if listedKinds[kind] {
			refusal.Is(403)
		} else {
			require.Equal(t, outsider.Do(r.Method, r.PathTo("no-such-id"), body).Is(404).Raw, refusal.Raw, r.Name)
		}
		if visitorRoutes[r.Name] {
			require.Equal(t, refusal.Raw, w.Anonymous().Do(r.Method, r.PathTo(ids[kind]), body).Raw, r.Name)
		}
	}
}

func TestOpenAPIDescribesEveryRoute(t *testing.T) {
	w := NewWorld(t)
	document := w.Anonymous().Get("/openapi.json").Is(200)
	for _, r := range w.Routes() {
		if r.Pattern != "/openapi.json" {
			operation := document.At("paths", PathParameter.ReplaceAllString(r.Pattern, "{$1}"),
				strings.ToLower(r.Method)).(Obj)
			require.NotEmpty(t, operation["summary"], r.Name)
			require.Equal(t, publicRoutes[r.Name], operation["security"] == nil, r.Name)
		}
	}
}

func TestLogsHoldNoSecretsAndNoText(t *testing.T) {
	w := NewWorld(t)
	session := w.TryLogin("admin", GoodPassword).Is(200)
	w.TryLogin("MARKER", "MARKER").Is(401)
	w.Anonymous().Post("/api/auth/login", `{"password":"MARKER`).Is(400)
	w.Admin.Note("MARKER", Obj{"content": "MARKER"})
	w.Admin.Get("/api/notes?tag=MARKER").Is(200)
	w.Admin.Get("/MARKER").Is(404)
	w.Admin.Post("/api/invites/MARKER/accept", nil).Is(404)
	cursor := w.Admin.Device().Synced().Synced().Cursor

	w.Stop()
	require.Contains(t, w.Log.String(), `"route":"/api/notes","status":201`)
	for _, secret := range []string{"MARKER", GoodPassword, w.Admin.Token, session.Text("refreshToken"), cursor} {
		require.NotContains(t, w.Log.String(), secret)
	}
}

func TestEveryWritingRouteRefusesAReadKey(t *testing.T) {
	w := NewWorld(t)
	note := w.Admin.Note("note")
	reader := w.Admin.WithKey("read")
	for _, r := range w.Routes() {
		if r.Method != "GET" && !publicRoutes[r.Name] && r.Name != "POST /api/access/check" {
			reader.Do(r.Method, r.PathTo(note), Obj{}).Refused(403, "elevation_required")
		}
	}
	require.Equal(t, []string{note}, reader.Device().Synced().Notes())
}

func TestQueryNamesMatchWithoutRegardToCaseOrSeparators(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	notebook := ann.Notebook("Book")
	inside := ann.Note("inside", InNotebook(notebook))
	outside := ann.Note("MARKER")
	ann.Share(inside, bob, "write")
	ann.Share(outside, bob, "read")

	for _, name := range []string{"notebookID", "notebook_id", "NOTEBOOK-ID"} {
		require.Equal(t, []string{inside}, ann.IDs("/api/notes?"+name+"="+notebook), name)
		require.NotContains(t, Unzipped(t, ann.Get("/api/export?"+name+"="+notebook).Is(200).Raw), "MARKER", name)
	}
	require.Equal(t, []any{inside}, bob.All("/api/notes/accessible?minpermission=write"))
	require.Equal(t, false, ann.Get("/api/access/explain?Resource=note:"+outside+"&permission=write&user_id="+bob.ID).
		Is(200).At("allowed"))

	ann.Get("/api/notes?notebookId=" + notebook + "&notebook_id=" + notebook).Is(200)
	ann.Get("/api/notes?notebookId="+notebook+"&notebook_id=other").Refused(400, "malformed_query")
	body, header := Form("a.txt", "text")
	ann.Send("POST", "/api/uploads?note_id="+inside, bytes.NewReader(body), header).Blames(422, "noteId")
}
