package features

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func setRole(w *World, p *Person, role string) {
	w.T.Helper()
	w.Admin.Put("/api/users/"+p.ID, Obj{"role": role}).Is(200)
}

// readsTasks asserts that the list, analytics and sync all give the device's user exactly these.
func readsTasks(d *Device, ids ...string) {
	d.W.T.Helper()
	require.ElementsMatch(d.W.T, ids, d.IDs("/api/tasks?limit=2"), d.Name)
	require.EqualValues(d.W.T, len(ids), d.Get("/api/analytics").Is(200).At("total"), d.Name)
	require.ElementsMatch(d.W.T, ids, slices.Collect(maps.Keys(d.Synced().Held["tasks"])), d.Name)
	for _, id := range ids {
		require.Subset(d.W.T, d.Get(TaskPath(id)).Is(200).Body, d.Held["tasks"][id], d.Name)
	}
}

func TestTheTaskTable(t *testing.T) {
	w := NewWorld(t)
	creator := w.UserWithRole("creator", "developer")
	assignee := w.User("assignee")
	collaborator := w.User("collaborator")
	watcher := w.User("watcher")
	lead := w.UserWithRole("lead", "manager")
	otherManager := w.UserWithRole("other-manager", "manager")
	teammate := w.User("teammate")
	team := creator.Group("crew", creator, teammate, creator.Group("leads", lead))
	newTask := func() string {
		return creator.Task("task", Obj{
			"assignedTo": assignee.ID, "collaborators": IDsOf(collaborator), "watchers": IDsOf(watcher), "teamId": team,
		})
	}
	check := func(p *Person, id, can string) {
		t.Helper()
		refusal := 403
		if can == "" {
			refusal = 404
			require.NotContains(t, p.IDs("/api/tasks"), id)
			p.Get(TaskPath(id)).Is(404)
		} else {
			require.Contains(t, p.IDs("/api/tasks"), id)
			require.Equal(t, strings.Fields(can), Each[string](p.Get(TaskPath(id)).Is(200).At("can")), p.Name)
		}
		expect := func(action string, status int) int {
			if strings.Contains(can, action) {
				return status
			}
			return refusal
		}
		p.Put(TaskPath(id), Obj{"title": p.Name}).Is(expect("write", 200))
		p.Put(TaskPath(id)+"/status", Obj{"status": "done"}).Is(expect("write", 200))
		if !strings.Contains(can, "delete") {
			p.Put(TaskPath(id), Obj{"createdBy": teammate.ID}).Is(refusal)
		}
		p.Put(TaskPath(id), Obj{"expectedVersion": 99}).Is(expect("write", 409))
		p.Delete(TaskPath(id)).Is(expect("delete", 204))
	}
	shared := newTask()
	for p, can := range map[*Person]string{
		assignee:     "read write",
		lead:         "read write",
		collaborator: "read",
		watcher:      "read",
		teammate:     "",
		otherManager: "",
	} {
		check(p, shared, can)
	}
	for _, p := range []*Person{creator, w.Admin} {
		check(p, newTask(), "read write delete")
		require.Equal(t, teammate.ID,
			p.Put(TaskPath(newTask()), Obj{"createdBy": teammate.ID}).Is(200).Text("createdBy"))
	}
	for _, p := range []*Person{creator, assignee} {
		setRole(w, p, "viewer")
		check(p, shared, "read")
	}
}

func TestTheRoleTable(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	ann.Task("ann's")
	template := "/api/templates/" + w.Admin.Post("/api/templates", Obj{"name": "template"}).Is(201).ID()
	rule := "/api/automation/rules/" + w.Admin.Rule("task_assigned", Obj{"priority": "low"})
	for _, role := range []string{"viewer", "user", "developer", "manager", "admin"} {
		p := w.UserWithRole("a-"+role, role)
		isAdmin := role == "admin"
		supervises := role == "admin" || role == "manager"
		works := role != "viewer"
		described := p.Get("/api/auth/permissions").Is(200)
		require.Equal(t, role, described.Text("role"))
		listed := map[string][]string{}
		for _, permission := range described.Objects("permissions") {
			listed[fmt.Sprint(permission["resource"], " ", permission["action"])] = Each[string](
				permission["conditions"])
		}
		try := func(described string, isAllowed bool, r Reply) {
			t.Helper()
			require.Equal(t, isAllowed, listed[described] != nil, "%s: %s", role, described)
			require.Equal(t, isAllowed, r.Status < 300, r.Request)
			require.Equal(t, !isAllowed, r.Status == 403, r.Request)
		}

		total := p.Get("/api/analytics").Is(200).At("total").(float64)
		require.Equal(t, isAdmin, total > 0)
		require.Equal(t, isAdmin, len(listed["tasks read"]) == 0)
		try("tasks create", works, p.Post("/api/tasks", Obj{"title": "task"}))
		try("tasks create", works, p.Post(template+"/instantiate", nil))
		try("templates read", true, p.Get(template))
		try("templates read", true, p.Get("/api/templates"))
		try("templates create", supervises, p.Post("/api/templates", Obj{"name": role}))
		try("templates update", supervises, p.Put(template, Obj{"name": role}))
		try("templates delete", supervises,
			p.Delete("/api/templates/"+w.Admin.Post("/api/templates", Obj{"name": "spare"}).ID()))
		try("automation read", true, p.Get(rule))
		try("automation read", true, p.Get("/api/automation/rules"))
		try("automation create", supervises, p.Post("/api/automation/rules", Obj{
			"name": role, "trigger": "task_assigned", "actions": Obj{"status": "done"},
		}))
		try("automation update", supervises, p.Put(rule, Obj{"name": role}))
		try("automation delete", supervises,
			p.Delete("/api/automation/rules/"+w.Admin.Rule("task_assigned", Obj{"status": "done"})))
		try("settings read", isAdmin, p.Get("/api/settings"))
		try("settings update", isAdmin, p.Put("/api/settings", Obj{"automationEnabled": true}))
		try("backup read", isAdmin, p.Get("/api/backup"))
		require.Equal(t, isAdmin, p.Get("/api/audit").Status == 200)
		try("users create", isAdmin, p.Post("/api/users", Obj{"username": "by-" + role, "password": GoodPassword}))
		try("groups create", true, p.Post("/api/groups", Obj{"groupName": role}))
		try("users update", true, p.Put("/api/auth/profile", Obj{"profile": Obj{"name": role}}))
		require.Equal(t, supervises, p.Get("/api/users").Status == 200)
		require.Equal(t, supervises, p.Put("/api/users/"+ann.ID, Obj{"profile": Obj{"by": role}}).Status == 200)
	}
}

