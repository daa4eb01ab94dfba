package integration

import (
	"context"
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
)

var installBinary = sync.OnceValues(func() (string, error) {
	install := exec.CommandContext(context.Background(), "go", "install", "-ldflags=-w", "../cmd/ambit")
	install.Env = append(os.Environ(), "GOBIN="+scratchDir)
	if output, err := install.CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, output)
	}
	// One test runs it as another user.
	return filepath.Join(scratchDir, "ambit"), os.Chmod(scratchDir, 0o755)
})

// program is the installed binary, running in a folder of its own.
type program struct {
	t      *testing.T
	cmd    *exec.Cmd
	output lockedBuffer
	exited chan struct{}
}

func launch(t *testing.T, dir string, configure func(*exec.Cmd), args ...string) *program {
	binary, err := installBinary()
	require.NoError(t, err)
	return launchBinary(t, binary, dir, configure, args...)
}

func launchBinary(t *testing.T, binary, dir string, configure func(*exec.Cmd), args ...string) *program {
	p := &program{t: t, cmd: exec.CommandContext(context.WithoutCancel(t.Context()), binary, args...), exited: make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = dir, &p.output, &p.output
	p.cmd.Env = append(os.Environ(), "AMBIT_LISTEN=127.0.0.1:0")
	if configure != nil {
		configure(p.cmd)
	}
	require.NoError(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // its exit code is asserted where it matters
		close(p.exited)
	}()
	t.Cleanup(func() { p.signal(syscall.SIGTERM) })
	return p
}

func withEnv(variables ...string) func(*exec.Cmd) {
	return func(cmd *exec.Cmd) { cmd.Env = append(cmd.Env, variables...) }
}

var withPassword = withEnv("AMBIT_ADMIN_PASSWORD=" + goodPassword)

// serving waits until the program serves, and returns a world through which to call it.
func (p *program) serving() *world {
	var match []string
	eventually(p.t, func() bool {
		select {
		case <-p.exited:
			require.FailNow(p.t, "the server exited", p.output.String())
		default:
		}
		match = regexp.MustCompile(`"msg":"serving","url":"(.*?)"`).FindStringSubmatch(p.output.String())
		return match != nil
	})
	return &world{t: p.t, url: match[1]}
}

func (p *program) signal(signal syscall.Signal) (exitCode int) {
	_ = p.cmd.Process.Signal(signal) // it may have exited already
	<-p.exited
	return p.cmd.ProcessState.ExitCode()
}

func (p *program) failsWith(message string) {
	p.t.Helper()
	<-p.exited
	require.NotZero(p.t, p.cmd.ProcessState.ExitCode())
	require.Contains(p.t, p.output.String(), message)
}

func TestTheREADMEWalkThroughWorksAndSurvivesARestart(t *testing.T) {
	t.Parallel()
	readme, err := os.ReadFile("../README.md")
	require.NoError(t, err)
	blocks := regexp.MustCompile("(?s)## Walk-through.*?```sh\n(.*?)```.*?```text\n(.*?)```").FindStringSubmatch(string(readme))
	require.NotNil(t, blocks)

	// Deeper than a socket's path may be, and with a space.
	dir := filepath.Join(t.TempDir(), strings.Repeat("any folder ", 10))
	require.NoError(t, os.Mkdir(dir, 0o700))
	first := launch(t, dir, nil, "serve")
	w := first.serving()
	script := exec.CommandContext(t.Context(), "sh", "-eu", "-c", strings.ReplaceAll(blocks[1], "http://127.0.0.1:3003", w.url))
	printed, err := script.CombinedOutput()
	require.NoError(t, err, string(printed))
	require.Equal(t, blocks[2], string(printed))

	launch(t, dir, nil, "serve").failsWith("another Ambit is using")
	admin, bob := w.signIn("admin", "Change-me-1"), w.signIn("bob", "Change-me-2")
	d := bob.device().synced()
	id := admin.ids("/api/notes")[0]
	admin.share(id, bob, "read")

	require.Zero(t, first.signal(syscall.SIGINT), first.output.String())
	require.NoFileExists(t, filepath.Join(dir, "ambit-data/postgres/postmaster.pid"), "PostgreSQL shut down cleanly")
	w.url = launch(t, dir, nil, "serve").serving().url
	require.Equal(t, "milk\neggs", d.synced().held["notes"][id]["content"])
	require.Equal(t, asReader, bob.can(id))
}

func TestKillingAmbitOrItsPostgreSQLLosesNothing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first := launch(t, dir, withPassword, "serve", "--data", ".")
	w := first.serving()
	admin := w.signIn("admin", goodPassword)
	before := admin.note("before")

	first.signal(syscall.SIGKILL)
	w.url = launch(t, dir, nil, "serve", "--data", ".").serving().url
	between := admin.note("between")

	pidFile, err := os.ReadFile(filepath.Join(dir, "postgres/postmaster.pid"))
	require.NoError(t, err)
	pid, err := strconv.Atoi(strings.Fields(string(pidFile))[0])
	require.NoError(t, err)
	require.NoError(t, syscall.Kill(pid, syscall.SIGKILL))
	eventually(t, func() bool {
		now, _ := os.ReadFile(filepath.Join(dir, "postgres/postmaster.pid")) // absent for a moment
		answer := admin.post("/api/notes", obj{"id": "after-the-kill", "title": "after"})
		require.Contains(t, []int{201, 409, 503}, answer.status, answer.raw)
		return answer.status != 503 && strings.Contains(string(now), "ready") && !strings.HasPrefix(string(now), fmt.Sprintln(pid))
	})
	eventually(t, func() bool { return admin.get("/api/notes").status == 200 })
	require.Equal(t, []string{before, between, "after-the-kill"}, admin.ids("/api/notes"))
}

