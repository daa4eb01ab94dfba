package integration

import (
	"bufio"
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
)

const pngStart = "\x89PNG\r\n\x1a\n"

func (w *world) storedFiles() (count int) {
	require.NoError(w.t, filepath.WalkDir(w.uploads, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			count++
		}
		return err
	}))
	return count
}

func (w *world) requireNoUploads() {
	w.t.Helper()
	eventually(w.t, func() bool { return w.count(`SELECT count(*) FROM blobs`) == 0 })
	require.Zero(w.t, w.storedFiles())
}

func TestAFileFollowsItsNotesAccess(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	note := ann.note("note")
	file := ann.upload(note, `../Über "plan".PNG`, pngStart+"0123456789").is(201)
	require.Subset(t, file.body, obj{"originalName": `Über "plan".PNG`, "filename": file.id() + ".png", "size": 18.0, "mimeType": "image/png", "noteId": note})
	link := file.text("url")
	bob.get(link).is(404)

	grant := ann.share(note, bob, "read")
	whole := bob.get(link).is(200)
	require.Equal(t, "image/png", whole.header.Get("Content-Type"))
	require.Equal(t, `inline; filename*=utf-8''%C3%9Cber%20%22plan%22.PNG`, whole.header.Get("Content-Disposition"))
	bob.send("GET", link, nil, http.Header{"Range": {"bytes=99-"}}).refused(416, "unsatisfiable")
	part := bob.send("GET", link, nil, http.Header{"Range": {"bytes=10-13"}}).is(206)
	require.Equal(t, []string{"2345", "bytes 10-13/18"}, []string{part.raw, part.header.Get("Content-Range")})
	cached := http.Header{"If-None-Match": {whole.header.Get("ETag")}}
	bob.send("GET", link, nil, cached).is(304)
	bob.upload(note, "a.txt", "no").is(403)
	bob.delete(link).is(403)

	ann.delete(grant).is(204)
	bob.send("GET", link, nil, cached).is(404)
	ann.delete(notePath(note)).is(204)
	ann.get(link).is(404)
}

func TestAnotherNotesUploadCannotBeAttachedOrOverwritten(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	anns, readable, bobs := ann.note("ann's"), ann.note("readable"), bob.note("bob's")
	ann.share(readable, bob, "write")
	hidden, loose, visible := ann.upload(anns, "a.txt", "MARKER").is(201), ann.upload("", "b.txt", "MARKER").is(201), ann.upload(readable, "c.txt", "c").is(201)

	for _, file := range []reply{hidden, loose} {
		bob.get(file.text("url")).is(404)
		bob.put(file.text("url"), obj{"noteId": bobs}).is(404)
		bob.pushOne(of("attachments", upsert(file.id(), 1, obj{"noteId": bobs})), "rejected not_found")
		bob.put(notePath(bobs), obj{"content": "![](" + file.text("url") + ")"}).is(200)
		require.NotEqual(t, file.id(), bob.upload(bobs, file.text("filename"), "overwritten").is(201).id())
		body, header := form("x", "overwritten", "id", file.id())
		bob.send("POST", "/api/uploads", bytes.NewReader(body), header).blames(422, "id")
		bob.get(file.text("url")).is(404)
		require.Equal(t, "MARKER", ann.get(file.text("url")).raw)
	}
	bob.put(visible.text("url"), obj{"noteId": bobs}).blames(422, "noteId")
	bob.upload(anns, "x.txt", "x").blames(404, "noteId")

	ann.put(loose.text("url"), obj{"noteId": readable}).is(200)
	require.Equal(t, []string{loose.id(), visible.id()}, bob.ids(notePath(readable)+"/attachments"))
}

func TestAnUploadCannotRunScript(t *testing.T) {
	w := newWorld(t)
	for name, content := range map[string]string{
		"page.html": "<html><script>alert(1)</script>", "disguised.png": "<script>alert(1)</script>", "app.js": "alert(1)", "doc.pdf": "%PDF-1.7",
		"image.svg": `<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"/>`, "feed.xml": `<?xml version="1.0"?><a/>`,
	} {
		header := w.admin.get(w.admin.upload("", name, content).is(201).text("url")).is(200).header
		require.Equal(t, "application/octet-stream", header.Get("Content-Type"), name)
		require.Equal(t, "attachment; filename="+name, header.Get("Content-Disposition"))
		require.Equal(t, "nosniff", header.Get("X-Content-Type-Options"))
		require.Contains(t, header.Get("Content-Security-Policy"), "sandbox;")
	}
}

// rawUpload sends the head of a request and part of its body, and leaves the connection open.
func (p *person) rawUpload(header http.Header, length int, sent []byte) *net.TCPConn {
	conn, err := new(net.Dialer).DialContext(p.w.t.Context(), "tcp", strings.TrimPrefix(p.w.url, "http://"))
	require.NoError(p.w.t, err)
	p.w.t.Cleanup(func() { _ = conn.Close() })
	_, err = fmt.Fprintf(conn, "POST /api/uploads HTTP/1.1\r\nHost: ambit\r\nAuthorization: Bearer %s\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n%s",
		p.token, header.Get("Content-Type"), length, sent)
	require.NoError(p.w.t, err)
	return conn.(*net.TCPConn)
}

