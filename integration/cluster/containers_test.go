//go:build slow

package cluster

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/Shopify/toxiproxy/v2"
	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/moby/moby/api/types/container"
	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"
	"github.com/testcontainers/testcontainers-go"
	"github.com/testcontainers/testcontainers-go/wait"

	"github.com/ambit/ambit/internal/authz/spicedb"
	"github.com/ambit/ambit/internal/platform/db"

	. "github.com/ambit/ambit/integration/harness"
)

const presharedKey = "the-cluster-key"

// cluster is PostgreSQL, SpiceDB and two nodes, each in a container. Every link runs through a proxy in this process.
// All share the loopback interface, so that a server which was killed refuses connections and comes
// back at the same address.
type cluster struct {
	*World
	postgres, spiceDBServer, a, b *member
	// The links are from the nodes to each store, and from SpiceDB to PostgreSQL.
	toPostgres, toSpiceDB, spiceDBToPostgres *toxiproxy.Proxy

	shared       string
	certificates *x509.CertPool
}

// member is a container, and where it listens.
type member struct {
	testcontainers.Container
	address string
}

func (m *member) url() string { return "http://" + m.address }

func (c *cluster) freeAddress() string {
	listener, err := new(net.ListenConfig).Listen(c.T.Context(), "tcp", "127.0.0.1:0")
	require.NoError(c.T, err)
	defer listener.Close()
	return listener.Addr().String()
}

func startCluster(t *testing.T) *cluster {
	c := &cluster{World: &World{T: t}, shared: filepath.Join(ScratchDir, "cluster")}
	require.NoError(t, docker(t.Context(), "info").Run(), "these tests need Docker: run make integration")
	require.NoError(t, os.MkdirAll(c.shared+"/uploads", 0o777))
	require.NoError(t, os.Chmod(c.shared+"/uploads", 0o777))
	c.writeCertificate()

	image, address := postgresImage(t), c.freeAddress()
	c.postgres = c.run(image, address,
		testcontainers.WithEnv(map[string]string{
			"POSTGRES_HOST_AUTH_METHOD": "trust", "PGPORT": strings.TrimPrefix(address, "127.0.0.1:"),
		}),
		testcontainers.WithCmd("-c", "listen_addresses=127.0.0.1", "-c", "track_commit_timestamp=on", "-c",
			"max_connections=200"))
	Eventually(t, func() bool {
		var err error
		c.Rows, err = db.Open(context.Background(), databaseAt(address, "postgres"), 4)
		return err == nil
	})
	c.toPostgres, c.spiceDBToPostgres = c.proxyTo(c.postgres), c.proxyTo(c.postgres)
	t.Cleanup(c.Rows.Close)
	c.Exec(`CREATE DATABASE spicedb`)

	image = spiceDBImage(t)
	store := []string{
		"--datastore-engine=postgres", "--datastore-conn-uri=" + databaseAt(c.spiceDBToPostgres.Listen, "spicedb"),
	}
	c.complete(image, append([]string{"datastore", "migrate", "head"}, store...)...)
	address = c.freeAddress()
	c.spiceDBServer = c.run(image, address, testcontainers.WithCmd(append([]string{
		"serve", "--grpc-preshared-key=" + presharedKey, "--grpc-tls-cert-path=/shared/cert.pem",
		"--grpc-tls-key-path=/shared/key.pem",
		"--grpc-addr=" + address, "--metrics-enabled=false",
		"--telemetry-endpoint=", "--skip-release-check", "--datastore-conn-pool-read-min-open=1",
		"--datastore-conn-pool-write-min-open=1",
	}, store...)...))
	c.toSpiceDB = c.proxyTo(c.spiceDBServer)

	// Both find an empty database and an empty SpiceDB.
	image = ambitImage(t)
	startNode := func() *member {
		address := c.freeAddress()
		return c.run(image, address, testcontainers.WithCmd(c.withFlags("serve", "--listen="+address)...),
			testcontainers.WithEnv(map[string]string{"AMBIT_ADMIN_PASSWORD": GoodPassword}))
	}
	second := InBackground(startNode)
	c.a, c.b = startNode(), second()
	c.URL = c.a.url()
	c.awaitService()
	return c
}

func databaseAt(address, name string) string {
	return "postgres://postgres@" + address + "/" + name + "?sslmode=disable"
}

func (c *cluster) withFlags(command ...string) []string {
	return append(command, "--database-url="+databaseAt(c.toPostgres.Listen, "postgres"), "--uploads=/shared/uploads",
		"--spicedb-endpoint="+c.toSpiceDB.Listen, "--spicedb-token="+presharedKey, "--spicedb-ca=/shared/cert.pem")
}

