package task

import (
	"context"
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/field"
)

// Outcome is a task as a write left it, and the events that the write raised.
type Outcome struct {
	Task   Task
	Events []access.EventType
}

// revise makes the next version of a task. The caller has checked the rights.
func revise(ctx context.Context, tx *access.Tx, before, after Task) (Outcome, error) {
	node, err := tree.Find(ctx, tx, before.ref())
	if err != nil {
		return Outcome{}, err
	}
	if err := synclog.Supersede(ctx, tx, before); err != nil {
		return Outcome{}, err
	}
	if after.bytes() != before.bytes() {
		if err := synclog.Stamp(ctx, tx, after.Key, after.bytes()); err != nil {
			return Outcome{}, err
		}
	}
	if err := journalPeople(ctx, tx, before, after); err != nil {
		return Outcome{}, err
	}
	outcome, err := save(ctx, tx, node, before, after)
	if err != nil || after.TeamID == before.TeamID {
		return outcome, err
	}
	parent, err := tree.TaskParent(ctx, tx, field.OrZero(after.TeamID))
	if err != nil {
		return Outcome{}, err
	}
	return outcome, tree.Move(ctx, tx, node, parent)
}

// reviseEach changes every task that meets an SQL condition, as the consequence of something else.
func reviseEach(ctx context.Context, tx *access.Tx, change func(*Task), where string, args ...any) error {
	if err := tx.RequireOnlyChange(); err != nil {
		return err
	}
	tasks, err := selectAll(ctx, tx, where+` FOR NO KEY UPDATE`, args...)
	if err != nil {
		return err
	}
	for _, before := range tasks {
		after := before
		change(&after)
		if _, err := revise(ctx, tx, before, after); err != nil {
			return err
		}
	}
	return nil
}

// save stores a task's row and tuples, and tells of it. For a new task, before is the zero Task.
func save(ctx context.Context, tx *access.Tx, node access.Node, before, t Task) (Outcome, error) {
	t.Version, t.UpdatedAt = t.Version+1, tx.Now
	if t.Status != Done {
		t.CompletedAt = nil
	} else if before.Status != Done {
		t.CompletedAt = new(tx.Now)
	}
	if !slices.Equal(before.Dependencies, t.Dependencies) {
		if err := tx.RequireOnlyChange(); err != nil {
			return Outcome{}, err
		}
	}
	if before.ID != "" {
		tx.AuditNode("update", node)
	}
	if gone, added := tuplesOnlyIn(before, t), tuplesOnlyIn(t, before); len(gone)+len(added) > 0 {
		if err := tx.Claim(ctx, access.GrantsUnder(node.Ref)); err != nil {
			return Outcome{}, err
		}
		tx.AuditNode("relate", node, "added", spelled(added), "removed", spelled(gone))
		if err := tx.Unlink(ctx, gone...); err != nil {
			return Outcome{}, err
		}
		if err := tx.Link(ctx, added...); err != nil {
			return Outcome{}, err
		}
	}
	_, err := tx.Exec(ctx, `
		INSERT INTO tasks (`+columns+`) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $14, $15)
		ON CONFLICT (key) DO UPDATE
		SET version = $2, title = $4, description = $5, status = $6, priority = $7, created_by = $8,
			assigned_to = $9, collaborators = $10, watchers = $11, dependencies = $12, team_id = $13, updated_at = $14,
				completed_at = $15`,
		t.Key, t.Version, t.ID, t.Title, t.Description, t.Status, t.Priority, t.CreatedBy, t.AssignedTo,
		t.Collaborators, t.Watchers, t.Dependencies, t.TeamID, tx.Now, t.CompletedAt)
	if err != nil {
		return Outcome{}, err
	}
	return Outcome{t, announce(tx, node, before, t)}, notify(ctx, tx, node, before, t)
}

func tuplesOnlyIn(t, other Task) (tuples []access.Tuple) {
	for _, r := range relations {
		for _, id := range without(r.ids(t), r.ids(other)...) {
			tuples = append(tuples, access.Tuple{Resource: t.ref(), Relation: r.name, Subject: r.kind.Ref(id)})
		}
	}
	return tuples
}

func spelled(tuples []access.Tuple) (texts []string) {
	for _, t := range tuples {
		texts = append(texts, t.Relation+"@"+string(t.Subject))
	}
	return texts
}

// Release takes a user who is about to be deleted off every task, and gives those that they created to an heir.
func Release(ctx context.Context, tx *access.Tx, userID, heirID string) error {
	return reviseEach(ctx, tx, func(t *Task) {
		if t.CreatedBy == userID {
			t.CreatedBy = heirID
		}
		if field.OrZero(t.AssignedTo) == userID {
			t.AssignedTo = nil
		}
		t.Collaborators = without(t.Collaborators, userID)
		t.Watchers = without(t.Watchers, userID)
	}, `$1 IN (created_by, assigned_to) OR $1 = ANY(collaborators || watchers)`, userID)
}

// Disband leaves the tasks of a group that is about to be deleted without a team.
func Disband(ctx context.Context, tx *access.Tx, groupID string) error {
	if err := reviseEach(ctx, tx, func(t *Task) { t.TeamID = nil }, `team_id = $1`, groupID); err != nil {
		return err
	}
	return tree.Remove(ctx, tx, access.Team.Ref(groupID))
}
