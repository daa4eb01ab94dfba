package harness

import (
	"github.com/stretchr/testify/require"
)

const oddText = "tab\there\nback\\slash \\N \\. 日本語 😀\r\n"

// Furnish gives an instance one of everything. Stored backups hold what it once wrote, so it may only be added to.
func (w *World) Furnish() {
	ann, bob := w.User("ann"), w.UserWithRole("bob", "manager")
	team := ann.Group("team", ann, bob)
	workspace := ann.Workspace("Studio")
	ann.Enrol(workspace, team, "viewer")
	ann.Invite(workspace, "editor")
	notebook := ann.Notebook("Book", InWorkspace(workspace), Obj{"canvasSlug": "book"})
	ann.Put(NotebookPath(notebook), Obj{"description": "changed"}).Is(200)
	ann.Note("first", InNotebook(notebook), Obj{"id": "shared-note", "tags": []string{"a,b", `"c"`}, "sortOrder": 0.1})
	ann.PushOne(Upsert("shared-note", 1, Obj{"content": oddText}), "applied")
	ann.Share("shared-note", bob, "write", Obj{"expiresAt": "2999-01-01T00:00:00Z"})
	ann.Note("MARKER", Under("shared-note"), Obj{"id": "private-note", "isPrivate": true})
	ann.Delete(NotePath(ann.Note("trashed", Obj{"id": "trashed-note"}))).Is(204)
	ann.Post(NotePath("shared-note")+"/attributes", Obj{"type": "label", "name": "status", "value": "draft"}).Is(201)
	ann.Post(NotePath("shared-note")+"/branches", InWorkspace(workspace)).Is(201)
	ann.Upload("shared-note", "photo.bin", "\x00\xff"+oddText).Is(201)
	ann.Put("/api/tags/a,b", Obj{"color": "#123456"}).Is(200)
	ann.WithKey("read")
	w.Admin.Put("/api/settings", Obj{"defaultTaskPriority": "low"}).Is(200)
	w.Admin.Post("/api/templates", Obj{"name": "template"}).Is(201)
	w.Admin.Rule("task_created", Obj{"status": "in-progress"})
	ann.Enrol(workspace, w.User("cat"), ann.Role(workspace, "Drafter", "create"))
	ann.Task("task", Obj{"id": "teams-task", "teamId": team})
}

// RequireFurnished checks an instance that holds what furnish wrote, and that it can be added to.
func (w *World) RequireFurnished() {
	t := w.T
	ann := w.SignIn("ann", GoodPassword)
	bob := w.SignIn("bob", GoodPassword)
	device := bob.Device().Synced()
	require.Equal(t, map[string]int{
		"workspaces": 1, "notebooks": 1, "notes": 1, "attributes": 1, "branches": 1, "attachments": 1, "tasks": 1,
	}, device.Counts())
	require.Subset(t, device.Held["notes"]["shared-note"], Obj{
		"content": oddText, "tags": []any{"a,b", `"c"`}, "sortOrder": 0.1, "canvasSlug": "book",
	})
	require.Equal(t, "\x00\xff"+oddText,
		bob.Get(bob.List(NotePath("shared-note") + "/attachments")[0]["url"].(string)).Is(200).Raw)
	require.Len(t, bob.List(NotePath("shared-note")+"/revisions"), 2)
	require.Equal(t, []string{"shared-note"}, bob.IDs("/api/notes/search?q=slash"))
	require.Len(t, bob.List("/api/notifications"), 2)
	require.Len(t, ann.List("/api/auth/keys"), 1)
	bob.CannotSee("private-note")
	ann.SetPrivate("private-note", false).Is(200)
	ann.Post(NotePath("trashed-note")+"/restore", nil).Is(200)

	bob.PushOne(Upsert("shared-note", 1, Obj{"title": "merged"}), "merged")
	task := bob.Task("new", Obj{"assignedTo": ann.ID})
	require.Subset(t, ann.Get(TaskPath(task)).Body, Obj{"priority": "low", "status": "in-progress"})
	bob.Rule("task_assigned", Obj{"status": "done"})
	require.Equal(t, []string{"upsert shared-note", "upsert private-note", "upsert " + task}, device.Sync(100))
}
