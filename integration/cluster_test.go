//go:build cluster

package integration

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
			outer := c.t
			t.Cleanup(func() { c.t = outer })
			c.t = t
			step.run()
		})
		require.True(t, isPassed)
	}
}

func (c *cluster) annAndBob() (ann, bob *person) {
	return c.signIn("ann", goodPassword), c.signIn("bob", goodPassword).on(c.b.url())
}

// moveIn takes a backup that PostgreSQL 15 wrote through Ambit's own stores, and then into the cluster's PostgreSQL 18.
func (c *cluster) moveIn() {
	t := c.t.(*testing.T)
	stored, err := filepath.Abs("testdata/backup-010.zip")
	require.NoError(t, err)
	dir, moving := t.TempDir(), filepath.Join(c.shared, "moving.zip")
	for _, args := range [][]string{{"restore", stored}, {"backup", moving}} {
		output, err := exec.CommandContext(t.Context(), built(t, "ambit"), append(args, "--data", dir)...).CombinedOutput()
		require.NoError(t, err, string(output))
	}
	require.NoError(t, os.Chmod(moving, 0o644))
	code, output := c.command("restore", "/shared/moving.zip")
	require.Zero(t, code, output)
	require.Equal(t, 18, c.count(`SELECT current_setting('server_version_num')::int / 10000`))
	c.requireFurnished()
	c.requireSound()
	require.Equal(t, 1, strings.Count(c.a.output(t)+c.b.output(t), `"msg":"tidying"`))
}

func (c *cluster) shareAndRevoke() {
	ann, bob := c.annAndBob()
	device, socket := bob.device().synced(), bob.socket()
	for range 10 {
		id := ann.note("note")
		file := ann.upload(id, "a.txt", "text").is(201).text("url")
		grant := ann.share(id, bob, "write")
		require.Contains(c.t, bob.can(id), "write")
		require.Equal(c.t, "text", bob.get(file).is(200).raw)
		require.Contains(c.t, device.synced().notes(), id)
		ann.put(notePath(id), obj{"content": "seen"}).is(200)
		require.Equal(c.t, "seen", socket.await("note_updated")["data"].(obj)["content"])

		ann.delete(grant).is(204)
		bob.cannotSee(id)
		bob.put(notePath(id), obj{"content": "too late"}).is(404)
		bob.get(file).is(404)
		ann.put(notePath(id), obj{"content": "MARKER"}).is(200)
		require.NotContains(c.t, device.synced().notes(), id)
		require.Equal(c.t, []string{"access_changed note:" + id + " (id)"}, socket.heard())
	}
	require.NotContains(c.t, socket.raw+device.received.String(), `"content":"MARKER"`)
}

