package integration

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func (p *person) rule(trigger string, actions obj, conditions ...obj) string {
	p.w.t.Helper()
	return p.post("/api/automation/rules", obj{"name": "rule", "trigger": trigger, "actions": actions, "conditions": conditions}).is(201).id()
}

func TestRulesRunWhenTheirConditionsHold(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	w.admin.rule("task_created", obj{"priority": "HIGH"},
		obj{"field": "title", "operator": "contains", "value": "urgent"}, obj{"field": "assignedTo", "value": nil})
	second := w.admin.rule("task_priority_changed", obj{"assignedTo": bob.id, "addWatchers": idsOf(ann)}, obj{"field": "priority", "value": "high"})
	socket := bob.socket()

	urgent := ann.task("Very URGENT", obj{"watchers": idsOf(bob)})
	require.Subset(t, ann.get(taskPath(urgent)).body, obj{"priority": "high", "assignedTo": bob.id, "watchers": []any{bob.id, ann.id}, "version": 3.0})
	require.Equal(t, w.admin.id, socket.await("task_assigned")["actorId"])
	for _, untouched := range []string{ann.task("calm"), ann.task("urgent", obj{"assignedTo": ann.id})} {
		require.EqualValues(t, 1, ann.get(taskPath(untouched)).at("version"))
	}

	w.admin.put("/api/automation/rules/"+second, obj{"isEnabled": false}).is(200)
	ann.pushOne(of("tasks", upsert("pushed-task", 0, obj{"title": "urgent"})), "applied")
	eventually(t, func() bool { return w.count(`SELECT count(*) FROM automation_runs`) == 0 })
	require.Subset(t, ann.get(taskPath("pushed-task")).body, obj{"priority": "high", "assignedTo": nil})
	w.admin.rule("task_status_changed", obj{"assignedTo": nil})
	ann.put(taskPath(urgent), obj{"status": "done"}).is(200)
	require.Nil(t, ann.get(taskPath(urgent)).at("assignedTo"))
	w.admin.put("/api/settings", obj{"automationEnabled": false}).is(200)
	require.EqualValues(t, 1, ann.get(taskPath(ann.task("urgent"))).at("version"))
}

func TestRulesThatSetEachOtherOffRunOnceEach(t *testing.T) {
	w := newWorld(t)
	w.admin.rule("task_status_changed", obj{"status": "todo"}, obj{"field": "status", "value": "done"})
	w.admin.rule("task_status_changed", obj{"status": "done"}, obj{"field": "status", "operator": "not_equals", "value": "done"})
	id := w.admin.task("task")
	// A push leaves the run to whoever finds it, here several at once.
	w.admin.pushOne(of("tasks", upsert(id, 1, obj{"status": "done"})), "applied")
	var runners []func() bool
	for range 4 {
		runners = append(runners, inBackground(func() bool { w.app.Rules.RunFor(t.Context(), ""); return true }))
	}
	for _, wait := range runners {
		wait()
	}
	require.Zero(t, w.count(`SELECT count(*) FROM automation_runs`))
	require.Subset(t, w.admin.get(taskPath(id)).body, obj{"status": "done", "version": 4.0})
}

func TestARuleHasOnlyItsAuthorsCurrentRights(t *testing.T) {
	w := newWorld(t)
	ann, meg := w.user("ann"), w.userWithRole("meg", "manager")
	inTeam := obj{"teamId": ann.group("team", ann, meg)}
	isWatched := func(fields ...obj) bool {
		return len(ann.get(taskPath(ann.task("task", fields...))).at("watchers").([]any)) > 0
	}
	// Editing an admin's rule does not borrow the admin's reach.
	rule := "/api/automation/rules/" + w.admin.rule("task_created", obj{"priority": "low"})
	require.Equal(t, meg.id, meg.put(rule, obj{"actions": obj{"watchers": idsOf(meg)}}).is(200).text("authorId"))
	require.False(t, isWatched())
	require.True(t, isWatched(inTeam))

	w.setRole(meg, "user")
	require.False(t, isWatched(obj{"assignedTo": meg.id}))
	w.admin.put("/api/users/"+meg.id, obj{"role": "manager", "isActive": false}).is(200)
	require.False(t, isWatched(inTeam))
	w.admin.delete("/api/users/" + meg.id).is(204)
	require.False(t, isWatched(inTeam))
	require.Zero(t, w.count(`SELECT count(*) FROM automation_runs`))
}

func TestBadRulesAreRefused(t *testing.T) {
	w := newWorld(t)
	for name, bad := range map[string]obj{
		"name": {"name": ""}, "trigger": {"trigger": "task_deleted"}, "actions": {"actions": obj{}}, "status": {"actions": obj{"status": "open"}},
		"assignedTo": {"actions": obj{"assignedTo": "nobody"}}, "field": {"conditions": []obj{{"field": "colour"}}},
		"value": {"conditions": []obj{{"field": "priority", "value": "urgent"}}},
	} {
		w.admin.post("/api/automation/rules", with(obj{"name": "rule", "trigger": "task_created", "actions": obj{"status": "done"}}, bad)).blames(422, name)
	}
	require.Empty(t, w.admin.list("/api/automation/rules"))
}

func TestATemplateMakesATaskWithTheCallersRights(t *testing.T) {
	w := newWorld(t)
	ann, bob, gone := w.user("ann"), w.user("bob"), w.user("gone")
	team := ann.group("team", ann)
	template := w.admin.post("/api/templates", obj{
		"name": "Review", "description": "Read it twice", "priority": "HIGH", "assignedTo": gone.id, "watchers": idsOf(gone, bob), "teamId": team,
	}).is(201)
	path := "/api/templates/" + template.id()
	w.admin.put(path, template.body).is(200)
	w.admin.put(path, obj{"priority": "urgent"}).blames(422, "priority")
	w.admin.delete("/api/users/" + gone.id).is(204)

	require.Subset(t, ann.post(path+"/instantiate", nil).is(201).body, obj{
		"title": "Review", "description": "Read it twice", "priority": "high", "createdBy": ann.id, "assignedTo": nil, "watchers": []any{bob.id}, "teamId": team,
	})
	bob.post(path+"/instantiate", obj{}).blames(403, "teamId")
	require.Subset(t, bob.post(path+"/instantiate", obj{"title": "Mine", "teamId": nil}).is(201).body, obj{"title": "Mine", "priority": "high", "teamId": nil})
}