func TestTasksFollowPeopleTeamsAndRoles(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	meg := w.UserWithRole("meg", "manager")
	ofBob := bob.Device().Synced()
	ofMeg := meg.Device().Synced()
	ofAdmin := w.Admin.Device().Synced()
	team := ann.Group("team", ann, bob, meg)
	ann.Post("/api/tasks", Obj{"title": "task", "teamId": bob.Group("others", bob)}).Blames(403, "teamId")
	teams := ann.Task("team's", Obj{"teamId": team})
	own := ann.Task("own", Obj{"watchers": IDsOf(bob)})
	readsTasks(ofBob, own)
	readsTasks(ofMeg, teams)
	readsTasks(ofAdmin, teams, own)

	setRole(w, bob, "manager")
	readsTasks(ofBob, teams, own)
	ann.Put(TaskPath(own), Obj{"teamId": team, "watchers": []string{}}).Is(200)
	ann.Put(TaskPath(teams), Obj{"teamId": nil}).Is(200)
	readsTasks(ofBob, own)
	readsTasks(ofMeg, own)
	ann.Delete("/api/groups/" + team + "/members/" + meg.ID).Is(204)
	readsTasks(ofMeg)
	ann.Delete("/api/groups/" + team).Is(204)
	readsTasks(ofBob)
	require.Nil(t, ann.Get(TaskPath(own)).At("teamId"))

	bob.Put(TaskPath(bob.Task("bob's")), Obj{"assignedTo": ann.ID, "watchers": IDsOf(ann, meg)}).Is(200)
	w.Admin.Delete("/api/users/"+ann.ID).Refused(409, "transfer_required")
	w.Admin.Delete("/api/users/" + ann.ID + "?transferTo=" + meg.ID).Is(204)
	bobs := bob.List("/api/tasks")[0]
	require.Subset(t, bobs, Obj{"assignedTo": nil, "watchers": []any{meg.ID}})
	readsTasks(ofMeg, teams, own, bobs["id"].(string))
	meg.Delete(TaskPath(teams)).Is(204)
	readsTasks(ofAdmin, own, bobs["id"].(string))
}

func TestAUsersTasksAreOnlyThoseTheCallerReads(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	ways := map[string]string{
		"created":       bob.Task("task", Obj{"watchers": IDsOf(ann)}),
		"assigned":      ann.Task("task", Obj{"assignedTo": bob.ID, "priority": "HIGH"}),
		"collaborating": ann.Task("task", Obj{"collaborators": IDsOf(bob)}),
		"watching":      ann.Task("task", Obj{"watchers": IDsOf(bob, bob)}),
	}
	ann.Task("without bob")
	bob.Task("MARKER")
	path := "/api/users/" + bob.ID + "/tasks"
	for way, id := range ways {
		require.Equal(t, []string{id}, ann.IDs(path+"?include="+way))
	}
	require.Len(t, ann.IDs(path), 4)
	require.Len(t, bob.IDs(path+"?include=created,assigned"), 3)
	require.Equal(t, []string{ways["assigned"]},
		ann.IDs("/api/tasks?priority=high&status=todo&createdBy="+ann.ID+"&assignedTo="+bob.ID))
	ann.Get(path+"?include=owned").Blames(422, "include")
	ann.Get("/api/tasks?status=open").Blames(422, "status")
	ann.Get("/api/users/nobody/tasks").Is(404)
}

