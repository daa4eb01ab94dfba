package integration

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

type obj = map[string]any

// person is a client of the API. One without a token is anonymous.
type person struct {
	w     *world
	id    string
	name  string
	token string
	node  string // the URL to use in place of the world's
}

type reply struct {
	t       testing.TB
	request string
	status  int
	header  http.Header
	raw     string
	body    obj
}

func (w *world) anonymous() *person { return &person{w: w} }

func (w *world) signIn(username, password string) *person {
	w.t.Helper()
	session := w.anonymous().post("/api/auth/login", obj{"username": username, "password": password}).is(200)
	return &person{w: w, id: session.text("user", "id"), name: username, token: session.text("token")}
}

func (w *world) user(name string) *person { return w.userWithRole(name, "user") }

func (w *world) userWithRole(name, role string) *person {
	w.t.Helper()
	w.admin.post("/api/users", obj{"username": name, "password": goodPassword, "role": role}).is(201)
	return w.signIn(name, goodPassword)
}

// on returns the same session, talking to another node.
func (p *person) on(node string) *person {
	other := *p
	other.node = node
	return &other
}

// do sends body as JSON, or as it is if it is a string.
func (p *person) do(method, path string, body any) (answer reply) {
	p.w.t.Helper()
	for _, hook := range []requestHook{p.w.beforeRequest, p.w.watchRequest} {
		if hook == nil {
			continue
		}
		if after := hook(p, method, path, body); after != nil {
			defer func() { after(answer) }()
		}
	}
	var payload io.Reader
	if text, isText := body.(string); isText {
		payload = strings.NewReader(text)
	} else if body != nil {
		encoded, err := json.Marshal(body)
		require.NoError(p.w.t, err)
		payload = bytes.NewReader(encoded)
	}
	return p.send(method, path, payload, http.Header{"Content-Type": {"application/json"}})
}

func (p *person) request(ctx context.Context, method, path string, payload io.Reader, header http.Header) *http.Request {
	request, err := http.NewRequestWithContext(ctx, method, cmp.Or(p.node, p.w.url)+path, payload)
	require.NoError(p.w.t, err)
	maps.Copy(request.Header, header)
	request.Host = header.Get("Host")
	if p.token != "" {
		request.Header.Set("Authorization", "Bearer "+p.token)
	}
	return request
}

func (p *person) send(method, path string, payload io.Reader, header http.Header) reply {
	t := p.w.t
	t.Helper()
	response, err := http.DefaultClient.Do(p.request(t.Context(), method, path, payload, header))
	require.NoError(t, err)
	defer response.Body.Close()
	raw, err := io.ReadAll(response.Body)
	require.NoError(t, err)

	r := reply{t: t, request: p.name + ": " + method + " " + path, status: response.StatusCode, header: response.Header, raw: string(raw)}
	if strings.HasSuffix(response.Header.Get("Content-Type"), "json") {
		require.NoError(t, json.Unmarshal(raw, &r.body), r.request)
	}
	return r
}

func (p *person) get(path string) reply            { return p.do("GET", path, nil) }
func (p *person) post(path string, body any) reply { return p.do("POST", path, body) }
func (p *person) put(path string, body any) reply  { return p.do("PUT", path, body) }
func (p *person) delete(path string) reply         { return p.do("DELETE", path, nil) }

// is asserts the status and, for a refusal, that it is a whole problem document.
func (r reply) is(status int) reply {
	r.t.Helper()
	require.Equal(r.t, status, r.status, "%s answered %.2000s", r.request, r.raw)
	if status >= 400 {
		require.Equal(r.t, "application/problem+json", r.header.Get("Content-Type"), r.request)
		require.EqualValues(r.t, status, r.body["status"], r.request)
		require.NotEmpty(r.t, r.body["code"], r.request)
		require.NotEmpty(r.t, r.body["detail"], r.request)
	}
	return r
}

func (r reply) refused(status int, code string) reply {
	r.t.Helper()
	require.Equal(r.t, code, r.is(status).body["code"], "%s answered %s", r.request, r.raw)
	return r
}

// blames asserts a refusal whose detail names a field.
func (r reply) blames(status int, name string) {
	r.t.Helper()
	require.Contains(r.t, r.is(status).body["detail"], name, r.request)
}

func (r reply) at(keys ...string) any {
	var value any = r.body
	for _, key := range keys {
		value = value.(obj)[key]
	}
	return value
}

func (r reply) text(keys ...string) string { return r.at(keys...).(string) }
func (r reply) id() string                 { return r.text("id") }
func (r reply) objects(key string) []obj   { return each[obj](r.at(key)) }

func each[T any](list any) []T {
	values := []T{}
	for _, value := range list.([]any) {
		values = append(values, value.(T))
	}
	return values
}

func pluck(objects []obj, key string) []string {
	values := []string{}
	for _, object := range objects {
		values = append(values, object[key].(string))
	}
	return values
}

