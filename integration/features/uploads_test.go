package features

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/server"

	. "github.com/ambit/ambit/integration/harness"
)

const pngStart = "\x89PNG\r\n\x1a\n"

func storedFiles(w *World) (count int) {
	require.NoError(w.T, filepath.WalkDir(w.Uploads, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == "journal" {
			return fs.SkipDir
		}
		if err == nil && !entry.IsDir() {
			count++
		}
		return err
	}))
	return count
}

func requireNoUploads(w *World) {
	w.T.Helper()
	Eventually(w.T, func() bool { return w.Count(`SELECT count(*) FROM blobs`) == 0 })
	require.Zero(w.T, storedFiles(w))
}

func TestAFileFollowsItsNotesAccess(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	note := ann.Note("note")
	file := ann.Upload(note, `../Über "plan".PNG`, pngStart+"0123456789").Is(201)
	require.Subset(t, file.Body, Obj{
		"originalName": `Über "plan".PNG`,
		"filename":     file.ID() + ".png",
		"size":         18.0,
		"mimeType":     "image/png",
		"noteId":       note,
	})
	link := file.Text("url")
	bob.Get(link).Is(404)

	grant := ann.Share(note, bob, "read")
	whole := bob.Get(link).Is(200)
	require.Equal(t, "image/png", whole.Header.Get("Content-Type"))
	require.Equal(t, `inline; filename*=utf-8''%C3%9Cber%20%22plan%22.PNG`, whole.Header.Get("Content-Disposition"))
	bob.Send("GET", link, nil, http.Header{"Range": {"bytes=99-"}}).Refused(416, "unsatisfiable")
	part := bob.Send("GET", link, nil, http.Header{"Range": {"bytes=10-13"}}).Is(206)
	require.Equal(t, []string{"2345", "bytes 10-13/18"}, []string{part.Raw, part.Header.Get("Content-Range")})
	cached := http.Header{"If-None-Match": {whole.Header.Get("ETag")}}
	bob.Send("GET", link, nil, cached).Is(304)
	bob.Upload(note, "a.txt", "no").Is(403)
	bob.Delete(link).Is(403)

	ann.Delete(grant).Is(204)
	bob.Send("GET", link, nil, cached).Is(404)
	ann.Delete(NotePath(note)).Is(204)
	ann.Get(link).Is(404)
}

func TestAnotherNotesUploadCannotBeAttachedOrOverwritten(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	anns := ann.Note("ann's")
	readable := ann.Note("readable")
	bobs := bob.Note("bob's")
	ann.Share(readable, bob, "write")
	hidden := ann.Upload(anns, "a.txt", "MARKER").Is(201)
	loose := ann.Upload("", "b.txt", "MARKER").Is(201)
	visible := ann.Upload(readable, "c.txt", "c").Is(201)

	for _, file := range []Reply{hidden, loose} {
		bob.Get(file.Text("url")).Is(404)
		bob.Put(file.Text("url"), Obj{"noteId": bobs}).Is(404)
		bob.PushOne(Of("attachments", Upsert(file.ID(), 1, Obj{"noteId": bobs})), "rejected not_found")
		bob.Put(NotePath(bobs), Obj{"content": "![](" + file.Text("url") + ")"}).Is(200)
		require.NotEqual(t, file.ID(), bob.Upload(bobs, file.Text("filename"), "overwritten").Is(201).ID())
		body, header := Form("x", "overwritten", "id", file.ID())
		bob.Send("POST", "/api/uploads", bytes.NewReader(body), header).Blames(422, "id")
		bob.Get(file.Text("url")).Is(404)
		require.Equal(t, "MARKER", ann.Get(file.Text("url")).Raw)
	}
	bob.Put(visible.Text("url"), Obj{"noteId": bobs}).Blames(422, "noteId")
	bob.Upload(anns, "x.txt", "x").Blames(404, "noteId")

	ann.Put(loose.Text("url"), Obj{"noteId": readable}).Is(200)
	require.Equal(t, []string{loose.ID(), visible.ID()}, bob.IDs(NotePath(readable)+"/attachments"))
}

