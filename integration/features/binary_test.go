package features

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	spicedbserver "github.com/authzed/spicedb/pkg/cmd/server"
	"github.com/authzed/spicedb/pkg/cmd/util"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/authz/spicedb"

	. "github.com/ambit/ambit/integration/harness"
)

func TestTheREADMEWalkThroughWorksAndSurvivesARestart(t *testing.T) {
	t.Parallel()
	readme, err := os.ReadFile("../../README.md")
	require.NoError(t, err)
	blocks := regexp.MustCompile("(?s)## Walk-through.*?```sh\n(.*?)```.*?```text\n(.*?)```").
		FindStringSubmatch(string(readme))
	require.NotNil(t, blocks)

	// Deeper than a socket's path may be, and with a space.
	dir := filepath.Join(t.TempDir(), strings.Repeat("any folder ", 10))
	require.NoError(t, os.Mkdir(dir, 0o700))
	first := Launch(t, dir, nil, "serve")
	w := first.Serving()
	script := exec.CommandContext(t.Context(), "sh", "-eu", "-c",
		strings.ReplaceAll(blocks[1], "http://127.0.0.1:3003", w.URL))
	printed, err := script.CombinedOutput()
	require.NoError(t, err, string(printed))
	require.Equal(t, blocks[2], string(printed))

	Launch(t, dir, nil, "serve").FailsWith("another Ambit is using")
	admin := w.SignIn("admin", "Change-me-1")
	bob := w.SignIn("bob", "Change-me-2")
	d := bob.Device().Synced()
	id := admin.IDs("/api/notes")[0]
	admin.Share(id, bob, "read")

	require.Zero(t, first.Signal(syscall.SIGINT), first.Output.String())
	require.NoFileExists(t, filepath.Join(dir, "ambit-data/postgres/postmaster.pid"), "PostgreSQL shut down cleanly")
	w.URL = Launch(t, dir, nil, "serve").Serving().URL
	require.Equal(t, "milk\neggs", d.Synced().Held["notes"][id]["content"])
	require.Equal(t, AsReader, bob.Can(id))
}

func TestKillingAmbitOrItsPostgreSQLLosesNothing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first := Launch(t, dir, WithPassword, "serve", "--data", ".")
	w := first.Serving()
	admin := w.SignIn("admin", GoodPassword)
	before := admin.Note("before")

	first.Signal(syscall.SIGKILL)
	w.URL = Launch(t, dir, nil, "serve", "--data", ".").Serving().URL
	between := admin.Note("between")

	pidFile, err := os.ReadFile(filepath.Join(dir, "postgres/postmaster.pid"))
	require.NoError(t, err)
	pid, err := strconv.Atoi(strings.Fields(string(pidFile))[0])
	require.NoError(t, err)
	require.NoError(t, syscall.Kill(pid, syscall.SIGKILL))
	Eventually(t, func() bool {
		now, _ := os.ReadFile(filepath.Join(dir, "postgres/postmaster.pid")) // absent for a moment
		answer := admin.Post("/api/notes", Obj{"id": "after-the-kill", "title": "after"})
		require.Contains(t, []int{201, 409, 503}, answer.Status, answer.Raw)
		return answer.Status != 503 && strings.Contains(string(now), "ready") &&
			!strings.HasPrefix(string(now), fmt.Sprintln(pid))
	})
	Eventually(t, func() bool { return admin.Get("/api/notes").Status == 200 })
	require.Equal(t, []string{before, between, "after-the-kill"}, admin.IDs("/api/notes"))
}

func TestItRunsWithoutRoot(t *testing.T) {
	t.Parallel()
	const nobody = 65534
	dir := filepath.Join(ScratchDir, "unprivileged")
	require.NoError(t, os.Mkdir(dir, 0o700))
	running := Launch(t, dir, func(cmd *exec.Cmd) {
		WithPassword(cmd)
		if os.Geteuid() == 0 {
			require.NoError(t, os.Chown(dir, nobody, nobody))
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
			WithEnv("HOME="+dir, "AMBIT_POSTGRES_BIN="+Postgres.BinDir)(cmd)
		}
	}, "serve")
	running.Serving().SignIn("admin", GoodPassword).Note("note")
	require.Zero(t, running.Signal(syscall.SIGTERM), running.Output.String())
}

