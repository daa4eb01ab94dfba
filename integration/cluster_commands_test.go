//go:build cluster

package integration

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/db"
)

func TestProgramCommandsWorkWithAndWithoutARunningServer(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	run := func(args ...string) string {
		command := launch(t, dir, nil, args...)
		<-command.exited
		require.Zero(t, command.cmd.ProcessState.ExitCode(), command.output.String())
		return command.output.String()
	}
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
