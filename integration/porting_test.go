package integration

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/transfer/importexport"
)

// zipped takes pairs of a name and a content.
func zipped(t testing.TB, files ...string) string {
	var archive strings.Builder
	writer := zip.NewWriter(&archive)
	for pair := range slices.Chunk(files, 2) {
		file, err := writer.Create(pair[0])
		require.NoError(t, err)
		_, err = io.WriteString(file, pair[1])
		require.NoError(t, err)
	}
	require.NoError(t, writer.Close())
	return archive.String()
}

// unzipped returns every name and content of a zip as one text.
func unzipped(t testing.TB, archive string) (all string) {
	reader, err := zip.NewReader(strings.NewReader(archive), int64(len(archive)))
	require.NoError(t, err)
	for _, file := range reader.File {
		content, err := fs.ReadFile(reader, file.Name)
		require.NoError(t, err)
		all += "== " + file.Name + "\n" + string(content) + "\n"
	}
	return all
}

func (p *person) imports(name, content string, fields ...string) reply {
	body, header := form(name, content, fields...)
	return p.send("POST", "/api/import", bytes.NewReader(body), header)
}

// inventory spells out a user's notes through the ordinary routes, with titles and contents in place of ids.
func (p *person) inventory() []string {
	var lines, names []string
	for _, n := range p.list("/api/notes") {
		path := notePath(n["id"].(string))
		line := fmt.Sprintf("%q", []any{n["parentId"], n["title"], n["content"], n["type"], n["url"], n["tags"], n["isPrivate"], n["isPinned"], n["sortOrder"], n["createdAt"], n["updatedAt"]})
		var parts []string
		for _, a := range p.list(path + "/attributes") {
			parts = append(parts, fmt.Sprint(a["type"], " ", a["name"], "=", a["value"]))
		}
		for _, b := range p.list(path + "/branches") {
			parts = append(parts, fmt.Sprint("also under ", b["parentId"], " at ", b["position"]))
		}
		for _, f := range p.list(path + "/attachments") {
			parts = append(parts, fmt.Sprintf("%s %s %q", f["originalName"], f["mimeType"], p.get(f["url"].(string)).is(200).raw))
			names = append(names, f["url"].(string), fmt.Sprint("{", n["title"], "/", f["originalName"], "}"))
		}
		slices.Sort(parts)
		lines, names = append(lines, line+strings.Join(parts, "; ")), append(names, n["id"].(string), fmt.Sprint("{", n["title"], "}"))
	}
	lines = strings.Split(strings.NewReplacer(names...).Replace(strings.Join(lines, "\n")), "\n")
	slices.Sort(lines)
	return lines
}

const picture = "\x89PNG\r\n\x1a\n\x00\xff\r\n"

func TestImportExportImportGivesTheSameNotesAndFiles(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	report := ann.imports("vault.zip", zipped(t,
		"Work/Plan.md", "---\ntags: [q3]\ncreated: 2020-02-03\nowner: \"[[Ann]]\"\nlong: "+strings.Repeat("x", 4001)+"\n---\nzebra [[Ann]] ![[dot.png]]",
		"Ann.md", "![[dot.png]]", "dot.png", picture, "Work/run.sh", "```\necho", "Work/data.bin", "\x00\x01",
		"Travel.enex", `<en-export><note><title>Rome</title><content><![CDATA[<en-note><b>Go</b></en-note>]]></content><created>20190102T030405Z</created></note></en-export>`,
	)).is(200)
	require.Equal(t, []any{7.0, 3.0}, []any{report.at("imported"), report.at("files")})
	require.Contains(t, report.objects("skipped")[0]["reason"], `its label "long" was refused: value must be at most 4000`)
	ann.imports("trilium.zip", zipped(t, "!!!meta.json", `{"files": [{"noteId": "a", "title": "A", "type": "book", "dirFileName": "A", "children": [{"noteId": "b", "isClone": true, "notePosition": 7}]},
		{"noteId": "b", "title": "B", "type": "code", "dataFileName": "B.js"}]}`, "B.js", "1 + 1")).is(200)
	plan := ann.ids("/api/notes/search?q=zebra")[0]
	ann.note("secret", under(plan), obj{"isPrivate": true, "isPinned": true, "type": "BOOKMARK", "url": "https://example.com"})

	first := ann.inventory()
	for _, kept := range []string{"zebra [Ann](/notes/{Ann}) ![dot.png]({Plan/dot.png})", "2020-02-03T00:00:00Z", "relation owner={Ann}", "also under {A} at 7", fmt.Sprintf("image/png %q", picture)} {
		require.Contains(t, strings.Join(first, "\n"), kept)
	}
	exported := ann.get("/api/export").is(200)
	require.Equal(t, "application/zip", exported.header.Get("Content-Type"))
	require.Contains(t, unzipped(t, exported.raw), "zebra [Ann](../Ann.md) ![dot.png](Plan.files/dot.png)")
	again := bob.imports("export.zip", exported.raw).is(200)
	require.Empty(t, append(again.objects("skipped"), again.objects("warnings")...))
	require.Equal(t, first, bob.inventory())
	require.Equal(t, unzipped(t, exported.raw), unzipped(t, bob.get("/api/export").is(200).raw))
	require.Equal(t, bob.id, bob.list("/api/notes")[0]["authorId"])
	bob.cannotSee(plan)
}

