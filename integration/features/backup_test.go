package features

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

	. "github.com/ambit/ambit/integration/harness"
)

var storeBackup = flag.Bool("backup.store", false, "add a backup of today's format to testdata")

func TestABackupRestoresIntoARunningEmptyInstance(t *testing.T) {
	source := NewWorld(t)
	source.Furnish()
	device := source.SignIn("bob", GoodPassword).Device().Synced()
	before := source.Contents()
	download := source.Admin.Get("/api/backup").Is(200)
	require.Equal(t, "application/zip", download.Header.Get("Content-Type"))
	archive := []byte(download.Raw)
	if *storeBackup {
		require.NoError(t, os.WriteFile(fmt.Sprintf("../testdata/backup-%03d.zip", db.NewestVersion()), archive, 0o644))
	}
	require.ErrorContains(t, source.Restore(archive), "never overwrites")

	target := StartWorld(t)
	require.ErrorIs(t, target.Restore(archive[:len(archive)-1]), backup.ErrNotABackup)
	damaged := bytes.Clone(archive)
	damaged[bytes.Index(damaged, []byte("tables/tasks"))+40] ^= 1
	require.ErrorContains(t, target.Restore(damaged), "tasks")
	target.Admin.Get("/api/auth/me").Is(200)

	require.NoError(t, target.Restore(archive))
	require.Equal(t, before, target.Contents())
	target.Admin.Get("/api/auth/me").Is(401)
	device.On(target.URL).Get("/api/auth/me").Is(401)
	require.Subset(t, Pluck(target.SignIn("admin", GoodPassword).List("/api/audit"), "action"),
		[]string{"backup.restore", "backup.download", "note.create"})
	target.SignIn("bob", GoodPassword).Get(device.PullPath(100)).Refused(410, "resync_required")
	target.RequireFurnished()
	require.True(t, target.Verify(false).IsSound())
}

// A release adds its backup to testdata, where it stays as it is. Every later migration must carry it along.
func TestStoredBackupsRestore(t *testing.T) {
	t.Parallel()
	paths, err := filepath.Glob("../testdata/backup-*.zip")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			w := NewWorld(t)
			archive, err := os.ReadFile(path)
			require.NoError(t, err)
			require.NoError(t, w.Restore(archive))
			w.RequireFurnished()
			require.True(t, w.Verify(false).IsSound())
		})
	}
}

func TestEveryTableIsBackedUpOrLeftOutOnPurpose(t *testing.T) {
	w := NewWorld(t)
	tables, err := db.All(t.Context(), w.Rows, pgx.RowTo[string],
		`SELECT tablename::text FROM pg_tables WHERE schemaname = current_schema()`)
	require.NoError(t, err)
	require.ElementsMatch(t, tables, slices.Concat(backup.Tables, backup.LeftOut))
}

func TestOnlyAnElevatedAdminDownloadsABackup(t *testing.T) {
	w := NewWorld(t)
	w.UserWithRole("meg", "manager").Get("/api/backup").Refused(403, "forbidden")
	w.Admin.WithKey("write").Get("/api/backup").Refused(403, "elevation_required")
	key := w.Admin.WithKey("admin")
	key.Get("/api/backup").Is(200)

	// A backup that lacks a file must not look whole.
	id := w.Admin.Upload("", "a.txt", "text").Is(201).ID()
	require.NoError(t, os.Remove(filepath.Join(w.Uploads, id[:2], id)))
	key.Get("/api/backup").Blames(409, id)
	var out bytes.Buffer
	written, err := backup.Write(t.Context(), w.Rows, w.App.Stores.Files, true, &out, nil)
	require.NoError(t, err)
	require.Equal(t, []string{id}, written.Lost)
	require.NoError(t, StartWorld(t).Restore(out.Bytes()))
}

func TestABackupIsOneSnapshotWhateverHappensMeanwhile(t *testing.T) {
	w := NewWorld(t)
	w.Furnish()
	before := w.Contents()
	reader, writer := io.Pipe()
	go func() {
		_, err := backup.Write(t.Context(), w.Rows, w.App.Stores.Files, false, writer, nil)
		writer.CloseWithError(err)
	}()
	first := make([]byte, 1)
	_, err := reader.Read(first)
	require.NoError(t, err)

	w.Admin.Get("/api/backup").Refused(409, "backup_running")
	ann := w.SignIn("ann", GoodPassword)
	ann.Delete("/api/uploads/" + ann.IDs(NotePath("shared-note") + "/attachments")[0]).Is(204)
	ann.Note("too late")
	w.Advance(2 * time.Hour)
	require.NoError(t, w.App.CleanUp(t.Context()))

	rest, err := io.ReadAll(reader)
	require.NoError(t, err)
	target := StartWorld(t)
	require.NoError(t, target.Restore(append(first, rest...)))
	require.Equal(t, before, target.Contents())
	target.RequireFurnished()
}
