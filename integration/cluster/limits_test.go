//go:build slow

package cluster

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

	. "github.com/ambit/ambit/integration/harness"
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

func peakMegabytes(p *Program) int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Cmd.Process.Pid))
	require.NoError(p.T, err)
	kilobytes, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
	require.NoError(p.T, err)
	return kilobytes >> 10
}

// The limits on depth and nesting have tests beside their rules.
func TestProgramRefusesWhatIsTooLargeInBoundedMemory(t *testing.T) {
	t.Parallel()
	running := Launch(t, t.TempDir(), WithPassword, "serve", "--database-url", NewDatabase(t))
	admin := running.Serving().SignIn("admin", GoodPassword)
	id := admin.Note(strings.Repeat("é", 1000), Obj{"content": strings.Repeat("x", 5<<20), "type": "CODE"})
	admin.Put(NotePath(id), Obj{"title": strings.Repeat("é", 1001)}).Blames(422, "title")
	admin.Put(NotePath(id), Obj{"content": strings.Repeat("x", 5<<20+1)}).Blames(413, "content")
	admin.Post("/api/sync/push", Obj{"changes": slices.Repeat([]Obj{{}}, 1001)}).Blames(413, "changes")
	admin.Post("/api/sync/push", `{"changes":[]}`+strings.Repeat(" ", 32<<20-14)).Is(200)
	admin.Get("/api/notes?limit=1001").Blames(422, "limit")
	admin.Get("/api/notes/accessible?limit=100001").Blames(422, "limit")

	// Each of these is within the limit on bytes, and would be many times its size once decoded.
	admin.Post("/api/sync/push", `{"changes":[`+strings.Repeat("0,", 15<<20)+`0]}`).Blames(413, "changes")
	admin.Post("/api/notes", `{"tags":[`+strings.Repeat(`"",`, 10<<20)+`""]}`).Blames(413, "tags")

	for path, length := range map[string]int{
		"/api/sync/push": 32<<20 + 1, "/api/groups": 1<<20 + 1, "/api/uploads": 51 << 20,
	} {
		require.Equal(t, 413, StatusOn(t, rawRequest(admin, path, fmt.Sprint("Content-Length: ", length))),
			"%s, before a byte of the body", path)
	}
	var requests []func() int
	for _, path := range append(slices.Repeat([]string{"/api/sync/push", "/api/notes"}, 6), "/api/auth/login",
		"/api/uploads") {
		requests = append(requests, InBackground(func() int {
			conn := rawRequest(admin, path, "Transfer-Encoding: chunked",
				"Content-Type: multipart/form-data; boundary=b")
			go func() {
				start := strings.NewReader("--b\r\nContent-Disposition: form-data; name=file; filename=a\r\n\r\n")
				_, _ = io.Copy(httputil.NewChunkedWriter(conn),
					io.MultiReader(start, &endless{text: "x"})) // until the server hangs up
			}()
			return StatusOn(t, conn)
		}))
	}
	for _, wait := range requests {
		require.Equal(t, http.StatusRequestEntityTooLarge, wait())
	}
	require.Equal(t, []string{id}, admin.Accessible("read"))
	if runtime.GOOS == "linux" {
		require.Less(t, peakMegabytes(running), 800)
	}
}

// rawRequest sends the head of a POST, and leaves the body to the caller.
func rawRequest(p *Person, path string, headers ...string) net.Conn {
	conn := rawConn(p)
	_, err := fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: ambit\r\nAuthorization: Bearer %s\r\n%s\r\n\r\n", path,
		p.Token, strings.Join(headers, "\r\n"))
	require.NoError(p.W.T, err)
	return conn
}

func rawConn(p *Person) net.Conn {
	conn, err := new(net.Dialer).DialContext(p.W.T.Context(), "tcp",
		strings.TrimPrefix(cmp.Or(p.Node, p.W.URL), "http://"))
	require.NoError(p.W.T, err)
	require.NoError(p.W.T, conn.SetDeadline(time.Now().Add(2*time.Minute)))
	p.W.T.Cleanup(func() { _ = conn.Close() })
	return conn
}
