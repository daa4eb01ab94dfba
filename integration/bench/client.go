package main

import (
	"bytes"
	"io"
	"net/http"

	"github.com/go-json-experiment/json"
)

type obj = map[string]any

var web = &http.Client{Transport: &http.Transport{
	MaxIdleConnsPerHost: 64, ReadBufferSize: 64 << 10, DisableCompression: true,
}}

// client shares the cores with the servers, so it parses no more of an answer than it needs.
type client struct{ url, token, contentType, encoding string }

// send copies the answer to out. A body of bytes goes as it is.
func (c client) send(method, path string, body any, out io.Writer) {
	payload, isEncoded := body.([]byte)
	if !isEncoded && body != nil {
		payload = must(json.Marshal(body))
	}
	request := must(http.NewRequestWithContext(ctx, method, c.url+path, bytes.NewReader(payload)))
	request.Header.Set("Authorization", "Bearer "+c.token)
	request.Header.Set("Content-Type", c.contentType)
	if c.encoding != "" {
		request.Header.Set("Accept-Encoding", c.encoding)
	}
	response, err := web.Do(request)
	check(err)
	defer response.Body.Close()
	if response.StatusCode >= 300 {
		expect(false, "%s %s: %s", method, path, must(io.ReadAll(response.Body)))
	}
	must(io.Copy(out, response.Body))
}

func (c client) do(method, path string, body any) []byte {
	var answer bytes.Buffer
	c.send(method, path, body, &answer)
	return answer.Bytes()
}

func (c client) get(path string) []byte { return c.do(http.MethodGet, path, nil) }

// create returns the id of what was made.
func (c client) create(path string, body any) string {
	var made struct {
		ID string `json:"id"`
	}
	check(json.Unmarshal(c.do(http.MethodPost, path, body), &made))
	return made.ID
}

// share returns the function that revokes the grant.
func (c client) share(noteID, granteeType, granteeID string) (revoke func()) {
	id := c.create("/notes/"+noteID+"/share", obj{
		"granteeType": granteeType, "granteeId": granteeID, "permission": "write",
	})
	return func() { c.do(http.MethodDelete, "/notes/"+noteID+"/permissions/"+id, nil) }
}

// lastString returns the value of an answer's last field of that name, or "" if it is null.
func lastString(answer []byte, name string) string {
	rest := answer[bytes.LastIndex(answer, []byte(`"`+name+`":`))+len(name)+3:]
	if rest[0] != '"' {
		return ""
	}
	return string(rest[1 : 1+bytes.IndexByte(rest[1:], '"')])
}

// accessible lists every id that the user may read, and returns how many there are.
func (c client) accessible() (ids int) {
	for cursor := ""; ; {
		answer := c.get("/notes/accessible?limit=100000&cursor=" + cursor)
		ids += bytes.Count(answer[:bytes.LastIndexByte(answer, ']')], []byte(`"`))/2 - 1
		cursor = lastString(answer, "nextCursor")
		if cursor == "" {
			return ids
		}
	}
}

type device struct {
	client
	cursor string
	page   bytes.Buffer
}

func (c client) syncedDevice() *device {
	d := &device{client: c}
	d.sync()
	return d
}

// sync pulls to the end, and counts the notes sent and removed.
func (d *device) sync() (sent, removed int) {
	for {
		d.page.Reset()
		d.send(http.MethodGet, "/sync/pull?limit=1000&cursor="+d.cursor, nil, &d.page)
		page := d.page.Bytes()
		sent += bytes.Count(page, []byte(`"contentPlain":`))
		removed += bytes.Count(page, []byte(`"op":"remove"`))
		d.cursor = lastString(page, "cursor")
		if bytes.Contains(page[max(0, len(page)-100):], []byte(`"hasMore":false`)) {
			return sent, removed
		}
	}
}