// command runs one in a container of a node's image, and returns its exit code and output.
func (c *cluster) command(args ...string) (int, string) {
	inspected, err := c.a.Inspect(c.T.Context())
	require.NoError(c.T, err)
	return c.runOnce(inspected.Config.Image, c.withFlags(args...)...)
}

func (c *cluster) complete(image string, args ...string) {
	code, output := c.runOnce(image, args...)
	require.Zero(c.T, code, output)
}

func (c *cluster) runOnce(image string, args ...string) (int, string) {
	done := c.run(image, "", testcontainers.WithCmd(args...),
		testcontainers.WithWaitStrategy(wait.ForExit().WithExitTimeout(2*time.Minute)))
	state, err := done.State(c.T.Context())
	require.NoError(c.T, err)
	return state.ExitCode, done.output(c.T)
}

func (c *cluster) run(image, address string, options ...testcontainers.ContainerCustomizer) *member {
	t := c.T
	running, err := testcontainers.Run(t.Context(), image,
		append(options, testcontainers.WithHostConfigModifier(func(host *container.HostConfig) {
			host.Binds, host.NetworkMode = []string{c.shared + ":/shared"}, "host"
		}))...)
	testcontainers.CleanupContainer(t, running, testcontainers.StopTimeout(0))
	require.NoError(t, err)
	m := &member{running, address}
	t.Cleanup(func() {
		if t.Failed() {
			lines := strings.Split(m.output(t), "\n")
			t.Log(image, "\n", strings.Join(lines[max(0, len(lines)-15):], "\n"))
		}
	})
	return m
}

func (m *member) output(t testing.TB) string {
	logs, err := m.Logs(context.Background())
	require.NoError(t, err)
	defer logs.Close()
	text, err := io.ReadAll(logs)
	require.NoError(t, err)
	return string(text)
}

func (c *cluster) proxyTo(m *member) *toxiproxy.Proxy {
	proxy := toxiproxy.NewProxy(toxiproxy.NewServer(toxiproxy.NewMetricsContainer(nil), zerolog.Nop()), "link",
		c.freeAddress(), m.address)
	require.NoError(c.T, proxy.Start())
	c.T.Cleanup(proxy.Stop)
	return proxy
}

// signal returns the exit code.
func (c *cluster) signal(m *member, signal string) string {
	require.NoError(c.T, docker(c.T.Context(), "kill", "--signal", signal, m.GetContainerID()).Run())
	code, err := docker(c.T.Context(), "wait", m.GetContainerID()).Output()
	require.NoError(c.T, err)
	return strings.TrimSpace(string(code))
}

func (c *cluster) revive(m *member) {
	require.NoError(c.T, docker(c.T.Context(), "start", m.GetContainerID()).Run())
}

func (c *cluster) nodes() []string { return []string{c.a.url(), c.b.url()} }

func (c *cluster) awaitService() {
	c.T.Helper()
	for _, node := range c.nodes() {
		Eventually(c.T, func() bool { return try(c.Anonymous().On(node), "GET", "/readyz", nil).Status == 200 })
	}
}

func (c *cluster) requireSound() {
	c.T.Helper()
	code, output := c.command("verify")
	require.Zero(c.T, code, output)
}

func (c *cluster) dialSpiceDB() v1.PermissionsServiceClient {
	conn, err := spicedb.Dial(c.toSpiceDB.Listen, presharedKey, &tls.Config{RootCAs: c.certificates})
	require.NoError(c.T, err)
	c.T.Cleanup(func() { require.NoError(c.T, conn.Close()) })
	return v1.NewPermissionsServiceClient(conn)
}

func (c *cluster) writeCertificate() {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(c.T, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	require.NoError(c.T, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(c.T, err)
	encoded := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	require.NoError(c.T, os.WriteFile(c.shared+"/cert.pem", encoded, 0o644))
	require.NoError(c.T, os.WriteFile(c.shared+"/key.pem",
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o644))
	c.certificates = x509.NewCertPool()
	c.certificates.AppendCertsFromPEM(encoded)
}

// try is do for a node that may be gone. The status is then 0.
func try(p *Person, method, path string, body any) Reply {
	r := Reply{T: p.W.T, Request: p.Name + ": " + method + " " + path}
	encoded, err := json.Marshal(body)
	require.NoError(p.W.T, err)
	if body == nil {
		encoded = nil
	}
	request := p.Request(p.W.T.Context(), method, path, bytes.NewReader(encoded), nil)
	// Go would send a request again if a kept connection breaks.
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return r
	}
	defer response.Body.Close()
	raw, err := io.ReadAll(response.Body)
	if err == nil && (len(raw) == 0 || json.Unmarshal(raw, &r.Body) == nil) {
		r.Status = response.StatusCode
		r.Header = response.Header
		r.Raw = string(raw)
	}
	return r
}
