//go:build cluster

package integration

import (
	"bytes"
	"cmp"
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

	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/spicedb"
)

const presharedKey = "the-cluster-key"

// cluster is PostgreSQL, SpiceDB and two nodes, each in a container. Every link runs through a proxy in this process.
type cluster struct {
	*world
	postgres, spiceDBServer, a, b *member
	// The links are from the nodes to each store, and from SpiceDB to PostgreSQL.
	toPostgres, toSpiceDB, spiceDBToPostgres *toxiproxy.Proxy

	gateway, shared string
	certificates    *x509.CertPool
}

// member is a container, and the proxies that lead to it. Its address may change when it starts again.
type member struct {
	testcontainers.Container
	port    string
	proxies []*toxiproxy.Proxy
}

func (m *member) url() string { return "http://" + m.proxies[0].Listen }

func startCluster(t *testing.T) *cluster {
	c := &cluster{world: &world{t: t}, shared: filepath.Join(scratchDir, "cluster")}
	gateway, err := docker(t.Context(), "network", "inspect", "bridge", "--format", "{{(index .IPAM.Config 0).Gateway}} {{(index .IPAM.Config 0).Subnet}}").Output()
	require.NoError(t, err, "these tests need Docker: run make integration")
	c.gateway = strings.Fields(string(gateway))[0]
	if _, subnet, err := net.ParseCIDR(c.gateway); err == nil {
		// A new daemon does not name the gateway, which is the subnet's first address.
		subnet.IP[len(subnet.IP)-1]++
		c.gateway = subnet.IP.String()
	}
	require.NoError(t, os.MkdirAll(c.shared+"/uploads", 0o777))
	require.NoError(t, os.Chmod(c.shared+"/uploads", 0o777))
	c.writeCertificate()
	c.toPostgres, c.toSpiceDB, c.spiceDBToPostgres = c.newProxy(), c.newProxy(), c.newProxy()

	own := c.newProxy()
	c.postgres = c.run(postgresImage(t), "5432", []*toxiproxy.Proxy{own, c.toPostgres, c.spiceDBToPostgres},
		testcontainers.WithEnv(map[string]string{"POSTGRES_HOST_AUTH_METHOD": "trust"}),
		testcontainers.WithCmd("-c", "track_commit_timestamp=on", "-c", "max_connections=200"))
	eventually(t, func() bool {
		c.rows, err = db.Open(context.Background(), databaseAt(own, "postgres"), 4)
		return err == nil
	})
	t.Cleanup(c.rows.Close)
	c.exec(`CREATE DATABASE spicedb`)

	image, store := spiceDBImage(t), []string{"--datastore-engine=postgres", "--datastore-conn-uri=" + databaseAt(c.spiceDBToPostgres, "spicedb")}
	c.complete(image, append([]string{"datastore", "migrate", "head"}, store...)...)
	c.spiceDBServer = c.run(image, "50051", []*toxiproxy.Proxy{c.toSpiceDB}, testcontainers.WithCmd(append([]string{
		"serve", "--grpc-preshared-key=" + presharedKey, "--grpc-tls-cert-path=/shared/cert.pem", "--grpc-tls-key-path=/shared/key.pem",
		"--telemetry-endpoint=", "--skip-release-check", "--datastore-conn-pool-read-min-open=1", "--datastore-conn-pool-write-min-open=1",
	}, store...)...))

	// Both find an empty database and an empty SpiceDB.
	image = ambitImage(t)
	startNode := func() *member {
		return c.run(image, "3003", []*toxiproxy.Proxy{c.newProxy()}, testcontainers.WithCmd(append(c.flags("/shared"), "--listen=:3003")...),
			testcontainers.WithEnv(map[string]string{"AMBIT_ADMIN_PASSWORD": goodPassword}))
	}
	second := inBackground(startNode)
	c.a, c.b = startNode(), second()
	c.url = c.a.url()
	c.awaitService()
	return c
}

func databaseAt(proxy *toxiproxy.Proxy, name string) string {
	return "postgres://postgres@" + proxy.Listen + "/" + name + "?sslmode=disable"
}

// flags are those of a node, or of a command, that sees the shared folder at a path.
func (c *cluster) flags(shared string, command ...string) []string {
	if len(command) == 0 {
		command = []string{"serve"}
	}
	return append(command, "--database-url="+databaseAt(c.toPostgres, "postgres"), "--uploads="+shared+"/uploads",
		"--spicedb-endpoint="+c.toSpiceDB.Listen, "--spicedb-token="+presharedKey, "--spicedb-ca="+shared+"/cert.pem")
}

// command runs one in a container of a node's image, and returns its exit code and output.
func (c *cluster) command(args ...string) (int, string) {
	inspected, err := c.a.Inspect(c.t.Context())
	require.NoError(c.t, err)
	return c.runOnce(inspected.Config.Image, c.flags("/shared", args...)...)
}

