package httpapi

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/tasks/automation"
	"github.com/ambit/ambit/internal/tasks/task"
)

// The bodies of the routes that set one field of a task.
type (
	statusChoice struct {
		Status *string `json:"status" enum:"todo,in-progress,done,invalid"`
	}
	priorityChoice struct {
		Priority *string `json:"priority" enum:"low,medium,high"`
	}
	assigneeChoice struct {
		AssignedTo field.Clearable `json:"assignedTo" doc:"Null for nobody"`
	}
	collaboratorsChoice struct {
		Collaborators []string `json:"collaborators"`
	}
	watchersChoice struct {
		Watchers []string `json:"watchers"`
	}
)

func (a *api) taskRoutes() {
	type listing struct {
		task.Criteria
		page.Request
	}
	type involving struct {
		ID      string `path:"id"`
		Include string `query:"include" doc:"Any of created, assigned, collaborating and watching, with commas between; all if absent"`
		task.Criteria
		page.Request
	}

	a.tag = "Tasks"
	answer(a, "GET /api/tasks", "List tasks",
		func(ctx context.Context, actor access.Actor, in *listing) (page.List[task.Task], error) {
			return a.Tasks.List(ctx, actor, in.Criteria, in.Request)
		})
	answer(a, "GET /api/users/{id}/tasks", "List the tasks that a user is on",
		func(ctx context.Context, actor access.Actor, in *involving) (page.List[task.Task], error) {
			return a.Tasks.Involving(ctx, actor, in.ID, in.Include, in.Criteria, in.Request)
		})
	answerVersioned(a, "POST /api/tasks", "Create a task", fromBody(a.Tasks.Create), created)
	answerVersioned(a, "GET /api/tasks/{id}", "Read a task", fromID(a.Tasks.Get))
	answerVersioned(a, "PUT /api/tasks/{id}", "Change a task", fromIDAndBody(a.Tasks.Update), conditional)
	perform(a, "DELETE /api/tasks/{id}", "Delete a task for good", onID(a.Tasks.Delete), conditional)
	taskField(a, "status", "status", func(b statusChoice) (task.Patch, bool) {
		return task.Patch{Status: b.Status}, b.Status != nil
	})
	taskField(a, "priority", "priority", func(b priorityChoice) (task.Patch, bool) {
		return task.Patch{Priority: b.Priority}, b.Priority != nil
	})
	taskField(a, "assign", "assignedTo", func(b assigneeChoice) (task.Patch, bool) {
		return task.Patch{AssignedTo: b.AssignedTo}, b.AssignedTo.Sent
	})
	taskField(a, "watchers", "watchers", func(b watchersChoice) (task.Patch, bool) {
		return task.Patch{Watchers: b.Watchers}, b.Watchers != nil
	})
	taskField(a, "collaborators", "collaborators", func(b collaboratorsChoice) (task.Patch, bool) {
		return task.Patch{Collaborators: b.Collaborators}, b.Collaborators != nil
	})
	answer(a, "GET /api/analytics", "Sum up the tasks that you may read",
		func(ctx context.Context, actor access.Actor, in *task.Criteria) (task.Analytics, error) {
			return a.Tasks.Analytics(ctx, actor, *in)
		})
}

func taskField[B any](a *api, route, name string, patchOf func(B) (patch task.Patch, isSent bool)) {
	answerVersioned(a, "PUT /api/tasks/{id}/"+route, "Set a task's "+name,
		func(ctx context.Context, actor access.Actor, in *idAndBody[B]) (task.Task, error) {
			patch, isSent := patchOf(in.Body)
			if !isSent {
				return task.Task{}, fault.Field(name, "is required")
			}
			return a.Tasks.Update(ctx, actor, in.ID, task.Edit{Patch: patch})
		}, conditional)
}

func (a *api) automationRoutes() {
	type instantiation struct {
		ID   string `path:"id"`
		Body *task.Patch
	}

	a.tag = "Automation"
	catalogRoutes(a, "/api/templates", "template", &a.Templates.Catalog)
	catalogRoutes(a, "/api/automation/rules", "rule", &a.Rules.Catalog)
	answer(a, "POST /api/templates/{id}/instantiate", "Create a task from a template",
		func(ctx context.Context, actor access.Actor, in *instantiation) (task.Task, error) {
			return a.Templates.Instantiate(ctx, actor, in.ID, field.OrZero(in.Body))
		}, created)
}

func catalogRoutes[D, P, T any](a *api, path, noun string, catalog *automation.Catalog[D, P, T]) {
	answer(a, "GET "+path, "List "+noun+"s", fromPage(catalog.List))
	answer(a, "POST "+path, "Create a "+noun, fromBody(catalog.Create), created)
	answer(a, "GET "+path+"/{id}", "Read a "+noun, fromID(catalog.Get))
	answer(a, "PUT "+path+"/{id}", "Change a "+noun, fromIDAndBody(catalog.Update))
	perform(a, "DELETE "+path+"/{id}", "Delete a "+noun, onID(catalog.Delete))
}
