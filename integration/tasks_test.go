package integration

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func taskPath(id string) string { return "/api/tasks/" + id }

func (p *person) task(title string, fields ...obj) string {
	p.w.t.Helper()
	return p.post("/api/tasks", with(obj{"title": title}, fields...)).is(201).id()
}

func idsOf(people ...*person) []string {
	ids := []string{}
	for _, p := range people {
		ids = append(ids, p.id)
	}
	return ids
}

func (w *world) setRole(p *person, role string) {
	w.t.Helper()
	w.admin.put("/api/users/"+p.id, obj{"role": role}).is(200)
}

// readsTasks asserts that the list, analytics and sync all give the device's user exactly these.
func (d *device) readsTasks(ids ...string) {
	d.w.t.Helper()
	require.ElementsMatch(d.w.t, ids, d.ids("/api/tasks?limit=2"), d.name)
	require.EqualValues(d.w.t, len(ids), d.get("/api/analytics").is(200).at("total"), d.name)
	require.ElementsMatch(d.w.t, ids, slices.Collect(maps.Keys(d.synced().held["tasks"])), d.name)
	for _, id := range ids {
		require.Subset(d.w.t, d.get(taskPath(id)).is(200).body, d.held["tasks"][id], d.name)
	}
}

func TestTheTaskTable(t *testing.T) {
	w := newWorld(t)
	creator, assignee, collaborator, watcher := w.userWithRole("creator", "developer"), w.user("assignee"), w.user("collaborator"), w.user("watcher")
	lead, otherManager, teammate := w.userWithRole("lead", "manager"), w.userWithRole("other-manager", "manager"), w.user("teammate")
	team := creator.group("crew", creator, teammate, creator.group("leads", lead))
	newTask := func() string {
		return creator.task("task", obj{"assignedTo": assignee.id, "collaborators": idsOf(collaborator), "watchers": idsOf(watcher), "teamId": team})
	}
	check := func(p *person, id, can string) {
		t.Helper()
		refusal := 403
		if can == "" {
			refusal = 404
			require.NotContains(t, p.ids("/api/tasks"), id)
			p.get(taskPath(id)).is(404)
		} else {
			require.Contains(t, p.ids("/api/tasks"), id)
			require.Equal(t, strings.Fields(can), each[string](p.get(taskPath(id)).is(200).at("can")), p.name)
		}
		expect := func(action string, status int) int {
			if strings.Contains(can, action) {
				return status
			}
			return refusal
		}
		p.put(taskPath(id), obj{"title": p.name}).is(expect("write", 200))
		p.put(taskPath(id)+"/status", obj{"status": "done"}).is(expect("write", 200))
		if !strings.Contains(can, "delete") {
			p.put(taskPath(id), obj{"createdBy": teammate.id}).is(refusal)
		}
		p.put(taskPath(id), obj{"expectedVersion": 99}).is(expect("write", 409))
		p.delete(taskPath(id)).is(expect("delete", 204))
	}
	shared := newTask()
	for p, can := range map[*person]string{assignee: "read write", lead: "read write", collaborator: "read", watcher: "read", teammate: "", otherManager: ""} {
		check(p, shared, can)
	}
	for _, p := range []*person{creator, w.admin} {
		check(p, newTask(), "read write delete")
		require.Equal(t, teammate.id, p.put(taskPath(newTask()), obj{"createdBy": teammate.id}).is(200).text("createdBy"))
	}
	for _, p := range []*person{creator, assignee} {
		w.setRole(p, "viewer")
		check(p, shared, "read")
	}
}

