package main

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	spicedbserver "github.com/authzed/spicedb/pkg/cmd/server"
	"github.com/golang-jwt/jwt/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/ambit/ambit/internal/authz/spicedb"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/localpg"
)

// instance is a world in a database, with Ambit and the open baseline each serving it from a process of its own.
type instance struct {
	*world
	databaseURL string
	rows        *pgxpool.Pool
	ambit, open *process
	// plain is a SpiceDB on the same tuples, for the benchmark to ask directly.
	plain    *spicedb.Embedded
	tokenKey []byte
	adminID  string
}

// startInstance works on a copy of the seeded database, which is made if it is not there yet.
func startInstance(postgres *localpg.Server, scale float64) *instance {
	cluster := must(db.Open(ctx, postgres.URL, 1))
	defer cluster.Close()
	in := &instance{world: newWorld(scale)}
	seeded := fmt.Sprint("seeded_", len(in.notes))
	working := fmt.Sprint("working_", len(in.notes))
	in.databaseURL = strings.Replace(postgres.URL, "/postgres?", "/"+working+"?", 1)
	must(cluster.Exec(ctx, `DROP DATABASE IF EXISTS `+working))
	if must(db.Value[bool](ctx, cluster, `SELECT EXISTS (SELECT FROM pg_database WHERE datname = $1)`, seeded)) {
		must(cluster.Exec(ctx, `CREATE DATABASE `+working+` TEMPLATE `+seeded+` STRATEGY file_copy`))
	} else {
		must(cluster.Exec(ctx, `CREATE DATABASE `+working))
		in.start()
		in.seed()
		in.close()
		if *keep != "" {
			must(cluster.Exec(ctx, `CREATE DATABASE `+seeded+` TEMPLATE `+working+` STRATEGY file_copy`))
		}
	}
	must(cluster.Exec(ctx, `CHECKPOINT`))
	in.start()
	in.tokenKey = must(db.Secret(ctx, in.rows, "access tokens"))
	in.adminID = must(db.Value[string](ctx, in.rows, `SELECT id FROM users WHERE role = 'admin'`))
	// Each user has one session, with their own id. Signing a thousand in would measure scrypt.
	in.exec(`INSERT INTO sessions (id, user_id, created_at, expires_at, last_used_at, proved_at)
		SELECT id, id, now(), now() + '1 day', now(), now() + '1 day' FROM users; ANALYZE`)
	return in
}

func (in *instance) start() {
	in.ambit = startProcess(*program, "serve", "--database-url", in.databaseURL)
	in.open = startProcess(must(os.Executable()), "-serve-open", in.databaseURL)
	in.rows = must(db.Open(ctx, in.databaseURL, 2))
	// By default it gives up after 30 seconds without a result, which a lookup of a million notes reaches.
	in.plain = must(spicedb.Embed(ctx, in.databaseURL, spicedbserver.WithStreamingAPITimeout(time.Hour)))
}

func (in *instance) close() {
	in.ambit.stop()
	in.open.stop()
	in.rows.Close()
	check(in.plain.Close())
}

// as returns a client of Ambit that is signed in as a user.
func (in *instance) as(userID string) client {
	claims := jwt.MapClaims{"iss": "ambit", "sub": userID, "sid": userID, "exp": time.Now().Add(24 * time.Hour).Unix()}
	return client{
		url:   in.ambit.url + "/api",
		token: must(jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString(in.tokenKey)),
	}
}

// openly returns the same client, talking to the open baseline.
func (in *instance) openly(c client) client {
	return client{url: in.open.url + "/open", token: c.token}
}

type process struct {
	url, dir string
	cmd      *exec.Cmd
	exited   chan struct{}
}

func freeAddress() string {
	free := must(new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0"))
	check(free.Close())
	return free.Addr().String()
}

func startProcess(name string, args ...string) *process { return startAt(freeAddress(), name, args...) }

// startAt returns once the program serves. Its log goes to a file, as it would in use.
func startAt(address, name string, args ...string) *process {
	p := &process{url: "http://" + address, dir: must(os.MkdirTemp("", "ambit-bench-")), exited: make(chan struct{})}
	output := must(os.Create(filepath.Join(p.dir, "log")))
	defer output.Close()
	p.cmd = exec.CommandContext(ctx, name, args...)
	p.cmd.Env = append(os.Environ(), "AMBIT_LISTEN="+address, "AMBIT_DATA="+p.dir,
		"AMBIT_ADMIN_PASSWORD=Benchmark-1")
	p.cmd.Stdout, p.cmd.Stderr = output, output
	check(p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // its log says why
		close(p.exited)
	}()
	for !p.isServing() {
		select {
		case <-p.exited:
			panic(string(must(os.ReadFile(output.Name()))))
		case <-time.After(50 * time.Millisecond):
		}
	}
	return p
}

func (p *process) isServing() bool {
	response, err := web.Do(must(http.NewRequestWithContext(ctx, http.MethodGet, p.url+"/healthz", nil)))
	return err == nil && response.Body.Close() == nil
}

func (p *process) stop() {
	_ = p.cmd.Process.Signal(os.Interrupt) // it may have ended already
	<-p.exited
	check(os.RemoveAll(p.dir))
}

// peakMegabytes is the most memory that the process has had resident. Only Linux tells.
func (p *process) peakMegabytes() (megabytes int) {
	var kilobytes int
	must(fmt.Sscan(procField(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid), "VmHWM"), &kilobytes))
	return kilobytes * 1024 / 1e6
}
