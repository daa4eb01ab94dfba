package task

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/seal"
	"github.com/ambit/ambit/internal/platform/stale"
)

// Rules react to what people do to tasks.
type Rules interface {
	// Queue notes the rules that a write sets off, in its transaction.
	Queue(ctx context.Context, tx *access.Tx, outcome Outcome) error
	// RunFor runs what is queued for a task. What it cannot run now is run later.
	RunFor(ctx context.Context, taskID string)
}

// Service is everything that can be done with tasks.
type Service struct {
	Access  *access.Engine
	Cursors *seal.Box
	Rules   Rules
}

// Opened is a task with what the caller may do to it.
type Opened struct {
	Task
	Can []access.Permission `json:"can" nullable:"false"`
}

// Edit changes the fields that it holds.
type Edit struct {
	Patch
	ExpectedVersion *int64 `json:"expectedVersion,omitempty" doc:"Refuse with 409 unless the task is at this version"`
}

// Source carries tasks in sync.
func (svc *Service) Source() synclog.Source {
	return synclog.Versioned[Task, Patch]{
		Find: Load, Create: svc.create, Open: Open, Update: svc.update, Delete: remove,
	}
}

func (svc *Service) create(ctx context.Context, tx *access.Tx, id string, patch Patch) (Task, error) {
	outcome, err := create(ctx, tx, id, patch)
	if err != nil {
		return Task{}, err
	}
	return outcome.Task, svc.Rules.Queue(ctx, tx, outcome)
}

func (svc *Service) update(ctx context.Context, tx *access.Tx, current Task, patch Patch) (Task, error) {
	outcome, err := Update(ctx, tx, current, patch)
	if err != nil {
		return Task{}, err
	}
	return outcome.Task, svc.Rules.Queue(ctx, tx, outcome)
}

// Get is for those who may read the task.
func (svc *Service) Get(ctx context.Context, actor access.Actor, id string) (Opened, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (Opened, error) {
		node, err := tree.Open(ctx, s, access.Task.Ref(id), access.View)
		if err != nil {
			return Opened{}, err
		}
		can, err := s.Held(ctx, node, access.Read, access.Write, access.Delete)
		if err != nil {
			return Opened{}, err
		}
		t, err := loadAt(ctx, s, node)
		return Opened{t, can}, err
	})
}

// Create is for every role but viewer. Like Update, it returns the task as the actor wrote it, once the rules have run.
func (svc *Service) Create(ctx context.Context, actor access.Actor, patch Patch) (Task, error) {
	if patch.CreatedBy != "" && patch.CreatedBy != actor.UserID {
		return Task{}, fault.Field("createdBy", "is whoever creates the task: hand it over afterwards")
	}
	t, err := access.ChangeIn(ctx, svc.Access, actor, access.Region{}, func(tx *access.Tx) (Task, error) {
		return svc.create(ctx, tx, patch.ID, patch)
	})
	if err == nil {
		svc.Rules.RunFor(ctx, t.ID)
	}
	return t, err
}

// Update is for those who hold write.
func (svc *Service) Update(ctx context.Context, actor access.Actor, id string, edit Edit) (Task, error) {
	t, err := access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Task, error) {
		current, err := Open(ctx, tx, id)
		if err != nil {
			return Task{}, err
		}
		if expected := edit.ExpectedVersion; expected != nil && *expected != current.Version {
			if _, err := tree.Open(ctx, tx.Scope, current.ref(), access.Write); err != nil {
				return Task{}, err
			}
			return Task{}, stale.Conflict(current,
				"expectedVersion is %d, but the task is at version %d", *expected, current.Version).
				At("expectedVersion")
		}
		if err := tree.RequireMatch(ctx, tx.Scope, current.ref(), access.Write, loadAt); err != nil {
			return Task{}, err
		}
		return svc.update(ctx, tx, current, edit.Patch)
	})
	if err == nil {
		svc.Rules.RunFor(ctx, id)
	}
	return t, err
}

// Delete is for the task's creator and admins.
func (svc *Service) Delete(ctx context.Context, actor access.Actor, id string) error {
	return svc.Access.Apply(ctx, actor, func(tx *access.Tx) error {
		t, err := Open(ctx, tx, id)
		if err != nil {
			return err
		}
		if err := tree.RequireMatch(ctx, tx.Scope, t.ref(), access.Delete, loadAt); err != nil {
			return err
		}
		return remove(ctx, tx, t)
	})
}
