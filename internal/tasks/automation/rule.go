package automation

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/tasks/task"
)

const (
	maxConditions = 20
	maxValue      = 1000
)

// Recipe says when a rule runs and what it does.
type Recipe struct {
	Name       string           `json:"name"`
	IsEnabled  bool             `json:"isEnabled"`
	Trigger    access.EventType `json:"trigger"`
	Conditions []Condition      `json:"conditions" nullable:"false" doc:"All must hold for the task as the event left it"`
	Actions    Actions          `json:"actions"`
}

// Rule changes a task after an event, with its author's rights.
type Rule struct {
	Entry
	Recipe
}

// RulePatch sets the fields that it holds. A new rule needs a name, a trigger and an action.
type RulePatch struct {
	Name       *string     `json:"name,omitempty"`
	IsEnabled  *bool       `json:"isEnabled,omitempty"`
	Trigger    *string     `json:"trigger,omitempty" doc:"Any task event but task_deleted"`
	Conditions []Condition `json:"conditions,omitempty"`
	Actions    *Actions    `json:"actions,omitempty"`
	entryFields
}

// Condition compares one field of a task with a value.
type Condition struct {
	Field    string `json:"field" enum:"title,description,status,priority,createdBy,assignedTo,collaborators,watchers,teamId"`
	Operator string `json:"operator,omitempty" enum:"equals,not_equals,contains" doc:"equals if absent. A list equals each of its members"`
	Value    string `json:"value" doc:"Empty or null for nobody"`
}

// Actions are the fields that a rule sets.
type Actions struct {
	Status      string          `json:"status,omitempty" enum:"todo,in-progress,done,invalid"`
	Priority    string          `json:"priority,omitempty" enum:"low,medium,high"`
	AssignedTo  field.Clearable `json:"assignedTo,omitzero" doc:"Null for nobody"`
	Watchers    []string        `json:"watchers,omitzero" doc:"Replaces the list"`
	AddWatchers []string        `json:"addWatchers,omitempty"`
}

var valuesOf = map[string]func(task.Task) []string{
	"title":         func(t task.Task) []string { return []string{t.Title} },
	"description":   func(t task.Task) []string { return []string{t.Description} },
	"status":        func(t task.Task) []string { return []string{t.Status} },
	"priority":      func(t task.Task) []string { return []string{t.Priority} },
	"createdBy":     func(t task.Task) []string { return []string{t.CreatedBy} },
	"assignedTo":    task.Task.Assignees,
	"collaborators": func(t task.Task) []string { return t.Collaborators },
	"watchers":      func(t task.Task) []string { return t.Watchers },
	"teamId":        func(t task.Task) []string { return field.ListOf(field.OrZero(t.TeamID)) },
}

func (c Condition) holdsFor(t task.Task) bool {
	values := valuesOf[c.Field](t)
	if c.Operator == "contains" {
		return slices.ContainsFunc(values, func(value string) bool {
			return strings.Contains(field.Fold(value), field.Fold(c.Value))
		})
	}
	equals := slices.Contains(values, c.Value) || len(values) == 0 && c.Value == ""
	return equals == (c.Operator == "equals")
}

func (r Recipe) isSetOffBy(outcome task.Outcome) bool {
	return r.IsEnabled && slices.Contains(outcome.Events, r.Trigger) &&
		!slices.ContainsFunc(r.Conditions, func(c Condition) bool { return !c.holdsFor(outcome.Task) })
}

func (a Actions) patchFor(t task.Task) task.Patch {
	patch := task.Patch{
		Status:     field.OrNil(a.Status),
		Priority:   field.OrNil(a.Priority),
		AssignedTo: a.AssignedTo,
		Watchers:   a.Watchers,
	}
	if patch.Watchers == nil {
		patch.Watchers = t.Watchers
	}
	patch.Watchers = append(slices.Clone(patch.Watchers), a.AddWatchers...)
	return patch
}

func applyToRecipe(ctx context.Context, s *access.Scope, r Recipe, p RulePatch) (_ Recipe, err error) {
	r.IsEnabled = r.IsEnabled || r.Name == ""
	field.Assign(&r.Name, p.Name)
	field.Assign(&r.IsEnabled, p.IsEnabled)
	if r.Name, err = field.Name("name", r.Name, maxName); err != nil {
		return r, err
	}
	if r.Trigger, err = field.Enum("trigger", *cmp.Or(p.Trigger, new(string(r.Trigger))), task.Changes...); err != nil {
		return r, err
	}
	if len(p.Conditions) > maxConditions {
		return r, fault.Field("conditions", "must be at most %d", maxConditions)
	}
	if p.Conditions != nil {
		r.Conditions = make([]Condition, len(p.Conditions))
	}
	for i, condition := range p.Conditions {
		if r.Conditions[i], err = condition.parsed(fmt.Sprintf("conditions[%d].", i)); err != nil {
			return r, err
		}
	}
	if p.Actions != nil {
		if r.Actions, err = p.Actions.parsed(ctx, s); err != nil {
			return r, err
		}
	}
	if a := r.Actions; a.Status == "" && a.Priority == "" && !a.AssignedTo.Sent && a.Watchers == nil &&
		len(a.AddWatchers) == 0 {
		return r, fault.Field("actions", "must set one of status, priority, assignedTo, watchers and addWatchers")
	}
	return r, nil
}

func (c Condition) parsed(path string) (_ Condition, err error) {
	if c.Field, err = field.Enum(path+"field", c.Field, slices.Sorted(maps.Keys(valuesOf))...); err != nil {
		return c, err
	}
	if c.Operator, err = field.Enum(path+"operator", cmp.Or(c.Operator, "equals"), "equals", "not_equals",
		"contains"); err != nil {
		return c, err
	}
	if choices := map[string][]string{"status": task.Statuses, "priority": task.Priorities}[c.Field]; choices != nil {
		c.Value, err = field.Enum(path+"value", c.Value, choices...)
	}
	return c, cmp.Or(err, field.Text(path+"value", c.Value, maxValue))
}

func (a Actions) parsed(ctx context.Context, s *access.Scope) (_ Actions, err error) {
	sample := task.Task{Title: "sample", Status: task.Todo, Priority: task.Priorities[0]}
	if sample, err = a.patchFor(sample).ApplyTo(sample); err != nil {
		return a, err
	}
	if a.Status != "" {
		a.Status = sample.Status
	}
	if a.Priority != "" {
		a.Priority = sample.Priority
	}
	return a, cmp.Or(task.RequireActive(ctx, s, "actions.assignedTo", sample.Assignees()...),
		task.RequireActive(ctx, s, "actions.watchers", sample.Watchers...))
}
