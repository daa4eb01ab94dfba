package integration

import (
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// actions returns those in the log, oldest first.
func (p *person) actions(query string) []string {
	p.w.t.Helper()
	actions := pluck(p.list("/api/audit?limit=5&"+query), "action")
	slices.Reverse(actions)
	return actions
}

func TestTheAuditLogHoldsWhatWasDoneAndNoText(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	w.tryLogin("ann", "MARKER").is(401)
	w.tryLogin("MARKER", "MARKER").is(401)
	id := ann.note("MARKER", obj{"content": "MARKER"})
	grant := ann.share(id, bob, "write")
	bob.pushOne(upsert(id, 1, obj{"content": "MARKER again"}), "applied")
	bob.delete(notePath(id)).is(403)
	ann.delete(grant).is(204)
	ann.share(id, bob, "read", obj{"expiresAt": w.now().Add(time.Minute)})
	w.advance(2 * time.Minute)
	ann.upload(id, "MARKER", "MARKER").is(201)
	ann.delete(notePath(id)).is(204)
	ann.delete("/api/trash/" + id).is(204)
	task := bob.task("MARKER")
	bob.put(taskPath(task), obj{"assignedTo": ann.id}).is(200)
	ann.withKey("write").put("/api/auth/profile", obj{"profile": obj{"name": "MARKER"}}).is(200)
	w.admin.post("/api/users/"+ann.id+"/change-password", obj{"newPassword": goodPassword}).is(204)

	require.Equal(t, []string{"note.create", "grant.set", "note.update", "grant.end", "grant.set", "grant.end", "file.create", "note.delete", "note.erase"},
		w.admin.actions("resource=note:"+id))
	require.Equal(t, []string{"account.create", "auth.login", "auth.failure", "key.create", "account.update", "account.password"},
		w.admin.actions("resource=user:"+ann.id))
	require.Equal(t, []string{"task.create", "task.relate", "task.update", "task.relate"}, w.admin.actions("action=task&actorId="+bob.id))
	ends := w.admin.list("/api/audit?action=grant.end")
	require.Equal(t, []any{nil, ann.id}, []any{ends[0]["actorId"], ends[1]["actorId"]})
	require.Equal(t, obj{"subject": "user:" + bob.id, "relation": "writer"}, ends[1]["details"])
	cut := url.QueryEscape(w.now().Add(-time.Minute).Format(time.RFC3339))
	require.Equal(t, []string{"note.create", "note.update"}, w.admin.actions("action=note&to="+cut))
	require.Equal(t, []string{"note.delete", "note.erase"}, w.admin.actions("action=note&from="+cut))
	require.Len(t, w.admin.actions("action=auth.failure"), 2)
	for _, bad := range []string{"from", "resource", "user"} {
		w.admin.get("/api/audit?"+bad+"=yesterday").blames(422, bad)
	}
	require.Zero(t, w.count(`SELECT count(*) FROM audit a WHERE a::text LIKE '%MARKER%'`))

	for _, tampering := range []string{`UPDATE audit SET actor_id = NULL`, `DELETE FROM audit`, `TRUNCATE audit`} {
		_, err := w.rows.Exec(t.Context(), tampering)
		require.ErrorContains(t, err, "append-only")
	}
}

func TestAWorkspacesAdminsSeeItsEntriesButForPrivateNotes(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	workspace, other := ann.workspace("Team"), bob.workspace("Other")
	ann.enrol(workspace, bob, "participant")
	bob.note("open", inWorkspace(workspace))
	private := bob.note("private", inWorkspace(workspace), obj{"isPrivate": true})
	bob.put(notePath(bob.note("beneath", under(private))), obj{"content": "edited"}).is(200)
	bob.note("at home")
	bob.setPrivate(bob.note("open at first", inWorkspace(workspace)), true).is(200)

	require.Equal(t, []string{"workspace.create", "member.set", "member.set", "note.create"}, ann.actions(""))
	require.Len(t, w.admin.actions("workspaceId="+workspace), 12)
	ann.get("/api/audit?workspaceId=" + other).is(404)
	bob.get("/api/audit?workspaceId=" + workspace).is(403)
	require.Empty(t, ann.actions("resource=workspace:"+other))
	w.userWithRole("meg", "manager").get("/api/audit").is(403)
}

func TestReadsAreAuditedOnRequestAndOldEntriesEnd(t *testing.T) {
	w := newWorld(t)
	id := w.admin.note("note")
	file := w.admin.upload(id, "a.txt", "text").is(201).text("url")
	read := func() {
		w.admin.can(id)
		w.admin.can(id)
		w.admin.get(file).is(200)
	}
	read()
	w.admin.put("/api/settings", obj{"auditReads": true, "auditRetentionDays": 0}).is(200)
	read()
	w.user("ann").cannotSee(id)
	require.Equal(t, []string{"note.create", "file.create", "note.read", "note.read", "file.read"}, w.admin.actions("resource=note:"+id))

	w.advance(400 * 24 * time.Hour)
	w.admin = w.signIn("admin", goodPassword)
	require.NoError(t, w.app.CleanUp(t.Context()))
	require.Len(t, w.admin.actions("resource=note:"+id), 5)
	w.admin.put("/api/settings", obj{"auditRetentionDays": -1}).blames(422, "auditRetentionDays")
	w.admin.put("/api/settings", obj{"auditRetentionDays": 30}).is(200)
	require.NoError(t, w.app.CleanUp(t.Context()))
	require.Equal(t, []string{"auth.login", "settings.update"}, w.admin.actions(""))
}
