//go:build slow

package cluster

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"

	. "github.com/ambit/ambit/integration/harness"
)

func TestClusterImagesRunAsShipped(t *testing.T) {
	chosen := bases(t)
	build := func(flags ...string) string {
		name := "ambit-test/" + field.NewID()
		args := []string{"build", "--network=host", "-f", "../../deploy/Dockerfile", "--build-arg=VERSION=tested"}
		for argument, image := range chosen {
			args = append(args, "--build-arg="+argument+"="+image)
		}
		output(t, "docker", append(append(args, flags...), "-t", name, "../..")...)
		t.Cleanup(func() { _ = docker(context.Background(), "rmi", name).Run() })
		return name
	}
	node, standalone := build(), build("--target=standalone")
	require.Equal(t, "ambit tested", output(t, "docker", "run", "--rm", node, "--version"))

	t.Run("Compose", func(t *testing.T) { testCompose(t, node, chosen["POSTGRES_IMAGE"]) })
	t.Run("standalone", func(t *testing.T) { testStandalone(t, standalone) })
}

func awaitNode(t *testing.T, address string) *World {
	w := &World{T: t, URL: "http://" + strings.Fields(address)[0]}
	Eventually(t, func() bool {
		response, err := http.DefaultClient.Do(w.Anonymous().Request(t.Context(), "GET", "/readyz", nil, nil))
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
	w.Admin = w.SignIn("admin", GoodPassword)
	return w
}

// work imports, uploads and shares on the world's node, and syncs and downloads on another.
func work(w *World, other string) (file string) {
	bob := w.User("bob").On(other)
	id := w.Admin.Note("shared")
	w.Admin.Imports("notes.zip", Zipped(w.T, "imported.md", "text"), "parentId", id).Is(200)
	file = w.Admin.Upload(id, "a.txt", "the file").Is(201).Text("url")
	w.Admin.Share(id, bob, "read")
	require.Len(w.T, bob.Device().Synced().Notes(), 2)
	require.Equal(w.T, "the file", bob.Get(file).Is(200).Raw)
	require.Equal(w.T, "text", bob.TypeIn(bob.IDs("/api/notes?parentId=" + id)[0]).Text())
	return file
}

// composeOverride names the images, and adds an S3 server.
const composeOverride = `
x-node: &node
  image: %[1]s
  environment:
    AMBIT_UPLOADS: s3://files/team?region=us-east-1&use_path_style=true&endpoint=http://s3:7070
    AWS_ACCESS_KEY_ID: the-id
    AWS_SECRET_ACCESS_KEY: the-secret
services:
  postgres: {image: "%[2]s"}
  spicedb: {image: "%[3]s"}
  spicedb-migrate: {image: "%[3]s"}
  node-a: *node
  node-b: *node
  s3:
    image: %[4]s
    command: [--access, the-id, --secret, the-secret, posix, --nometa, /buckets]
    volumes: ["%[5]s:/buckets"]
`

func testCompose(t *testing.T, node, postgres string) {
	dir := filepath.Join(ScratchDir, "compose")
	bucket := filepath.Join(dir, "buckets", "files")
	require.NoError(t, os.MkdirAll(bucket, 0o777))
	require.NoError(t, os.Chmod(bucket, 0o777))
	require.NoError(t, os.Chmod(filepath.Dir(bucket), 0o777))
	shipped, err := os.ReadFile("../../deploy/compose.yaml")
	require.NoError(t, err)
	s3 := built(t, "versitygw")
	for name, text := range map[string]string{
		// Compose 1 does not know the project's name, and the machine may have the ports in use.
		"compose.yaml": strings.NewReplacer("name: ambit\n", "", ":3003:3003", "::3003", ":3004:3003", "::3003").
			Replace(string(shipped)),
		"override.yaml": fmt.Sprintf(composeOverride, node, postgres, spiceDBImage(t),
			importImage(t, `["`+s3+`"]`, s3), filepath.Dir(bucket)),
		"create-spicedb-database.sql": output(t, "cat", "../../deploy/create-spicedb-database.sql"),
		".env": "AMBIT_ADMIN_PASSWORD=" + GoodPassword +
			"\nPOSTGRES_PASSWORD=pw\nSPICEDB_KEY=key\n",
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	command := []string{"docker", "compose"}
	if docker(t.Context(), "compose", "version").Run() != nil {
		command = []string{"docker-compose"}
	}
	command = append(command, "-p", field.NewID(), "-f", "compose.yaml", "-f", "override.yaml")
	compose := func(args ...string) string {
		run := exec.CommandContext(context.Background(), command[0], append(command[1:], args...)...)
		run.Dir = dir
		printed, err := run.CombinedOutput()
		require.NoError(t, err, string(printed))
		return string(printed)
	}
	defer func() {
		if t.Failed() {
			t.Log(compose("logs", "--tail=15"))
		}
		compose("down", "--volumes")
	}()

	compose("up", "--detach", "--no-build")
	a, b := awaitNode(t, compose("port", "node-a", "3003")), awaitNode(t, compose("port", "node-b", "3003"))
	work(a, b.URL)
	for _, folder := range []string{"??", "journal"} {
		stored, err := filepath.Glob(filepath.Join(bucket, "team", folder, "*"))
		require.NoError(t, err)
		require.Len(t, stored, 1, folder)
	}
	require.Contains(t, compose("exec", "-T", "node-a", "ambit", "backup", "-"), "1 uploads")
}

func testStandalone(t *testing.T, image string) {
	volume := field.NewID()
	t.Cleanup(func() { _ = docker(context.Background(), "volume", "rm", volume).Run() })
	run := func() (container string, w *World) {
		container = output(t, "docker", "run", "--detach", "-p", "127.0.0.1::3003",
			"-v", volume+":/var/lib/postgresql", "-e", "AMBIT_ADMIN_PASSWORD="+GoodPassword, image)
		t.Cleanup(func() {
			if t.Failed() {
				logs, _ := docker(context.Background(), "logs", "--tail=15", container).CombinedOutput()
				t.Log(string(logs))
			}
			_ = docker(context.Background(), "rm", "--force", container).Run()
		})
		return container, awaitNode(t, output(t, "docker", "port", container, "3003"))
	}
	first, w := run()
	file := work(w, w.URL)
	require.Contains(t, output(t, "docker", "exec", first, "ambit", "verify"), "0 missing")

	output(t, "docker", "kill", first)
	_, w = run()
	require.Equal(t, "the file", w.SignIn("bob", GoodPassword).Get(file).Is(200).Raw)
}
