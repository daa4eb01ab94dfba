//go:build slow

package cluster

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// The steps share one cluster, and each leaves it serving.
func TestCluster(t *testing.T) {
	c := startCluster(t)
	for _, step := range []struct {
		name string
		run  func()
	}{
		{"an embedded instance moves in", c.moveIn},
		{"a change on one node holds on the other", c.shareAndRevoke},
		{"histories are linearizable", c.linearizable},
		{"a kill between the row and the tuple", c.killBetweenRowAndTuple},
		{"faults under load", c.faultsUnderLoad},
		{"tampering is repaired", c.repair},
		{"a node stops gracefully", c.stopGracefully},
		{"stalled clients time out", c.stalledClients},
	} {
		isPassed := t.Run(step.name, func(t *testing.T) {
			outer := c.T
			t.Cleanup(func() { c.T = outer })
			c.T = t
			step.run()
		})
		require.True(t, isPassed)
	}
}

func (c *cluster) annAndBob() (ann, bob *Person) {
	return c.SignIn("ann", GoodPassword), c.SignIn("bob", GoodPassword).On(c.b.url())
}

// moveIn takes a backup that PostgreSQL 15 wrote through Ambit's own stores, and then into the cluster's PostgreSQL 18.
func (c *cluster) moveIn() {
	t := c.T.(*testing.T)
	stored, err := filepath.Abs("../testdata/backup-010.zip")
	require.NoError(t, err)
	dir, moving := t.TempDir(), filepath.Join(c.shared, "moving.zip")
	for _, args := range [][]string{{"restore", stored}, {"backup", moving}} {
		output, err := exec.CommandContext(t.Context(), built(t, "ambit"),
			append(args, "--data", dir)...).CombinedOutput()
		require.NoError(t, err, string(output))
	}
	require.NoError(t, os.Chmod(moving, 0o644))
	code, output := c.command("restore", "/shared/moving.zip")
	require.Zero(t, code, output)
	require.Equal(t, 18, c.Count(`SELECT current_setting('server_version_num')::int / 10000`))
	c.RequireFurnished()
	c.requireSound()
	require.Equal(t, 1, strings.Count(c.a.output(t)+c.b.output(t), `"msg":"tidying"`))
}

func (c *cluster) shareAndRevoke() {
	ann, bob := c.annAndBob()
	device, socket := bob.Device().Synced(), bob.Socket()
	for range 10 {
		id := ann.Note("note")
		file := ann.Upload(id, "a.txt", "text").Is(201).Text("url")
		grant := ann.Share(id, bob, "write")
		require.Contains(c.T, bob.Can(id), "write")
		require.Equal(c.T, "text", bob.Get(file).Is(200).Raw)
		require.Contains(c.T, device.Synced().Notes(), id)
		ann.Put(NotePath(id), Obj{"content": "seen"}).Is(200)
		require.Equal(c.T, "seen", socket.Await("note_updated")["data"].(Obj)["content"])

		ann.Delete(grant).Is(204)
		bob.CannotSee(id)
		bob.Put(NotePath(id), Obj{"content": "too late"}).Is(404)
		bob.Get(file).Is(404)
		ann.Put(NotePath(id), Obj{"content": "MARKER"}).Is(200)
		require.NotContains(c.T, device.Synced().Notes(), id)
		require.Equal(c.T, []string{"access_changed note:" + id + " (id)"}, socket.Heard())
	}
	require.NotContains(c.T, socket.Raw+device.Received.String(), `"content":"MARKER"`)
}

func (c *cluster) killBetweenRowAndTuple() {
	ann, bob := c.annAndBob()
	toShare, toRevoke := ann.Note("to share"), ann.Note("to revoke")
	grant := ann.Share(toRevoke, bob, "read")
	for name, cut := range map[string]struct {
		request func() Reply
		after   func()
	}{
		"create": {
			func() Reply { return try(ann, "POST", "/api/notes", Obj{"id": "cut-short", "title": "note"}) },
			func() { require.Equal(c.T, Everything, ann.Can("cut-short")) },
		},
		"share": {
			func() Reply {
				return try(ann, "POST", NotePath(toShare)+"/share", Obj{
					"granteeType": "user", "granteeId": bob.ID, "permission": "read",
				})
			},
			func() { require.Equal(c.T, AsReader, bob.Can(toShare)) },
		},
		"revoke": {func() Reply { return try(ann, "DELETE", grant, nil) }, func() { bob.CannotSee(toRevoke) }},
	} {
		release := c.HoldLock(`SELECT FROM relay FOR UPDATE`)
		answer := InBackground(cut.request)
		Eventually(c.T, func() bool { return c.Count(`SELECT count(*) FROM outbox`) > 0 })
		c.signal(c.a, "KILL")
		c.signal(c.b, "KILL")
		require.Zero(c.T, answer().Status, "%s was acknowledged without its tuple", name)
		release()
		c.revive(c.a)
		c.revive(c.b)
		c.awaitService()
		cut.after()
	}
	c.requireSound()
}

