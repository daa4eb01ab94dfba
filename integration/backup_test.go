package integration

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/transfer/backup"
)

var storeBackup = flag.Bool("backup.store", false, "add a backup of today's format to testdata")

const oddText = "tab\there\nback\\slash \\N \\. 日本語 😀\r\n"

// furnish gives an instance one of everything. Stored backups hold what it once wrote, so it may only be added to.
func (w *world) furnish() {
	ann, bob := w.user("ann"), w.userWithRole("bob", "manager")
	team := ann.group("team", ann, bob)
	workspace := ann.workspace("Studio")
	ann.enrol(workspace, team, "viewer")
	ann.invite(workspace, "editor")
	notebook := ann.notebook("Book", inWorkspace(workspace), obj{"canvasSlug": "book"})
	ann.put(notebookPath(notebook), obj{"description": "changed"}).is(200)
	ann.note("first", inNotebook(notebook), obj{"id": "shared-note", "tags": []string{"a,b", `"c"`}, "sortOrder": 0.1})
	ann.pushOne(upsert("shared-note", 1, obj{"content": oddText}), "applied")
	ann.share("shared-note", bob, "write", obj{"expiresAt": "2999-01-01T00:00:00Z"})
	ann.note("MARKER", under("shared-note"), obj{"id": "private-note", "isPrivate": true})
	ann.delete(notePath(ann.note("trashed", obj{"id": "trashed-note"}))).is(204)
	ann.post(notePath("shared-note")+"/attributes", obj{"type": "label", "name": "status", "value": "draft"}).is(201)
	ann.post(notePath("shared-note")+"/branches", inWorkspace(workspace)).is(201)
	ann.upload("shared-note", "photo.bin", "\x00\xff"+oddText).is(201)
	ann.put("/api/tags/a,b", obj{"color": "#123456"}).is(200)
	ann.withKey("read")
	w.admin.put("/api/settings", obj{"defaultTaskPriority": "low"}).is(200)
	w.admin.post("/api/templates", obj{"name": "template"}).is(201)
	w.admin.rule("task_created", obj{"status": "in-progress"})
	ann.enrol(workspace, w.user("cat"), ann.role(workspace, "Drafter", "create"))
	ann.task("task", obj{"id": "teams-task", "teamId": team})
}

// requireFurnished checks an instance that holds what furnish wrote, and that it can be added to.
func (w *world) requireFurnished() {
	t := w.t
	ann, bob := w.signIn("ann", goodPassword), w.signIn("bob", goodPassword)
	device := bob.device().synced()
	require.Equal(t, map[string]int{"workspaces": 1, "notebooks": 1, "notes": 1, "attributes": 1, "branches": 1, "attachments": 1, "tasks": 1}, device.counts())
	require.Subset(t, device.held["notes"]["shared-note"], obj{"content": oddText, "tags": []any{"a,b", `"c"`}, "sortOrder": 0.1, "canvasSlug": "book"})
	require.Equal(t, "\x00\xff"+oddText, bob.get(bob.list(notePath("shared-note") + "/attachments")[0]["url"].(string)).is(200).raw)
	require.Len(t, bob.list(notePath("shared-note")+"/revisions"), 2)
	require.Equal(t, []string{"shared-note"}, bob.ids("/api/notes/search?q=slash"))
	require.Len(t, bob.list("/api/notifications"), 2)
	require.Len(t, ann.list("/api/auth/keys"), 1)
	bob.cannotSee("private-note")
	ann.setPrivate("private-note", false).is(200)
	ann.post(notePath("trashed-note")+"/restore", nil).is(200)

	bob.pushOne(upsert("shared-note", 1, obj{"title": "merged"}), "merged")
	task := bob.task("new", obj{"assignedTo": ann.id})
	require.Subset(t, ann.get(taskPath(task)).body, obj{"priority": "low", "status": "in-progress"})
	bob.rule("task_assigned", obj{"status": "done"})
	require.Equal(t, []string{"upsert shared-note", "upsert private-note", "upsert " + task}, device.sync(100))
}

func (w *world) restore(archive []byte) error {
	opened, err := backup.Open(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return err
	}
	return opened.Restore(w.t.Context(), w.app.Access, w.app.Stores.Files, nil)
}

// contents returns every backed-up row as text.
func (w *world) contents() map[string][]string {
	rows := map[string][]string{}
	for _, table := range backup.Tables {
		// A backup and a restore each add to it.
		if table == "audit" {
			continue
		}
		var err error
		rows[table], err = db.All(w.t.Context(), w.rows, pgx.RowTo[string], `SELECT (to_jsonb(t) - 'xid')::text FROM `+table+` t ORDER BY 1`)
		require.NoError(w.t, err)
	}
	return rows
}

