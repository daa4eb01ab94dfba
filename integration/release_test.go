//go:build cluster

package integration

import (
	"bytes"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/oauth2-proxy/mockoidc"
	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/transfer/backup"
)

// forEachRelease runs a test on each released program, which make upgrade builds.
func forEachRelease(t *testing.T, test func(t *testing.T, binary string)) {
	t.Parallel()
	binaries, err := filepath.Glob("../bin/releases/*/ambit")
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
		save := func(name string, w *world) string {
			path := filepath.Join(dir, name)
			require.NoError(t, os.WriteFile(path, []byte(w.anonymous().get("/openapi.json").is(200).raw), 0o600))
			return path
		}
		before, after := launchBinary(t, binary, dir, nil, "serve").serving(), startWorld(t)
		released, today := save("released.json", before), save("today.json", after)

		// A generated client names its types after these.
		schemasOf := func(w *world) []string {
			return slices.Collect(maps.Keys(w.anonymous().get("/openapi.json").at("components", "schemas").(obj)))
		}
		require.Subset(t, schemasOf(after), schemasOf(before))

		compare := func(from, to string) ([]byte, error) {
			return exec.CommandContext(t.Context(), "../bin/oasdiff", "breaking", "--fail-on", "WARN", from, to).CombinedOutput()
		}
		report, err := compare(released, today)
		require.NoError(t, err, string(report))

		empty := filepath.Join(dir, "empty.json")
		require.NoError(t, os.WriteFile(empty, []byte(`{"openapi":"3.1.0","info":{"title":"","version":"1"},"paths":{}}`), 0o600))
		report, _ = compare(released, empty)
		require.Contains(t, string(report), "api-path-removed", "oasdiff reads the document")
	})
}

// releasedInstance is a data folder that a release has written, and the clients that used it.
type releasedInstance struct {
	*world
	dir        string
	flags      []string
	provider   *provider
	totpSecret string
	// session is the answer to a sign-in of ann's.
	session reply
	key     *person
	device  *device
	// halfSynced stopped between two pages.
	halfSynced *device
	typist     *typist
	unsent     []byte
	pushed     obj
}

var providerUser = mockoidc.MockUser{Subject: "1", PreferredUsername: "olga", Groups: []string{"Sales"}}

func writeWithRelease(t *testing.T, binary string) (*releasedInstance, *program) {
	rSpace := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(rSpace.Close)
	r := &releasedInstance{dir: t.TempDir(), provider: newProvider(t)}
	r.flags = []string{
		"serve", "--public-url=https://notes.example", "--rspace-url=" + rSpace.URL,
		"--oidc-issuer=" + r.provider.Issuer(), "--oidc-client-id=" + r.provider.ClientID,
		"--oidc-client-secret=" + r.provider.ClientSecret, "--oidc-scopes=profile,groups", "--oidc-groups-claim=groups",
	}
	running := launchBinary(t, binary, r.dir, withPassword, r.flags...)
	r.world = running.serving()
	r.admin = r.signIn("admin", goodPassword)
	r.furnish()
	r.addCredentials()
	r.addDevices()
	return r, running
}

func (r *releasedInstance) addCredentials() {
	r.provider.browser = r.anonymous()
	r.provider.signIn(providerUser)
	r.session = r.tryLogin("ann", goodPassword).is(200)
	r.key = r.signIn("cat", goodPassword).withKey("read")

	tess := r.user("tess")
	r.totpSecret = tess.post("/api/auth/totp", nil).is(200).text("secret")
	tess.post("/api/auth/totp/confirm", obj{"totp": r.code(0)}).is(200)

	// A release may have accepted names that today's program would not.
	r.user("admin\u200b")
}

func (r *releasedInstance) code(ahead time.Duration) string {
	code, err := totp.GenerateCode(r.totpSecret, time.Now().Add(ahead))
	require.NoError(r.t, err)
	return code
}

func (r *releasedInstance) addDevices() {
	dan := r.user("dan")
	notebook := dan.notebook("Many")
	dan.post(notebookPath(notebook)+"/collaborators", obj{"did": "did:key:z1", "role": "VIEWER"}).is(201)

	// More than a cursor carries by itself.
	var changes []obj
	for i := range 300 {
		changes = append(changes, upsert(fmt.Sprintf("many-%03d", i), 0, obj{"title": "one of many", "notebookId": notebook}))
	}
	dan.push(changes...)
	r.pushed = upsert("many-000", 1, obj{"content": "milk"})
	dan.pushOne(r.pushed, "applied")
	dan.pushOne(upsert("many-000", 1, obj{"content": "eggs"}), "conflict")

	r.typist = dan.typeIn("many-001").types("one").saved()
	r.device = dan.device().synced()
	r.typist.types(" two").saved()
	r.unsent = r.typist.change("one two three")
	r.halfSynced = dan.device()
	r.halfSynced.pull(200)
}