func (c *cluster) killBetweenRowAndTuple() {
	ann, bob := c.annAndBob()
	toShare, toRevoke := ann.note("to share"), ann.note("to revoke")
	grant := ann.share(toRevoke, bob, "read")
	for name, cut := range map[string]struct {
		request func() reply
		after   func()
	}{
		"create": {
			func() reply { return ann.try("POST", "/api/notes", obj{"id": "cut-short", "title": "note"}) },
			func() { require.Equal(c.t, everything, ann.can("cut-short")) },
		},
		"share": {
			func() reply {
				return ann.try("POST", notePath(toShare)+"/share", obj{"granteeType": "user", "granteeId": bob.id, "permission": "read"})
			},
			func() { require.Equal(c.t, asReader, bob.can(toShare)) },
		},
		"revoke": {func() reply { return ann.try("DELETE", grant, nil) }, func() { bob.cannotSee(toRevoke) }},
	} {
		release := c.holdLock(`SELECT FROM relay FOR UPDATE`)
		answer := inBackground(cut.request)
		eventually(c.t, func() bool { return c.count(`SELECT count(*) FROM outbox`) > 0 })
		c.signal(c.a, "KILL")
		c.signal(c.b, "KILL")
		require.Zero(c.t, answer().status, "%s was acknowledged without its tuple", name)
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
	shared, secret := ann.note("shared"), ann.note("secret")
	ann.share(shared, bob, "read")
	before := bob.accessible("read")
	spiceDB := c.dialSpiceDB()
	lost, planted := "note:"+shared+"#reader@user:"+bob.id, "note:"+secret+"#reader@user:"+bob.id
	for name, harm := range map[string]func(){
		"missing " + lost:  func() { tamper(c.t, spiceDB, v1.RelationshipUpdate_OPERATION_DELETE, lost) },
		"extra " + planted: func() { tamper(c.t, spiceDB, v1.RelationshipUpdate_OPERATION_TOUCH, planted) },
		"it was emptied":   func() { deleteEveryTuple(c.t, spiceDB) },
	} {
		harm()
		code, output := c.command("verify")
		require.NotZero(c.t, code)
		require.Contains(c.t, output, name)
		code, output = c.command("verify", "--repair")
		require.Zero(c.t, code, output)
		c.awaitService()
		require.Equal(c.t, before, bob.accessible("read"))
	}
}

func (c *cluster) stopGracefully() {
	ann, _ := c.annAndBob()
	id := ann.note("note")
	socket, device := ann.socket(), ann.device().synced()
	waiting := inBackground(func() reply { return device.get(device.pullPath(100) + "&wait=30") })
	release := c.holdLock(`SELECT FROM notes WHERE key = (SELECT key FROM nodes WHERE ref = 'note:' || $1) FOR UPDATE`, id)
	writing := inBackground(func() reply { return ann.put(notePath(id), obj{"title": "finished"}) })
	c.awaitBlocked(1)

	exitCode := inBackground(func() string { return c.signal(c.a, "TERM") })
	socket.closes(4503, "unavailable")
	waiting().is(200)
	release()
	writing().is(200)
	require.Equal(c.t, "0", exitCode())
	require.Equal(c.t, "finished", ann.on(c.b.url()).get(notePath(id)).text("title"))
	c.revive(c.a)
	c.awaitService()
}

// stalledClients all wait at once for the server to hang up. A connection's own deadline fails the test.
func (c *cluster) stalledClients() {
	ann, _ := c.annAndBob()
	const fileBytes = 40 << 20
	file := ann.upload("", "large.bin", strings.Repeat("x", fileBytes)).is(201).text("url")
	signedIn := "Host: ambit\r\nAuthorization: Bearer " + ann.token + "\r\n"
	open := func(text string) io.Reader {
		conn := ann.rawConn()
		_, err := fmt.Fprint(conn, text)
		require.NoError(c.t, err)
		return conn
	}
	reader := open("GET " + file + " HTTP/1.1\r\n" + signedIn + "\r\n")
	silent := ann.dial(nil)
	senders := map[string]io.Reader{
		"nothing":          open(""),
		"half a header":    open("GET /api/notes HTTP/1.1\r\nHo"),
		"half a body":      open("POST /api/notes HTTP/1.1\r\n" + signedIn + "Content-Length: 100\r\n\r\n{"),
		"an unread body":   open("POST /api/notes HTTP/1.1\r\nHost: ambit\r\nContent-Length: 100\r\n\r\n{"),
		"half a large one": open("POST /api/sync/push HTTP/1.1\r\n" + signedIn + "Content-Length: 9000000\r\n\r\n" + strings.Repeat(" ", 2<<20)),
		"half an upload": open("POST /api/uploads HTTP/1.1\r\n" + signedIn + "Content-Type: multipart/form-data; boundary=b\r\nContent-Length: 1000\r\n\r\n" +
			"--b\r\nContent-Disposition: form-data; name=file; filename=a\r\n\r\nhalf"),
	}
	ann.note("others are served meanwhile")
	silent.closes(4401, "unauthenticated")
	for name, conn := range senders {
		answer, err := io.ReadAll(conn)
		require.NoError(c.t, err, name)
		require.Regexp(c.t, `^(HTTP/1.1 4|$)`, string(answer), name)
	}
	eventually(c.t, func() bool {
		time.Sleep(200 * time.Millisecond)
		return strings.Contains(c.a.output(c.t)[strings.LastIndex(c.a.output(c.t), `"msg":"serving"`):], `"route":"/api/uploads/:id"`)
	})
	received, _ := io.Copy(io.Discard, reader) // it was cut off
	require.Less(c.t, received, int64(fileBytes))
}
