package features

import (
	"math"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/disk"
	"github.com/ambit/ambit/internal/server"

	. "github.com/ambit/ambit/integration/harness"
)

// Two of these exceed a quota of 1 MiB.
var overHalfAMiB = strings.Repeat("x", 600<<10)

func TestAUsersQuotaCoversFilesTextAndHistory(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	w.Admin.Put("/api/settings", Obj{"userQuotaMiB": -1}).Blames(422, "userQuotaMiB")
	id := ann.Note("note", Obj{"content": "short"})
	file := ann.Upload(id, "a.txt", overHalfAMiB).Is(201).Text("url")
	w.Admin.Put("/api/settings", Obj{"userQuotaMiB": 1}).Is(200)

	ann.Upload(id, "b.txt", overHalfAMiB).Refused(413, "quota_exceeded")
	ann.Upload(ann.Note("elsewhere", InWorkspace(ann.Workspace("new"))), "b.txt", overHalfAMiB).Is(413)
	ann.Post("/api/notes", Obj{"title": "long", "content": overHalfAMiB}).Refused(413, "quota_exceeded")
	ann.Put(NotePath(id), Obj{"content": overHalfAMiB}).Refused(413, "quota_exceeded")
	ann.TypeIn(id).Types(overHalfAMiB).Closes(4413, "quota_exceeded")
	results := ann.Push(Upsert("long-note", nil, Obj{"title": "long", "content": overHalfAMiB}),
		Upsert("short-note", nil, Obj{"title": "short"}))
	require.Equal(t, []string{"rejected", "applied"}, Pluck(results, "status"))
	report := ann.Imports("notes.zip", Zipped(t, "long.md", overHalfAMiB, "short.md", "fits")).Is(200)
	require.Contains(t, report.Objects("skipped")[0]["reason"], "storage quota of 1 MiB")
	require.Equal(t, "short", ann.Content(id))
	require.Equal(t, 1, storedFiles(w))
	bob.Upload("", "his.txt", overHalfAMiB).Is(201)

	ann.Delete(file).Is(204)
	ann.Put(NotePath(id), Obj{"content": overHalfAMiB}).Is(200)
	ann.Put(NotePath(id), Obj{"content": ""}).Is(200)
	ann.Upload(id, "b.txt", overHalfAMiB).Refused(413, "quota_exceeded")
	ann.Delete(NotePath(id) + "/revisions").Is(204)
	ann.Upload(id, "b.txt", overHalfAMiB).Is(201)
}

func TestBeingOverAQuotaKeepsNobodyFromHidingOrDeleting(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	id := ann.Note("note", InWorkspace(ann.Workspace("team")), Obj{"content": "text"})
	ann.Upload(id, "a.txt", overHalfAMiB+overHalfAMiB).Is(201)
	w.Admin.Put("/api/settings", Obj{"userQuotaMiB": 1, "workspaceQuotaMiB": 1}).Is(200)

	ann.SetPrivate(id, true).Is(200)
	ann.Put(NotePath(id), Obj{"content": ""}).Is(200)
	ann.Delete(NotePath(id)).Is(204)
}

func TestConcurrentUploadsDoNotPassAWorkspacesQuota(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob").On(w.AddNode())
	workspace := ann.Workspace("MARKER")
	ann.Enrol(workspace, bob, "editor")
	id := ann.Note("", InWorkspace(workspace), Obj{"title": "x"})
	w.Admin.Put("/api/settings", Obj{"workspaceQuotaMiB": 1}).Is(200)

	upload := func(p *Person) func() Reply { return func() Reply { return p.Upload(id, "a.txt", overHalfAMiB) } }
	require.ElementsMatch(t, []int{201, 413, 413, 413}, Race(upload(ann), upload(bob), upload(ann), upload(bob)))
	ann.Upload("", "at home.txt", overHalfAMiB).Is(201)

	ann.Get("/api/storage").Is(403)
	usage := w.Admin.Get("/api/storage").Is(200)
	require.Equal(t, []Obj{{"id": workspace, "name": nil, "bytes": 600<<10 + 1.0}}, usage.Objects("workspaces"))
	require.Equal(t, "ann", usage.Objects("users")[0]["name"])
	require.InDelta(t, 1200<<10+1, usage.At("bytes"), 0)
	require.NotContains(t, usage.Raw, "MARKER")
}

func TestBelowTheReserveOnlyUploadsAndImportsAreRefused(t *testing.T) {
	w := NewWorld(t)
	admin := w.Admin.On(w.AddNodeWith(func(c *server.Config) {
		c.Reserve = disk.Reserve{Folders: []string{w.Uploads}, Bytes: math.MaxInt64}
	}))
	admin.Upload("", "a.txt", "text").Refused(503, "storage_full")
	admin.Imports("a.md", "text").Refused(503, "storage_full")
	admin.Note("still possible")
	requireNoUploads(w)
}

func TestAnS3PrefixIsUsedAndFilesFromWithoutItAreFound(t *testing.T) {
	t.Setenv("AWS_ACCESS_KEY_ID", "id")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "secret")
	backend := s3mem.New()
	require.NoError(t, backend.CreateBucket("files"))
	s3 := httptest.NewServer(gofakes3.New(backend).Server())
	defer s3.Close()
	w := StartWorld(t)
	at := func(location string) *Person {
		return w.Admin.On(w.AddNodeWith(func(c *server.Config) {
			c.Uploads = location + "?region=us-east-1&use_path_style=true&endpoint=" + s3.URL
		}))
	}
	beneath := func(prefix string) int {
		listed, err := backend.ListBucket("files", &gofakes3.Prefix{HasPrefix: true, Prefix: prefix},
			gofakes3.ListBucketPage{})
		require.NoError(t, err)
		return len(listed.Contents)
	}

	earlier := at("s3://files").Upload("", "earlier.txt", "earlier").Is(201).Text("url")
	admin := at("s3://files/team/ambit/")
	later := admin.Upload("", "later.txt", "later").Is(201).Text("url")
	require.Equal(t, []int{2, 1}, []int{beneath(""), beneath("team/ambit/")})
	require.Equal(t, "earlier", admin.Get(earlier).Is(200).Raw)
	require.Equal(t, "later", admin.Get(later).Is(200).Raw)
}

func TestAStoreWithNoneOfTheFilesIsNoticed(t *testing.T) {
	w := NewWorld(t)
	isWrong := func() bool {
		isWrong, err := w.App.Uploads.HasWrongStore(t.Context())
		require.NoError(t, err)
		return isWrong
	}
	lose := func(file Reply) {
		require.NoError(t, os.Remove(filepath.Join(w.Uploads, file.ID()[:2], file.ID())))
	}
	require.False(t, isWrong())
	first, second := w.Admin.Upload("", "a.txt", "a").Is(201), w.Admin.Upload("", "b.txt", "b").Is(201)
	lose(first)
	require.False(t, isWrong())
	lose(second)
	require.True(t, isWrong())
}
