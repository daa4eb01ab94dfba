//go:build slow

package cluster

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/db"

	. "github.com/ambit/ambit/integration/harness"
)

func TestProgramCommandsWorkWithAndWithoutARunningServer(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	run := func(args ...string) string { return Succeed(t, dir, args...) }
	stored, err := filepath.Abs("../testdata/backup-010.zip")
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "precious.txt"), []byte("precious"), 0o600))
	Launch(t, dir, nil, "restore", "precious.txt").FailsWith("not a whole Ambit backup")
	Launch(t, dir, nil, "backup", "first.zip").FailsWith("holds no Ambit data")
	require.Contains(t, run("restore", stored), "Writing tuples to SpiceDB")
	require.Contains(t, run("backup", "first.zip"), "Saving rows")

	running := Launch(t, dir, nil, "serve")
	running.Serving()
	Launch(t, dir, nil, "backup", "precious.txt").FailsWith("refusing to replace")
	Launch(t, dir, nil, "restore", "first.zip").FailsWith("never overwrites")
	run("backup", "first.zip")
	require.Contains(t, run("playground", "task:teams-task"), "task:teams-task#team@team:")
	Launch(t, dir, nil, "playground", "note:shared-note", "precious.txt").FailsWith("file exists")
	require.Contains(t, run("verify"), "0 missing from SpiceDB, 0 extra")
	require.Zero(t, running.Signal(syscall.SIGTERM))

	database := NewDatabase(t)
	at := func(args ...string) []string { return append(args, "--data=elsewhere", "--database-url="+database) }
	w := Launch(t, dir, nil, at("serve")...).Serving()
	run(at("restore", "first.zip")...)
	w.RequireFurnished()
	w.Rows, err = db.Open(t.Context(), database, 1)
	require.NoError(t, err)
	defer w.Rows.Close()
	w.Exec(`DELETE FROM spicedb.relation_tuple WHERE relation = 'author'`)
	Launch(t, dir, nil, at("verify")...).FailsWith("missing note:shared-note#author@user:")
	require.Contains(t, run(at("verify", "--repair")...), "0 missing from SpiceDB, 0 extra")
}

func TestProgramImportsAFolderForAnOwnerAndExportsIt(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	require.NoError(t, os.MkdirAll(filepath.Join(dir, "vault", "Work"), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "vault", "Work", "Plan.md"), []byte("zebra"), 0o600))
	Launch(t, dir, nil, "import", "vault").FailsWith("holds no Ambit data")
	w := Launch(t, dir, WithEnv("AMBIT_ADMIN_PASSWORD="+GoodPassword), "serve").Serving()
	w.Admin = w.SignIn("admin", GoodPassword)
	ann := w.User("ann")

	Launch(t, dir, nil, "import", "vault", "--owner=nobody").FailsWith("--owner: user not found")
	require.Contains(t, Succeed(t, dir, "import", "vault", "--owner=ann"), "Creating notes: 2")
	require.Len(t, ann.IDs("/api/notes/search?q=zebra"), 1)
	require.Empty(t, w.Admin.IDs("/api/notes"))
	require.Contains(t, Succeed(t, dir, "export", "ann.zip", "--owner=ann"), "Exported 2 notes")
	Launch(t, dir, nil, "export", "ann.zip").FailsWith("refusing to replace")
	Succeed(t, dir, "import", "ann.zip")
	require.Equal(t, ann.Inventory(), w.Admin.Inventory())

	code, err := totp.GenerateCode(ann.Post("/api/auth/totp", nil).Is(200).Text("secret"), time.Now())
	require.NoError(t, err)
	ann.Post("/api/auth/totp/confirm", Obj{"totp": code}).Is(200)
	printed := strings.Fields(Succeed(t, dir, "admin", "reset-password", "ann", "--remove-totp"))
	w.SignIn("ann", printed[len(printed)-1])
}
