package task

import (
	"cmp"
	"context"
	"reflect"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/settings"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/stale"
)

const handOver access.Permission = "hand_over"

// create is for those who hold create_task. They become the task's creator, whoever the patch names.
func create(ctx context.Context, tx *access.Tx, id string, patch Patch) (Outcome, error) {
	if err := tx.Require(ctx, access.Instance, access.CreateTask,
		"users above the role of viewer create tasks"); err != nil {
		return Outcome{}, err
	}
	chosen, err := settings.Load(ctx, tx)
	if err != nil {
		return Outcome{}, err
	}
	patch.CreatedBy = tx.Actor.UserID
	t, err := patch.ApplyTo(Task{Status: Todo, Priority: chosen.DefaultTaskPriority, CreatedAt: tx.Now})
	if err != nil {
		return Outcome{}, err
	}
	if err := cmp.Or(field.Unchanged("id", patch.ID, id), checkAdded(ctx, tx.Scope, Task{}, t)); err != nil {
		return Outcome{}, err
	}
	parent, err := tree.TaskParent(ctx, tx, field.OrZero(t.TeamID))
	if err != nil {
		return Outcome{}, err
	}
	node, err := tree.Add(ctx, tx, access.Task, id, parent, t.bytes())
	if err != nil {
		return Outcome{}, err
	}
	t.Key, t.ID = node.Key, node.Ref.ID()
	if err := tx.Link(ctx, access.Tuple{
		Resource: node.Ref, Relation: "instance", Subject: access.Instance,
	}); err != nil {
		return Outcome{}, err
	}
	return save(ctx, tx, node, Task{}, t)
}

// Update is for those who hold write on a task that Open returned. Changing createdBy needs hand_over.
func Update(ctx context.Context, tx *access.Tx, current Task, patch Patch) (Outcome, error) {
	node, err := tree.Open(ctx, tx.Scope, current.ref(), access.Write)
	if err != nil {
		return Outcome{}, err
	}
	changed, err := patch.ApplyTo(current)
	if err = cmp.Or(err, field.Unchanged("id", patch.ID, current.ID)); err != nil {
		return Outcome{}, err
	}
	err = synclog.KeepAccess(ctx, tx, current, patch.Stamps, func(c *stale.Copy, copied Task) {
		stale.Keep(c, "createdBy", &changed.CreatedBy, current.CreatedBy, copied.CreatedBy)
		stale.Keep(c, "assignedTo", &changed.AssignedTo, current.AssignedTo, copied.AssignedTo)
		stale.Keep(c, "collaborators", &changed.Collaborators, current.Collaborators, copied.Collaborators)
		stale.Keep(c, "watchers", &changed.Watchers, current.Watchers, copied.Watchers)
		stale.Keep(c, "teamId", &changed.TeamID, current.TeamID, copied.TeamID)
		c.KeepText(&changed.Description, current.Description, copied.Description)
	})
	if err != nil || reflect.DeepEqual(changed, current) {
		return Outcome{Task: current}, err
	}
	if changed.CreatedBy != current.CreatedBy {
		if err := tx.Require(ctx, node.Ref, handOver, "those who may delete a task change createdBy"); err != nil {
			return Outcome{}, err
		}
	}
	if err := checkAdded(ctx, tx.Scope, current, changed); err != nil {
		return Outcome{}, err
	}
	return revise(ctx, tx, current, changed)
}

// remove is for those who hold delete. Tasks have no trash.
func remove(ctx context.Context, tx *access.Tx, t Task) error {
	if err := tx.RequireOnlyChange(); err != nil {
		return err
	}
	node, err := tree.Open(ctx, tx.Scope, t.ref(), access.Delete)
	if err != nil {
		return err
	}
	err = reviseEach(ctx, tx, func(dependent *Task) { dependent.Dependencies = without(dependent.Dependencies, t.ID) },
		`dependencies @> ARRAY[$1::text]`, t.ID)
	if err != nil {
		return err
	}
	tx.Announce(Deleted, node)
	tx.AuditNode("delete", node)
	if err := tree.Remove(ctx, tx, node.Ref); err != nil {
		return err
	}
	return synclog.Tombstone(ctx, tx, t.Key)
}

// checkAdded refuses the people, team and dependencies that the actor may not add. Those already there may stay.
func checkAdded(ctx context.Context, s *access.Scope, before, after Task) error {
	for _, r := range relations {
		check := RequireActive
		if r.kind == access.Task {
			check = func(ctx context.Context, s *access.Scope, _ string, ids ...string) error {
				return checkDependencies(ctx, s, after.ID, ids)
			}
		}
		if added := without(r.ids(after), r.ids(before)...); len(added) > 0 {
			if err := check(ctx, s, r.field, added...); err != nil {
				return err
			}
		}
	}
	if after.TeamID == nil || after.TeamID == before.TeamID {
		return nil
	}
	if err := RequireGroup(ctx, s, *after.TeamID); err != nil {
		return err
	}
	return s.Require(ctx, access.Group.Ref(*after.TeamID), access.Member,
		"a group's members make it a task's team: send another teamId, or null")
}

// RequireActive refuses ids, sent in the named field, that are not those of active users.
func RequireActive(ctx context.Context, s *access.Scope, name string, ids ...string) error {
	active, err := Active(ctx, s, ids)
	if err == nil && len(active) != len(ids) {
		return fault.Field(name, "must name only active users, by id")
	}
	return err
}

// Active returns those of the ids that are active users'.
func Active(ctx context.Context, q db.Querier, ids []string) ([]string, error) {
	return db.All(ctx, q, pgx.RowTo[string],
		`SELECT id FROM unnest($1::text[]) WITH ORDINALITY sent (id, place) JOIN users USING (id) WHERE is_active
		ORDER BY place`, ids)
}

// RequireGroup refuses a teamId that names no group.
func RequireGroup(ctx context.Context, q db.Querier, id string) error {
	_, err := db.One(ctx, q, pgx.RowTo[string], fault.Field("teamId", "must be the id of a group"),
		`SELECT id FROM groups WHERE id = $1`, id)
	return err
}

// checkDependencies cannot race: adding one changes tuples, so the check is made again while no other change runs.
func checkDependencies(ctx context.Context, s *access.Scope, taskID string, added []string) error {
	for _, id := range added {
		_, err := tree.Open(ctx, s, access.Task.Ref(id), access.View)
		if fault.Is(err, fault.NotFound) {
			return fault.Field("dependencies", "must name only tasks that you may read, by id")
		}
		if err != nil {
			return err
		}
	}
	isCycle, err := db.Value[bool](ctx, s, `
		WITH RECURSIVE needed (id) AS (SELECT unnest($2::text[]) UNION SELECT unnest(t.dependencies) FROM needed
			JOIN tasks t USING (id))
		SELECT EXISTS (SELECT FROM needed WHERE id = $1)`, taskID, added)
	if err == nil && isCycle {
		return fault.New(fault.Conflict, "cycle",
			"dependencies would make the task depend on itself").At("dependencies")
	}
	return err
}
