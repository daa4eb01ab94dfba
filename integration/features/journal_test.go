package features

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestAFailoverUndoesNoRevocation(t *testing.T) {
	t.Parallel()
	postgres := NewReplicated(t)
	standby := postgres.AddStandby()
	w := StartWorldOn(t, postgres.URL)
	ann, bob, eve := w.User("ann"), w.User("bob"), w.User("eve")
	workspace := ann.Workspace("team", Obj{"visibility": "public"})
	ann.Enrol(workspace, bob, "editor")
	inTeam := InWorkspace(workspace)
	limited, hidden := ann.Note("limited", inTeam), ann.Note("hidden", inTeam)
	moved, sorted := ann.Note("moved", inTeam), ann.Note("sorted", inTeam)
	folder := ann.Note("folder", inTeam)
	revoked, lowered := ann.Note("revoked"), ann.Note("lowered")
	byGroup, redacted := ann.Note("group"), ann.Note("secret")
	grant := ann.Share(revoked, eve, "read")
	ann.Share(lowered, eve, "admin")
	group := ann.Group("readers", eve)
	ann.Share(byGroup, group, "read")
	notebook := ann.Notebook("public", Obj{"isPublic": true})
	task := ann.Task("task", Obj{"watchers": IDsOf(bob, eve)})
	invite := ann.Post(WorkspacePath(workspace)+"/invites", Obj{"role": "editor"}).Is(201)
	standby.Lag()

	ann.Delete(grant).Is(204)
	ann.Share(lowered, eve, "read")
	ann.Share(limited, bob, "read")
	ann.SetPrivate(hidden, true).Is(200)
	ann.Post(NotePath(moved)+"/move", Under(ann.Note("a place that is lost"))).Is(200)
	ann.Post(NotePath(sorted)+"/move", Under(folder)).Is(200)
	ann.Delete("/api/groups/" + group + "/members/" + eve.ID).Is(204)
	ann.Put(WorkspacePath(workspace), Obj{"visibility": "members_only"}).Is(200)
	ann.Put(NotebookPath(notebook), Obj{"isPublic": false}).Is(200)
	ann.Put(TaskPath(task), Obj{"watchers": IDsOf(bob)}).Is(200)
	ann.Delete(WorkspacePath(workspace) + "/invites/" + invite.ID()).Is(204)
	ann.Put(NotePath(redacted), Obj{"title": "harmless"}).Is(200)
	ann.Share(redacted, eve, "read")

	standby.Promote()
	w.AwaitSteady(w.URL)
	require.Equal(t, []string{lowered}, eve.Device().Synced().Notes())
	require.Equal(t, AsReader, eve.Can(lowered))
	require.ElementsMatch(t, []string{limited, sorted, folder}, bob.Device().Synced().Notes())
	require.Equal(t, AsReader, bob.Can(limited))
	require.Equal(t, folder, bob.Get(NotePath(sorted)).Text("parentId"))
	require.Len(t, ann.Device().Synced().Notes(), 9)
	eve.Get(WorkspacePath(workspace)).Is(404)
	eve.Get(NotebookPath(notebook)).Is(404)
	eve.Get(TaskPath(task)).Is(404)
	bob.Get(TaskPath(task)).Is(200)
	eve.Post("/api/invites/"+invite.Text("token")+"/accept", Obj{}).Is(404)
	require.True(t, w.Verify(false).IsSound())
}

func TestACopyPutBackWhileStoppedBringsBackNoCredential(t *testing.T) {
	t.Parallel()
	postgres := NewReplicated(t)
	w := StartWorldOn(t, postgres.URL)
	ann, bob, eve, gone := w.User("ann"), w.User("bob"), w.User("eve"), w.User("gone")
	deputy := w.UserWithRole("deputy", "admin")
	phone, key := w.SignIn("ann", GoodPassword), ann.WithKey("write")
	earlier := postgres.Copy()
	w.AwaitSteady(w.URL)

	phone.Post("/api/auth/logout", nil).Is(204)
	ann.Delete("/api/auth/keys/" + ann.IDs("/api/auth/keys")[0]).Is(204)
	bob.Put("/api/auth/password", Obj{"currentPassword": GoodPassword, "newPassword": "Another-password-2"}).Is(204)
	enrolTOTP(ann)
	w.Admin.Put(eve.Path(), Obj{"isActive": false}).Is(200)
	w.Admin.Put(deputy.Path(), Obj{"role": "user"}).Is(200)
	w.Admin.Delete(gone.Path()).Is(204)

	w.Stop()
	postgres.Stop()
	postgres.Start(earlier)
	w.AwaitSteady()
	w.Restart()
	ann.Get("/api/auth/me").Is(200)
	for _, ended := range []*Person{phone, key, bob, eve, gone} {
		ended.Get("/api/auth/me").Is(401)
	}
	for _, name := range []string{"bob", "eve", "gone"} {
		require.NotEqual(t, 200, w.TryLogin(name, GoodPassword).Status, name)
	}
	w.SignIn("bob", "Another-password-2")
	w.TryLogin("ann", GoodPassword).Refused(401, "totp_required")
	deputy.Get("/api/settings").Is(403)
	require.Subset(t, Pluck(w.Admin.List("/api/audit"), "action"),
		[]string{"auth.logout", "key.revoke", "account.password", "account.update"})

	// What was done again counts as done.
	w.Admin.Put(eve.Path(), Obj{"isActive": true}).Is(200)
	w.Restart()
	w.SignIn("eve", GoodPassword)
	require.Len(t, w.Admin.List("/api/audit?action=instance.resync"), 1)
}

func TestABackupRestoredBesideItsUploadsUndoesNoRevocation(t *testing.T) {
	source := NewWorld(t)
	ann, eve := source.User("ann"), source.User("eve")
	id := ann.Note("note")
	grant := ann.Share(id, eve, "read")
	archive := source.Admin.Get("/api/backup").Is(200).Raw
	ann.Delete(grant).Is(204)

	target := StartWorld(t)
	require.NoError(t, os.RemoveAll(target.Uploads))
	require.NoError(t, os.CopyFS(target.Uploads, os.DirFS(source.Uploads)))
	require.NoError(t, target.Restore([]byte(archive)))
	target.SignIn("eve", GoodPassword).CannotSee(id)
}

func TestARevocationWorksWhileTheJournalCannotBeWritten(t *testing.T) {
	w := NewWorld(t)
	ann, eve := w.User("ann"), w.User("eve")
	id := ann.Note("note")
	grant := ann.Share(id, eve, "read")
	folder := filepath.Join(w.Uploads, "journal")
	require.NoError(t, os.RemoveAll(folder))
	require.NoError(t, os.WriteFile(folder, nil, 0o600))

	ann.Delete(grant).Is(204)
	eve.CannotSee(id)
	const unwritten = `SELECT count(*) FROM journal WHERE file IS NULL`
	require.Equal(t, 1, w.Count(unwritten))
	require.NoError(t, os.Remove(folder))
	Eventually(t, func() bool { return w.Count(unwritten) == 0 })

	files, err := filepath.Glob(filepath.Join(folder, "*"))
	require.NoError(t, err)
	require.Len(t, files, 1)
	w.Advance(92 * 24 * time.Hour)
	require.NoError(t, w.App.CleanUp(t.Context()))
	require.NoFileExists(t, files[0])
	require.Zero(t, w.Count(`SELECT count(*) FROM journal`))
}
