package features

import (
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// actions returns those in the log, oldest first.
func actions(p *Person, query string) []string {
	p.W.T.Helper()
	actions := Pluck(p.List("/api/audit?limit=5&"+query), "action")
	slices.Reverse(actions)
	return actions
}

func TestTheAuditLogHoldsWhatWasDoneAndNoText(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	w.TryLogin("ann", "MARKER").Is(401)
	w.TryLogin("MARKER", "MARKER").Is(401)
	id := ann.Note("MARKER", Obj{"content": "MARKER"})
	grant := ann.Share(id, bob, "write")
	bob.PushOne(Upsert(id, 1, Obj{"content": "MARKER again"}), "applied")
	bob.Delete(NotePath(id)).Is(403)
	ann.Delete(grant).Is(204)
	ann.Share(id, bob, "read", Obj{"expiresAt": w.Now().Add(time.Minute)})
	w.Advance(2 * time.Minute)
	ann.Upload(id, "MARKER", "MARKER").Is(201)
	ann.Delete(NotePath(id)).Is(204)
	ann.Delete("/api/trash/" + id).Is(204)
	task := bob.Task("MARKER")
	bob.Put(TaskPath(task), Obj{"assignedTo": ann.ID}).Is(200)
	ann.WithKey("write").Put("/api/auth/profile", Obj{"profile": Obj{"name": "MARKER"}}).Is(200)
	w.Admin.Post("/api/users/"+ann.ID+"/change-password", Obj{"newPassword": GoodPassword}).Is(204)

	require.Equal(t, []string{
		"note.create", "grant.set", "note.update", "grant.end", "grant.set", "grant.end", "file.create", "note.delete",
		"note.erase",
	},
		actions(w.Admin, "resource=note:"+id))
	require.Equal(t, []string{
		"account.create", "auth.login", "auth.failure", "key.create", "account.update", "account.password",
	},
		actions(w.Admin, "resource=user:"+ann.ID))
	require.Equal(t, []string{"task.create", "task.relate", "task.update", "task.relate"},
		actions(w.Admin, "action=task&actorId="+bob.ID))
	ends := w.Admin.List("/api/audit?action=grant.end")
	require.Equal(t, []any{nil, ann.ID}, []any{ends[0]["actorId"], ends[1]["actorId"]})
	require.Equal(t, Obj{"subject": "user:" + bob.ID, "relation": "writer"}, ends[1]["details"])
	cut := url.QueryEscape(w.Now().Add(-time.Minute).Format(time.RFC3339))
	require.Equal(t, []string{"note.create", "note.update"}, actions(w.Admin, "action=note&to="+cut))
	require.Equal(t, []string{"note.delete", "note.erase"}, actions(w.Admin, "action=note&from="+cut))
	require.Len(t, actions(w.Admin, "action=auth.failure"), 2)
	for _, bad := range []string{"from", "resource", "user"} {
		w.Admin.Get("/api/audit?"+bad+"=yesterday").Blames(422, bad)
	}
	require.Zero(t, w.Count(`SELECT count(*) FROM audit a WHERE a::text LIKE '%MARKER%'`))

	for _, tampering := range []string{`UPDATE audit SET actor_id = NULL`, `DELETE FROM audit`, `TRUNCATE audit`} {
		_, err := w.Rows.Exec(t.Context(), tampering)
		require.ErrorContains(t, err, "append-only")
	}
}

func TestAWorkspacesAdminsSeeItsEntriesButForPrivateNotes(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	workspace, other := ann.Workspace("Team"), bob.Workspace("Other")
	ann.Enrol(workspace, bob, "participant")
	bob.Note("open", InWorkspace(workspace))
	private := bob.Note("private", InWorkspace(workspace), Obj{"isPrivate": true})
	bob.Put(NotePath(bob.Note("beneath", Under(private))), Obj{"content": "edited"}).Is(200)
	bob.Note("at home")
	bob.SetPrivate(bob.Note("open at first", InWorkspace(workspace)), true).Is(200)

	require.Equal(t, []string{"workspace.create", "member.set", "member.set", "note.create"}, actions(ann, ""))
	require.Len(t, actions(w.Admin, "workspaceId="+workspace), 12)
	ann.Get("/api/audit?workspaceId=" + other).Is(404)
	bob.Get("/api/audit?workspaceId=" + workspace).Is(403)
	require.Empty(t, actions(ann, "resource=workspace:"+other))
	w.UserWithRole("meg", "manager").Get("/api/audit").Is(403)
}

func TestReadsAreAuditedOnRequestAndOldEntriesEnd(t *testing.T) {
	w := NewWorld(t)
	id := w.Admin.Note("note")
	file := w.Admin.Upload(id, "a.txt", "text").Is(201).Text("url")
	read := func() {
		w.Admin.Can(id)
		w.Admin.Can(id)
		w.Admin.Get(file).Is(200)
	}
	read()
	w.Admin.Put("/api/settings", Obj{"auditReads": true, "auditRetentionDays": 0}).Is(200)
	read()
	w.User("ann").CannotSee(id)
	require.Equal(t, []string{
		"note.create", "file.create", "note.read", "note.read", "file.read",
	}, actions(w.Admin, "resource=note:"+id))

	w.Advance(400 * 24 * time.Hour)
	w.Admin = w.SignIn("admin", GoodPassword)
	require.NoError(t, w.App.CleanUp(t.Context()))
	require.Len(t, actions(w.Admin, "resource=note:"+id), 5)
	w.Admin.Put("/api/settings", Obj{"auditRetentionDays": -1}).Blames(422, "auditRetentionDays")
	w.Admin.Put("/api/settings", Obj{"auditRetentionDays": 30}).Is(200)
	require.NoError(t, w.App.CleanUp(t.Context()))
	require.Equal(t, []string{"auth.login", "settings.update"}, actions(w.Admin, ""))
}