func TestTheRoleTable(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	ann.task("ann's")
	template := "/api/templates/" + w.admin.post("/api/templates", obj{"name": "template"}).is(201).id()
	rule := "/api/automation/rules/" + w.admin.rule("task_assigned", obj{"priority": "low"})
	for _, role := range []string{"viewer", "user", "developer", "manager", "admin"} {
		p := w.userWithRole("a-"+role, role)
		isAdmin, supervises, works := role == "admin", role == "admin" || role == "manager", role != "viewer"
		described := p.get("/api/auth/permissions").is(200)
		require.Equal(t, role, described.text("role"))
		listed := map[string][]string{}
		for _, permission := range described.objects("permissions") {
			listed[fmt.Sprint(permission["resource"], " ", permission["action"])] = each[string](permission["conditions"])
		}
		try := func(described string, isAllowed bool, r reply) {
			t.Helper()
			require.Equal(t, isAllowed, listed[described] != nil, "%s: %s", role, described)
			require.Equal(t, isAllowed, r.status < 300, r.request)
			require.Equal(t, !isAllowed, r.status == 403, r.request)
		}

		total := p.get("/api/analytics").is(200).at("total").(float64)
		require.Equal(t, isAdmin, total > 0)
		require.Equal(t, isAdmin, len(listed["tasks read"]) == 0)
		try("tasks create", works, p.post("/api/tasks", obj{"title": "task"}))
		try("tasks create", works, p.post(template+"/instantiate", nil))
		try("templates read", true, p.get(template))
		try("templates read", true, p.get("/api/templates"))
		try("templates create", supervises, p.post("/api/templates", obj{"name": role}))
		try("templates update", supervises, p.put(template, obj{"name": role}))
		try("templates delete", supervises, p.delete("/api/templates/"+w.admin.post("/api/templates", obj{"name": "spare"}).id()))
		try("automation read", true, p.get(rule))
		try("automation read", true, p.get("/api/automation/rules"))
		try("automation create", supervises, p.post("/api/automation/rules", obj{"name": role, "trigger": "task_assigned", "actions": obj{"status": "done"}}))
		try("automation update", supervises, p.put(rule, obj{"name": role}))
		try("automation delete", supervises, p.delete("/api/automation/rules/"+w.admin.rule("task_assigned", obj{"status": "done"})))
		try("settings read", isAdmin, p.get("/api/settings"))
		try("settings update", isAdmin, p.put("/api/settings", obj{"automationEnabled": true}))
		try("backup read", isAdmin, p.get("/api/backup"))
		require.Equal(t, isAdmin, p.get("/api/audit").status == 200)
		try("users create", isAdmin, p.post("/api/users", obj{"username": "by-" + role, "password": goodPassword}))
		try("groups create", true, p.post("/api/groups", obj{"groupName": role}))
		try("users update", true, p.put("/api/auth/profile", obj{"profile": obj{"name": role}}))
		require.Equal(t, supervises, p.get("/api/users").status == 200)
		require.Equal(t, supervises, p.put("/api/users/"+ann.id, obj{"profile": obj{"by": role}}).status == 200)
	}
}

func TestTasksFollowPeopleTeamsAndRoles(t *testing.T) {
	w := newWorld(t)
	ann, bob, meg := w.user("ann"), w.user("bob"), w.userWithRole("meg", "manager")
	ofBob, ofMeg, ofAdmin := bob.device().synced(), meg.device().synced(), w.admin.device().synced()
	team := ann.group("team", ann, bob, meg)
	ann.post("/api/tasks", obj{"title": "task", "teamId": bob.group("others", bob)}).blames(403, "teamId")
	teams, own := ann.task("team's", obj{"teamId": team}), ann.task("own", obj{"watchers": idsOf(bob)})
	ofBob.readsTasks(own)
	ofMeg.readsTasks(teams)
	ofAdmin.readsTasks(teams, own)

	w.setRole(bob, "manager")
	ofBob.readsTasks(teams, own)
	ann.put(taskPath(own), obj{"teamId": team, "watchers": []string{}}).is(200)
	ann.put(taskPath(teams), obj{"teamId": nil}).is(200)
	ofBob.readsTasks(own)
	ofMeg.readsTasks(own)
	ann.delete("/api/groups/" + team + "/members/" + meg.id).is(204)
	ofMeg.readsTasks()
	ann.delete("/api/groups/" + team).is(204)
	ofBob.readsTasks()
	require.Nil(t, ann.get(taskPath(own)).at("teamId"))

	bob.put(taskPath(bob.task("bob's")), obj{"assignedTo": ann.id, "watchers": idsOf(ann, meg)}).is(200)
	w.admin.delete("/api/users/"+ann.id).refused(409, "transfer_required")
	w.admin.delete("/api/users/" + ann.id + "?transferTo=" + meg.id).is(204)
	bobs := bob.list("/api/tasks")[0]
	require.Subset(t, bobs, obj{"assignedTo": nil, "watchers": []any{meg.id}})
	ofMeg.readsTasks(teams, own, bobs["id"].(string))
	meg.delete(taskPath(teams)).is(204)
	ofAdmin.readsTasks(own, bobs["id"].(string))
}

func TestAUsersTasksAreOnlyThoseTheCallerReads(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	ways := map[string]string{
		"created":       bob.task("task", obj{"watchers": idsOf(ann)}),
		"assigned":      ann.task("task", obj{"assignedTo": bob.id, "priority": "HIGH"}),
		"collaborating": ann.task("task", obj{"collaborators": idsOf(bob)}),
		"watching":      ann.task("task", obj{"watchers": idsOf(bob, bob)}),
	}
	ann.task("without bob")
	bob.task("MARKER")
	path := "/api/users/" + bob.id + "/tasks"
	for way, id := range ways {
		require.Equal(t, []string{id}, ann.ids(path+"?include="+way))
	}
	require.Len(t, ann.ids(path), 4)
	require.Len(t, bob.ids(path+"?include=created,assigned"), 3)
	require.Equal(t, []string{ways["assigned"]}, ann.ids("/api/tasks?priority=high&status=todo&createdBy="+ann.id+"&assignedTo="+bob.id))
	ann.get(path+"?include=owned").blames(422, "include")
	ann.get("/api/tasks?status=open").blames(422, "status")
	ann.get("/api/users/nobody/tasks").is(404)
}

