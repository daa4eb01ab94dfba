package harness

import (
	"bufio"
	"bytes"
	"io"
	"maps"
	"mime/multipart"
	"net"
	"net/http"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func (w *World) TryLogin(username, password string) Reply {
	return w.Anonymous().Post("/api/auth/login", Obj{"username": username, "password": password})
}

func (p *Person) Path() string { return "/api/users/" + p.ID }

// WithKey returns the same user, calling with a new API key.
func (p *Person) WithKey(scope string, fields ...Obj) *Person {
	p.W.T.Helper()
	key := p.Post("/api/auth/keys", With(Obj{"name": scope, "scope": scope}, fields...)).Is(201)
	return &Person{W: p.W, ID: p.ID, Name: p.Name + "'s key", Token: key.Text("key")}
}

func (p *Person) Explain(resource, permission string, about *Person) Reply {
	return p.Get("/api/access/explain?resource=" + resource + "&permission=" + permission + "&userId=" + about.ID)
}

func (p *Person) Preview(method, path string, body any) Reply {
	proposal := Obj{"method": method, "path": path}
	if body != nil {
		proposal["body"] = body
	}
	return p.Post("/api/access/preview", proposal)
}

// Role defines a custom role and returns its id.
func (p *Person) Role(workspaceID, name string, capabilities ...string) string {
	p.W.T.Helper()
	return p.Post(WorkspacePath(workspaceID)+"/roles", Obj{
		"name": name, "capabilities": append([]string{}, capabilities...),
	}).Is(201).ID()
}

func SearchPath(query string) string { return "/api/notes/search?q=" + url.QueryEscape(query) }

func Until(deadline time.Time) Obj { return Obj{"expiresAt": deadline.Format(time.RFC3339Nano)} }

func IDsOf(people ...*Person) []string {
	ids := []string{}
	for _, p := range people {
		ids = append(ids, p.ID)
	}
	return ids
}

func TaskPath(id string) string { return "/api/tasks/" + id }

func (p *Person) Task(title string, fields ...Obj) string {
	p.W.T.Helper()
	return p.Post("/api/tasks", With(Obj{"title": title}, fields...)).Is(201).ID()
}

func (p *Person) Rule(trigger string, actions Obj, conditions ...Obj) string {
	p.W.T.Helper()
	return p.Post("/api/automation/rules", Obj{
		"name": "rule", "trigger": trigger, "actions": actions, "conditions": conditions,
	}).Is(201).ID()
}

func StatusOn(t *testing.T, conn net.Conn) int {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	require.NoError(t, err)
	defer response.Body.Close()
	return response.StatusCode
}

func (p *Person) Content(noteID string) string {
	p.W.T.Helper()
	return p.Get(NotePath(noteID)).Is(200).Text("content")
}

func (p *Person) Imports(name, content string, fields ...string) Reply {
	body, header := Form(name, content, fields...)
	return p.Send("POST", "/api/import", bytes.NewReader(body), header)
}

func (p *Person) RoleIn(workspaceID string) any {
	p.W.T.Helper()
	return p.Get(WorkspacePath(workspaceID)).Is(200).At("role")
}

func NotePath(id string) string { return "/api/notes/" + id }

func With(base Obj, extras ...Obj) Obj {
	merged := maps.Clone(base)
	for _, extra := range extras {
		maps.Copy(merged, extra)
	}
	return merged
}

func Under(parentID string) Obj { return Obj{"parentId": parentID} }

// Note creates one and returns its id.
func (p *Person) Note(title string, fields ...Obj) string {
	p.W.T.Helper()
	return p.Post("/api/notes", With(Obj{"title": title}, fields...)).Is(201).ID()
}

// grantee is a *person, or the id of a group.
func (p *Person) Offer(noteID string, grantee any, level string, fields ...Obj) Reply {
	body := Obj{"granteeType": "group", "granteeId": grantee, "permission": level}
	if user, isUser := grantee.(*Person); isUser {
		body["granteeType"], body["granteeId"] = "user", user.ID
	}
	return p.Post(NotePath(noteID)+"/share", With(body, fields...))
}

// Share returns the path at which the grant is revoked.
func (p *Person) Share(noteID string, grantee any, level string, fields ...Obj) string {
	p.W.T.Helper()
	return NotePath(noteID) + "/permissions/" + p.Offer(noteID, grantee, level, fields...).Is(201).ID()
}

// Party names a *person, or the id of a group, as a member.
func Party(member any) Obj {
	if user, isUser := member.(*Person); isUser {
		return Obj{"userId": user.ID}
	}
	return Obj{"groupId": member}
}

func (p *Person) Group(name string, members ...any) string {
	p.W.T.Helper()
	id := p.Post("/api/groups", Obj{"groupName": name}).Is(201).ID()
	for _, member := range members {
		p.Post("/api/groups/"+id+"/members", Party(member)).Is(201)
	}
	return id
}

func (p *Person) Can(noteID string) []string {
	p.W.T.Helper()
	return Each[string](p.Get(NotePath(noteID)).Is(200).At("can"))
}

// CannotSee asserts that a note answers exactly like one that does not exist.
func (p *Person) CannotSee(noteID string) {
	p.W.T.Helper()
	require.Equal(p.W.T, p.Get(NotePath("no-such-note")).Is(404).Raw, p.Get(NotePath(noteID)).Is(404).Raw)
}

func WorkspacePath(id string) string { return "/api/workspaces/" + id }
func NotebookPath(id string) string  { return "/api/notebooks/" + id }
func InWorkspace(id string) Obj      { return Obj{"workspaceId": id} }
func InNotebook(id string) Obj       { return Obj{"notebookId": id} }

func (p *Person) Workspace(name string, fields ...Obj) string {
	p.W.T.Helper()
	return p.Post("/api/workspaces", With(Obj{"name": name}, fields...)).Is(201).ID()
}

func (p *Person) Notebook(title string, fields ...Obj) string {
	p.W.T.Helper()
	return p.Post("/api/notebooks", With(Obj{"title": title}, fields...)).Is(201).ID()
}

// Enrol gives a role in a workspace, and returns the membership's path.
func (p *Person) Enrol(workspaceID string, member any, role string) string {
	p.W.T.Helper()
	path := WorkspacePath(workspaceID) + "/members"
	return path + "/" + p.Post(path, With(Party(member), Obj{"role": role})).Is(201).ID()
}

// Collaborate gives a role in a notebook, and returns the collaborator's path.
func (p *Person) Collaborate(notebookID string, member any, role string, fields ...Obj) string {
	p.W.T.Helper()
	path := NotebookPath(notebookID) + "/collaborators"
	return path + "/" + p.Post(path, With(With(Party(member), Obj{"role": role}), fields...)).Is(201).ID()
}

// Invite returns the path at which the invitation is accepted.
func (p *Person) Invite(workspaceID, role string, fields ...Obj) string {
	p.W.T.Helper()
	made := p.Post(WorkspacePath(workspaceID)+"/invites", With(Obj{"role": role}, fields...)).Is(201)
	require.Equal(p.W.T, "/invite#"+made.Text("token"), made.Text("url"))
	return "/api/invites/" + made.Text("token") + "/accept"
}

func (p *Person) SetPrivate(noteID string, isPrivate bool) Reply {
	return p.Put(NotePath(noteID), Obj{"isPrivate": isPrivate})
}

// Form returns a multipart body with the file first, and its header.
func Form(name, content string, fields ...string) ([]byte, http.Header) {
	return FormWith("file", name, content, fields...)
}

func FormWith(part, name, content string, fields ...string) ([]byte, http.Header) {
	var body bytes.Buffer
	writer := multipart.NewWriter(&body)
	file, _ := writer.CreateFormFile(part, name) // a buffer takes every write
	_, _ = io.WriteString(file, content)
	for pair := range slices.Chunk(fields, 2) {
		_ = writer.WriteField(pair[0], pair[1])
	}
	_ = writer.Close()
	return body.Bytes(), http.Header{"Content-Type": {writer.FormDataContentType()}}
}

func (p *Person) Upload(noteID, name, content string) Reply {
	body, header := Form(name, content, "noteId", noteID)
	return p.Send("POST", "/api/uploads", bytes.NewReader(body), header)
}

// What a note's `can` holds for each kind of user.
var (
	Everything = []string{"read", "write", "add_child", "delete", "share", "share_admin", "restore"}
	AsAdmin    = Everything[:6]
	AsAuthor   = Everything[:5]
	AsWriter   = Everything[:3]
	AsReader   = Everything[:1]
)