func TestABackupRestoresIntoARunningEmptyInstance(t *testing.T) {
	source := newWorld(t)
	source.furnish()
	device := source.signIn("bob", goodPassword).device().synced()
	before := source.contents()
	download := source.admin.get("/api/backup").is(200)
	require.Equal(t, "application/zip", download.header.Get("Content-Type"))
	archive := []byte(download.raw)
	if *storeBackup {
		require.NoError(t, os.WriteFile(fmt.Sprintf("testdata/backup-%03d.zip", db.NewestVersion()), archive, 0o644))
	}
	require.ErrorContains(t, source.restore(archive), "never overwrites")

	target := startWorld(t)
	require.ErrorIs(t, target.restore(archive[:len(archive)-1]), backup.ErrNotABackup)
	damaged := bytes.Clone(archive)
	damaged[bytes.Index(damaged, []byte("tables/tasks"))+40] ^= 1
	require.ErrorContains(t, target.restore(damaged), "tasks")
	target.admin.get("/api/auth/me").is(200)

	require.NoError(t, target.restore(archive))
	require.Equal(t, before, target.contents())
	target.admin.get("/api/auth/me").is(401)
	device.on(target.url).get("/api/auth/me").is(401)
	require.Subset(t, pluck(target.signIn("admin", goodPassword).list("/api/audit"), "action"), []string{"backup.restore", "backup.download", "note.create"})
	target.signIn("bob", goodPassword).get(device.pullPath(100)).refused(410, "resync_required")
	target.requireFurnished()
	require.True(t, target.verify(false).IsSound())
}

// A release adds its backup to testdata, where it stays as it is. Every later migration must carry it along.
func TestStoredBackupsRestore(t *testing.T) {
	t.Parallel()
	paths, err := filepath.Glob("testdata/backup-*.zip")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			w := newWorld(t)
			archive, err := os.ReadFile(path)
			require.NoError(t, err)
			require.NoError(t, w.restore(archive))
			w.requireFurnished()
			require.True(t, w.verify(false).IsSound())
		})
	}
}

func TestEveryTableIsBackedUpOrLeftOutOnPurpose(t *testing.T) {
	w := newWorld(t)
	tables, err := db.All(t.Context(), w.rows, pgx.RowTo[string], `SELECT tablename::text FROM pg_tables WHERE schemaname = current_schema()`)
	require.NoError(t, err)
	require.ElementsMatch(t, tables, slices.Concat(backup.Tables, backup.LeftOut))
}

func TestOnlyAnElevatedAdminDownloadsABackup(t *testing.T) {
	w := newWorld(t)
	w.userWithRole("meg", "manager").get("/api/backup").refused(403, "forbidden")
	w.admin.withKey("write").get("/api/backup").refused(403, "elevation_required")
	key := w.admin.withKey("admin")
	key.get("/api/backup").is(200)

	// A backup that lacks a file must not look whole.
	id := w.admin.upload("", "a.txt", "text").is(201).id()
	require.NoError(t, os.Remove(filepath.Join(w.uploads, id[:2], id)))
	key.get("/api/backup").blames(409, id)
	var out bytes.Buffer
	written, err := backup.Write(t.Context(), w.rows, w.app.Stores.Files, true, &out, nil)
	require.NoError(t, err)
	require.Equal(t, []string{id}, written.Lost)
	require.NoError(t, startWorld(t).restore(out.Bytes()))
}

func TestABackupIsOneSnapshotWhateverHappensMeanwhile(t *testing.T) {
	w := newWorld(t)
	w.furnish()
	before := w.contents()
	reader, writer := io.Pipe()
	go func() {
		_, err := backup.Write(t.Context(), w.rows, w.app.Stores.Files, false, writer, nil)
		writer.CloseWithError(err)
	}()
	first := make([]byte, 1)
	_, err := reader.Read(first)
	require.NoError(t, err)

	w.admin.get("/api/backup").refused(409, "backup_running")
	ann := w.signIn("ann", goodPassword)
	ann.delete("/api/uploads/" + ann.ids(notePath("shared-note") + "/attachments")[0]).is(204)
	ann.note("too late")
	w.advance(2 * time.Hour)
	require.NoError(t, w.app.CleanUp(t.Context()))

	rest, err := io.ReadAll(reader)
	require.NoError(t, err)
	target := startWorld(t)
	require.NoError(t, target.restore(append(first, rest...)))
	require.Equal(t, before, target.contents())
	target.requireFurnished()
}
