//go:build cluster

package integration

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
)

func TestProgramCommandsWorkWithAndWithoutARunningServer(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	run := func(args ...string) string { return succeed(t, dir, args...) }
	stored, err := filepath.Abs("testdata/backup-010.zip")
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "precious.txt"), []byte("precious"), 0o600))
	launch(t, dir, nil, "restore", "precious.txt").failsWith("not a whole Ambit backup")
	launch(t, dir, nil, "backup", "first.zip").failsWith("holds no Ambit data")
	require.Contains(t, run("restore", stored), "Writing tuples to SpiceDB")
	require.Contains(t, run("backup", "first.zip"), "Saving rows")

	running := launch(t, dir, nil, "serve")
	running.serving()
	launch(t, dir, nil, "backup", "precious.txt").failsWith("refusing to replace")
	launch(t, dir, nil, "restore", "first.zip").failsWith("never overwrites")
	run("backup", "first.zip")
	require.Contains(t, run("playground", "task:teams-task"), "task:teams-task#team@team:")
	launch(t, dir, nil, "playground", "note:shared-note", "precious.txt").failsWith("file exists")
	require.Contains(t, run("verify"), "0 missing from SpiceDB, 0 extra")
	require.Zero(t, running.signal(syscall.SIGTERM))

	database := newDatabase(t)
	at := func(args ...string) []string { return append(args, "--data=elsewhere", "--database-url="+database) }
	w := launch(t, dir, nil, at("serve")...).serving()
	run(at("restore", "first.zip")...)
	w.requireFurnished()
	w.rows, err = db.Open(t.Context(), database, 1)
	require.NoError(t, err)
	defer w.rows.Close()
	w.exec(`DELETE FROM spicedb.relation_tuple WHERE relation = 'author'`)
	launch(t, dir, nil, at("verify")...).failsWith("missing note:shared-note#author@user:")
	require.Contains(t, run(at("verify", "--repair")...), "0 missing from SpiceDB, 0 extra")
}

func TestProgramImportsAFolderForAnOwnerAndExportsIt(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	require.NoError(t, os.MkdirAll(filepath.Join(dir, "vault", "Work"), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "vault", "Work", "Plan.md"), []byte("zebra"), 0o600))
	launch(t, dir, nil, "import", "vault").failsWith("holds no Ambit data")
	w := launch(t, dir, withEnv("AMBIT_ADMIN_PASSWORD="+goodPassword), "serve").serving()
	w.admin = w.signIn("admin", goodPassword)
	ann := w.user("ann")

	launch(t, dir, nil, "import", "vault", "--owner=nobody").failsWith("--owner: user not found")
	require.Contains(t, succeed(t, dir, "import", "vault", "--owner=ann"), "Creating notes: 2")
	require.Len(t, ann.ids("/api/notes/search?q=zebra"), 1)
	require.Empty(t, w.admin.ids("/api/notes"))
	require.Contains(t, succeed(t, dir, "export", "ann.zip", "--owner=ann"), "Exported 2 notes")
	launch(t, dir, nil, "export", "ann.zip").failsWith("refusing to replace")
	succeed(t, dir, "import", "ann.zip")
	require.Equal(t, ann.inventory(), w.admin.inventory())

	code, err := totp.GenerateCode(ann.post("/api/auth/totp", nil).is(200).text("secret"), time.Now())
	require.NoError(t, err)
	ann.post("/api/auth/totp/confirm", obj{"totp": code}).is(200)
	printed := strings.Fields(succeed(t, dir, "admin", "reset-password", "ann", "--remove-totp"))
	w.signIn("ann", printed[len(printed)-1])
}

// succeed runs a command to its end, and returns what it printed.
func succeed(t *testing.T, dir string, args ...string) string {
	command := launch(t, dir, nil, args...)
	<-command.exited
	require.Zero(t, command.cmd.ProcessState.ExitCode(), command.output.String())
	return command.output.String()
}
