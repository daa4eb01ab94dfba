//go:build slow

package upgrade

import (
	"bytes"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/oauth2-proxy/mockoidc"
	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/transfer/backup"

	. "github.com/ambit/ambit/integration/harness"
)

// forEachRelease runs a test on each released program, which make upgrade builds.
func forEachRelease(t *testing.T, test func(t *testing.T, binary string)) {
	t.Parallel()
	binaries, err := filepath.Glob("../../bin/releases/*/ambit")
	require.NoError(t, err)
	require.NotEmpty(t, binaries, "run this with make upgrade")
	for _, binary := range binaries {
		binary, err := filepath.Abs(binary)
		require.NoError(t, err)
		t.Run(filepath.Base(filepath.Dir(binary)), func(t *testing.T) { test(t, binary) })
	}
}

func TestReleasedRoutesAndFieldsStillExist(t *testing.T) {
	forEachRelease(t, func(t *testing.T, binary string) {
		dir := t.TempDir()
		save := func(name string, w *World) string {
			path := filepath.Join(dir, name)
			require.NoError(t, os.WriteFile(path, []byte(w.Anonymous().Get("/openapi.json").Is(200).Raw), 0o600))
			return path
		}
		before := LaunchBinary(t, binary, dir, nil, "serve").Serving()
		after := StartWorld(t)
		released := save("released.json", before)
		today := save("today.json", after)

		// A generated client names its types after these.
		schemasOf := func(w *World) []string {
			return slices.Collect(maps.Keys(w.Anonymous().Get("/openapi.json").At("components", "schemas").(Obj)))
		}
		require.Subset(t, schemasOf(after), schemasOf(before))

		compare := func(from, to string) ([]byte, error) {
			return exec.CommandContext(t.Context(), "../../bin/oasdiff", "breaking", "--fail-on", "WARN", from,
				to).CombinedOutput()
		}
		report, err := compare(released, today)
		require.NoError(t, err, string(report))

		empty := filepath.Join(dir, "empty.json")
		require.NoError(t, os.WriteFile(empty,
			[]byte(`{"openapi":"3.1.0","info":{"title":"","version":"1"},"paths":{}}`), 0o600))
		report, _ = compare(released, empty)
		require.Contains(t, string(report), "api-path-removed", "oasdiff reads the document")
	})
}

// releasedInstance is a data folder that a release has written, and the clients that used it.
type releasedInstance struct {
	*World
	dir        string
	flags      []string
	provider   *Provider
	totpSecret string
	// session is the answer to a sign-in of ann's.
	session Reply
	key     *Person
	device  *Device
	// halfSynced stopped between two pages.
	halfSynced *Device
	typist     *Typist
	unsent     []byte
	pushed     Obj
}

var providerUser = mockoidc.MockUser{Subject: "1", PreferredUsername: "olga", Groups: []string{"Sales"}}

func writeWithRelease(t *testing.T, binary string) (*releasedInstance, *Program) {
	rSpace := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(rSpace.Close)
	r := &releasedInstance{dir: t.TempDir(), provider: NewProvider(t)}
	r.flags = []string{
		"serve", "--public-url=https://notes.example", "--rspace-url=" + rSpace.URL,
		"--oidc-issuer=" + r.provider.Issuer(), "--oidc-client-id=" + r.provider.ClientID,
		"--oidc-client-secret=" + r.provider.ClientSecret, "--oidc-scopes=profile,groups", "--oidc-groups-claim=groups",
	}
	running := LaunchBinary(t, binary, r.dir, WithPassword, r.flags...)
	r.World = running.Serving()
	r.Admin = r.SignIn("admin", GoodPassword)
	r.Furnish()
	r.addCredentials()
	r.addDevices()
	return r, running
}

func (r *releasedInstance) addCredentials() {
	r.provider.Browser = r.Anonymous()
	r.provider.SignIn(providerUser)
	r.session = r.TryLogin("ann", GoodPassword).Is(200)
	r.key = r.SignIn("cat", GoodPassword).WithKey("read")

	tess := r.User("tess")
	r.totpSecret = tess.Post("/api/auth/totp", nil).Is(200).Text("secret")
	tess.Post("/api/auth/totp/confirm", Obj{"totp": r.code(0)}).Is(200)

	// A release may have accepted names that today's program would not.
	r.User("admin\u200b")
}

func (r *releasedInstance) code(ahead time.Duration) string {
	code, err := totp.GenerateCode(r.totpSecret, time.Now().Add(ahead))
	require.NoError(r.T, err)
	return code
}

func (r *releasedInstance) addDevices() {
	dan := r.User("dan")
	notebook := dan.Notebook("Many")
	dan.Post(NotebookPath(notebook)+"/collaborators", Obj{"did": "did:key:z1", "role": "VIEWER"}).Is(201)

	// More than a cursor carries by itself.
	var changes []Obj
	for i := range 300 {
		changes = append(changes,
			Upsert(fmt.Sprintf("many-%03d", i), 0, Obj{"title": "one of many", "notebookId": notebook}))
	}
	dan.Push(changes...)
	r.pushed = Upsert("many-000", 1, Obj{"content": "milk"})
	dan.PushOne(r.pushed, "applied")
	dan.PushOne(Upsert("many-000", 1, Obj{"content": "eggs"}), "conflict")

	r.typist = dan.TypeIn("many-001").Types("one").Saved()
	r.device = dan.Device().Synced()
	r.typist.Types(" two").Saved()
	r.unsent = r.typist.Change("one two three")
	r.halfSynced = dan.Device()
	r.halfSynced.Pull(200)
}

