package automation

import (
	"cmp"
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/seal"
	"github.com/ambit/ambit/internal/tasks/task"
)

// Blueprint is a template's name, and the fields that it gives a new task.
type Blueprint struct {
	Name          string   `json:"name"`
	Title         string   `json:"title"`
	Description   string   `json:"description"`
	Priority      *string  `json:"priority" enum:"low,medium,high" doc:"Null for the instance's default"`
	AssignedTo    *string  `json:"assignedTo"`
	Collaborators []string `json:"collaborators" nullable:"false"`
	Watchers      []string `json:"watchers" nullable:"false"`
	TeamID        *string  `json:"teamId"`
}

// Template is a task to start from.
type Template struct {
	Entry
	Blueprint
}

// TemplatePatch sets the fields that it holds.
// A new template needs a name or a title, and each stands in for the other.
type TemplatePatch struct {
	Name          *string         `json:"name,omitempty"`
	Title         *string         `json:"title,omitempty"`
	Description   field.Clearable `json:"description,omitempty"`
	Priority      field.Clearable `json:"priority,omitempty" enum:"low,medium,high"`
	AssignedTo    field.Clearable `json:"assignedTo,omitempty"`
	Collaborators []string        `json:"collaborators,omitempty"`
	Watchers      []string        `json:"watchers,omitempty"`
	TeamID        field.Clearable `json:"teamId,omitempty"`
	entryFields
}

// Templates keeps the templates, and makes tasks from them.
type Templates struct {
	Catalog[Blueprint, TemplatePatch, Template]
	tasks *task.Service
}

// NewTemplates returns the service.
func NewTemplates(engine *access.Engine, cursors *seal.Box, tasks *task.Service) *Templates {
	return &Templates{Catalog[Blueprint, TemplatePatch, Template]{
		access: engine, cursors: cursors, table: "task_templates", noun: "template", apply: applyToBlueprint,
		show: func(e Entry, b Blueprint) Template { return Template{e, b} },
	}, tasks}
}

func applyToBlueprint(ctx context.Context, s *access.Scope, b Blueprint, p TemplatePatch) (_ Blueprint, err error) {
	b.Name = cmp.Or(b.Name, field.OrZero(p.Title))
	field.Assign(&b.Name, p.Name)
	if b.Name, err = field.Name("name", b.Name, maxName); err != nil {
		return b, err
	}
	p.Priority.AssignToOptional(&b.Priority)
	t, err := task.Patch{
		Title: p.Title, Description: p.Description, Priority: b.Priority,
		AssignedTo: p.AssignedTo, Collaborators: p.Collaborators, Watchers: p.Watchers, TeamID: p.TeamID,
	}.ApplyTo(task.Task{
		Title: cmp.Or(b.Title, b.Name), Description: b.Description, Status: task.Todo, Priority: task.Priorities[0],
		AssignedTo: b.AssignedTo, Collaborators: b.Collaborators, Watchers: b.Watchers, TeamID: b.TeamID,
	})
	if err != nil {
		return b, err
	}
	if b.Priority != nil {
		b.Priority = &t.Priority
	}
	if p.TeamID.Value != "" {
		if err := task.RequireGroup(ctx, s, p.TeamID.Value); err != nil {
			return b, err
		}
	}
	return Blueprint{
			b.Name, t.Title, t.Description, b.Priority, t.AssignedTo, t.Collaborators, t.Watchers, t.TeamID,
		}, cmp.Or(
			task.RequireActive(ctx, s, "assignedTo", field.ListOf(p.AssignedTo.Value)...),
			task.RequireActive(ctx, s, "collaborators", p.Collaborators...), task.RequireActive(ctx, s, "watchers",
				p.Watchers...))
}

// Instantiate creates a task as the actor, from a template with the fields of the patch over it.
func (t *Templates) Instantiate(
	ctx context.Context, actor access.Actor, id string, patch task.Patch,
) (task.Task, error) {
	b, err := access.Query(ctx, t.access, actor, func(s *access.Scope) (Blueprint, error) {
		found, err := t.open(ctx, s, id, access.ReadAutomation)
		if err != nil {
			return Blueprint{}, err
		}
		return found.Definition.withoutTheGone(ctx, s)
	})
	if err != nil {
		return task.Task{}, err
	}
	patch.Title = cmp.Or(patch.Title, &b.Title)
	patch.Priority = cmp.Or(patch.Priority, b.Priority)
	patch.Description = cmp.Or(patch.Description, field.Given(b.Description))
	patch.AssignedTo = cmp.Or(patch.AssignedTo, field.Given(field.OrZero(b.AssignedTo)))
	patch.TeamID = cmp.Or(patch.TeamID, field.Given(field.OrZero(b.TeamID)))
	if patch.Collaborators == nil {
		patch.Collaborators = b.Collaborators
	}
	if patch.Watchers == nil {
		patch.Watchers = b.Watchers
	}
	return t.tasks.Create(ctx, actor, patch)
}

// withoutTheGone leaves out the people and the team that have gone since the template was saved.
func (b Blueprint) withoutTheGone(ctx context.Context, s *access.Scope) (_ Blueprint, err error) {
	assignees := field.ListOf(field.OrZero(b.AssignedTo))
	for _, ids := range []*[]string{&assignees, &b.Collaborators, &b.Watchers} {
		if *ids, err = task.Active(ctx, s, *ids); err != nil {
			return b, err
		}
	}
	if len(assignees) == 0 {
		b.AssignedTo = nil
	}
	if b.TeamID == nil {
		return b, nil
	}
	if err = task.RequireGroup(ctx, s, *b.TeamID); fault.IsRefusal(err) {
		b.TeamID, err = nil, nil
	}
	return b, err
}
