package integration

import (
	"bytes"
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// sendingBack gives the ways in which a client sends an old copy back. Each returns the entity as it is afterwards.
func (p *person) sendingBack(entityName string) map[string]func(old obj) obj {
	path := func(old obj) string { return "/api/" + entityName + "/" + old["id"].(string) }
	push := func(old obj, baseVersion any) obj {
		result := p.push(of(entityName, upsert(old["id"].(string), baseVersion, old)))[0]
		require.Contains(p.w.t, []any{"applied", "merged"}, result["status"], result)
		return result["entity"].(obj)
	}
	return map[string]func(obj) obj{
		"PUT":                         func(old obj) obj { return p.put(path(old), old).is(200).body },
		"push on its own version":     func(old obj) obj { return push(old, old["version"]) },
		"push on the version after":   func(old obj) obj { return push(old, old["version"].(float64)+1) },
		"push on the current version": func(old obj) obj { return push(old, p.get(path(old)).is(200).at("version")) },
	}
}

func TestAStaleCopyChangesNobodysAccess(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	workspace := ann.workspace("Team")
	ann.enrol(workspace, bob, "viewer")
	team := ann.group("team", ann)

	for _, c := range []struct {
		entityName, title string
		open, closed      obj
	}{
		{"notes", "title", inWorkspace(workspace), obj{"isPrivate": true}},
		{"notebooks", "title", obj{"isPublic": true}, obj{"isPublic": false}},
		{"notebooks", "title", inWorkspace(workspace), obj{"workspaceId": nil}},
		{"workspaces", "name", obj{"visibility": "public"}, obj{"visibility": "members_only"}},
		{"tasks", "title", obj{"watchers": idsOf(bob)}, obj{"watchers": []any{}}},
		{"tasks", "title", obj{"collaborators": idsOf(bob), "teamId": team}, obj{"collaborators": []any{}, "teamId": nil}},
		{"tasks", "title", obj{"assignedTo": bob.id}, obj{"assignedTo": nil}},
	} {
		for way, sendBack := range ann.sendingBack(c.entityName) {
			path := "/api/" + c.entityName + "/" + ann.post("/api/"+c.entityName, with(c.open, obj{c.title: "Old"})).is(201).id()
			old := bob.get(path).is(200).body
			ann.put(path, c.closed).is(200)
			ann.put(path, obj{map[bool]string{true: "content", false: "description"}[c.entityName == "notes"]: "later"}).is(200)

			after := sendBack(with(old, obj{c.title: "New"}))
			require.Subset(t, after, with(c.closed, obj{c.title: "New"}), "%s by %s", c.entityName, way)
			bob.get(path).is(404)
			if c.entityName != "notes" {
				require.Equal(t, "later", after["description"], "no history would hold it")
			}
		}
	}
}

func TestAStaleCopyMovesNoNoteBack(t *testing.T) {
	w := newWorld(t)
	public := w.admin.notebook("Public", obj{"isPublic": true})
	id := w.admin.note("Old", inNotebook(public))
	old := w.admin.get(notePath(id)).is(200).body
	w.admin.post(notePath(id)+"/move", obj{}).is(200)

	w.admin.put(notePath(id), old).blames(422, "move")
	require.Equal(t, "New", w.admin.pushOne(upsert(id, 2, with(old, obj{"title": "New"})), "applied")["title"])
	w.anonymous().cannotSee(id)
}

func TestAChangeOfAccessInAStaleCopyIsRefusedAndNotPassedOver(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	note, task, workspace := ann.note("Note"), ann.task("Task"), ann.workspace("Team")
	role := workspacePath(workspace) + "/roles/" + ann.role(workspace, "Drafter", "create")

	for path, change := range map[string]obj{notePath(note): {"isPrivate": true}, taskPath(task): {"watchers": []any{bob.id}}} {
		old := ann.get(path).is(200).body
		ann.put(path, obj{"title": "Later"}).is(200)
		refusal := ann.put(path, with(old, change)).refused(409, "version_conflict")
		require.Subset(t, ann.put(path, with(refusal.at("current").(obj), change)).is(200).body, change)
	}
	ann.pushOne(upsert(note, 3, obj{"version": 1, "isPrivate": true, "workspaceId": workspace}), "conflict")

	// A role has no version, so its updatedAt tells.
	old := ann.put(role, obj{}).is(200).body
	w.advance(time.Second)
	narrowed := ann.put(role, with(old, obj{"capabilities": []any{"read"}})).is(200).body
	ann.put(role, with(old, obj{"name": "Renamed"})).refused(409, "version_conflict")
	ann.put(role, with(narrowed, obj{"name": "Renamed"})).is(200)

	// The version that was copied is not needed.
	ann.delete(notePath(note) + "/revisions").is(204)
	require.Equal(t, true, ann.put(notePath(note), obj{"version": 1, "isPrivate": false}).is(200).at("isPrivate"))
}

func (p *person) ifMatch(etag, method, path string, body obj) reply {
	encoded, err := json.Marshal(body)
	require.NoError(p.w.t, err)
	return p.send(method, path, bytes.NewReader(encoded), http.Header{"If-Match": {etag}})
}

func TestIfMatchHoldsAWriteToItsETag(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	holder := ann.note("Holder")
	for path, fields := range map[string]obj{
		"/api/notes": {"title": "One"}, "/api/tasks": {"title": "One"}, "/api/notebooks": {"title": "One"}, "/api/workspaces": {"name": "One"},
		notePath(holder) + "/attributes": {"type": "label", "name": "One"},
	} {
		created := ann.post(path, fields).is(201)
		first := created.header.Get("ETag")
		path += "/" + created.id()
		change := obj{map[bool]string{true: "title", false: "name"}[fields["title"] != nil]: "Two"}

		second := ann.ifMatch(first, "PUT", path, change).is(200).header.Get("ETag")
		require.Equal(t, []string{`"1"`, `"2"`}, []string{first, second})
		for _, method := range []string{"PUT", "DELETE"} {
			require.Subset(t, ann.ifMatch(first, method, path, change).refused(412, "version_conflict").at("current"), change)
			bob.ifMatch(first, method, path, change).is(404)
		}
		for _, etag := range []string{"*", "W/" + second, first + ", " + second} {
			ann.ifMatch(etag, "PUT", path, change).is(200)
		}
		ann.ifMatch(second, "DELETE", path, nil).is(204)
	}

	require.Equal(t, `"1"`, ann.get(notePath(holder)).is(200).header.Get("ETag"))
	ann.ifMatch(`"7"`, "POST", notePath(holder)+"/move", inNotebook(ann.notebook("Book"))).is(412)
	ann.ifMatch(`"7"`, "POST", notePath(holder)+"/revisions/1/restore", nil).is(412)
	ann.ifMatch(`"7"`, "PUT", taskPath(ann.task("Task"))+"/watchers", obj{"watchers": idsOf(bob)}).is(412)
	write := func(title string) func() reply {
		return func() reply { return ann.ifMatch(`"1"`, "PUT", notePath(holder), obj{"title": title}) }
	}
	require.ElementsMatch(t, []int{200, 412, 412}, race(write("a"), write("b"), write("c")))
}
