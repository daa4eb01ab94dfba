//go:build slow

package cluster

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	policy "k8s.io/api/policy/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/yaml"

	. "github.com/ambit/ambit/integration/harness"
)

func TestProgramRunsFromItsArchiveAsItsUnitSays(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	archives, err := filepath.Glob("../../bin/dist/*.tar.gz")
	require.NoError(t, err)
	require.Len(t, archives, 1, "run make dist")
	output(t, "cp", archives[0], archives[0]+".sha256", dir)
	output(t, "sh", "-ec", `cd "$0"; sha256sum --check *.sha256; tar -xzf *.tar.gz --strip-components 1`, dir)
	program := filepath.Join(dir, "ambit")
	version := strings.TrimPrefix(output(t, program, "--version"), "ambit ")
	require.Contains(t, archives[0], "ambit-"+version+"-")

	unit := filepath.Join(dir, "ambit.service")
	shipped, err := os.ReadFile(unit)
	require.NoError(t, err)
	moved := strings.NewReplacer("/usr/local/bin", dir, "/var/lib", dir+"/state").Replace(string(shipped))
	require.NoError(t, os.WriteFile(unit, []byte(moved), 0o644))
	require.NotContains(t, output(t, "systemd-analyze", "verify", unit), "ambit.service")
	setting := func(name string) []string {
		return strings.Fields(regexp.MustCompile(`(?m)^` + name + `=(.*)`).FindStringSubmatch(moved)[1])
	}
	start := setting("ExecStart")
	variables := append(setting("Environment"), "AMBIT_ADMIN_PASSWORD="+GoodPassword)
	running := LaunchBinary(t, start[0], "/", WithEnv(variables...), start[1:]...)
	w := serving(running)
	work(w, w.URL)
	require.Zero(t, running.Signal(syscall.SIGTERM))
	require.DirExists(t, filepath.Join(dir, "state/ambit/postgres"))
}

func TestProgramIsBuiltWithANewerNodeWhereTheMachinesIsTooOld(t *testing.T) {
	t.Parallel()
	old, fetched := t.TempDir(), t.TempDir()
	output(t, "npm", "install", "--prefix", old, "--no-audit", "--no-fund", "node@18", "npm@9")
	ensure := exec.CommandContext(t.Context(), "../../deploy/ensure-node.sh", fetched)
	ensure.Env = append(os.Environ(), "PATH="+old+"/node_modules/.bin:"+os.Getenv("PATH"))
	printed, err := ensure.CombinedOutput()
	require.NoError(t, err, string(printed))
	require.Contains(t, string(printed), "Node.js v18")
	require.Contains(t, output(t, fetched+"/node_modules/.bin/node", "--version"), "v22.")
}

func TestProgramsManifestsHoldOnlyWhatKubernetesKnows(t *testing.T) {
	var kustomization struct{ Resources []string }
	read := func(name string) []byte {
		text, err := os.ReadFile("../../deploy/kubernetes/" + name)
		require.NoError(t, err)
		return text
	}
	require.NoError(t, yaml.Unmarshal(read("kustomization.yaml"), &kustomization))
	require.NotEmpty(t, kustomization.Resources)
	for _, name := range kustomization.Resources {
		for document := range strings.SplitSeq(string(read(name)), "\n---\n") {
			var is meta.TypeMeta
			require.NoError(t, yaml.Unmarshal([]byte(document), &is))
			object := map[string]any{
				"apps/v1 Deployment":            &apps.Deployment{},
				"v1 Service":                    &core.Service{},
				"policy/v1 PodDisruptionBudget": &policy.PodDisruptionBudget{},
			}[is.APIVersion+" "+is.Kind]
			require.NotNil(t, object, is)
			require.NoError(t, yaml.UnmarshalStrict([]byte(document), object), name)
		}
	}
}