func TestDependenciesFormNoCycleAndGiveNoAccess(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	on := func(ids ...string) obj { return obj{"dependencies": ids} }
	first := ann.task("MARKER")
	second := ann.task("second", on(first), obj{"assignedTo": bob.id})
	third := ann.task("third", on(second))
	ann.put(taskPath(first), on(third)).refused(409, "cycle")
	ann.put(taskPath(first), on(first)).refused(409, "cycle")
	require.Equal(t, bob.put(taskPath(second), on("no-such-task")).is(422).raw, bob.put(taskPath(second), on(third)).raw)
	bob.put(taskPath(second), on(first, bob.task("bob's"))).is(200)
	bob.get(taskPath(first)).is(404)

	device := ann.device().synced()
	ann.delete(taskPath(second)).is(204)
	require.Empty(t, device.synced().held["tasks"][third]["dependencies"])
	require.ElementsMatch(t, []int{200, 409}, race(
		func() reply { return ann.put(taskPath(first), on(third)) }, func() reply { return ann.put(taskPath(third), on(first)) }))
}

func TestTasksInPush(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	const id = "task-from-a-device"
	change := func(base any, entity obj) obj { return of("tasks", upsert(id, base, entity)) }
	first := ann.pushOne(change(0, obj{"title": "task", "assignedTo": bob.id, "createdBy": cat.id}), "applied")
	require.Equal(t, ann.id, first["createdBy"])
	cat.pushOne(change(0, obj{"title": "mine"}), "rejected id_taken")
	cat.pushOne(change(1, obj{"title": "mine"}), "rejected not_found")

	ann.pushOne(change(1, with(first, obj{"priority": "high"})), "applied")
	require.Subset(t, bob.pushOne(change(1, with(first, obj{"status": "done"})), "merged"), obj{"priority": "high", "status": "done"})
	bob.pushOne(change(1, obj{"priority": "low"}), "conflict")
	bob.pushOne(change(3, obj{"createdBy": bob.id}), "rejected forbidden")
	bob.pushOne(of("tasks", removal(id)), "rejected forbidden")
	ann.put(taskPath(id), obj{"title": "late", "expectedVersion": 1}).refused(409, "version_conflict")
	ann.pushOne(of("tasks", removal(id)), "applied")
	require.Zero(t, w.count(`SELECT count(*) FROM tuples WHERE resource LIKE 'task:%'`))
}

func TestBadTasksAreRefused(t *testing.T) {
	w := newWorld(t)
	id := w.admin.task("task")
	tooMany := make([]string, 101)
	for i := range tooMany {
		tooMany[i] = fmt.Sprint(i)
	}
	for _, bad := range []obj{
		{"title": " "}, {"description": strings.Repeat("x", 20_001)}, {"status": "open"}, {"priority": "urgent"}, {"assignedTo": "nobody"},
		{"assignedTo": "a@b:c"}, {"watchers": []string{""}}, {"collaborators": tooMany}, {"watchers": "ann"}, {"teamId": "none"}, {"dueDate": "soon"}, {"createdBy": "nobody"},
	} {
		name := slices.Collect(maps.Keys(bad))[0]
		w.admin.post("/api/tasks", with(obj{"title": "task"}, bad)).blames(422, name)
		w.admin.put(taskPath(id), bad).blames(422, name)
	}
	w.admin.put(taskPath(id)+"/assign", obj{}).blames(422, "assignedTo")
	require.Equal(t, []string{id}, w.admin.ids("/api/tasks"))
	require.EqualValues(t, 1, w.admin.get(taskPath(id)).at("version"))
}

func TestAnalyticsCoverOnlyWhatTheCallerReads(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	w.admin.put("/api/settings", obj{"defaultTaskPriority": "LOW"}).is(200)
	done := ann.task("done", obj{"assignedTo": ann.id, "priority": "high"})
	ann.task("open")
	ann.task("void", obj{"status": "invalid"})
	w.advance(10 * time.Minute)
	ann.put(taskPath(done)+"/status", obj{"status": "done"}).is(200)

	before := ann.get("/api/analytics").is(200)
	require.Subset(t, before.body, obj{
		"total": 3.0, "unassigned": 2.0, "completionRate": 0.5, "byAssignee": obj{ann.id: 1.0},
		"byStatus": obj{"todo": 1.0, "in-progress": 0.0, "done": 1.0, "invalid": 1.0}, "byPriority": obj{"low": 2.0, "medium": 0.0, "high": 1.0},
	})
	require.GreaterOrEqual(t, before.at("averageCompletionSeconds"), 600.0)
	bob.task("MARKER", obj{"status": "done"})
	require.Equal(t, before.body, ann.get("/api/analytics").body)
	require.EqualValues(t, 2, w.admin.get("/api/analytics?status=done").at("total"))
}
