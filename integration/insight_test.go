package integration

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/authzed/spicedb/pkg/development"
	"github.com/stretchr/testify/require"
)

func (p *person) explain(resource, permission string, about *person) reply {
	return p.get("/api/access/explain?resource=" + resource + "&permission=" + permission + "&userId=" + about.id)
}

func (p *person) preview(method, path string, body any) reply {
	proposal := obj{"method": method, "path": path}
	if body != nil {
		proposal["body"] = body
	}
	return p.post("/api/access/preview", proposal)
}

func TestExplainGivesTheStepsAndNamesNothingHidden(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	notebook := ann.notebook("MARKER book")
	ann.collaborate(notebook, ann.group("Studio", ann.group("Designers", bob)), "EDITOR")
	parent := ann.note("MARKER plan", inNotebook(notebook))
	id := ann.note("Budget", under(parent))
	note := "note:" + id

	explained := ann.explain(note, "write", bob).is(200)
	require.Equal(t, `bob has write on this note: they are in the group "Designers", which is in the group "Studio", `+
		`which is EDITOR of the notebook "MARKER book", which holds it.`, explained.text("reason"))
	require.Equal(t, []string{"member", "member", "role", "parent", "parent"}, pluck(explained.objects("path"), "type"))
	require.Equal(t, "bob lacks delete on this note: no role or grant of theirs gives it.", bob.explain(note, "delete", bob).text("reason"))
	require.Equal(t, "author", bob.explain("note:"+bob.note("bob's", under(id)), "delete", bob).objects("path")[6]["type"])

	ann.share(parent, bob, "read")
	lowered := bob.explain(note, "write", bob).is(200)
	require.Equal(t, false, lowered.at("allowed"))
	require.Subset(t, lowered.objects("path")[0], obj{"type": "grant", "relation": "read", "resource": "note:" + parent, "lowers": true})

	require.Equal(t, cat.explain("note:nothing", "read", cat).is(404).raw, cat.explain(note, "read", cat).raw)
	bob.explain(note, "read", ann).is(403)
	bob.get("/api/access/who?resource=" + note).is(403)
	ann.share(id, cat, "admin")
	told := cat.explain(note, "read", bob).is(200).raw + cat.get("/api/access/who?resource="+note).is(200).raw
	for _, hidden := range []string{"MARKER", notebook, parent, "OWNER", "Studio"} {
		require.NotContains(t, told, hidden)
	}
	ann.explain("group:all-users", "read", bob).blames(422, "resource")
	ann.get("/api/access/explain?permission=read&resource="+note+"&user="+bob.id).blames(422, "user")
	ann.explain(note, "fly", bob).blames(422, "permission")
}

func TestWhoListsReadersOfEveryKindInPages(t *testing.T) {
	w := newWorld(t)
	ann, bob, meg, gone := w.user("ann"), w.user("bob"), w.userWithRole("meg", "manager"), w.user("gone")
	workspace := ann.workspace("Team", obj{"visibility": "public"})
	ann.enrol(workspace, bob, "participant")
	ann.enrol(workspace, gone, "viewer")
	w.admin.put("/api/users/"+gone.id, obj{"isActive": false}).is(200)
	who := func(resource string) (lines []string) {
		for _, reader := range ann.list("/api/access/who?limit=1&resource=" + resource) {
			via := each[obj](reader["via"])
			lines = append(lines, fmt.Sprint(reader["username"], " ", reader["permission"], " ", via[len(via)-1]["relation"]))
		}
		return lines
	}
	require.Equal(t, []string{"ann admin admin", "bob write participant"}, who("workspace:"+workspace))
	task := "task:" + ann.task("task", obj{"watchers": idsOf(bob), "teamId": ann.group("team", ann, meg)})
	require.Equal(t, []string{"admin admin admin", "ann admin creator", "bob read watcher", "meg write manager"}, who(task))
	require.Equal(t, "public", meg.explain("workspace:"+workspace, "view", meg).is(200).objects("path")[0]["type"])
}

func TestCheckInBulk(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	shared, hidden, trashed := ann.note("shared"), ann.note("hidden"), ann.note("trashed")
	ann.share(shared, bob, "read")
	ann.delete(notePath(trashed)).is(204)
	ask := func(asker *person, questions ...string) reply {
		var checks []obj
		for _, question := range questions {
			words := append(strings.Fields(question), "")
			checks = append(checks, obj{"resource": words[0], "permission": words[1], "userId": words[2]})
		}
		return asker.post("/api/access/check", obj{"checks": checks})
	}
	answers := func(r reply) string { return strings.NewReplacer(`{"allowed":`, "", "}", "").Replace(r.is(200).raw) }

	require.Equal(t, `{"results":[true,false,false,false,false,false]`, answers(ask(bob.withKey("read"),
		"note:"+shared+" read", "note:"+shared+" write", "note:"+hidden+" read", "note:"+hidden+" read "+ann.id, "note:nothing read", "note:a#b@c read")))
	require.Equal(t, `{"results":[true,true,false,false,false,true]`, answers(ask(ann,
		"note:"+shared+" READ "+bob.id, "note:"+shared+" read "+bob.id, "note:"+hidden+" read "+bob.id, "note:"+shared+" read *",
		"note:"+trashed+" read", "note:"+trashed+" restore")))
	ask(bob, "note:"+shared+" read", "note:"+shared+" read "+ann.id).blames(403, "checks[1].userId")
	ask(ann, "note:"+shared+" manage").blames(422, "checks[0].permission")
}