func TestDependenciesFormNoCycleAndGiveNoAccess(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	on := func(ids ...string) Obj { return Obj{"dependencies": ids} }
	first := ann.Task("MARKER")
	second := ann.Task("second", on(first), Obj{"assignedTo": bob.ID})
	third := ann.Task("third", on(second))
	ann.Put(TaskPath(first), on(third)).Refused(409, "cycle")
	ann.Put(TaskPath(first), on(first)).Refused(409, "cycle")
	require.Equal(t, bob.Put(TaskPath(second), on("no-such-task")).Is(422).Raw,
		bob.Put(TaskPath(second), on(third)).Raw)
	bob.Put(TaskPath(second), on(first, bob.Task("bob's"))).Is(200)
	bob.Get(TaskPath(first)).Is(404)

	device := ann.Device().Synced()
	ann.Delete(TaskPath(second)).Is(204)
	require.Empty(t, device.Synced().Held["tasks"][third]["dependencies"])
	require.ElementsMatch(t, []int{200, 409}, Race(
		func() Reply {
			return ann.Put(TaskPath(first), on(third))
		}, func() Reply { return ann.Put(TaskPath(third), on(first)) }))
}

func TestTasksInPush(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	const id = "task-from-a-device"
	change := func(base any, entity Obj) Obj { return Of("tasks", Upsert(id, base, entity)) }
	first := ann.PushOne(change(0, Obj{"title": "task", "assignedTo": bob.ID, "createdBy": cat.ID}), "applied")
	require.Equal(t, ann.ID, first["createdBy"])
	cat.PushOne(change(0, Obj{"title": "mine"}), "rejected id_taken")
	cat.PushOne(change(1, Obj{"title": "mine"}), "rejected not_found")

	ann.PushOne(change(1, With(first, Obj{"priority": "high"})), "applied")
	require.Subset(t, bob.PushOne(change(1, With(first, Obj{"status": "done"})), "merged"),
		Obj{"priority": "high", "status": "done"})
	bob.PushOne(change(1, Obj{"priority": "low"}), "conflict")
	bob.PushOne(change(3, Obj{"createdBy": bob.ID}), "rejected forbidden")
	bob.PushOne(Of("tasks", Removal(id)), "rejected forbidden")
	ann.Put(TaskPath(id), Obj{"title": "late", "expectedVersion": 1}).Refused(409, "version_conflict")
	ann.PushOne(Of("tasks", Removal(id)), "applied")
	require.Zero(t, w.Count(`SELECT count(*) FROM tuples WHERE resource LIKE 'task:%'`))
}

func TestBadTasksAreRefused(t *testing.T) {
	w := NewWorld(t)
	id := w.Admin.Task("task")
	tooMany := make([]string, 101)
	for i := range tooMany {
		tooMany[i] = fmt.Sprint(i)
	}
	for _, bad := range []Obj{
		{"title": " "}, {"description": strings.Repeat("x", 20_001)}, {"status": "open"}, {"priority": "urgent"},
		{"assignedTo": "nobody"},
		{"assignedTo": "a@b:c"}, {"watchers": []string{""}}, {"collaborators": tooMany}, {"watchers": "ann"},
		{"teamId": "none"}, {"dueDate": "soon"}, {"createdBy": "nobody"},
	} {
		name := slices.Collect(maps.Keys(bad))[0]
		w.Admin.Post("/api/tasks", With(Obj{"title": "task"}, bad)).Blames(422, name)
		w.Admin.Put(TaskPath(id), bad).Blames(422, name)
	}
	w.Admin.Put(TaskPath(id)+"/assign", Obj{}).Blames(422, "assignedTo")
	require.Equal(t, []string{id}, w.Admin.IDs("/api/tasks"))
	require.EqualValues(t, 1, w.Admin.Get(TaskPath(id)).At("version"))
}

func TestAnalyticsCoverOnlyWhatTheCallerReads(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	w.Admin.Put("/api/settings", Obj{"defaultTaskPriority": "LOW"}).Is(200)
	done := ann.Task("done", Obj{"assignedTo": ann.ID, "priority": "high"})
	ann.Task("open")
	ann.Task("void", Obj{"status": "invalid"})
	w.Advance(10 * time.Minute)
	ann.Put(TaskPath(done)+"/status", Obj{"status": "done"}).Is(200)

	before := ann.Get("/api/analytics").Is(200)
	require.Subset(t, before.Body, Obj{
		"total": 3.0, "unassigned": 2.0, "completionRate": 0.5, "byAssignee": Obj{ann.ID: 1.0},
		"byStatus":   Obj{"todo": 1.0, "in-progress": 0.0, "done": 1.0, "invalid": 1.0},
		"byPriority": Obj{"low": 2.0, "medium": 0.0, "high": 1.0},
	})
	require.GreaterOrEqual(t, before.At("averageCompletionSeconds"), 600.0)
	bob.Task("MARKER", Obj{"status": "done"})
	require.Equal(t, before.Body, ann.Get("/api/analytics").Body)
	require.EqualValues(t, 2, w.Admin.Get("/api/analytics?status=done").At("total"))
}
