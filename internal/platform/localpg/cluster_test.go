package localpg

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzPidFile(f *testing.F) {
	for _, seed := range []string{"", "1\n/data\n0\n5432\n/tmp\n", "-1\n\n\n\n\n", "12"} {
		f.Add([]byte(seed))
	}
	dir := f.TempDir()
	require.NoError(f, os.Mkdir(filepath.Join(dir, clusterFolder), 0o700))
	f.Fuzz(func(t *testing.T, text []byte) {
		require.NoError(t, os.WriteFile(pidFileIn(dir), text, 0o600))
		pid, _ := lastPostmaster(dir)
		require.Zero(t, pid, "no process serves this folder, so none may be signalled")
	})
}
