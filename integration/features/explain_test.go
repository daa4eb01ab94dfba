package features

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/authzed/spicedb/pkg/development"
	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestExplainGivesTheStepsAndNamesNothingHidden(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	notebook := ann.Notebook("MARKER book")
	ann.Collaborate(notebook, ann.Group("Studio", ann.Group("Designers", bob)), "EDITOR")
	parent := ann.Note("MARKER plan", InNotebook(notebook))
	id := ann.Note("Budget", Under(parent))
	note := "note:" + id

	explained := ann.Explain(note, "write", bob).Is(200)
	require.Equal(t, `bob has write on this note: they are in the group "Designers", which is in the group "Studio", `+
		`which is EDITOR of the notebook "MARKER book", which holds it.`, explained.Text("reason"))
	require.Equal(t, []string{"member", "member", "role", "parent", "parent"}, Pluck(explained.Objects("path"), "type"))
	require.Equal(t, "bob lacks delete on this note: no role or grant of theirs gives it.",
		bob.Explain(note, "delete", bob).Text("reason"))
	require.Equal(t, "author",
		bob.Explain("note:"+bob.Note("bob's", Under(id)), "delete", bob).Objects("path")[6]["type"])

	ann.Share(parent, bob, "read")
	lowered := bob.Explain(note, "write", bob).Is(200)
	require.Equal(t, false, lowered.At("allowed"))
	require.Subset(t, lowered.Objects("path")[0], Obj{
		"type": "grant", "relation": "read", "resource": "note:" + parent, "lowers": true,
	})

	require.Equal(t, cat.Explain("note:nothing", "read", cat).Is(404).Raw, cat.Explain(note, "read", cat).Raw)
	bob.Explain(note, "read", ann).Is(403)
	bob.Get("/api/access/who?resource=" + note).Is(403)
	ann.Share(id, cat, "admin")
	told := cat.Explain(note, "read", bob).Is(200).Raw + cat.Get("/api/access/who?resource="+note).Is(200).Raw
	for _, hidden := range []string{"MARKER", notebook, parent, "OWNER", "Studio"} {
		require.NotContains(t, told, hidden)
	}
	ann.Explain("group:all-users", "read", bob).Blames(422, "resource")
	ann.Get("/api/access/explain?permission=read&resource="+note+"&user="+bob.ID).Blames(422, "user")
	ann.Explain(note, "fly", bob).Blames(422, "permission")
}

func TestWhoListsReadersOfEveryKindInPages(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	meg := w.UserWithRole("meg", "manager")
	gone := w.User("gone")
	workspace := ann.Workspace("Team", Obj{"visibility": "public"})
	ann.Enrol(workspace, bob, "participant")
	ann.Enrol(workspace, gone, "viewer")
	w.Admin.Put("/api/users/"+gone.ID, Obj{"isActive": false}).Is(200)
	who := func(resource string) (lines []string) {
		for _, reader := range ann.List("/api/access/who?limit=1&resource=" + resource) {
			via := Each[Obj](reader["via"])
			lines = append(lines, fmt.Sprint(reader["username"], " ", reader["permission"], " ",
				via[len(via)-1]["relation"]))
		}
		return lines
	}
	require.Equal(t, []string{"ann admin admin", "bob write participant"}, who("workspace:"+workspace))
	task := "task:" + ann.Task("task", Obj{"watchers": IDsOf(bob), "teamId": ann.Group("team", ann, meg)})
	require.Equal(t, []string{
		"admin admin admin", "ann admin creator", "bob read watcher", "meg write manager",
	}, who(task))
	require.Equal(t, "public", meg.Explain("workspace:"+workspace, "view", meg).Is(200).Objects("path")[0]["type"])
}

func TestCheckInBulk(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	shared := ann.Note("shared")
	hidden := ann.Note("hidden")
	trashed := ann.Note("trashed")
	ann.Share(shared, bob, "read")
	ann.Delete(NotePath(trashed)).Is(204)
	ask := func(asker *Person, questions ...string) Reply {
		var checks []Obj
		for _, question := range questions {
			words := append(strings.Fields(question), "")
			checks = append(checks, Obj{"resource": words[0], "permission": words[1], "userId": words[2]})
		}
		return asker.Post("/api/access/check", Obj{"checks": checks})
	}
	answers := func(r Reply) string { return strings.NewReplacer(`{"allowed":`, "", "}", "").Replace(r.Is(200).Raw) }

	require.Equal(t, `{"results":[true,false,false,false,false,false]`, answers(ask(bob.WithKey("read"),
		"note:"+shared+" read", "note:"+shared+" write", "note:"+hidden+" read", "note:"+hidden+" read "+ann.ID,
		"note:nothing read", "note:a#b@c read")))
	require.Equal(t, `{"results":[true,true,false,false,false,true]`, answers(ask(ann,
		"note:"+shared+" READ "+bob.ID, "note:"+shared+" read "+bob.ID, "note:"+hidden+" read "+bob.ID,
		"note:"+shared+" read *",
		"note:"+trashed+" read", "note:"+trashed+" restore")))
	ask(bob, "note:"+shared+" read", "note:"+shared+" read "+ann.ID).Blames(403, "checks[1].userId")
	ask(ann, "note:"+shared+" manage").Blames(422, "checks[0].permission")
}