// answers returns all that the API shows of the instance, by user and path.
func (w *world) answers() map[string]any {
	answers := map[string]any{}
	for _, name := range []string{"admin", "ann", "bob", "cat", "dan", "admin\u200b"} {
		user := w.signIn(name, goodPassword)
		read := func(path string) { answers[name+" "+path] = user.get(path).body }
		for _, list := range []string{
			"notes", "notebooks", "workspaces", "tasks", "trash", "tags", "groups", "templates", "automation/rules",
			"notifications", "settings", "users/search", "notes/accessible",
		} {
			read("/api/" + list + "?limit=1000")
		}
		read(searchPath("slash"))
		for _, id := range []string{"shared-note", "private-note", "many-000", "many-001"} {
			for _, part := range []string{"", "/revisions", "/permissions", "/attributes", "/branches", "/attachments"} {
				read(notePath(id) + part)
			}
			read("/api/access/who?resource=note:" + id)
		}
		for _, id := range user.ids("/api/notebooks") {
			read(notebookPath(id) + "/collaborators")
			read(notebookPath(id) + "/canvas")
		}
		for _, id := range user.ids("/api/workspaces") {
			for _, part := range []string{"/members", "/roles", "/invites", "/access-review"} {
				read(workspacePath(id) + part)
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
	case obj:
		require.IsType(t, before, after, path)
		for name, value := range before {
			require.Contains(t, after, name, path)
			// The words of a refusal may change.
			if name != "detail" {
				requireHolds(t, path+"."+name, value, after.(obj)[name])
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
		before := r.answers()
		archive := r.requireRowsOfEveryKind()
		require.Zero(t, released.signal(syscall.SIGTERM))

		r.url = launch(t, r.dir, nil, r.flags...).serving().url
		requireHolds(t, "", before, r.answers())
		require.Contains(t, succeed(t, r.dir, "verify"), "0 missing from SpiceDB, 0 extra")
		r.requireCredentialsWork()
		r.requireDevicesGoOn()
		r.requireFurnished()

		dir := t.TempDir()
		require.NoError(t, os.WriteFile(filepath.Join(dir, "backup.zip"), archive, 0o600))
		succeed(t, dir, "restore", "backup.zip")
		restored := launch(t, dir, nil, "serve").serving()
		requireHolds(t, "", before, restored.answers())
		r.key.on(restored.url).get(notePath("shared-note")).is(200)
		restored.requireFurnished()
	})
}

// requireRowsOfEveryKind returns a backup.
func (r *releasedInstance) requireRowsOfEveryKind() (archive []byte) {
	// A canvas is delivered in the background.
	eventually(r.t, func() bool {
		archive = []byte(r.admin.get("/api/backup").is(200).raw)
		return !slices.Contains(emptyTables(r.t, archive), "canvas_deliveries")
	})
	require.Equal(r.t, []string{"automation_runs"}, emptyTables(r.t, archive), "only the queue of rules may be empty")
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
	ann := &person{w: r.world, token: r.session.text("token")}
	ann.get(notePath("private-note")).is(200)
	r.anonymous().post("/api/auth/refresh", obj{"refreshToken": r.session.text("refreshToken")}).is(200)
	r.key.get(notePath("shared-note")).is(200)
	r.key.cannotSee("private-note")
	r.anonymous().post("/api/auth/login", obj{"username": "tess", "password": goodPassword, "totp": r.code(30 * time.Second)}).is(200)
	require.Equal(r.t, "olga", r.provider.signIn(providerUser).name)
}

func (r *releasedInstance) requireDevicesGoOn() {
	t, dan := r.t, r.device.person
	require.Equal(t, []string{"upsert many-001"}, r.device.sync(100), "only what changed since its cursor")
	require.Len(t, r.halfSynced.sync(50), 101)
	require.Equal(t, r.device.held, r.halfSynced.held)

	// A repeat is applied once, and a version that typing passed through can still be built on.
	require.EqualValues(t, 2, dan.pushOne(r.pushed, "applied")["version"])
	dan.resume("many-001", r.typist.doc).shakeHands().write(sendsUpdate, r.unsent).saved()
	merged := dan.pushOne(upsert("many-001", 2, obj{"content": "zero\none"}), "merged")
	require.Equal(t, "zero\none two three", merged["content"])

	dan.delete(notePath("many-002")).is(204)
	require.Equal(t, []string{"upsert many-001", "remove many-002"}, r.device.sync(100))
}

// The first release had holes in its rules. If the checks of the promises did not find them there, they would prove nothing.
func TestReleaseOneBreaksThePromisesThatTheModelTestChecks(t *testing.T) {
	t.Parallel()
	binary, err := filepath.Abs("../bin/releases/a3ad9ac/ambit")
	require.NoError(t, err)
	w := launchBinary(t, binary, t.TempDir(), withPassword, "serve").serving()
	w.admin = w.signIn("admin", goodPassword)
	m := newModel(w, 1, w.url)
	m.isOfOtherRules = true
	var breaches strings.Builder
	m.promises.onBreach = func(promise int, how string) { fmt.Fprintln(&breaches, promise, how) }
	m.act(200, func() {})

	for _, breach := range []string{
		`1 they may now erase .*/move`,
		`1 they may now share .*/move`,
		`2 \w+ keeps read on .* by their own doing.*DELETE /api/notes/`,
		`2 the preview did not say`,
		`3 a copy .* /api/notes/`,
		`3 a copy .* /api/tasks/`,
		`4 the preview said of visitors.*/move`,
		`4 who said of visitors`,
	} {
		found := regexp.MustCompile(`(?m)^` + breach + `.*`).FindString(breaches.String())
		assert.NotEmpty(t, found, breach)
		t.Logf("%.200s", found)
	}
}
