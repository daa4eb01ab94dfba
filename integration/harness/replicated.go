package harness

import (
	"context"
	"log/slog"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/localpg"
)

// Replicated is a PostgreSQL of a test's own, at an address that follows it from one copy to another.
type Replicated struct {
	URL string

	t        testing.TB
	link     string
	settings []string
	primary  *localpg.Server
	folder   string
}

func NewReplicated(t testing.TB, settings ...string) *Replicated {
	r := &Replicated{t: t, link: filepath.Join(ScratchDir, field.NewID()), settings: append(settings, "fsync=off")}
	r.URL = "postgres://ambit@/postgres?" + url.Values{"host": {r.link}, "port": {"5432"}}.Encode()
	r.Start(r.newFolder())
	t.Cleanup(r.Stop)
	return r
}

func (r *Replicated) newFolder() string {
	folder := filepath.Join(ScratchDir, field.NewID())
	r.t.Cleanup(func() { _ = os.RemoveAll(folder) })
	return folder
}

func (r *Replicated) launch(folder string) *localpg.Server {
	server, err := localpg.Start(context.Background(), folder, slog.New(slog.DiscardHandler), r.settings...)
	require.NoError(r.t, err)
	return server
}

// Start serves a folder, such as one from Copy, at the address.
func (r *Replicated) Start(folder string) { r.serve(r.launch(folder), folder) }

func (r *Replicated) serve(server *localpg.Server, folder string) {
	r.primary = server
	r.folder = folder
	parsed, err := url.Parse(server.URL)
	require.NoError(r.t, err)
	require.NoError(r.t, os.RemoveAll(r.link))
	require.NoError(r.t, os.Symlink(parsed.Query().Get("host"), r.link))
}

func (r *Replicated) Stop() {
	if r.primary != nil {
		require.NoError(r.t, r.primary.Close())
		r.primary = nil
	}
}

// Copy stops PostgreSQL for as long as it takes to copy its folder.
func (r *Replicated) Copy() (folder string) {
	r.Stop()
	folder = r.newFolder()
	output, err := exec.CommandContext(r.t.Context(), "cp", "-a", r.folder, folder).CombinedOutput()
	require.NoError(r.t, err, string(output))
	r.Start(r.folder)
	return folder
}

// Crash kills a backend, whereupon PostgreSQL drops all that it has in memory and recovers from its WAL.
func (r *Replicated) Crash() {
	conn, err := pgx.Connect(r.t.Context(), r.URL)
	require.NoError(r.t, err)
	defer conn.Close(r.t.Context())
	backend, err := os.FindProcess(int(conn.PgConn().PID()))
	require.NoError(r.t, err)
	witness, err := pgx.Connect(r.t.Context(), r.URL)
	require.NoError(r.t, err)
	defer witness.Close(r.t.Context())
	require.NoError(r.t, backend.Kill())
	Eventually(r.t, func() bool { return witness.Ping(r.t.Context()) != nil })
	Eventually(r.t, func() bool {
		again, err := pgx.Connect(r.t.Context(), r.URL)
		return err == nil && again.Close(r.t.Context()) == nil
	})
}

// Standby follows a Replicated by streaming replication.
type Standby struct {
	of     *Replicated
	server *localpg.Server
	folder string
}

func (r *Replicated) AddStandby() *Standby {
	folder := r.Copy()
	require.NoError(r.t, os.WriteFile(filepath.Join(folder, "postgres", "standby.signal"), nil, 0o644))
	s := &Standby{of: r, server: r.launch(folder), folder: folder}
	r.t.Cleanup(func() {
		if s.server != nil {
			require.NoError(r.t, s.server.Close())
		}
	})
	s.follow(r.primary.URL)
	return s
}

func (s *Standby) follow(primary string) {
	ask[string](s.of.t, s.server.URL, `ALTER SYSTEM SET primary_conninfo = '`+primary+`'`)
	ask[bool](s.of.t, s.server.URL, `SELECT pg_reload_conf()`)
}

// CatchUp waits until the standby has all that the primary has now.
func (s *Standby) CatchUp() {
	written := ask[string](s.of.t, s.of.URL, `SELECT pg_current_wal_flush_lsn()::text`)
	Eventually(s.of.t, func() bool {
		return ask[bool](s.of.t, s.server.URL, `SELECT pg_last_wal_replay_lsn() >= '`+written+`'`)
	})
}

// Lag lets the standby have all that the primary has now, and nothing more.
func (s *Standby) Lag() {
	s.CatchUp()
	s.follow("")
	Eventually(s.of.t, func() bool {
		return ask[bool](s.of.t, s.server.URL, `SELECT NOT EXISTS (SELECT FROM pg_stat_wal_receiver)`)
	})
}

// Promote ends the primary, and puts the standby at its address.
func (s *Standby) Promote() {
	s.of.Stop()
	lost := s.of.folder
	s.of.serve(s.server, s.folder)
	s.server = nil
	require.True(s.of.t, ask[bool](s.of.t, s.of.URL, `SELECT pg_promote()`))
	require.NoError(s.of.t, os.RemoveAll(lost))
}

func ask[T any](t testing.TB, url, sql string) T {
	conn, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	defer conn.Close(t.Context())
	answer, err := db.One(t.Context(), conn, pgx.RowTo[T], nil, sql)
	require.NoError(t, err)
	return answer
}

// Dump returns what puts Ambit's own tables back as they are now, and leaves SpiceDB's.
func (w *World) Dump() (putBack func()) {
	run := func(input string, program string, args ...string) string {
		command := exec.CommandContext(w.T.Context(), program, append(args, "--dbname", w.DatabaseURL)...)
		command.Stdin = strings.NewReader(input)
		var complaints strings.Builder
		command.Stderr = &complaints
		output, err := command.Output()
		require.NoError(w.T, err, complaints.String())
		return string(output)
	}
	file := filepath.Join(w.T.TempDir(), "dump.sql")
	run("", "pg_dump", "--exclude-schema=spicedb", "--clean", "--file", file)
	return func() { run("", "psql", "--single-transaction", "--set=ON_ERROR_STOP=1", "--quiet", "--file", file) }
}