func (c *cluster) complete(image string, args ...string) {
	code, output := c.runOnce(image, args...)
	require.Zero(c.t, code, output)
}

func (c *cluster) runOnce(image string, args ...string) (int, string) {
	done := c.run(image, "", nil, testcontainers.WithCmd(args...), testcontainers.WithWaitStrategy(wait.ForExit().WithExitTimeout(2*time.Minute)))
	state, err := done.State(c.t.Context())
	require.NoError(c.t, err)
	return state.ExitCode, done.output(c.t)
}

func (c *cluster) run(image, port string, proxies []*toxiproxy.Proxy, options ...testcontainers.ContainerCustomizer) *member {
	t := c.t
	running, err := testcontainers.Run(t.Context(), image, append(options, testcontainers.WithHostConfigModifier(func(host *container.HostConfig) {
		host.Binds = []string{c.shared + ":/shared"}
	}))...)
	testcontainers.CleanupContainer(t, running, testcontainers.StopTimeout(0))
	require.NoError(t, err)
	m := &member{running, port, proxies}
	t.Cleanup(func() {
		if t.Failed() {
			lines := strings.Split(m.output(t), "\n")
			t.Log(image, "\n", strings.Join(lines[max(0, len(lines)-15):], "\n"))
		}
	})
	c.connect(m)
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

func (c *cluster) connect(m *member) {
	for _, proxy := range m.proxies {
		address, err := m.ContainerIP(c.t.Context())
		require.NoError(c.t, err)
		require.NoError(c.t, proxy.Update(&toxiproxy.Proxy{Listen: proxy.Listen, Upstream: net.JoinHostPort(address, m.port), Enabled: true}))
	}
}

func (c *cluster) newProxy() *toxiproxy.Proxy {
	proxy := toxiproxy.NewProxy(toxiproxy.NewServer(toxiproxy.NewMetricsContainer(nil), zerolog.Nop()), "link", c.gateway+":0", "")
	require.NoError(c.t, proxy.Start())
	c.t.Cleanup(proxy.Stop)
	return proxy
}

// signal returns the exit code.
func (c *cluster) signal(m *member, signal string) string {
	require.NoError(c.t, docker(c.t.Context(), "kill", "--signal", signal, m.GetContainerID()).Run())
	code, err := docker(c.t.Context(), "wait", m.GetContainerID()).Output()
	require.NoError(c.t, err)
	for _, proxy := range m.proxies {
		proxy.Stop()
	}
	return strings.TrimSpace(string(code))
}

func (c *cluster) revive(m *member) {
	require.NoError(c.t, docker(c.t.Context(), "start", m.GetContainerID()).Run())
	c.connect(m)
}

func (c *cluster) nodes() []string { return []string{c.a.url(), c.b.url()} }

func (c *cluster) awaitService() {
	c.t.Helper()
	for _, node := range c.nodes() {
		eventually(c.t, func() bool { return c.anonymous().on(node).try("GET", "/readyz", nil).status == 200 })
	}
}

func (c *cluster) requireSound() {
	c.t.Helper()
	code, output := c.command("verify")
	require.Zero(c.t, code, output)
}

func (c *cluster) dialSpiceDB() v1.PermissionsServiceClient {
	conn, err := spicedb.Dial(c.toSpiceDB.Listen, presharedKey, &tls.Config{RootCAs: c.certificates})
	require.NoError(c.t, err)
	c.t.Cleanup(func() { require.NoError(c.t, conn.Close()) })
	return v1.NewPermissionsServiceClient(conn)
}

func (c *cluster) writeCertificate() {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(c.t, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.ParseIP(c.gateway)}, NotAfter: time.Now().Add(time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	require.NoError(c.t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(c.t, err)
	encoded := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	require.NoError(c.t, os.WriteFile(c.shared+"/cert.pem", encoded, 0o644))
	require.NoError(c.t, os.WriteFile(c.shared+"/key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o644))
	c.certificates = x509.NewCertPool()
	c.certificates.AppendCertsFromPEM(encoded)
}

// try is do for a node that may be gone. The status is then 0.
func (p *person) try(method, path string, body any) reply {
	r := reply{t: p.w.t, request: p.name + ": " + method + " " + path}
	encoded, err := json.Marshal(body)
	require.NoError(p.w.t, err)
	if body == nil {
		encoded = nil
	}
	request, err := http.NewRequestWithContext(p.w.t.Context(), method, cmp.Or(p.node, p.w.url)+path, bytes.NewReader(encoded))
	require.NoError(p.w.t, err)
	request.Header.Set("Authorization", "Bearer "+p.token)
	// Go would send a request again if a kept connection breaks.
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return r
	}
	defer response.Body.Close()
	raw, err := io.ReadAll(response.Body)
	if err == nil && (len(raw) == 0 || json.Unmarshal(raw, &r.body) == nil) {
		r.status, r.header, r.raw = response.StatusCode, response.Header, string(raw)
	}
	return r
}