func (c *cluster) repair() {
	ann, bob := c.annAndBob()
	shared, secret := ann.Note("shared"), ann.Note("secret")
	ann.Share(shared, bob, "read")
	before := bob.Accessible("read")
	spiceDB := c.dialSpiceDB()
	lost := "note:" + shared + "#reader@user:" + bob.ID
	planted := "note:" + secret + "#reader@user:" + bob.ID
	for name, harm := range map[string]func(){
		"missing " + lost:  func() { Tamper(c.T, spiceDB, v1.RelationshipUpdate_OPERATION_DELETE, lost) },
		"extra " + planted: func() { Tamper(c.T, spiceDB, v1.RelationshipUpdate_OPERATION_TOUCH, planted) },
		"it was emptied":   func() { DeleteEveryTuple(c.T, spiceDB) },
	} {
		harm()
		code, output := c.command("verify")
		require.NotZero(c.T, code)
		require.Contains(c.T, output, name)
		code, output = c.command("verify", "--repair")
		require.Zero(c.T, code, output)
		c.awaitService()
		require.Equal(c.T, before, bob.Accessible("read"))
	}
}

func (c *cluster) stopGracefully() {
	ann, _ := c.annAndBob()
	id := ann.Note("note")
	socket, device := ann.Socket(), ann.Device().Synced()
	waiting := InBackground(func() Reply { return device.Get(device.PullPath(100) + "&wait=30") })
	release := c.HoldLock(`SELECT FROM notes WHERE key = (SELECT key FROM nodes WHERE ref = 'note:' || $1) FOR UPDATE`,
		id)
	writing := InBackground(func() Reply { return ann.Put(NotePath(id), Obj{"title": "finished"}) })
	c.AwaitBlocked(1)

	exitCode := InBackground(func() string { return c.signal(c.a, "TERM") })
	socket.Closes(4503, "unavailable")
	waiting().Is(200)
	release()
	writing().Is(200)
	require.Equal(c.T, "0", exitCode())
	require.Equal(c.T, "finished", ann.On(c.b.url()).Get(NotePath(id)).Text("title"))
	c.revive(c.a)
	c.awaitService()
}

// stalledClients all wait at once for the server to hang up. A connection's own deadline fails the test.
func (c *cluster) stalledClients() {
	ann, _ := c.annAndBob()
	const fileBytes = 40 << 20
	file := ann.Upload("", "large.bin", strings.Repeat("x", fileBytes)).Is(201).Text("url")
	signedIn := "Host: ambit\r\nAuthorization: Bearer " + ann.Token + "\r\n"
	open := func(text string) io.Reader {
		conn := rawConn(ann)
		_, err := fmt.Fprint(conn, text)
		require.NoError(c.T, err)
		return conn
	}
	reader := open("GET " + file + " HTTP/1.1\r\n" + signedIn + "\r\n")
	silent := ann.Dial(nil)
	senders := map[string]io.Reader{
		"nothing":        open(""),
		"half a header":  open("GET /api/notes HTTP/1.1\r\nHo"),
		"half a body":    open("POST /api/notes HTTP/1.1\r\n" + signedIn + "Content-Length: 100\r\n\r\n{"),
		"an unread body": open("POST /api/notes HTTP/1.1\r\nHost: ambit\r\nContent-Length: 100\r\n\r\n{"),
		"half a large one": open("POST /api/sync/push HTTP/1.1\r\n" + signedIn + "Content-Length: 9000000\r\n\r\n" +
			strings.Repeat(" ", 2<<20)),
		"half an upload": open("POST /api/uploads HTTP/1.1\r\n" + signedIn +
			"Content-Type: multipart/form-data; boundary=b\r\nContent-Length: 1000\r\n\r\n" +
			"--b\r\nContent-Disposition: form-data; name=file; filename=a\r\n\r\nhalf"),
	}
	ann.Note("others are served meanwhile")
	silent.Closes(4401, "unauthenticated")
	for name, conn := range senders {
		answer, err := io.ReadAll(conn)
		require.NoError(c.T, err, name)
		require.Regexp(c.T, `^(HTTP/1.1 4|$)`, string(answer), name)
	}
	Eventually(c.T, func() bool {
		time.Sleep(200 * time.Millisecond)
		return strings.Contains(c.a.output(c.T)[strings.LastIndex(c.a.output(c.T), `"msg":"serving"`):],
			`"route":"/api/uploads/:id"`)
	})
	received, _ := io.Copy(io.Discard, reader) // it was cut off
	require.Less(c.T, received, int64(fileBytes))
}
