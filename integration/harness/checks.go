package harness

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"slices"
	"strings"
	"testing"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/spicedb/pkg/tuple"
	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/transfer/backup"
)

// Playground returns the file for a note that is reached in several ways.
func (w *World) Playground() string {
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	workspace := ann.Workspace("MARKER", Obj{"visibility": "public"})
	ann.Enrol(workspace, ann.Group("MARKER", ann.Group("MARKER inner", bob)), ann.Role(workspace, "MARKER", "edit_any"))
	id := ann.Note("MARKER", Under(ann.Note("MARKER", InWorkspace(workspace))))
	ann.Share(id, cat, "read", Obj{"expiresAt": "2999-01-01T00:00:00Z"})
	file, err := w.App.Explain.Playground(w.T.Context(), "note:"+id)
	require.NoError(w.T, err)
	require.Contains(w.T, file, "    - note:"+id+"#write@user:"+bob.ID+"\n")
	require.NotContains(w.T, file, "MARKER")
	return file
}

// Inventory spells out a user's notes through the ordinary routes, with titles and contents in place of ids.
func (p *Person) Inventory() []string {
	var lines, names []string
	for _, n := range p.List("/api/notes") {
		path := NotePath(n["id"].(string))
		line := fmt.Sprintf("%q", []any{
			n["parentId"], n["title"], n["content"], n["type"], n["url"], n["tags"], n["isPrivate"], n["isPinned"],
			n["sortOrder"], n["createdAt"], n["updatedAt"],
		})
		var parts []string
		for _, a := range p.List(path + "/attributes") {
			parts = append(parts, fmt.Sprint(a["type"], " ", a["name"], "=", a["value"]))
		}
		for _, b := range p.List(path + "/branches") {
			parts = append(parts, fmt.Sprint("also under ", b["parentId"], " at ", b["position"]))
		}
		for _, f := range p.List(path + "/attachments") {
			parts = append(parts, fmt.Sprintf("%s %s %q", f["originalName"], f["mimeType"],
				p.Get(f["url"].(string)).Is(200).Raw))
			names = append(names, f["url"].(string), fmt.Sprint("{", n["title"], "/", f["originalName"], "}"))
		}
		slices.Sort(parts)
		lines = append(lines, line+strings.Join(parts, "; "))
		names = append(names, n["id"].(string), fmt.Sprint("{", n["title"], "}"))
	}
	lines = strings.Split(strings.NewReplacer(names...).Replace(strings.Join(lines, "\n")), "\n")
	slices.Sort(lines)
	return lines
}

// Zipped takes pairs of a name and a content.
func Zipped(t testing.TB, files ...string) string {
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

// Unzipped returns every name and content of a zip as one text.
func Unzipped(t testing.TB, archive string) (all string) {
	reader, err := zip.NewReader(strings.NewReader(archive), int64(len(archive)))
	require.NoError(t, err)
	for _, file := range reader.File {
		content, err := fs.ReadFile(reader, file.Name)
		require.NoError(t, err)
		all += "== " + file.Name + "\n" + string(content) + "\n"
	}
	return all
}

// RequireIdlePull asserts that a pull is empty, asks SpiceDB nothing, and gets by with the notes
// and the tree locked away.
func (w *World) RequireIdlePull(d *Device) {
	w.T.Helper()
	defer w.HoldLock(`LOCK TABLE notes, nodes, revisions IN ACCESS EXCLUSIVE MODE`)()
	calls := w.SpiceDB.Calls.Load()
	require.Empty(w.T, d.Sync(1000))
	require.Equal(w.T, calls, w.SpiceDB.Calls.Load(), "calls to SpiceDB")
}

// Tamper changes one tuple behind Ambit's back.
func Tamper(t testing.TB, client v1.PermissionsServiceClient, operation v1.RelationshipUpdate_Operation, text string) {
	_, err := client.WriteRelationships(t.Context(), &v1.WriteRelationshipsRequest{
		Updates: []*v1.RelationshipUpdate{{Operation: operation, Relationship: tuple.MustParseV1Rel(text)}},
	})
	require.NoError(t, err)
}

func DeleteEveryTuple(t testing.TB, client v1.PermissionsServiceClient) {
	for _, kind := range []string{
		"instance", "account", "group", "home", "workspace", "notebook", "note", "team", "task", "outbox",
	} {
		_, err := client.DeleteRelationships(t.Context(), &v1.DeleteRelationshipsRequest{
			RelationshipFilter: &v1.RelationshipFilter{ResourceType: kind},
		})
		require.NoError(t, err)
	}
}

func (w *World) Verify(repair bool) access.Findings {
	w.T.Helper()
	found, err := w.App.Access.Verify(w.T.Context(), repair, nil)
	require.NoError(w.T, err)
	return found
}

func (w *World) Restore(archive []byte) error {
	opened, err := backup.Open(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return err
	}
	return opened.Restore(w.T.Context(), w.App.Access, w.App.Stores.Files, nil)
}

// Contents returns every backed-up row as text, without the columns that start afresh in each epoch.
func (w *World) Contents() map[string][]string {
	rows := map[string][]string{}
	for _, table := range backup.Tables {
		// A backup and a restore each add to it.
		if table == "audit" {
			continue
		}
		var err error
		rows[table], err = db.All(w.T.Context(), w.Rows, pgx.RowTo[string],
			`SELECT (to_jsonb(t) - '{xid,access_version,access_trail}'::text[])::text FROM `+table+` t ORDER BY 1`)
		require.NoError(w.T, err)
	}
	return rows
}

func (w *World) Routes() (routes []Route) {
	for _, r := range w.App.Router.Routes() {
		routes = append(routes, Route{r.Method + " " + r.Path, r.Method, r.Path})
	}
	require.NotEmpty(w.T, routes)
	return routes
}

type Route struct{ Name, Method, Pattern string }

func (r Route) PathTo(id string) string {
	return PathParameter.ReplaceAllString(strings.Replace(r.Pattern, ":version", "1", 1), id)
}

var PathParameter = regexp.MustCompile(`:(\w+)`)