func statusOn(t *testing.T, conn net.Conn) int {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	require.NoError(t, err)
	defer response.Body.Close()
	return response.StatusCode
}

func TestAnOversizedOrBrokenUploadLeavesNothingBehind(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	body, header := form("a.bin", strings.Repeat("x", 100_000))
	send := func(payload io.Reader) reply { return ann.send("POST", "/api/uploads", payload, header) }

	require.Equal(t, 413, statusOn(t, ann.rawUpload(header, 60<<20, nil)), "refused before a byte of the body")
	ann.upload("", "a.bin", strings.Repeat("x", 50<<20+1)).blames(413, "50 MiB")
	for _, cutAt := range []int{10, 200, 50_000, len(body) - 10} {
		send(bytes.NewReader(body[:cutAt])).refused(400, "malformed_upload")
	}
	ann.post("/api/uploads", obj{"file": "text"}).refused(400, "malformed_upload")
	send(bytes.NewReader(bytes.Replace(body, []byte(`name="file"`), []byte(`name="picture"`), 1))).blames(422, "picture")
	ann.upload("", "a\xff.txt", "x").blames(422, "file")
	ann.upload("no-such-note", "a.txt", "x").is(404)
	w.requireNoUploads()

	// The file is in the store while the rest of it is still to come.
	conn := ann.rawUpload(header, len(body), body[:50_000])
	eventually(t, func() bool { return w.storedFiles() == 1 })
	require.NoError(t, conn.Close())
	w.requireNoUploads()
}

func TestAnUploadNeedsTheRightWhenItEnds(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	note := ann.note("note")
	grant := ann.share(note, bob, "write")
	body, header := form("a.bin", strings.Repeat("x", 100_000), "noteId", note)
	conn := bob.rawUpload(header, len(body), body[:50_000])
	eventually(t, func() bool { return w.storedFiles() == 1 })

	ann.delete(grant).is(204)
	_, err := conn.Write(body[50_000:])
	require.NoError(t, err)
	require.Equal(t, 404, statusOn(t, conn))
	w.requireNoUploads()
}

// Not parallel, since it counts the whole process's allocations.
func TestTheLargestFileIsNeverHeldInMemory(t *testing.T) {
	w := startWorld(t)
	body, header := form("large.bin", strings.Repeat("x", 50<<20))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	stored := w.admin.send("POST", "/api/uploads", bytes.NewReader(body), header).is(201)
	runtime.ReadMemStats(&after)
	require.EqualValues(t, 50<<20, stored.at("size"))
	require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(15<<20))
}

func TestFilesThatNothingRefersToAreCollected(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	store := func(noteID string) string { return ann.upload(noteID, "a.txt", "text").is(201).text("url") }
	trashed, erased := ann.note("trashed"), ann.note("erased")
	attached, inTrash, mentioned, unmentioned := store(ann.note("note")), store(trashed), store(""), store("")
	store(erased)
	ann.delete(store("")).is(204)
	ann.put(notePath(ann.note("note", obj{"content": "![](" + mentioned + ")"})), obj{"content": "only in its history now"}).is(200)
	ann.delete(notePath(trashed)).is(204)
	ann.delete(notePath(erased)).is(204)
	ann.delete("/api/trash/" + erased).is(204)
	d := ann.device().synced()
	collectAfter := func(wait time.Duration) int {
		w.advance(wait)
		require.NoError(t, w.app.CleanUp(t.Context()))
		ann.token = w.signIn("ann", goodPassword).token
		return w.storedFiles()
	}

	require.Equal(t, 4, collectAfter(2*time.Hour))
	ann.get(unmentioned).is(200)
	require.Equal(t, 3, collectAfter(7*24*time.Hour))
	ann.get(unmentioned).is(404)
	require.Len(t, d.sync(100), 1)

	ann.post(notePath(trashed)+"/restore", nil).is(200)
	w.signIn("admin", goodPassword).delete(ann.path() + "?transferTo=" + bob.id).is(204)
	for _, kept := range []string{attached, inTrash, mentioned} {
		require.Equal(t, "text", w.signIn("bob", goodPassword).get(kept).is(200).raw)
	}
}

// Not parallel, since it sets the variables that the AWS SDK reads.
func TestUploadsCanGoToS3(t *testing.T) {
	for name, value := range map[string]string{"AWS_ACCESS_KEY_ID": "id", "AWS_SECRET_ACCESS_KEY": "secret", "AWS_EC2_METADATA_DISABLED": "true"} {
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
	w := startWorld(t)
	w.adjust = func(c *server.Config) {
		c.Uploads = "s3://files?region=us-east-1&use_path_style=true&endpoint=" + s3.URL
	}
	w.restart()

	link := w.admin.upload("", "large.txt", strings.Repeat("x", 20<<20)+"end").is(201).text("url")
	require.Equal(t, "xend", w.admin.send("GET", link, nil, http.Header{"Range": {"bytes=-4"}}).is(206).raw)
	w.admin.upload("no-such-note", "a.txt", "refused").is(404)
	require.Equal(t, []int{1, 0}, []int{objects(), w.storedFiles()})

	w.admin.delete(link).is(204)
	w.advance(2 * time.Hour)
	require.NoError(t, w.app.CleanUp(t.Context()))
	require.Zero(t, objects())
}