// answers returns all that the API shows of the instance, by user and path.
func answers(w *World) map[string]any {
	answers := map[string]any{}
	for _, name := range []string{"admin", "ann", "bob", "cat", "dan", "admin\u200b"} {
		user := w.SignIn(name, GoodPassword)
		read := func(path string) { answers[name+" "+path] = user.Get(path).Body }
		for _, list := range []string{
			"notes", "notebooks", "workspaces", "tasks", "trash", "tags", "groups", "templates", "automation/rules",
			"notifications", "settings", "users/search", "notes/accessible",
		} {
			read("/api/" + list + "?limit=1000")
		}
		read(SearchPath("slash"))
		for _, id := range []string{"shared-note", "private-note", "many-000", "many-001"} {
			for _, part := range []string{
				"", "/revisions", "/permissions", "/attributes", "/branches", "/attachments",
			} {
				read(NotePath(id) + part)
			}
			read("/api/access/who?resource=note:" + id)
		}
		for _, id := range user.IDs("/api/notebooks") {
			read(NotebookPath(id) + "/collaborators")
			read(NotebookPath(id) + "/canvas")
		}
		for _, id := range user.IDs("/api/workspaces") {
			for _, part := range []string{"/members", "/roles", "/invites", "/access-review"} {
				read(WorkspacePath(id) + part)
			}
		}
		if name == "admin" {
			read("/api/audit?action=note&limit=1000")
		}
	}
	return answers
}

// requireHolds asserts that a JSON value is as it was, but for fields that were added.
func requireHolds(t *testing.T, path string, before, after any) {
	switch before := before.(type) {
	case Obj:
		require.IsType(t, before, after, path)
		for name, value := range before {
			require.Contains(t, after, name, path)
			// The words of a refusal may change.
			if name != "detail" {
				requireHolds(t, path+"."+name, value, after.(Obj)[name])
			}
		}
	case []any:
		require.Len(t, after, len(before), path)
		for i, value := range before {
			requireHolds(t, fmt.Sprint(path, ".", i), value, after.([]any)[i])
		}
	default:
		require.Equal(t, before, after, path)
	}
}

func TestReleasedInstancesOpenWhole(t *testing.T) {
	forEachRelease(t, func(t *testing.T, binary string) {
		r, released := writeWithRelease(t, binary)
		before := answers(r.World)
		archive := r.requireRowsOfEveryKind()
		require.Zero(t, released.Signal(syscall.SIGTERM))

		r.URL = Launch(t, r.dir, nil, r.flags...).Serving().URL
		requireHolds(t, "", before, answers(r.World))
		require.Contains(t, Succeed(t, r.dir, "verify"), "0 missing from SpiceDB, 0 extra")
		r.requireCredentialsWork()
		r.requireDevicesGoOn()
		r.RequireFurnished()

		dir := t.TempDir()
		require.NoError(t, os.WriteFile(filepath.Join(dir, "backup.zip"), archive, 0o600))
		Succeed(t, dir, "restore", "backup.zip")
		restored := Launch(t, dir, nil, "serve").Serving()
		requireHolds(t, "", before, answers(restored))
		r.key.On(restored.URL).Get(NotePath("shared-note")).Is(200)
		restored.RequireFurnished()
	})
}

// requireRowsOfEveryKind returns a backup.
func (r *releasedInstance) requireRowsOfEveryKind() (archive []byte) {
	// A canvas is delivered in the background.
	Eventually(r.T, func() bool {
		archive = []byte(r.Admin.Get("/api/backup").Is(200).Raw)
		return !slices.Contains(emptyTables(r.T, archive), "canvas_deliveries")
	})
	require.Equal(r.T, []string{"automation_runs"}, emptyTables(r.T, archive), "only the queue of rules may be empty")
	return archive
}

func emptyTables(t testing.TB, archive []byte) (names []string) {
	opened, err := backup.Open(bytes.NewReader(archive), int64(len(archive)))
	require.NoError(t, err)
	for _, table := range opened.Tables {
		if table.Rows == 0 {
			names = append(names, table.Name)
		}
	}
	return names
}

func (r *releasedInstance) requireCredentialsWork() {
	ann := &Person{W: r.World, Token: r.session.Text("token")}
	ann.Get(NotePath("private-note")).Is(200)
	r.Anonymous().Post("/api/auth/refresh", Obj{"refreshToken": r.session.Text("refreshToken")}).Is(200)
	r.key.Get(NotePath("shared-note")).Is(200)
	r.key.CannotSee("private-note")
	r.Anonymous().Post("/api/auth/login", Obj{
		"username": "tess", "password": GoodPassword, "totp": r.code(30 * time.Second),
	}).Is(200)
	require.Equal(r.T, "olga", r.provider.SignIn(providerUser).Name)
}

func (r *releasedInstance) requireDevicesGoOn() {
	t, dan := r.T, r.device.Person
	require.Equal(t, []string{"upsert many-001"}, r.device.Sync(100), "only what changed since its cursor")
	require.Len(t, r.halfSynced.Sync(50), 101)
	require.Equal(t, r.device.Held, r.halfSynced.Held)

	// A repeat is applied once, and a version that typing passed through can still be built on.
	require.EqualValues(t, 2, dan.PushOne(r.pushed, "applied")["version"])
	dan.Resume("many-001", r.typist.Doc).ShakeHands().Write(SendsUpdate, r.unsent).Saved()
	merged := dan.PushOne(Upsert("many-001", 2, Obj{"content": "zero\none"}), "merged")
	require.Equal(t, "zero\none two three", merged["content"])

	dan.Delete(NotePath("many-002")).Is(204)
	require.Equal(t, []string{"upsert many-001", "remove many-002"}, r.device.Sync(100))
}
