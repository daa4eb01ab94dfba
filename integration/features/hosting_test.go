package features

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/authz/spicedb"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"

	. "github.com/ambit/ambit/integration/harness"
)

func nameOfDatabase(t *testing.T, databaseURL string) string {
	parsed, err := url.Parse(databaseURL)
	require.NoError(t, err)
	return strings.TrimPrefix(parsed.Path, "/")
}

// requireWorks shares, syncs and verifies.
func requireWorks(w *World) {
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Note("note")
	ann.Share(id, bob, "read")
	require.Equal(w.T, []string{id}, bob.Device().Synced().Notes())
	require.True(w.T, w.Verify(false).IsSound())
}

func TestADatabaseInAnotherTimeZoneIsVerifiedUnderWrites(t *testing.T) {
	t.Parallel()
	database := NewDatabase(t)
	ExecOnCluster(t, "ALTER DATABASE "+nameOfDatabase(t, database)+" SET timezone = 'Europe/Berlin'")
	verifyBesideWriters(StartWorldOn(t, database))
}

// behindPgBouncer returns a URL that reaches a new database through a real PgBouncer.
func behindPgBouncer(t *testing.T, mode string) string {
	direct, err := pgconn.ParseConfig(NewDatabase(t))
	require.NoError(t, err)
	// As root it must become another user, who must reach PostgreSQL's socket: that folder's owner.
	folder := filepath.Join(direct.Host, field.NewID()[:8])
	require.NoError(t, os.Mkdir(folder, 0o700))
	require.NoError(t, os.Chmod(folder, 0o777))
	settings := fmt.Sprintf("[databases]\nambit = host=%s dbname=%s user=ambit\n"+
		"[pgbouncer]\nunix_socket_dir = %s\nauth_type = any\npool_mode = %s\ndefault_pool_size = 60\n",
		direct.Host, direct.Database, folder, mode)
	file := filepath.Join(folder, "pgbouncer.ini")
	require.NoError(t, os.WriteFile(file, []byte(settings), 0o644))
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		program = "/usr/sbin/pgbouncer"
	}
	LaunchBinary(t, program, folder, AsOwnerOf(t, direct.Host), file)
	Eventually(t, func() bool {
		conn, err := new(net.Dialer).DialContext(t.Context(), "unix", filepath.Join(folder, ".s.PGSQL.6432"))
		return err == nil && conn.Close() == nil
	})
	return "postgres://ambit@/ambit?" + url.Values{"host": {folder}, "port": {"6432"}}.Encode()
}

func TestAmbitRunsBehindPgBouncerInSessionMode(t *testing.T) {
	t.Parallel()
	w := StartWorldOn(t, behindPgBouncer(t, "session"))
	requireWorks(w)
	require.Positive(t, w.Count(`SELECT count(*) FROM spicedb.relation_tuple`))

	socket := w.Admin.On(w.AddNode()).Socket()
	w.Admin.Note("heard on the other node")
	socket.Await("note_created")
}

func TestAPoolerWithoutSessionsIsRefused(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"transaction", "statement"} {
		_, err := db.Open(t.Context(), behindPgBouncer(t, mode), 1)
		require.ErrorContains(t, err, "pool_mode = session", mode)
	}
}

func TestTheRightsThatTheManualNamesAreEnough(t *testing.T) {
	t.Parallel()
	user := "user_" + field.NewID()
	ExecOnCluster(t, "CREATE USER "+user)
	as := func(database string) string { return strings.Replace(database, "ambit@", user+"@", 1) }

	owned := NewDatabase(t)
	ExecOnCluster(t, "ALTER DATABASE "+nameOfDatabase(t, owned)+" OWNER TO "+user)
	requireWorks(StartWorldOn(t, as(owned)))

	lent := NewDatabase(t)
	admin, err := db.Open(t.Context(), lent, 1)
	require.NoError(t, err)
	defer admin.Close()
	_, err = admin.Exec(t.Context(), "GRANT CREATE ON SCHEMA public TO "+user)
	require.NoError(t, err)
	_, err = spicedb.Embed(t.Context(), as(lent))
	require.ErrorContains(t, err, "the owner of the database, or of a schema named spicedb")
	_, err = admin.Exec(t.Context(), "CREATE SCHEMA spicedb AUTHORIZATION "+user)
	require.NoError(t, err)
	requireWorks(StartWorldOn(t, as(lent)))
}
