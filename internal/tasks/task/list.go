package task

import (
	"cmp"
	"context"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
)

// Criteria narrows a list of tasks. Empty fields match everything.
type Criteria struct {
	Status     string `query:"status"`
	Priority   string `query:"priority"`
	AssignedTo string `query:"assignedTo"`
	CreatedBy  string `query:"createdBy"`
	TeamID     string `query:"teamId"`
}

// where returns the SQL condition on tasks t, within what the actor may read, and its arguments.
func (c Criteria) where(ctx context.Context, s *access.Scope) (_ string, _ pgx.NamedArgs, err error) {
	if c.Status != "" {
		if c.Status, err = field.Enum("status", c.Status, Statuses...); err != nil {
			return "", nil, err
		}
	}
	if c.Priority != "" {
		if c.Priority, err = field.Enum("priority", c.Priority, Priorities...); err != nil {
			return "", nil, err
		}
	}
	filter, err := s.Readable(ctx)
	return `EXISTS (SELECT FROM nodes n WHERE n.key = t.key AND ` + filter.SQL("n") + `)
		AND @status IN ('', status) AND @priority IN ('', priority) AND @assignee IN ('', assigned_to)
		AND @creator IN ('', created_by) AND @team IN ('', team_id)`,
		filter.Args(pgx.NamedArgs{
			"status":   c.Status,
			"priority": c.Priority,
			"assignee": c.AssignedTo,
			"creator":  c.CreatedBy,
			"team":     c.TeamID,
		}), err
}

// List returns the tasks that the actor may read, oldest first.
func (svc *Service) List(
	ctx context.Context, actor access.Actor, criteria Criteria, request page.Request,
) (page.List[Task], error) {
	return svc.list(ctx, actor, criteria, request, "", "true")
}

var involvements = map[string]string{
	"created": `created_by = @user`, "assigned": `assigned_to = @user`,
	"collaborating": `@user = ANY(collaborators)`, "watching": `@user = ANY(watchers)`,
}

// Involving is List for the tasks that a user is on, in any of the ways that include names. With none named, all count.
func (svc *Service) Involving(
	ctx context.Context, actor access.Actor, userID, include string, criteria Criteria, request page.Request,
) (page.List[Task], error) {
	const all = "created,assigned,collaborating,watching"
	var conditions []string
	for way := range strings.SplitSeq(cmp.Or(include, all), ",") {
		way, err := field.Enum("include", strings.TrimSpace(way), strings.Split(all, ",")...)
		if err != nil {
			return page.List[Task]{}, err
		}
		conditions = append(conditions, involvements[way])
	}
	if _, err := db.One(ctx, svc.Access.Pool, pgx.RowTo[string], fault.Missing("user"),
		`SELECT id FROM users WHERE id = $1`, userID); err != nil {
		return page.List[Task]{}, err
	}
	return svc.list(ctx, actor, criteria, request, userID, strings.Join(conditions, " OR "))
}

func (svc *Service) list(
	ctx context.Context, actor access.Actor, criteria Criteria, request page.Request, userID, involvement string,
) (page.List[Task], error) {
	pager, err := page.Open[int64](svc.Cursors, "tasks of "+actor.UserID, request)
	if err != nil {
		return page.List[Task]{}, err
	}
	tasks, err := access.Query(ctx, svc.Access, actor, func(s *access.Scope) ([]Task, error) {
		where, args, err := criteria.where(ctx, s)
		if err != nil {
			return nil, err
		}
		args["user"] = userID
		args["after"] = pager.After
		args["limit"] = pager.Fetch()
		return selectAll(ctx, s, where+` AND (`+involvement+`) AND key > @after ORDER BY key LIMIT @limit`,
			db.Replan, args)
	})
	if err != nil {
		return page.List[Task]{}, err
	}
	return page.CutToFit(pager, tasks, func(t Task) int64 { return t.Key }, Task.bytes)
}
