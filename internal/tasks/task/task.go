// Package task manages shared tasks. REST, sync and automation all come through it.
package task

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
)

// The statuses that the code knows by name.
const (
	Todo    = "todo"
	Done    = "done"
	Invalid = "invalid"
)

// The values of status and priority.
var (
	Statuses   = []string{Todo, "in-progress", Done, Invalid}
	Priorities = []string{"low", "medium", "high"}
)

// Task is a task, the same for everyone who reads it.
type Task struct {
	synclog.Row
	ID            string     `json:"id"`
	Title         string     `json:"title"`
	Description   string     `json:"description"`
	Status        string     `json:"status" enum:"todo,in-progress,done,invalid"`
	Priority      string     `json:"priority" enum:"low,medium,high"`
	CreatedBy     string     `json:"createdBy"`
	AssignedTo    *string    `json:"assignedTo"`
	Collaborators []string   `json:"collaborators" nullable:"false"`
	Watchers      []string   `json:"watchers" nullable:"false"`
	Dependencies  []string   `json:"dependencies" nullable:"false" doc:"Ids of the tasks to do first, which a reader of this one may be unable to open"`
	TeamID        *string    `json:"teamId"`
	CreatedAt     time.Time  `json:"createdAt"`
	UpdatedAt     time.Time  `json:"updatedAt"`
	CompletedAt   *time.Time `json:"completedAt" doc:"Set while status is done"`
}

const columns = `key, version, id, title, description, status, priority, created_by, assigned_to,
	collaborators, watchers, dependencies, team_id, created_at, updated_at, completed_at`

func (t Task) ref() access.Ref { return access.Task.Ref(t.ID) }

func (t Task) bytes() int { return len(t.Title) + len(t.Description) }

// Assignees returns the assignee as a list of one or none.
func (t Task) Assignees() []string { return field.ListOf(field.OrZero(t.AssignedTo)) }

// relation is a field of a task that is also tuples.
type relation struct {
	name, field string
	kind        access.Kind
	ids         func(Task) []string
}

var relations = []relation{
	{"creator", "createdBy", access.User, func(t Task) []string { return field.ListOf(t.CreatedBy) }},
	{"assignee", "assignedTo", access.User, Task.Assignees},
	{"collaborator", "collaborators", access.User, func(t Task) []string { return t.Collaborators }},
	{"watcher", "watchers", access.User, func(t Task) []string { return t.Watchers }},
	{"dependency", "dependencies", access.Task, func(t Task) []string { return t.Dependencies }},
}

func selectAll(ctx context.Context, q db.Querier, where string, args ...any) ([]Task, error) {
	return db.All(ctx, q, pgx.RowToStructByPos[Task], `SELECT `+columns+` FROM tasks t WHERE `+where, args...)
}

// Load returns the tasks with those keys, without asking who may see them.
func Load(ctx context.Context, q db.Querier, keys []int64) ([]Task, error) {
	return selectAll(ctx, q, `key = ANY($1)`, keys)
}

func loadAt(ctx context.Context, q db.Querier, node access.Node) (Task, error) {
	return db.Only(Load(ctx, q, []int64{node.Key}))
}

// Open returns a task that the actor may read, and keeps other writers from it.
func Open(ctx context.Context, tx *access.Tx, id string) (Task, error) {
	node, err := tree.Open(ctx, tx.Scope, access.Task.Ref(id), access.View)
	if err != nil {
		return Task{}, err
	}
	return db.Only(selectAll(ctx, tx, `key = $1 FOR NO KEY UPDATE`, node.Key))
}
