//go:build slow

package cluster

import (
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/localpg"

	. "github.com/ambit/ambit/integration/harness"
)

func serving(p *Program) *World {
	w := p.Serving()
	w.Admin = w.SignIn("admin", GoodPassword)
	return w
}

func TestProgramOpensAndUpgradesAFolderWhosePostgreSQLIsGone(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	// One that is not installed, so that only fetching can find it.
	major := 16
	if _, err := os.Stat("/usr/lib/postgresql/16"); err == nil {
		major = 17
	}
	bin, err := localpg.FetchMajor(t.Context(), major, slog.Default())
	require.NoError(t, err)
	first := Launch(t, dir, WithEnv("AMBIT_ADMIN_PASSWORD="+GoodPassword, localpg.BinVariable+"="+bin), "serve")
	w := serving(first)
	bob := w.User("bob")
	id := w.Admin.Note("note")
	w.Admin.Share(id, bob, "read")
	file := w.Admin.Upload(id, "a.txt", "the file").Is(201).Text("url")
	Launch(t, dir, nil, "admin", "upgrade-postgres").FailsWith("another Ambit is using")
	require.Zero(t, first.Signal(syscall.SIGTERM))

	require.Contains(t, Succeed(t, dir, "backup", "safe.zip"), "1 uploads")
	require.Contains(t, Succeed(t, dir, "admin", "upgrade-postgres"), fmt.Sprintf("from PostgreSQL %d to", major))
	data := filepath.Join(dir, "ambit-data")
	require.FileExists(t, filepath.Join(data, fmt.Sprint("postgres.", major), "PG_VERSION"))
	// As if it had been cut off between its last two renames.
	require.NoError(t, os.Rename(filepath.Join(data, "postgres"), filepath.Join(data, "postgres.next")))
	require.Contains(t, Succeed(t, dir, "admin", "upgrade-postgres"), "already")

	Launch(t, dir, nil, "serve", "--uploads=elsewhere").FailsWith("none of this instance's files")
	bob = Launch(t, dir, nil, "serve").Serving().SignIn("bob", GoodPassword)
	require.Equal(t, AsReader, bob.Can(id))
	require.Equal(t, "the file", bob.Get(file).Is(200).Raw)
}

func TestProgramOpensTheSystemsFolderWithAFetchedPostgreSQL(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first := Launch(t, dir, WithPassword, "serve")
	id := serving(first).Admin.Note("note")
	require.Zero(t, first.Signal(syscall.SIGTERM))

	version, err := os.ReadFile(filepath.Join(dir, "ambit-data/postgres/PG_VERSION"))
	require.NoError(t, err)
	var major int
	_, err = fmt.Sscan(string(version), &major)
	require.NoError(t, err)
	bin, err := localpg.FetchMajor(t.Context(), major, slog.Default())
	require.NoError(t, err)
	again := Launch(t, dir, WithEnv(localpg.BinVariable+"="+bin), "serve")
	require.Equal(t, Everything, serving(again).Admin.Can(id))
}

// It runs among the tests in containers, which are root or have a Docker engine, and so may mount.
func TestClusterOfOneSurvivesAFullDisk(t *testing.T) {
	dir := t.TempDir()
	small := filepath.Join(dir, "small")
	require.NoError(t, os.Mkdir(small, 0o755))
	args := []string{"--mount"}
	if os.Geteuid() != 0 {
		args = append(args, "--map-current-user", "--keep-caps")
	}
	unshare, err := exec.LookPath("unshare")
	require.NoError(t, err)
	program := LaunchBinary(t, unshare, dir, WithPassword, append(args, "sh", "-c",
		`mount -t tmpfs -o size=200m tmpfs small && exec "$0" serve --data small/data --disk-reserve "$1"`,
		built(t, "ambit"), "20")...)
	w := serving(program)
	id := w.Admin.Note("note")
	w.Admin.Upload(id, "a.txt", "fits").Is(201)

	ballast := fmt.Sprintf("/proc/%d/root%s/ballast", program.Cmd.Process.Pid, small)
	require.ErrorIs(t, os.WriteFile(ballast, make([]byte, 200<<20), 0o600), syscall.ENOSPC)
	w.Admin.Upload(id, "b.txt", "does not").Refused(503, "storage_full")
	acknowledged := map[string]string{}
	for i := 0; ; i++ {
		text := fmt.Sprint(i, strings.Repeat(" word", 10))
		answer := w.Admin.Post("/api/notes", Obj{"title": "note", "content": text})
		if answer.Status != 201 {
			require.Contains(t, answer.Is(503).Text("detail"), "disk is full")
			break
		}
		acknowledged[answer.ID()] = text
	}

	require.NoError(t, os.Remove(ballast))
	Eventually(t, func() bool { return w.Admin.Upload(id, "b.txt", "fits again").Status == 201 })
	w.Admin.Note("another")
	for id, text := range acknowledged {
		require.Equal(t, text, w.Admin.Content(id))
	}
}