func TestAPreviewChangesNothingAndCountsNothingHidden(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	workspace := ann.workspace("Team")
	role := ann.role(workspace, "Drafter", "create")
	ann.enrol(workspace, bob, "participant")
	ann.enrol(workspace, cat, role)
	top := ann.note("top", inWorkspace(workspace))
	bob.note("bob's", under(top))
	bob.note("MARKER", under(top), obj{"isPrivate": true})
	friends := cat.group("friends")
	ann.share(ann.note("MARKER"), friends, "read")
	socket, before, writes := bob.socket(), w.contents(), w.count(`SELECT batch + (SELECT count(*) FROM audit) FROM relay`)

	shifts := func(r reply) (lines []string) {
		for _, list := range []string{"gains", "losses"} {
			for _, s := range r.is(200).objects(list) {
				lines = append(lines, fmt.Sprint(list, " ", s["username"], " ", s["from"], ">", s["to"], " ", s["noteCount"]))
			}
		}
		return lines
	}
	require.Equal(t, []string{"losses bob read>none 1", "losses bob write>none 1"}, shifts(ann.preview("DELETE", workspacePath(workspace)+"/members/"+bob.id, nil)))
	require.Equal(t, []string{"gains admin none>read 2"},
		shifts(ann.preview("post", notePath(top)+"/share", obj{"granteeType": "group", "granteeId": "all-users", "permission": "read"})))
	require.Equal(t, []string{"gains cat read>write 2"}, shifts(ann.preview("PUT", workspacePath(workspace)+"/roles/"+role, obj{"capabilities": []string{"edit_any"}})))
	require.Empty(t, shifts(cat.preview("POST", "/api/groups/"+friends+"/members", party(bob))), "cat cannot read what the group holds")

	cat.preview("POST", notePath(top)+"/move", obj{}).refused(403, "forbidden")
	ann.preview("POST", notePath(top)+"/share", obj{"granteeType": "user", "granteeId": bob.id, "permission": "all"}).blames(422, "permission")
	for _, path := range []string{"/api/notes", "/api/auth/logout", "/api/access/preview", "notes", "/api/notes/%00/move", ""} {
		ann.preview("POST", path, obj{}).blames(422, "path")
	}
	require.Equal(t, before, w.contents())
	require.Equal(t, writes, w.count(`SELECT batch + (SELECT count(*) FROM audit) FROM relay`))
	require.Empty(t, socket.heard())
}

func TestTheAccessReview(t *testing.T) {
	w := newWorld(t)
	ann, bob, guest := w.user("ann"), w.user("bob"), w.user("=1+1")
	workspace := ann.workspace("Team")
	ann.enrol(workspace, ann.group("Writers", bob), ann.role(workspace, "Writer", "create", "edit_own", "delete_own"))
	notebook := ann.notebook("@SUM(A1);+2, \"é\"", inWorkspace(workspace), obj{"isPublic": true})
	note := ann.note("Plan", inNotebook(notebook))
	ann.share(note, guest, "write")
	ann.share(note, bob, "read", obj{"expiresAt": "2999-01-01T00:00:00Z"})
	private := bob.note("MARKER", inWorkspace(workspace), obj{"isPrivate": true})
	bob.share(private, w.user("MARKER's friend"), "read")

	path := workspacePath(workspace) + "/access-review"
	bob.get(path).is(403)
	review := ann.get(path).is(200)
	require.Equal(t, []string{"admin", "Writer"}, pluck(review.objects("people"), "role"))
	require.Equal(t, []string{guest.id}, pluck(review.objects("guests"), "granteeId"))
	require.Equal(t, []string{bob.id}, pluck(review.objects("expiringGrants"), "granteeId"))
	require.Equal(t, []string{notebook}, pluck(review.objects("publicNotebooks"), "id"))
	require.Equal(t, []obj{{"id": private, "authorId": bob.id, "outsiders": 1.0}}, review.objects("privateNotes"))

	sheet := ann.get(path + "?format=csv").is(200).raw
	require.Equal(t, sheet, ann.send("GET", path, nil, http.Header{"Accept": {"text/csv"}}).raw)
	rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(sheet, "\ufeff"))).ReadAll()
	require.NoError(t, err)
	require.Equal(t, []string{"member", "bob", "user:" + bob.id, "Writer", "", "", "Writers", "", ""}, rows[3])
	require.Equal(t, "'=1+1", rows[4][1])
	require.Equal(t, "'@SUM(A1);'+2, \"é\"", rows[6][5])
	require.NotContains(t, review.raw+sheet, "MARKER")
}

// playground returns the file for a note that is reached in several ways.
func (w *world) playground() string {
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	workspace := ann.workspace("MARKER", obj{"visibility": "public"})
	ann.enrol(workspace, ann.group("MARKER", ann.group("MARKER inner", bob)), ann.role(workspace, "MARKER", "edit_any"))
	id := ann.note("MARKER", under(ann.note("MARKER", inWorkspace(workspace))))
	ann.share(id, cat, "read", obj{"expiresAt": "2999-01-01T00:00:00Z"})
	file, err := w.app.Explain.Playground(w.t.Context(), "note:"+id)
	require.NoError(w.t, err)
	require.Contains(w.t, file, "    - note:"+id+"#write@user:"+bob.id+"\n")
	require.NotContains(w.t, file, "MARKER")
	return file
}

func TestAnExportedPlaygroundHoldsWhatTheLiveSpiceDBSays(t *testing.T) {
	exported, inputErrors, err := development.NewDevContextForYAML(t.Context(), []byte(newWorld(t).playground()))
	require.NoError(t, err)
	require.Nil(t, inputErrors)
	defer exported.DevContext.Dispose()
	require.Len(t, exported.Assertions.AssertTrue, 3+2+1)
	failures, err := development.RunAllAssertions(exported.DevContext, &exported.Assertions)
	require.NoError(t, err)
	require.Empty(t, failures)
}