func TestItUsesExistingServersAndOutlivesSpiceDB(t *testing.T) {
	t.Parallel()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	endpoint, store := listener.Addr().String(), NewDatabase(t)
	require.NoError(t, listener.Close())
	startSpiceDB := func() (stop func()) {
		running, err := spicedb.Embed(t.Context(), store, spicedbserver.SetPresharedSecureKey([]string{"the-key"}),
			spicedbserver.WithGRPCServer(util.GRPCServerConfig{Network: "tcp", Address: endpoint, Enabled: true}))
		require.NoError(t, err)
		stop = sync.OnceFunc(func() { require.NoError(t, running.Close()) })
		t.Cleanup(stop)
		return stop
	}
	stopSpiceDB := startSpiceDB()

	dir := t.TempDir()
	flags := []string{"serve", "--database-url", NewDatabase(t), "--spicedb-endpoint", endpoint}
	Launch(t, dir, WithEnv("AMBIT_SPICEDB_TOKEN=wrong"), flags...).FailsWith("preshared key")
	w := Launch(t, dir, WithPassword, append(flags, "--spicedb-token", "the-key")...).Serving()
	admin := w.SignIn("admin", GoodPassword)
	id := admin.Note("note")
	require.Equal(t, Everything, admin.Can(id))
	require.NoDirExists(t, filepath.Join(dir, "ambit-data/postgres"))

	stopSpiceDB()
	w.Anonymous().Get("/readyz").Is(503)
	admin.Get(NotePath(id)).Refused(503, "unavailable")
	admin.Post("/api/notes", Obj{"title": "refused"}).Is(503)
	startSpiceDB()
	Eventually(t, func() bool { return w.Anonymous().Get("/readyz").Status == 200 })
	require.Equal(t, []string{id}, admin.IDs("/api/notes"))
}

func TestItRefusesToStartWhereThatWouldDoHarm(t *testing.T) {
	t.Parallel()
	dir, database := t.TempDir(), "--database-url="+NewDatabase(t)
	Launch(t, dir, WithEnv("AMBIT_ADMIN_PASSWORD=weak"), "serve",
		database).FailsWith("AMBIT_ADMIN_PASSWORD needs at least 8")
	Launch(t, dir, nil, "serve", database, "--listen", "0.0.0.0:0").FailsWith("default password")

	Launch(t, dir, WithPassword, "serve", database, "--listen", "0.0.0.0:0", "--single-user").FailsWith("--single-user")

	malformed := Launch(t, dir, nil, "serve", "--database-url", "postgres://user:MARKER@:port/")
	malformed.FailsWith("database URL")
	require.NotContains(t, malformed.Output.String(), "MARKER")

	version := filepath.Join(dir, "ambit-data/postgres/PG_VERSION")
	require.NoError(t, os.MkdirAll(filepath.Dir(version), 0o700))
	require.NoError(t, os.WriteFile(version, []byte("99\n"), 0o600))
	Launch(t, dir, nil, "serve").FailsWith("PostgreSQL 99, which wrote this data folder")
	require.FileExists(t, version)
}

func TestTheDemoLoadsOnlyIntoAnEmptyInstance(t *testing.T) {
	t.Parallel()
	dir, database := t.TempDir(), "--database-url="+NewDatabase(t)
	Launch(t, dir, nil, "admin", "reset-password", "admin", database).FailsWith("holds no Ambit data")
	Launch(t, dir, nil, "admin", "reset-password", "admin", "--data=typo").FailsWith("holds no Ambit data")
	demo := Launch(t, dir, nil, "demo", database)
	<-demo.Exited
	printed := regexp.MustCompile(`(?s)password is: (\S+).*try (\S+)`).FindStringSubmatch(demo.Output.String())
	require.NotNil(t, printed, demo.Output.String())
	Launch(t, dir, nil, "demo", database).FailsWith("only into an empty instance")

	w := Launch(t, dir, nil, "serve", database).Serving()
	require.Len(t, w.Anonymous().IDs(printed[2]), 3)
	for name, notes := range map[string]int{"owner": 5, "editor": 6, "viewer": 6, "guest": 1} {
		member := w.SignIn("demo-"+name, printed[1])
		require.Len(t, member.Accessible("read"), notes, name)
		require.Equal(t, name == "guest", len(member.List("/api/tasks")) == 0, name)
	}
}

func TestASingleUsersNotesBelongToTheAdminAfterwards(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	alone := Launch(t, dir, nil, "serve", "--single-user", "--trusted-proxies", "127.0.0.1/32,::1/128")
	w := alone.Serving()
	id := w.Anonymous().Note("mine")
	send := func(header http.Header) Reply { return w.Anonymous().Send("GET", NotePath(id), nil, header) }
	send(http.Header{"Origin": {w.URL}}).Is(200)
	send(http.Header{"Origin": {"https://example.com"}}).Blames(403, "Origin")
	send(http.Header{"Origin": {"null"}}).Is(403)
	send(http.Header{"Sec-Fetch-Site": {"cross-site"}}).Is(403)
	send(http.Header{"Host": {"rebound.example.com"}}).Blames(403, "Host")
	require.Zero(t, alone.Signal(syscall.SIGTERM))

	w.URL = Launch(t, dir, nil, "serve").Serving().URL
	w.Anonymous().CannotSee(id)
	before := w.SignIn("admin", "admin123")
	Launch(t, dir, nil, "admin", "reset-password", "nobody").FailsWith("user not found")
	reset := Launch(t, dir, nil, "admin", "reset-password", "ADMIN")
	<-reset.Exited
	before.Get("/api/auth/me").Is(401)
	require.Equal(t, Everything, w.SignIn("admin", strings.TrimSpace(reset.Output.String())).Can(id))
}
