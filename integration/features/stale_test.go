package features

import (
	"bytes"
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// sendingBack gives the ways in which a client sends an old copy back. Each returns the entity as it is afterwards.
func sendingBack(p *Person, entityName string) map[string]func(old Obj) Obj {
	path := func(old Obj) string { return "/api/" + entityName + "/" + old["id"].(string) }
	push := func(old Obj, baseVersion any) Obj {
		result := p.Push(Of(entityName, Upsert(old["id"].(string), baseVersion, old)))[0]
		require.Contains(p.W.T, []any{"applied", "merged"}, result["status"], result)
		return result["entity"].(Obj)
	}
	return map[string]func(Obj) Obj{
		"PUT":                         func(old Obj) Obj { return p.Put(path(old), old).Is(200).Body },
		"push on its own version":     func(old Obj) Obj { return push(old, old["version"]) },
		"push on the version after":   func(old Obj) Obj { return push(old, old["version"].(float64)+1) },
		"push on the current version": func(old Obj) Obj { return push(old, p.Get(path(old)).Is(200).At("version")) },
	}
}

func TestAStaleCopyChangesNobodysAccess(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	workspace := ann.Workspace("Team")
	ann.Enrol(workspace, bob, "viewer")
	team := ann.Group("team", ann)

	for _, c := range []struct {
		entityName, title string
		open, closed      Obj
	}{
		{"notes", "title", InWorkspace(workspace), Obj{"isPrivate": true}},
		{"notebooks", "title", Obj{"isPublic": true}, Obj{"isPublic": false}},
		{"notebooks", "title", InWorkspace(workspace), Obj{"workspaceId": nil}},
		{"workspaces", "name", Obj{"visibility": "public"}, Obj{"visibility": "members_only"}},
		{"tasks", "title", Obj{"watchers": IDsOf(bob)}, Obj{"watchers": []any{}}},
		{
			"tasks", "title", Obj{"collaborators": IDsOf(bob), "teamId": team},
			Obj{"collaborators": []any{}, "teamId": nil},
		},
		{"tasks", "title", Obj{"assignedTo": bob.ID}, Obj{"assignedTo": nil}},
	} {
		for way, sendBack := range sendingBack(ann, c.entityName) {
			path := "/api/" + c.entityName + "/" + ann.Post("/api/"+c.entityName,
				With(c.open, Obj{c.title: "Old"})).Is(201).ID()
			old := bob.Get(path).Is(200).Body
			ann.Put(path, c.closed).Is(200)
			ann.Put(path, Obj{
				map[bool]string{true: "content", false: "description"}[c.entityName == "notes"]: "later",
			}).Is(200)

			after := sendBack(With(old, Obj{c.title: "New"}))
			require.Subset(t, after, With(c.closed, Obj{c.title: "New"}), "%s by %s", c.entityName, way)
			bob.Get(path).Is(404)
			if c.entityName != "notes" {
				require.Equal(t, "later", after["description"], "no history would hold it")
			}
		}
	}
}

func TestAStaleCopyMovesNoNoteBack(t *testing.T) {
	w := NewWorld(t)
	public := w.Admin.Notebook("Public", Obj{"isPublic": true})
	id := w.Admin.Note("Old", InNotebook(public))
	old := w.Admin.Get(NotePath(id)).Is(200).Body
	w.Admin.Post(NotePath(id)+"/move", Obj{}).Is(200)

	w.Admin.Put(NotePath(id), old).Blames(422, "move")
	require.Equal(t, "New", w.Admin.PushOne(Upsert(id, 2, With(old, Obj{"title": "New"})), "applied")["title"])
	w.Anonymous().CannotSee(id)
}

func TestAChangeOfAccessInAStaleCopyIsRefusedAndNotPassedOver(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	note := ann.Note("Note")
	task := ann.Task("Task")
	workspace := ann.Workspace("Team")
	role := WorkspacePath(workspace) + "/roles/" + ann.Role(workspace, "Drafter", "create")

	for path, change := range map[string]Obj{
		NotePath(note): {"isPrivate": true}, TaskPath(task): {"watchers": []any{bob.ID}},
	} {
		old := ann.Get(path).Is(200).Body
		ann.Put(path, Obj{"title": "Later"}).Is(200)
		refusal := ann.Put(path, With(old, change)).Refused(409, "version_conflict")
		require.Subset(t, ann.Put(path, With(refusal.At("current").(Obj), change)).Is(200).Body, change)
	}
	ann.PushOne(Upsert(note, 3, Obj{"version": 1, "isPrivate": true, "workspaceId": workspace}), "conflict")

	// A role has no version, so its updatedAt tells.
	old := ann.Put(role, Obj{}).Is(200).Body
	w.Advance(time.Second)
	narrowed := ann.Put(role, With(old, Obj{"capabilities": []any{"read"}})).Is(200).Body
	ann.Put(role, With(old, Obj{"name": "Renamed"})).Refused(409, "version_conflict")
	ann.Put(role, With(narrowed, Obj{"name": "Renamed"})).Is(200)

	// The version that was copied is not needed.
	ann.Delete(NotePath(note) + "/revisions").Is(204)
	require.Equal(t, true, ann.Put(NotePath(note), Obj{"version": 1, "isPrivate": false}).Is(200).At("isPrivate"))
}

func ifMatch(p *Person, etag, method, path string, body Obj) Reply {
	encoded, err := json.Marshal(body)
	require.NoError(p.W.T, err)
	return p.Send(method, path, bytes.NewReader(encoded), http.Header{"If-Match": {etag}})
}

func TestIfMatchHoldsAWriteToItsETag(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	holder := ann.Note("Holder")
	for path, fields := range map[string]Obj{
		"/api/notes":                     {"title": "One"},
		"/api/tasks":                     {"title": "One"},
		"/api/notebooks":                 {"title": "One"},
		"/api/workspaces":                {"name": "One"},
		NotePath(holder) + "/attributes": {"type": "label", "name": "One"},
	} {
		created := ann.Post(path, fields).Is(201)
		first := created.Header.Get("ETag")
		path += "/" + created.ID()
		change := Obj{map[bool]string{true: "title", false: "name"}[fields["title"] != nil]: "Two"}

		second := ifMatch(ann, first, "PUT", path, change).Is(200).Header.Get("ETag")
		require.Equal(t, []string{`"1"`, `"2"`}, []string{first, second})
		for _, method := range []string{"PUT", "DELETE"} {
			require.Subset(t, ifMatch(ann, first, method, path, change).Refused(412,
				"version_conflict").At("current"), change)
			ifMatch(bob, first, method, path, change).Is(404)
		}
		for _, etag := range []string{"*", "W/" + second, first + ", " + second} {
			ifMatch(ann, etag, "PUT", path, change).Is(200)
		}
		ifMatch(ann, second, "DELETE", path, nil).Is(204)
	}

	require.Equal(t, `"1"`, ann.Get(NotePath(holder)).Is(200).Header.Get("ETag"))
	ifMatch(ann, `"7"`, "POST", NotePath(holder)+"/move", InNotebook(ann.Notebook("Book"))).Is(412)
	ifMatch(ann, `"7"`, "POST", NotePath(holder)+"/revisions/1/restore", nil).Is(412)
	ifMatch(ann, `"7"`, "PUT", TaskPath(ann.Task("Task"))+"/watchers", Obj{"watchers": IDsOf(bob)}).Is(412)
	write := func(title string) func() Reply {
		return func() Reply { return ifMatch(ann, `"1"`, "PUT", NotePath(holder), Obj{"title": title}) }
	}
	require.ElementsMatch(t, []int{200, 412, 412}, Race(write("a"), write("b"), write("c")))
}
