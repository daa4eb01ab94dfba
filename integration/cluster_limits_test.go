//go:build cluster

package integration

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// endless repeats a text for ever, so a refusal of it shows that the server stopped reading.
type endless struct {
	text string
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i], e.at = e.text[e.at], (e.at+1)%len(e.text)
	}
	return len(p), nil
}

func (p *program) peakMegabytes() int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	require.NoError(p.t, err)
	kilobytes, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
	require.NoError(p.t, err)
	return kilobytes >> 10
}

// The limits on depth and nesting have tests beside their rules.
func TestProgramRefusesWhatIsTooLargeInBoundedMemory(t *testing.T) {
	t.Parallel()
	running := launch(t, t.TempDir(), withPassword, "serve", "--database-url", newDatabase(t))
	admin := running.serving().signIn("admin", goodPassword)
	id := admin.note(strings.Repeat("é", 1000), obj{"content": strings.Repeat("x", 5<<20), "type": "CODE"})
	admin.put(notePath(id), obj{"title": strings.Repeat("é", 1001)}).blames(422, "title")
	admin.put(notePath(id), obj{"content": strings.Repeat("x", 5<<20+1)}).blames(413, "content")
	admin.post("/api/sync/push", obj{"changes": slices.Repeat([]obj{{}}, 1001)}).blames(413, "changes")
	admin.post("/api/sync/push", `{"changes":[]}`+strings.Repeat(" ", 32<<20-14)).is(200)
	admin.get("/api/notes?limit=1001").blames(422, "limit")
	admin.get("/api/notes/accessible?limit=100001").blames(422, "limit")

	// Each of these is within the limit on bytes, and would be many times its size once decoded.
	admin.post("/api/sync/push", `{"changes":[`+strings.Repeat("0,", 15<<20)+`0]}`).blames(413, "changes")
	admin.post("/api/notes", `{"tags":[`+strings.Repeat(`"",`, 10<<20)+`""]}`).blames(413, "tags")

	for path, length := range map[string]int{"/api/sync/push": 32<<20 + 1, "/api/groups": 1<<20 + 1, "/api/uploads": 51 << 20} {
		require.Equal(t, 413, statusOn(t, admin.rawRequest(path, fmt.Sprint("Content-Length: ", length))), "%s, before a byte of the body", path)
	}
	var requests []func() int
	for _, path := range append(slices.Repeat([]string{"/api/sync/push", "/api/notes"}, 6), "/api/auth/login", "/api/uploads") {
		requests = append(requests, inBackground(func() int {
			conn := admin.rawRequest(path, "Transfer-Encoding: chunked", "Content-Type: multipart/form-data; boundary=b")
			go func() {
				start := strings.NewReader("--b\r\nContent-Disposition: form-data; name=file; filename=a\r\n\r\n")
				_, _ = io.Copy(httputil.NewChunkedWriter(conn), io.MultiReader(start, &endless{text: "x"})) // until the server hangs up
			}()
			return statusOn(t, conn)
		}))
	}
	for _, wait := range requests {
		require.Equal(t, http.StatusRequestEntityTooLarge, wait())
	}
	require.Equal(t, []string{id}, admin.accessible("read"))
	if runtime.GOOS == "linux" {
		require.Less(t, running.peakMegabytes(), 800)
	}
}

// rawRequest sends the head of a POST, and leaves the body to the caller.
func (p *person) rawRequest(path string, headers ...string) net.Conn {
	conn := p.rawConn()
	_, err := fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: ambit\r\nAuthorization: Bearer %s\r\n%s\r\n\r\n", path, p.token, strings.Join(headers, "\r\n"))
	require.NoError(p.w.t, err)
	return conn
}

func (p *person) rawConn() net.Conn {
	conn, err := new(net.Dialer).DialContext(p.w.t.Context(), "tcp", strings.TrimPrefix(cmp.Or(p.node, p.w.url), "http://"))
	require.NoError(p.w.t, err)
	require.NoError(p.w.t, conn.SetDeadline(time.Now().Add(2*time.Minute)))
	p.w.t.Cleanup(func() { _ = conn.Close() })
	return conn
}