func TestAnUploadCannotRunScript(t *testing.T) {
	w := NewWorld(t)
	for name, content := range map[string]string{
		"page.html":     "<html><script>alert(1)</script>",
		"disguised.png": "<script>alert(1)</script>",
		"app.js":        "alert(1)",
		"doc.pdf":       "%PDF-1.7",
		"image.svg":     `<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"/>`,
		"feed.xml":      `<?xml version="1.0"?><a/>`,
	} {
		header := w.Admin.Get(w.Admin.Upload("", name, content).Is(201).Text("url")).Is(200).Header
		require.Equal(t, "application/octet-stream", header.Get("Content-Type"), name)
		require.Equal(t, "attachment; filename="+name, header.Get("Content-Disposition"))
		require.Equal(t, "nosniff", header.Get("X-Content-Type-Options"))
		require.Contains(t, header.Get("Content-Security-Policy"), "sandbox;")
	}
}

// rawUpload sends the head of a request and part of its body, and leaves the connection open.
func rawUpload(p *Person, header http.Header, length int, sent []byte) *net.TCPConn {
	conn, err := new(net.Dialer).DialContext(p.W.T.Context(), "tcp", strings.TrimPrefix(p.W.URL, "http://"))
	require.NoError(p.W.T, err)
	p.W.T.Cleanup(func() { _ = conn.Close() })
	_, err = fmt.Fprintf(conn,
		"POST /api/uploads HTTP/1.1\r\nHost: ambit\r\nAuthorization: Bearer %s\r\nContent-Type: "+
			"%s\r\nContent-Length: %d\r\n\r\n%s",
		p.Token, header.Get("Content-Type"), length, sent)
	require.NoError(p.W.T, err)
	return conn.(*net.TCPConn)
}

func TestAnOversizedOrBrokenUploadLeavesNothingBehind(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	body, header := Form("a.bin", strings.Repeat("x", 100_000))
	send := func(payload io.Reader) Reply { return ann.Send("POST", "/api/uploads", payload, header) }

	require.Equal(t, 413, StatusOn(t, rawUpload(ann, header, 60<<20, nil)), "refused before a byte of the body")
	ann.Upload("", "a.bin", strings.Repeat("x", 50<<20+1)).Blames(413, "50 MiB")
	for _, cutAt := range []int{10, 200, 50_000, len(body) - 10} {
		send(bytes.NewReader(body[:cutAt])).Refused(400, "malformed_upload")
	}
	ann.Post("/api/uploads", Obj{"file": "text"}).Refused(400, "malformed_upload")
	send(bytes.NewReader(bytes.Replace(body, []byte(`name="file"`), []byte(`name="picture"`), 1))).
		Blames(422, "picture")
	ann.Upload("", "a\xff.txt", "x").Blames(422, "file")
	ann.Upload("no-such-note", "a.txt", "x").Is(404)
	requireNoUploads(w)

	// The file is in the store while the rest of it is still to come.
	conn := rawUpload(ann, header, len(body), body[:50_000])
	Eventually(t, func() bool { return storedFiles(w) == 1 })
	require.NoError(t, conn.Close())
	requireNoUploads(w)
}

func TestAnUploadNeedsTheRightWhenItEnds(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	note := ann.Note("note")
	grant := ann.Share(note, bob, "write")
	body, header := Form("a.bin", strings.Repeat("x", 100_000), "noteId", note)
	conn := rawUpload(bob, header, len(body), body[:50_000])
	Eventually(t, func() bool { return storedFiles(w) == 1 })

	ann.Delete(grant).Is(204)
	_, err := conn.Write(body[50_000:])
	require.NoError(t, err)
	require.Equal(t, 404, StatusOn(t, conn))
	requireNoUploads(w)
}