func TestAnImportGoesThroughTheOrdinaryRules(t *testing.T) {
	w := newWorld(t)
	ann, viewer, editor := w.user("ann"), w.user("viewer"), w.user("editor")
	notebook := ann.notebook("book")
	ann.collaborate(notebook, viewer, "VIEWER")
	ann.collaborate(notebook, editor, "EDITOR", obj{"expiresAt": w.now().Add(time.Hour)})
	archive := zipped(t, "open.md", "", "secret.md", "---\nambit: {private: true}\n---\nMARKER", "secret/inner.md", "MARKER")
	viewer.imports("x.zip", archive, "notebookId", notebook).refused(403, "forbidden")
	w.admin.imports("x.zip", archive, "notebookId", notebook).refused(404, "not_found")
	ann.imports("x.zip", archive, "noteboookId", notebook).blames(422, "noteboookId")
	ann.post("/api/import?notebookId="+notebook, nil).blames(422, "notebookId")
	ann.imports("x.zip", archive, "encoding", "klingon").blames(422, "encoding")
	ann.imports("x.zip", zipped(t, "fine.md", "", "../escape.md", "")).refused(422, "unsafe_archive")
	ann.imports("x.docx", "something else").refused(422, "unreadable_import")
	require.Empty(t, ann.ids("/api/notes"))

	// Somebody whose right expires cannot make a note private, and it must not arrive for all to read instead.
	report := editor.imports("x.zip", archive, "notebookId", notebook).is(200)
	require.Equal(t, []string{"secret.md", "secret/inner.md"}, pluck(report.objects("skipped"), "name"))
	require.Equal(t, []string{"open"}, pluck(viewer.list("/api/notes"), "title"))

	deep := ann.imports("x.zip", zipped(t, strings.Repeat("d/", 33)+"last.md", ""), "notebookId", notebook).is(200)
	require.Equal(t, []any{34.0, 2}, []any{deep.at("imported"), len(deep.objects("warnings"))})
}

func TestAnExportHoldsOnlyWhatItsCallerReads(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	notebook := ann.notebook("MARKER", obj{"isPublic": true, "description": "MARKER"})
	hidden := ann.note("MARKER", inNotebook(notebook))
	shared := ann.note("shared", under(hidden), obj{"content": "[link](/notes/" + hidden + ")"})
	ann.upload(ann.note("MARKER", under(shared), obj{"isPrivate": true}), "MARKER", "MARKER").is(201)
	ann.delete(notePath(ann.note("MARKER", under(shared)))).is(204)
	ann.post(notePath(shared)+"/attributes", obj{"type": "relation", "name": "MARKER", "value": hidden}).is(201)
	ann.post(notePath(shared)+"/branches", inNotebook(notebook)).is(201)
	ann.note("inner", under(shared))
	grant := ann.share(shared, bob, "read")

	all := unzipped(t, bob.withKey("read").get("/api/export").is(200).raw)
	require.Contains(t, all, "== shared/inner.md")
	require.NotContains(t, all, "MARKER")
	require.Contains(t, unzipped(t, bob.get("/api/export?parentId="+shared).is(200).raw), "== shared.md")
	bob.get("/api/export?notebookId="+notebook).refused(403, "forbidden")
	bob.get("/api/export?notebook="+notebook).blames(422, "notebook")
	require.Contains(t, unzipped(t, ann.get("/api/export").is(200).raw), "== MARKER/MARKER/shared.md")
	require.Len(t, w.admin.list("/api/audit?action=export"), 3)

	ann.delete(grant).is(204)
	require.Empty(t, unzipped(t, bob.get("/api/export").is(200).raw))
}

// interrupted runs a function before the first bytes are written to it.
type interrupted struct {
	strings.Builder
	first func()
}

func (i *interrupted) Write(p []byte) (int, error) {
	if i.Len() == 0 {
		i.first()
	}
	return i.Builder.Write(p)
}

func TestAnExportUnderWayStopsAtARevocation(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	top := ann.note("top")
	// Enough that does not compress for the zip to start writing.
	for range 2 {
		ann.upload(top, "noise", noise(200<<10)).is(201)
	}
	ann.upload(top, "last", "MARKER").is(201)
	grant := ann.share(top, bob, "read")
	out := &interrupted{first: func() {
		bob.get("/api/export").refused(http.StatusTooManyRequests, "busy")
		ann.delete(grant).is(204)
	}}
	_, err := w.app.ImportExport.Export(t.Context(), access.Operator(bob.id), importexport.Place{}, out, nil)
	require.NoError(t, err)
	require.NotContains(t, unzipped(t, out.String()), "MARKER")
}

func TestAnExportDropsTextsThatItHadReadAhead(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	large := ann.note("large")
	ann.upload(large, "noise", noise(2<<20)).is(201)
	later := ann.note("later", under(large), obj{"content": "MARKER"})
	grant := ann.share(large, bob, "read")

	out := &interrupted{first: func() { ann.setPrivate(later, true).is(200) }}
	_, err := w.app.ImportExport.Export(t.Context(), access.Operator(bob.id), importexport.Place{}, out, nil)
	require.NoError(t, err)
	require.False(t, strings.Contains(unzipped(t, out.String()), "MARKER"))

	out = &interrupted{first: func() { ann.delete(grant).is(204) }}
	_, err = w.app.ImportExport.Export(t.Context(), access.Operator(bob.id), importexport.Place{}, out, nil)
	require.ErrorContains(t, err, "unshared while it was being written")
	require.LessOrEqual(t, out.Len(), 1<<20)
}
