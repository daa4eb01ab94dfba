//go:build slow

package cluster

import (
	"archive/tar"
	"context"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/localpg"

	. "github.com/ambit/ambit/integration/harness"
)

const (
	officialPostgres = "postgres:18"
	officialSpiceDB  = "authzed/spicedb:v1.56.2"
	unprivileged     = "65532"
)

func docker(ctx context.Context, args ...string) *exec.Cmd {
	return exec.CommandContext(ctx, "docker", args...)
}

func canPull(t *testing.T, image string) bool {
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	isThere := docker(ctx, "image", "inspect", image).Run() == nil || docker(ctx, "pull", image).Run() == nil
	t.Logf("the official %s is used: %v", image, isThere)
	return isThere
}

func built(t *testing.T, program string) string {
	path, err := filepath.Abs("../../bin/" + program)
	require.NoError(t, err)
	require.FileExists(t, path, "run make integration")
	return path
}

func ambitImage(t *testing.T) string {
	program := built(t, "ambit")
	return importImage(t, `["`+program+`"]`, program)
}

func spiceDBImage(t *testing.T) string {
	if canPull(t, officialSpiceDB) {
		return officialSpiceDB
	}
	program := built(t, "spicedb")
	return importImage(t, `["`+program+`"]`, program)
}

// postgresImage takes the same variables and arguments either way.
func postgresImage(t *testing.T) string {
	if canPull(t, officialPostgres) {
		return officialPostgres
	}
	bin, err := localpg.Fetch(t.Context(), slog.Default())
	require.NoError(t, err)
	script := `PATH=` + bin + `; export PGDATA=/tmp/data; ` +
		`[ -d $PGDATA ] || initdb -U postgres -E UTF8 --locale=C -A trust && exec postgres $*`
	return importImage(t, `["/bin/sh", "-c", "`+script+`", "start"]`, filepath.Dir(bin), "/bin/sh")
}

var library = regexp.MustCompile(`(?m)(/\S+) \(0x`)

// image is made of files and folders of this machine, at the same paths, with the libraries that they load.
type image struct {
	roots []string
	// files are further ones, with their text.
	files map[string]string
	// changes are lines of a Dockerfile.
	changes []string
}

func importImage(t *testing.T, entrypoint string, roots ...string) string {
	return image{roots: roots, changes: []string{"ENTRYPOINT " + entrypoint, "USER " + unprivileged}}.load(t)
}

func (i image) load(t *testing.T) string {
	files := map[string]bool{}
	for _, root := range i.roots {
		require.NoError(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			if target, err := os.Stat(path); err != nil || target.IsDir() {
				return nil //nolint:nilerr // a link that leads to no file is left out
			}
			files[path] = true
			if folder := filepath.Base(filepath.Dir(path)); folder == "bin" || folder == ".bin" {
				listed, _ := exec.CommandContext(t.Context(), "ldd", path).Output() // a static program has none
				for _, match := range library.FindAllStringSubmatch(string(listed), -1) {
					files[filepath.Clean(match[1])] = true
				}
			}
			return nil
		}))
	}
	name, args := "ambit-test/"+field.NewID(), []string{"import"}
	for _, change := range i.changes {
		args = append(args, "--change", change)
	}
	load := docker(t.Context(), append(args, "-", name)...)
	input, err := load.StdinPipe()
	require.NoError(t, err)
	var output LockedBuffer
	load.Stdout, load.Stderr = &output, &output
	require.NoError(t, load.Start())
	writeRoot(t, input, files, i.files)
	require.NoError(t, input.Close())
	require.NoError(t, load.Wait(), output.String())
	t.Cleanup(func() { require.NoError(t, docker(context.Background(), "rmi", name).Run()) })
	return name
}

func writeRoot(t *testing.T, out io.Writer, files map[string]bool, texts map[string]string) {
	archive := tar.NewWriter(out)
	require.NoError(t, archive.WriteHeader(&tar.Header{Name: "tmp/", Typeflag: tar.TypeDir, Mode: 0o1777}))
	require.NoError(t, archive.WriteHeader(&tar.Header{
		Name: "var/lib/postgresql/", Typeflag: tar.TypeDir, Mode: 0o1777, Uid: 999, Gid: 999,
	}))
	add := func(path string, content []byte) {
		require.NoError(t, archive.WriteHeader(&tar.Header{
			Name: strings.TrimPrefix(path, "/"), Mode: 0o755, Size: int64(len(content)),
		}))
		_, err := archive.Write(content)
		require.NoError(t, err)
	}
	add("etc/passwd", []byte("nonroot:x:"+unprivileged+":"+unprivileged+"::/tmp:/bin/sh\n"+
		"postgres:x:999:999::/var/lib/postgresql:/bin/sh\n"))
	for path, text := range texts {
		add(path, []byte(text))
	}
	for path := range files {
		content, err := os.ReadFile(path)
		require.NoError(t, err)
		add(path, content)
	}
	require.NoError(t, archive.Close())
}

// make integration runs this before the others, which may have no way to the outside.
func TestProgramFetchesPostgreSQLForTheImage(t *testing.T) {
	bin, err := localpg.Fetch(t.Context(), slog.Default())
	require.NoError(t, err)
	require.FileExists(t, filepath.Join(bin, "initdb"))
}
