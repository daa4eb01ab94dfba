package features

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/transfer/importexport"

	. "github.com/ambit/ambit/integration/harness"
)

const picture = "\x89PNG\r\n\x1a\n\x00\xff\r\n"

func TestImportExportImportGivesTheSameNotesAndFiles(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	report := ann.Imports("vault.zip", Zipped(t,
		"Work/Plan.md", "---\ntags: [q3]\ncreated: 2020-02-03\nowner: \"[[Ann]]\"\nlong: "+strings.Repeat("x",
			4001)+"\n---\nzebra [[Ann]] ![[dot.png]]",
		"Ann.md", "![[dot.png]]", "dot.png", picture, "Work/run.sh", "```\necho", "Work/data.bin", "\x00\x01",
		"Travel.enex",
		`<en-export><note><title>Rome</title><content><![CDATA[<en-note><b>Go</b></en-note>]]></content>`+
			`<created>20190102T030405Z</created></note></en-export>`,
	)).Is(200)
	require.Equal(t, []any{7.0, 3.0}, []any{report.At("imported"), report.At("files")})
	require.Contains(t, report.Objects("skipped")[0]["reason"],
		`its label "long" was refused: value must be at most 4000`)
	ann.Imports("trilium.zip",
		Zipped(t, "!!!meta.json",
			`{"files": [{"noteId": "a", "title": "A", "type": "book", "dirFileName": "A",
			"children": [{"noteId": "b", "isClone": true, "notePosition": 7}]},
		{"noteId": "b", "title": "B", "type": "code", "dataFileName": "B.js"}]}`, "B.js", "1 + 1")).Is(200)
	plan := ann.IDs("/api/notes/search?q=zebra")[0]
	ann.Note("secret", Under(plan), Obj{
		"isPrivate": true, "isPinned": true, "type": "BOOKMARK", "url": "https://example.com",
	})

	first := ann.Inventory()
	for _, kept := range []string{
		"zebra [Ann](/notes/{Ann}) ![dot.png]({Plan/dot.png})", "2020-02-03T00:00:00Z", "relation owner={Ann}",
		"also under {A} at 7", fmt.Sprintf("image/png %q", picture),
	} {
		require.Contains(t, strings.Join(first, "\n"), kept)
	}
	exported := ann.Get("/api/export").Is(200)
	require.Equal(t, "application/zip", exported.Header.Get("Content-Type"))
	require.Contains(t, Unzipped(t, exported.Raw), "zebra [Ann](../Ann.md) ![dot.png](Plan.files/dot.png)")
	again := bob.Imports("export.zip", exported.Raw).Is(200)
	require.Empty(t, append(again.Objects("skipped"), again.Objects("warnings")...))
	require.Equal(t, first, bob.Inventory())
	require.Equal(t, Unzipped(t, exported.Raw), Unzipped(t, bob.Get("/api/export").Is(200).Raw))
	require.Equal(t, bob.ID, bob.List("/api/notes")[0]["authorId"])
	bob.CannotSee(plan)
}

func TestAnImportGoesThroughTheOrdinaryRules(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	viewer := w.User("viewer")
	editor := w.User("editor")
	notebook := ann.Notebook("book")
	ann.Collaborate(notebook, viewer, "VIEWER")
	ann.Collaborate(notebook, editor, "EDITOR", Obj{"expiresAt": w.Now().Add(time.Hour)})
	archive := Zipped(t, "open.md", "", "secret.md",
		"---\nambit: {private: true}\n---\nMARKER", "secret/inner.md", "MARKER")
	viewer.Imports("x.zip", archive, "notebookId", notebook).Refused(403, "forbidden")
	w.Admin.Imports("x.zip", archive, "notebookId", notebook).Refused(404, "not_found")
	ann.Imports("x.zip", archive, "noteboookId", notebook).Blames(422, "noteboookId")
	ann.Post("/api/import?notebookId="+notebook, nil).Blames(422, "notebookId")
	ann.Imports("x.zip", archive, "encoding", "klingon").Blames(422, "encoding")
	ann.Imports("x.zip", Zipped(t, "fine.md", "", "../escape.md", "")).Refused(422, "unsafe_archive")
	ann.Imports("x.docx", "something else").Refused(422, "unreadable_import")
	require.Empty(t, ann.IDs("/api/notes"))

	// Somebody whose right expires cannot make a note private, and it must not arrive for all to read instead.
	report := editor.Imports("x.zip", archive, "notebookId", notebook).Is(200)
	require.Equal(t, []string{"secret.md", "secret/inner.md"}, Pluck(report.Objects("skipped"), "name"))
	require.Equal(t, []string{"open"}, Pluck(viewer.List("/api/notes"), "title"))

	deep := ann.Imports("x.zip", Zipped(t, strings.Repeat("d/", 33)+"last.md", ""), "notebookId", notebook).Is(200)
	require.Equal(t, []any{34.0, 2}, []any{deep.At("imported"), len(deep.Objects("warnings"))})
}

