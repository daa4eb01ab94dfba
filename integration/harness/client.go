package harness

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

type Obj = map[string]any

// Person is a client of the API. One without a token is anonymous.
type Person struct {
	W     *World
	ID    string
	Name  string
	Token string
	Node  string // the URL to use in place of the world's
}

type Reply struct {
	T       testing.TB
	Request string
	Status  int
	Header  http.Header
	Raw     string
	Body    Obj
}

func (w *World) Anonymous() *Person { return &Person{W: w} }

func (w *World) SignIn(username, password string) *Person {
	w.T.Helper()
	session := w.Anonymous().Post("/api/auth/login", Obj{"username": username, "password": password}).Is(200)
	return &Person{W: w, ID: session.Text("user", "id"), Name: username, Token: session.Text("token")}
}

func (w *World) User(name string) *Person { return w.UserWithRole(name, "user") }

func (w *World) UserWithRole(name, role string) *Person {
	w.T.Helper()
	w.Admin.Post("/api/users", Obj{"username": name, "password": GoodPassword, "role": role}).Is(201)
	return w.SignIn(name, GoodPassword)
}

// On returns the same session, talking to another node.
func (p *Person) On(node string) *Person {
	other := *p
	other.Node = node
	return &other
}

// Do sends body as JSON, or as it is if it is a string.
func (p *Person) Do(method, path string, body any) (answer Reply) {
	p.W.T.Helper()
	for _, hook := range []RequestHook{p.W.BeforeRequest, p.W.WatchRequest} {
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
		require.NoError(p.W.T, err)
		payload = bytes.NewReader(encoded)
	}
	return p.Send(method, path, payload, http.Header{"Content-Type": {"application/json"}})
}

func (p *Person) Request(
	ctx context.Context, method, path string, payload io.Reader, header http.Header,
) *http.Request {
	request, err := http.NewRequestWithContext(ctx, method, cmp.Or(p.Node, p.W.URL)+path, payload)
	require.NoError(p.W.T, err)
	maps.Copy(request.Header, header)
	request.Host = header.Get("Host")
	if p.Token != "" {
		request.Header.Set("Authorization", "Bearer "+p.Token)
	}
	return request
}

func (p *Person) Send(method, path string, payload io.Reader, header http.Header) Reply {
	t := p.W.T
	t.Helper()
	response, err := http.DefaultClient.Do(p.Request(t.Context(), method, path, payload, header))
	require.NoError(t, err)
	defer response.Body.Close()
	raw, err := io.ReadAll(response.Body)
	require.NoError(t, err)

	r := Reply{
		T:       t,
		Request: p.Name + ": " + method + " " + path,
		Status:  response.StatusCode,
		Header:  response.Header,
		Raw:     string(raw),
	}
	if strings.HasSuffix(response.Header.Get("Content-Type"), "json") && response.Header.Get("Content-Encoding") == "" {
		require.NoError(t, json.Unmarshal(raw, &r.Body), r.Request)
	}
	return r
}

func (p *Person) Get(path string) Reply            { return p.Do("GET", path, nil) }
func (p *Person) Post(path string, body any) Reply { return p.Do("POST", path, body) }
func (p *Person) Put(path string, body any) Reply  { return p.Do("PUT", path, body) }
func (p *Person) Delete(path string) Reply         { return p.Do("DELETE", path, nil) }

// Is asserts the status and, for a refusal, that it is a whole problem document.
func (r Reply) Is(status int) Reply {
	r.T.Helper()
	require.Equal(r.T, status, r.Status, "%s answered %.2000s", r.Request, r.Raw)
	if status >= 400 {
		require.Equal(r.T, "application/problem+json", r.Header.Get("Content-Type"), r.Request)
		require.EqualValues(r.T, status, r.Body["status"], r.Request)
		require.NotEmpty(r.T, r.Body["code"], r.Request)
		require.NotEmpty(r.T, r.Body["detail"], r.Request)
	}
	return r
}

func (r Reply) Refused(status int, code string) Reply {
	r.T.Helper()
	require.Equal(r.T, code, r.Is(status).Body["code"], "%s answered %s", r.Request, r.Raw)
	return r
}

// Blames asserts a refusal whose detail names a field.
func (r Reply) Blames(status int, name string) {
	r.T.Helper()
	require.Contains(r.T, r.Is(status).Body["detail"], name, r.Request)
}

func (r Reply) At(keys ...string) any {
	var value any = r.Body
	for _, key := range keys {
		value = value.(Obj)[key]
	}
	return value
}

func (r Reply) Text(keys ...string) string { return r.At(keys...).(string) }
func (r Reply) ID() string                 { return r.Text("id") }
func (r Reply) Objects(key string) []Obj   { return Each[Obj](r.At(key)) }

func Each[T any](list any) []T {
	values := []T{}
	for _, value := range list.([]any) {
		values = append(values, value.(T))
	}
	return values
}

func Pluck(objects []Obj, key string) []string {
	values := []string{}
	for _, object := range objects {
		values = append(values, object[key].(string))
	}
	return values
}

// All follows a list to its end.
func (p *Person) All(path string) any {
	p.W.T.Helper()
	separator := "?"
	if strings.Contains(path, "?") {
		separator = "&"
	}
	items := []any{}
	for cursor := ""; ; {
		list := p.Get(path + separator + "cursor=" + url.QueryEscape(cursor)).Is(200)
		items = append(items, list.At("items").([]any)...)
		if list.At("nextCursor") == nil {
			return items
		}
		cursor = list.Text("nextCursor")
	}
}

func (p *Person) List(path string) []Obj   { return Each[Obj](p.All(path)) }
func (p *Person) IDs(path string) []string { return Pluck(p.List(path), "id") }
func (p *Person) Accessible(level string) []string {
	return Each[string](p.All("/api/notes/accessible?limit=100000&minPermission=" + level))
}