// Not parallel, since it counts the whole process's allocations.
func TestTheLargestFileIsNeverHeldInMemory(t *testing.T) {
	w := StartWorld(t)
	w.Admin.Upload("", "first.txt", "so that SpiceDB has been asked").Is(201)
	body, header := Form("large.bin", strings.Repeat("x", 50<<20))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	stored := w.Admin.Send("POST", "/api/uploads", bytes.NewReader(body), header).Is(201)
	runtime.ReadMemStats(&after)
	require.EqualValues(t, 50<<20, stored.At("size"))
	require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(15<<20))
}

func TestFilesThatNothingRefersToAreCollected(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	store := func(noteID string) string { return ann.Upload(noteID, "a.txt", "text").Is(201).Text("url") }
	trashed, erased := ann.Note("trashed"), ann.Note("erased")
	attached := store(ann.Note("note"))
	inTrash := store(trashed)
	mentioned := store("")
	unmentioned := store("")
	store(erased)
	ann.Delete(store("")).Is(204)
	ann.Put(NotePath(ann.Note("note", Obj{"content": "![](" + mentioned + ")"})),
		Obj{"content": "only in its history now"}).Is(200)
	ann.Delete(NotePath(trashed)).Is(204)
	ann.Delete(NotePath(erased)).Is(204)
	ann.Delete("/api/trash/" + erased).Is(204)
	d := ann.Device().Synced()
	collectAfter := func(wait time.Duration) int {
		w.Advance(wait)
		require.NoError(t, w.App.CleanUp(t.Context()))
		ann.Token = w.SignIn("ann", GoodPassword).Token
		return storedFiles(w)
	}

	require.Equal(t, 4, collectAfter(2*time.Hour))
	ann.Get(unmentioned).Is(200)
	require.Equal(t, 3, collectAfter(7*24*time.Hour))
	ann.Get(unmentioned).Is(404)
	require.Len(t, d.Sync(100), 1)

	ann.Post(NotePath(trashed)+"/restore", nil).Is(200)
	w.SignIn("admin", GoodPassword).Delete(ann.Path() + "?transferTo=" + bob.ID).Is(204)
	for _, kept := range []string{attached, inTrash, mentioned} {
		require.Equal(t, "text", w.SignIn("bob", GoodPassword).Get(kept).Is(200).Raw)
	}
}

// Not parallel, since it sets the variables that the AWS SDK reads.
func TestUploadsCanGoToS3(t *testing.T) {
	for name, value := range map[string]string{
		"AWS_ACCESS_KEY_ID": "id", "AWS_SECRET_ACCESS_KEY": "secret", "AWS_EC2_METADATA_DISABLED": "true",
	} {
		t.Setenv(name, value)
	}
	backend := s3mem.New()
	require.NoError(t, backend.CreateBucket("files"))
	s3 := httptest.NewServer(gofakes3.New(backend).Server())
	defer s3.Close()
	objects := func() int {
		listed, err := backend.ListBucket("files", nil, gofakes3.ListBucketPage{})
		require.NoError(t, err)
		return len(listed.Contents)
	}
	w := StartWorld(t)
	w.Adjust = func(c *server.Config) {
		c.Uploads = "s3://files?region=us-east-1&use_path_style=true&endpoint=" + s3.URL
	}
	w.Restart()

	link := w.Admin.Upload("", "large.txt", strings.Repeat("x", 20<<20)+"end").Is(201).Text("url")
	require.Equal(t, "xend", w.Admin.Send("GET", link, nil, http.Header{"Range": {"bytes=-4"}}).Is(206).Raw)
	w.Admin.Upload("no-such-note", "a.txt", "refused").Is(404)
	require.Equal(t, []int{1, 0}, []int{objects(), storedFiles(w)})

	w.Admin.Delete(link).Is(204)
	w.Advance(2 * time.Hour)
	require.NoError(t, w.App.CleanUp(t.Context()))
	require.Zero(t, objects())
}