func TestItRunsWithoutRoot(t *testing.T) {
	t.Parallel()
	const nobody = 65534
	dir := filepath.Join(scratchDir, "unprivileged")
	require.NoError(t, os.Mkdir(dir, 0o700))
	running := launch(t, dir, func(cmd *exec.Cmd) {
		withPassword(cmd)
		if os.Geteuid() == 0 {
			require.NoError(t, os.Chown(dir, nobody, nobody))
			cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
			withEnv("HOME="+dir, "AMBIT_POSTGRES_BIN="+postgres.BinDir)(cmd)
		}
	}, "serve")
	running.serving().signIn("admin", goodPassword).note("note")
	require.Zero(t, running.signal(syscall.SIGTERM), running.output.String())
}

func TestItUsesExistingServersAndOutlivesSpiceDB(t *testing.T) {
	t.Parallel()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	endpoint, store := listener.Addr().String(), newDatabase(t)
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
	flags := []string{"serve", "--database-url", newDatabase(t), "--spicedb-endpoint", endpoint}
	launch(t, dir, withEnv("AMBIT_SPICEDB_TOKEN=wrong"), flags...).failsWith("preshared key")
	w := launch(t, dir, withPassword, append(flags, "--spicedb-token", "the-key")...).serving()
	admin := w.signIn("admin", goodPassword)
	id := admin.note("note")
	require.Equal(t, everything, admin.can(id))
	require.NoDirExists(t, filepath.Join(dir, "ambit-data/postgres"))

	stopSpiceDB()
	w.anonymous().get("/readyz").is(503)
	admin.get(notePath(id)).refused(503, "unavailable")
	admin.post("/api/notes", obj{"title": "refused"}).is(503)
	startSpiceDB()
	eventually(t, func() bool { return w.anonymous().get("/readyz").status == 200 })
	require.Equal(t, []string{id}, admin.ids("/api/notes"))
}

func TestItRefusesToStartWhereThatWouldDoHarm(t *testing.T) {
	t.Parallel()
	dir, database := t.TempDir(), "--database-url="+newDatabase(t)
	launch(t, dir, withEnv("AMBIT_ADMIN_PASSWORD=weak"), "serve", database).failsWith("AMBIT_ADMIN_PASSWORD needs at least 8")
	launch(t, dir, nil, "serve", database, "--listen", "0.0.0.0:0").failsWith("default password")

	launch(t, dir, withPassword, "serve", database, "--listen", "0.0.0.0:0", "--single-user").failsWith("--single-user")

	malformed := launch(t, dir, nil, "serve", "--database-url", "postgres://user:MARKER@:port/")
	malformed.failsWith("database URL")
	require.NotContains(t, malformed.output.String(), "MARKER")

	version := filepath.Join(dir, "ambit-data/postgres/PG_VERSION")
	require.NoError(t, os.MkdirAll(filepath.Dir(version), 0o700))
	require.NoError(t, os.WriteFile(version, []byte("99\n"), 0o600))
	launch(t, dir, nil, "serve").failsWith("PostgreSQL 99, which wrote this data folder")
	require.FileExists(t, version)
}

func TestTheDemoLoadsOnlyIntoAnEmptyInstance(t *testing.T) {
	t.Parallel()
	dir, database := t.TempDir(), "--database-url="+newDatabase(t)
	launch(t, dir, nil, "admin", "reset-password", "admin", database).failsWith("holds no Ambit data")
	launch(t, dir, nil, "admin", "reset-password", "admin", "--data=typo").failsWith("holds no Ambit data")
	demo := launch(t, dir, nil, "demo", database)
	<-demo.exited
	printed := regexp.MustCompile(`(?s)password is: (\S+).*try (\S+)`).FindStringSubmatch(demo.output.String())
	require.NotNil(t, printed, demo.output.String())
	launch(t, dir, nil, "demo", database).failsWith("only into an empty instance")

	w := launch(t, dir, nil, "serve", database).serving()
	require.Len(t, w.anonymous().ids(printed[2]), 3)
	for name, notes := range map[string]int{"owner": 5, "editor": 6, "viewer": 6, "guest": 1} {
		member := w.signIn("demo-"+name, printed[1])
		require.Len(t, member.accessible("read"), notes, name)
		require.Equal(t, name == "guest", len(member.list("/api/tasks")) == 0, name)
	}
}

func TestASingleUsersNotesBelongToTheAdminAfterwards(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	alone := launch(t, dir, nil, "serve", "--single-user", "--trusted-proxies", "127.0.0.1/32,::1/128")
	w := alone.serving()
	id := w.anonymous().note("mine")
	send := func(header http.Header) reply { return w.anonymous().send("GET", notePath(id), nil, header) }
	send(http.Header{"Origin": {w.url}}).is(200)
	send(http.Header{"Origin": {"https://example.com"}}).blames(403, "Origin")
	send(http.Header{"Origin": {"null"}}).is(403)
	send(http.Header{"Sec-Fetch-Site": {"cross-site"}}).is(403)
	send(http.Header{"Host": {"rebound.example.com"}}).blames(403, "Host")
	require.Zero(t, alone.signal(syscall.SIGTERM))

	w.url = launch(t, dir, nil, "serve").serving().url
	w.anonymous().cannotSee(id)
	before := w.signIn("admin", "admin123")
	launch(t, dir, nil, "admin", "reset-password", "nobody").failsWith("user not found")
	reset := launch(t, dir, nil, "admin", "reset-password", "ADMIN")
	<-reset.exited
	before.get("/api/auth/me").is(401)
	require.Equal(t, everything, w.signIn("admin", strings.TrimSpace(reset.output.String())).can(id))
}
