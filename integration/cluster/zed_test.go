//go:build slow

package cluster

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestProgramZedAcceptsTheSchemaFilesAndAnExport(t *testing.T) {
	validate := func(path string) (string, error) {
		zed := exec.CommandContext(t.Context(), built(t, "zed"), "validate", "--skip-version-check",
			filepath.Base(path))
		zed.Dir = filepath.Dir(path)
		output, err := zed.CombinedOutput()
		return string(output), err
	}
	exported := filepath.Join(t.TempDir(), "exported.yaml")
	wrong := filepath.Join(t.TempDir(), "wrong.yaml")
	text := NewWorld(t).Playground()
	require.NoError(t, os.WriteFile(exported, []byte(text), 0o600))
	require.NoError(t, os.WriteFile(wrong, []byte(strings.Replace(text, "  assertFalse:\n", "", 1)), 0o600))

	paths, err := filepath.Glob("../../schema/validation/*.yaml")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range append(paths, "../../schema/ambit.zed", exported) {
		output, err := validate(path)
		require.NoError(t, err, "%s: %s", path, output)
		require.NotContains(t, output, "warning:", path)
	}
	_, err = validate(wrong)
	require.Error(t, err)
}