func TestAPreviewChangesNothingAndCountsNothingHidden(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	workspace := ann.Workspace("Team")
	role := ann.Role(workspace, "Drafter", "create")
	ann.Enrol(workspace, bob, "participant")
	ann.Enrol(workspace, cat, role)
	top := ann.Note("top", InWorkspace(workspace))
	bob.Note("bob's", Under(top))
	bob.Note("MARKER", Under(top), Obj{"isPrivate": true})
	friends := cat.Group("friends")
	ann.Share(ann.Note("MARKER"), friends, "read")
	socket := bob.Socket()
	before := w.Contents()
	writes := w.Count(`SELECT batch + (SELECT count(*) FROM audit) FROM relay`)

	shifts := func(r Reply) (lines []string) {
		for _, list := range []string{"gains", "losses"} {
			for _, s := range r.Is(200).Objects(list) {
				lines = append(lines, fmt.Sprint(list, " ", s["username"], " ", s["from"], ">", s["to"], " ",
					s["noteCount"]))
			}
		}
		return lines
	}
	require.Equal(t, []string{"losses bob read>none 1", "losses bob write>none 1"},
		shifts(ann.Preview("DELETE", WorkspacePath(workspace)+"/members/"+bob.ID, nil)))
	require.Equal(t, []string{"gains admin none>read 2"},
		shifts(ann.Preview("post", NotePath(top)+"/share", Obj{
			"granteeType": "group", "granteeId": "all-users", "permission": "read",
		})))
	require.Equal(t, []string{"gains cat read>write 2"},
		shifts(ann.Preview("PUT", WorkspacePath(workspace)+"/roles/"+role, Obj{"capabilities": []string{"edit_any"}})))
	require.Empty(t, shifts(cat.Preview("POST", "/api/groups/"+friends+"/members", Party(bob))),
		"cat cannot read what the group holds")

	cat.Preview("POST", NotePath(top)+"/move", Obj{}).Refused(403, "forbidden")
	ann.Preview("POST", NotePath(top)+"/share", Obj{
		"granteeType": "user", "granteeId": bob.ID, "permission": "all",
	}).Blames(422, "permission")
	for _, path := range []string{
		"/api/notes", "/api/auth/logout", "/api/access/preview", "notes", "/api/notes/%00/move", "",
	} {
		ann.Preview("POST", path, Obj{}).Blames(422, "path")
	}
	require.Equal(t, before, w.Contents())
	require.Equal(t, writes, w.Count(`SELECT batch + (SELECT count(*) FROM audit) FROM relay`))
	require.Empty(t, socket.Heard())
}

func TestTheAccessReview(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	guest := w.User("=1+1")
	workspace := ann.Workspace("Team")
	ann.Enrol(workspace, ann.Group("Writers", bob), ann.Role(workspace, "Writer", "create", "edit_own", "delete_own"))
	notebook := ann.Notebook("@SUM(A1);+2, \"é\"", InWorkspace(workspace), Obj{"isPublic": true})
	note := ann.Note("Plan", InNotebook(notebook))
	ann.Share(note, guest, "write")
	ann.Share(note, bob, "read", Obj{"expiresAt": "2999-01-01T00:00:00Z"})
	private := bob.Note("MARKER", InWorkspace(workspace), Obj{"isPrivate": true})
	bob.Share(private, w.User("MARKER's friend"), "read")

	path := WorkspacePath(workspace) + "/access-review"
	bob.Get(path).Is(403)
	review := ann.Get(path).Is(200)
	require.Equal(t, []string{"admin", "Writer"}, Pluck(review.Objects("people"), "role"))
	require.Equal(t, []string{guest.ID}, Pluck(review.Objects("guests"), "granteeId"))
	require.Equal(t, []string{bob.ID}, Pluck(review.Objects("expiringGrants"), "granteeId"))
	require.Equal(t, []string{notebook}, Pluck(review.Objects("publicNotebooks"), "id"))
	require.Equal(t, []Obj{{"id": private, "authorId": bob.ID, "outsiders": 1.0}}, review.Objects("privateNotes"))

	sheet := ann.Get(path + "?format=csv").Is(200).Raw
	require.Equal(t, sheet, ann.Send("GET", path, nil, http.Header{"Accept": {"text/csv"}}).Raw)
	rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(sheet, "\ufeff"))).ReadAll()
	require.NoError(t, err)
	require.Equal(t, []string{"member", "bob", "user:" + bob.ID, "Writer", "", "", "Writers", "", ""}, rows[3])
	require.Equal(t, "'=1+1", rows[4][1])
	require.Equal(t, "'@SUM(A1);'+2, \"é\"", rows[6][5])
	require.NotContains(t, review.Raw+sheet, "MARKER")
}

func TestAnExportedPlaygroundHoldsWhatTheLiveSpiceDBSays(t *testing.T) {
	exported, inputErrors, err := development.NewDevContextForYAML(t.Context(), []byte(NewWorld(t).Playground()))
	require.NoError(t, err)
	require.Nil(t, inputErrors)
	defer exported.DevContext.Dispose()
	require.Len(t, exported.Assertions.AssertTrue, 3+2+1)
	failures, err := development.RunAllAssertions(exported.DevContext, &exported.Assertions)
	require.NoError(t, err)
	require.Empty(t, failures)
}
