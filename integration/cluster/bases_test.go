//go:build slow

package cluster

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/localpg"
)

// These stand in for the images that the Dockerfile and the Compose file name, where those cannot be pulled.
// Each does as much of the original's job as the two files rely on.

func output(t *testing.T, program string, args ...string) string {
	t.Helper()
	printed, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput()
	require.NoError(t, err, "%s %v: %s", program, args, printed)
	return strings.TrimSpace(string(printed))
}

func onPath(t *testing.T, programs ...string) (paths []string) {
	for _, program := range programs {
		path, err := exec.LookPath(program)
		require.NoError(t, err)
		paths = append(paths, path)
	}
	return paths
}

func resolved(t *testing.T, path string) string {
	path, err := filepath.EvalSymlinks(path)
	require.NoError(t, err)
	return path
}

func nodeBase(t *testing.T) string {
	node, npm := onPath(t, "node")[0], resolved(t, onPath(t, "npm")[0])
	cache, err := filepath.Abs("../../bin/npm-cache")
	require.NoError(t, err)
	// A package's native code loads these, which Node itself may not.
	roots, _ := filepath.Glob("/lib/*-linux-gnu/lib[dprmu][ltm.][hi.]*so.[0-9]")
	roots = append(roots, "/bin/sh", "/usr/bin/env", node, filepath.Dir(filepath.Dir(npm)), cache)
	return image{
		roots: append(roots, onPath(t, "rm", "touch", "mkdir")...),
		files: map[string]string{"/opt/bin/npm": "#!/bin/sh\nexec node " + npm + ` "$@"`},
		changes: []string{
			"ENV PATH=/opt/bin:" + filepath.Dir(node) + ":/usr/bin:/bin",
			"ENV npm_config_offline=true npm_config_cache=" + cache,
		},
	}.load(t)
}

// goBase gets its modules from this machine's cache of them, through the host's network.
func goBase(t *testing.T) string {
	root := output(t, "go", "env", "GOROOT")
	downloads := filepath.Join(output(t, "go", "env", "GOMODCACHE"), "cache", "download")
	modules := httptest.NewServer(http.FileServer(http.Dir(downloads)))
	t.Cleanup(modules.Close)
	return image{
		roots: append(onPath(t, "mkdir"), "/bin/sh", "/etc/ssl/certs/ca-certificates.crt", root),
		changes: []string{
			"ENV PATH=" + root + "/bin:/usr/bin:/bin HOME=/tmp GOFLAGS=-buildvcs=false GOPROXY=" + modules.URL,
		},
	}.load(t)
}

const postgresEntrypoint = `#!/bin/sh
set -e
export PGDATA=/var/lib/postgresql/data
if [ ! -d $PGDATA ]; then
	echo "$POSTGRES_PASSWORD" > /tmp/password
	initdb -U "$POSTGRES_USER" --pwfile /tmp/password -A scram-sha-256 -E UTF8 --locale=C
	echo 'host all all all scram-sha-256' >> $PGDATA/pg_hba.conf
	echo "CREATE DATABASE $POSTGRES_USER" | postgres --single postgres
	for script in /docker-entrypoint-initdb.d/*.sql; do postgres --single postgres < $script; done
fi
exec postgres -c 'listen_addresses=*' "$@"
`

func postgresBase(t *testing.T) string {
	bin, err := localpg.Fetch(t.Context(), slog.Default())
	require.NoError(t, err)
	// Debian's is a script that picks a version.
	isReady, _ := filepath.Glob("/usr/lib/postgresql/*/bin/pg_isready")
	if len(isReady) == 0 {
		isReady = onPath(t, "pg_isready")
	}
	return image{
		roots: []string{filepath.Dir(bin), isReady[0], "/bin/sh"},
		files: map[string]string{"/entrypoint": postgresEntrypoint},
		changes: []string{
			"ENV PATH=" + bin + ":" + filepath.Dir(isReady[0]) + ":/usr/local/bin", `ENTRYPOINT ["/entrypoint"]`,
			"USER postgres", "VOLUME /var/lib/postgresql",
		},
	}.load(t)
}

// bases returns the Dockerfile's arguments.
func bases(t *testing.T) map[string]string {
	dockerfile, err := os.ReadFile("../../deploy/Dockerfile")
	require.NoError(t, err)
	chosen := map[string]string{}
	for argument, standIn := range map[string]func(*testing.T) string{
		"NODE_IMAGE": nodeBase, "GO_IMAGE": goBase, "POSTGRES_IMAGE": postgresBase,
		"BASE_IMAGE": func(t *testing.T) string { return image{changes: []string{"ENV PATH=/usr/local/bin"}}.load(t) },
	} {
		_, rest, _ := strings.Cut(string(dockerfile), "ARG "+argument+"=")
		if chosen[argument], _, _ = strings.Cut(rest, "\n"); !canPull(t, chosen[argument]) {
			chosen[argument] = standIn(t)
		}
	}
	return chosen
}
