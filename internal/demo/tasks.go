package demo

import (
	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/tasks/automation"
	"github.com/ambit/ambit/internal/tasks/task"
)

func (l *loader) writeTasks(admin access.Actor) {
	id := func(name string) string { return l.people[name].UserID }
	step(l, func() (automation.Template, error) {
		return l.Templates.Create(l.ctx, admin, automation.TemplatePatch{
			Name: new("Review"), Title: new("Review the draft"), AssignedTo: field.Given(id("moderator")),
		})
	})
	step(l, func() (automation.Rule, error) {
		return l.Rules.Create(l.ctx, admin, automation.RulePatch{
			Name: new("Urgent tasks come first"), Trigger: new(string(task.Created)),
			Conditions: []automation.Condition{{Field: "title", Operator: "contains", Value: "urgent"}},
			Actions:    &automation.Actions{Priority: "high"},
		})
	})
	date := l.task(task.Patch{Title: new("Pick a date"), Status: new(task.Done), AssignedTo: field.Given(id("editor"))})
	announcement := l.task(task.Patch{
		Title: new("Write the announcement"), Status: new("in-progress"), Dependencies: []string{date},
		AssignedTo:    field.Given(id("participant")),
		Collaborators: []string{id("editor")},
		Watchers:      []string{id("viewer")},
	})
	l.task(task.Patch{
		Title:        new("Urgent: brief support"),
		AssignedTo:   field.Given(id("moderator")),
		Dependencies: []string{announcement},
	})
}

func (l *loader) task(patch task.Patch) string {
	return step(l, func() (task.Task, error) { return l.Tasks.Create(l.ctx, l.people["owner"], patch) }).ID
}