// all follows a list to its end.
func (p *person) all(path string) any {
	p.w.t.Helper()
	separator := "?"
	if strings.Contains(path, "?") {
		separator = "&"
	}
	items := []any{}
	for cursor := ""; ; {
		list := p.get(path + separator + "cursor=" + url.QueryEscape(cursor)).is(200)
		items = append(items, list.at("items").([]any)...)
		if list.at("nextCursor") == nil {
			return items
		}
		cursor = list.text("nextCursor")
	}
}

func (p *person) list(path string) []obj   { return each[obj](p.all(path)) }
func (p *person) ids(path string) []string { return pluck(p.list(path), "id") }
func (p *person) accessible(level string) []string {
	return each[string](p.all("/api/notes/accessible?limit=100000&minPermission=" + level))
}

func notePath(id string) string { return "/api/notes/" + id }

func with(base obj, extras ...obj) obj {
	merged := maps.Clone(base)
	for _, extra := range extras {
		maps.Copy(merged, extra)
	}
	return merged
}

func under(parentID string) obj { return obj{"parentId": parentID} }

// note creates one and returns its id.
func (p *person) note(title string, fields ...obj) string {
	p.w.t.Helper()
	return p.post("/api/notes", with(obj{"title": title}, fields...)).is(201).id()
}

// grantee is a *person, or the id of a group.
func (p *person) offer(noteID string, grantee any, level string, fields ...obj) reply {
	body := obj{"granteeType": "group", "granteeId": grantee, "permission": level}
	if user, isUser := grantee.(*person); isUser {
		body["granteeType"], body["granteeId"] = "user", user.id
	}
	return p.post(notePath(noteID)+"/share", with(body, fields...))
}

// share returns the path at which the grant is revoked.
func (p *person) share(noteID string, grantee any, level string, fields ...obj) string {
	p.w.t.Helper()
	return notePath(noteID) + "/permissions/" + p.offer(noteID, grantee, level, fields...).is(201).id()
}

// party names a *person, or the id of a group, as a member.
func party(member any) obj {
	if user, isUser := member.(*person); isUser {
		return obj{"userId": user.id}
	}
	return obj{"groupId": member}
}

func (p *person) group(name string, members ...any) string {
	p.w.t.Helper()
	id := p.post("/api/groups", obj{"groupName": name}).is(201).id()
	for _, member := range members {
		p.post("/api/groups/"+id+"/members", party(member)).is(201)
	}
	return id
}

func (p *person) can(noteID string) []string {
	p.w.t.Helper()
	return each[string](p.get(notePath(noteID)).is(200).at("can"))
}

// cannotSee asserts that a note answers exactly like one that does not exist.
func (p *person) cannotSee(noteID string) {
	p.w.t.Helper()
	require.Equal(p.w.t, p.get(notePath("no-such-note")).is(404).raw, p.get(notePath(noteID)).is(404).raw)
}

func workspacePath(id string) string { return "/api/workspaces/" + id }
func notebookPath(id string) string  { return "/api/notebooks/" + id }
func inWorkspace(id string) obj      { return obj{"workspaceId": id} }
func inNotebook(id string) obj       { return obj{"notebookId": id} }

func (p *person) workspace(name string, fields ...obj) string {
	p.w.t.Helper()
	return p.post("/api/workspaces", with(obj{"name": name}, fields...)).is(201).id()
}

func (p *person) notebook(title string, fields ...obj) string {
	p.w.t.Helper()
	return p.post("/api/notebooks", with(obj{"title": title}, fields...)).is(201).id()
}

// enrol gives a role in a workspace, and returns the membership's path.
func (p *person) enrol(workspaceID string, member any, role string) string {
	p.w.t.Helper()
	path := workspacePath(workspaceID) + "/members"
	return path + "/" + p.post(path, with(party(member), obj{"role": role})).is(201).id()
}

// collaborate gives a role in a notebook, and returns the collaborator's path.
func (p *person) collaborate(notebookID string, member any, role string, fields ...obj) string {
	p.w.t.Helper()
	path := notebookPath(notebookID) + "/collaborators"
	return path + "/" + p.post(path, with(with(party(member), obj{"role": role}), fields...)).is(201).id()
}

// invite returns the path at which the invitation is accepted.
func (p *person) invite(workspaceID, role string, fields ...obj) string {
	p.w.t.Helper()
	made := p.post(workspacePath(workspaceID)+"/invites", with(obj{"role": role}, fields...)).is(201)
	require.Equal(p.w.t, "/invite#"+made.text("token"), made.text("url"))
	return "/api/invites/" + made.text("token") + "/accept"
}

func (p *person) setPrivate(noteID string, isPrivate bool) reply {
	return p.put(notePath(noteID), obj{"isPrivate": isPrivate})
}

// form returns a multipart body with the file first, and its header.
func form(name, content string, fields ...string) ([]byte, http.Header) {
	return formWith("file", name, content, fields...)
}

func formWith(part, name, content string, fields ...string) ([]byte, http.Header) {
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

func (p *person) upload(noteID, name, content string) reply {
	body, header := form(name, content, "noteId", noteID)
	return p.send("POST", "/api/uploads", bytes.NewReader(body), header)
}