func TestAnExportHoldsOnlyWhatItsCallerReads(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	notebook := ann.Notebook("MARKER", Obj{"isPublic": true, "description": "MARKER"})
	hidden := ann.Note("MARKER", InNotebook(notebook))
	shared := ann.Note("shared", Under(hidden), Obj{"content": "[link](/notes/" + hidden + ")"})
	ann.Upload(ann.Note("MARKER", Under(shared), Obj{"isPrivate": true}), "MARKER", "MARKER").Is(201)
	ann.Delete(NotePath(ann.Note("MARKER", Under(shared)))).Is(204)
	ann.Post(NotePath(shared)+"/attributes", Obj{"type": "relation", "name": "MARKER", "value": hidden}).Is(201)
	ann.Post(NotePath(shared)+"/branches", InNotebook(notebook)).Is(201)
	ann.Note("inner", Under(shared))
	grant := ann.Share(shared, bob, "read")

	all := Unzipped(t, bob.WithKey("read").Get("/api/export").Is(200).Raw)
	require.Contains(t, all, "== shared/inner.md")
	require.NotContains(t, all, "MARKER")
	require.Contains(t, Unzipped(t, bob.Get("/api/export?parentId="+shared).Is(200).Raw), "== shared.md")
	bob.Get("/api/export?notebookId="+notebook).Refused(403, "forbidden")
	bob.Get("/api/export?notebook="+notebook).Blames(422, "notebook")
	require.Contains(t, Unzipped(t, ann.Get("/api/export").Is(200).Raw), "== MARKER/MARKER/shared.md")
	require.Len(t, w.Admin.List("/api/audit?action=export"), 3)

	ann.Delete(grant).Is(204)
	require.Empty(t, Unzipped(t, bob.Get("/api/export").Is(200).Raw))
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
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	top := ann.Note("top")
	// Enough that does not compress for the zip to start writing.
	for range 2 {
		ann.Upload(top, "noise", noise(200<<10)).Is(201)
	}
	ann.Upload(top, "last", "MARKER").Is(201)
	grant := ann.Share(top, bob, "read")
	out := &interrupted{first: func() {
		bob.Get("/api/export").Refused(http.StatusTooManyRequests, "busy")
		ann.Delete(grant).Is(204)
	}}
	_, err := w.App.ImportExport.Export(t.Context(), access.Operator(bob.ID), importexport.Place{}, out, nil)
	require.NoError(t, err)
	require.NotContains(t, Unzipped(t, out.String()), "MARKER")
}

func TestAnExportDropsTextsThatItHadReadAhead(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	large := ann.Note("large")
	ann.Upload(large, "noise", noise(2<<20)).Is(201)
	later := ann.Note("later", Under(large), Obj{"content": "MARKER"})
	grant := ann.Share(large, bob, "read")

	out := &interrupted{first: func() { ann.SetPrivate(later, true).Is(200) }}
	_, err := w.App.ImportExport.Export(t.Context(), access.Operator(bob.ID), importexport.Place{}, out, nil)
	require.NoError(t, err)
	require.False(t, strings.Contains(Unzipped(t, out.String()), "MARKER"))

	out = &interrupted{first: func() { ann.Delete(grant).Is(204) }}
	_, err = w.App.ImportExport.Export(t.Context(), access.Operator(bob.ID), importexport.Place{}, out, nil)
	require.ErrorContains(t, err, "unshared while it was being written")
	require.LessOrEqual(t, out.Len(), 1<<20)
}
