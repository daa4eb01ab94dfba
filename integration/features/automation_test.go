package features

import (
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestRulesRunWhenTheirConditionsHold(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	w.Admin.Rule("task_created", Obj{"priority": "HIGH"},
		Obj{"field": "title", "operator": "contains", "value": "urgent"}, Obj{"field": "assignedTo", "value": nil})
	second := w.Admin.Rule("task_priority_changed", Obj{"assignedTo": bob.ID, "addWatchers": IDsOf(ann)},
		Obj{"field": "priority", "value": "high"})
	socket := bob.Socket()

	urgent := ann.Task("Very URGENT", Obj{"watchers": IDsOf(bob)})
	require.Subset(t, ann.Get(TaskPath(urgent)).Body, Obj{
		"priority": "high", "assignedTo": bob.ID, "watchers": []any{bob.ID, ann.ID}, "version": 3.0,
	})
	require.Equal(t, w.Admin.ID, socket.Await("task_assigned")["actorId"])
	for _, untouched := range []string{ann.Task("calm"), ann.Task("urgent", Obj{"assignedTo": ann.ID})} {
		require.EqualValues(t, 1, ann.Get(TaskPath(untouched)).At("version"))
	}

	w.Admin.Put("/api/automation/rules/"+second, Obj{"isEnabled": false}).Is(200)
	ann.PushOne(Of("tasks", Upsert("pushed-task", 0, Obj{"title": "urgent"})), "applied")
	Eventually(t, func() bool { return w.Count(`SELECT count(*) FROM automation_runs`) == 0 })
	require.Subset(t, ann.Get(TaskPath("pushed-task")).Body, Obj{"priority": "high", "assignedTo": nil})
	w.Admin.Rule("task_status_changed", Obj{"assignedTo": nil})
	ann.Put(TaskPath(urgent), Obj{"status": "done"}).Is(200)
	require.Nil(t, ann.Get(TaskPath(urgent)).At("assignedTo"))
	w.Admin.Put("/api/settings", Obj{"automationEnabled": false}).Is(200)
	require.EqualValues(t, 1, ann.Get(TaskPath(ann.Task("urgent"))).At("version"))
}

func TestRulesThatSetEachOtherOffRunOnceEach(t *testing.T) {
	w := NewWorld(t)
	w.Admin.Rule("task_status_changed", Obj{"status": "todo"}, Obj{"field": "status", "value": "done"})
	w.Admin.Rule("task_status_changed", Obj{"status": "done"}, Obj{
		"field": "status", "operator": "not_equals", "value": "done",
	})
	id := w.Admin.Task("task")
	// A push leaves the run to whoever finds it, here several at once.
	w.Admin.PushOne(Of("tasks", Upsert(id, 1, Obj{"status": "done"})), "applied")
	var runners []func() bool
	for range 4 {
		runners = append(runners, InBackground(func() bool { w.App.Rules.RunFor(t.Context(), ""); return true }))
	}
	for _, wait := range runners {
		wait()
	}
	require.Zero(t, w.Count(`SELECT count(*) FROM automation_runs`))
	require.Subset(t, w.Admin.Get(TaskPath(id)).Body, Obj{"status": "done", "version": 4.0})
}

func TestARuleHasOnlyItsAuthorsCurrentRights(t *testing.T) {
	w := NewWorld(t)
	ann, meg := w.User("ann"), w.UserWithRole("meg", "manager")
	inTeam := Obj{"teamId": ann.Group("team", ann, meg)}
	isWatched := func(fields ...Obj) bool {
		return len(ann.Get(TaskPath(ann.Task("task", fields...))).At("watchers").([]any)) > 0
	}
	// Editing an admin's rule does not borrow the admin's reach.
	rule := "/api/automation/rules/" + w.Admin.Rule("task_created", Obj{"priority": "low"})
	require.Equal(t, meg.ID, meg.Put(rule, Obj{"actions": Obj{"watchers": IDsOf(meg)}}).Is(200).Text("authorId"))
	require.False(t, isWatched())
	require.True(t, isWatched(inTeam))

	setRole(w, meg, "user")
	require.False(t, isWatched(Obj{"assignedTo": meg.ID}))
	w.Admin.Put("/api/users/"+meg.ID, Obj{"role": "manager", "isActive": false}).Is(200)
	require.False(t, isWatched(inTeam))
	w.Admin.Delete("/api/users/" + meg.ID).Is(204)
	require.False(t, isWatched(inTeam))
	require.Zero(t, w.Count(`SELECT count(*) FROM automation_runs`))
}

func TestBadRulesAreRefused(t *testing.T) {
	w := NewWorld(t)
	for name, bad := range map[string]Obj{
		"name":       {"name": ""},
		"trigger":    {"trigger": "task_deleted"},
		"actions":    {"actions": Obj{}},
		"status":     {"actions": Obj{"status": "open"}},
		"assignedTo": {"actions": Obj{"assignedTo": "nobody"}}, "field": {"conditions": []Obj{{"field": "colour"}}},
		"value": {"conditions": []Obj{{"field": "priority", "value": "urgent"}}},
	} {
		w.Admin.Post("/api/automation/rules", With(Obj{
			"name": "rule", "trigger": "task_created", "actions": Obj{"status": "done"},
		}, bad)).Blames(422, name)
	}
	require.Empty(t, w.Admin.List("/api/automation/rules"))
}

func TestATemplateMakesATaskWithTheCallersRights(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	gone := w.User("gone")
	team := ann.Group("team", ann)
	template := w.Admin.Post("/api/templates", Obj{
		"name":        "Review",
		"description": "Read it twice",
		"priority":    "HIGH",
		"assignedTo":  gone.ID,
		"watchers":    IDsOf(gone, bob),
		"teamId":      team,
	}).Is(201)
	path := "/api/templates/" + template.ID()
	w.Admin.Put(path, template.Body).Is(200)
	w.Admin.Put(path, Obj{"priority": "urgent"}).Blames(422, "priority")
	w.Admin.Delete("/api/users/" + gone.ID).Is(204)

	require.Subset(t, ann.Post(path+"/instantiate", nil).Is(201).Body, Obj{
		"title":       "Review",
		"description": "Read it twice",
		"priority":    "high",
		"createdBy":   ann.ID,
		"assignedTo":  nil,
		"watchers":    []any{bob.ID},
		"teamId":      team,
	})
	bob.Post(path+"/instantiate", Obj{}).Blames(403, "teamId")
	require.Subset(t, bob.Post(path+"/instantiate", Obj{"title": "Mine", "teamId": nil}).Is(201).Body,
		Obj{"title": "Mine", "priority": "high", "teamId": nil})
}
