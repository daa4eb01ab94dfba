// Package audit shows the audit log and ends its old entries. The transactions of package access write it.
package audit

import (
	"context"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/settings"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/seal"
)

// Service reads the log.
type Service struct {
	Access  *access.Engine
	Cursors *seal.Box
}

// Entry is something that was done. It holds ids, and no titles or content.
type Entry struct {
	// Ordinal stays hidden, since its gaps would count what a workspace's admin may not see.
	Ordinal     int64          `json:"-" hidden:"true"`
	At          time.Time      `json:"at"`
	ActorID     *string        `json:"actorId" doc:"Null for the server, its operator, or someone not signed in"`
	Action      string         `json:"action"`
	Resource    *string        `json:"resource"`
	WorkspaceID *string        `json:"workspaceId"`
	Details     jsontext.Value `json:"details"`
}

// Criteria narrows the log. Empty fields match everything.
type Criteria struct {
	ActorID     string `query:"actorId"`
	Actor       string `query:"actor" hidden:"true"`
	Resource    string `query:"resource" doc:"Such as note:ID or user:ID"`
	Action      string `query:"action" doc:"Such as note.update, or note for all that start so"`
	WorkspaceID string `query:"workspaceId"`
	From        string `query:"from" doc:"An RFC 3339 time, included"`
	To          string `query:"to" doc:"An RFC 3339 time, not included"`
}

func (c Criteria) where(args pgx.NamedArgs) (string, error) {
	if c.Resource != "" && !strings.Contains(c.Resource, ":") {
		return "", fault.Field("resource", "must start with its kind, as in note:ID")
	}
	c.Action = strings.ToLower(c.Action)
	conditions := []string{"true"}
	for _, filter := range []struct{ name, value, sql string }{
		{"actorId", c.ActorID, `actor_id = @actorId`}, {"actor", c.Actor, `actor_id = @actor`},
		{"resource", c.Resource, `resource = @resource`}, {"workspaceId", c.WorkspaceID, `workspace_id = @workspaceId`},
		{"action", c.Action, `@action IN (action, split_part(action, '.', 1))`}, {"from", c.From, `at >= @from`},
		{"to", c.To, `at < @to`},
	} {
		if filter.value == "" {
			continue
		}
		conditions = append(conditions, filter.sql)
		args[filter.name] = filter.value
		if filter.name == "from" || filter.name == "to" {
			at, err := field.Time(filter.name, filter.value)
			if err != nil {
				return "", err
			}
			args[filter.name] = at
		}
	}
	return strings.Join(conditions, " AND "), nil
}

// List is for instance admins, and for those who manage a workspace about that workspace. The latest entry comes first.
func (svc *Service) List(
	ctx context.Context, actor access.Actor, criteria Criteria, request page.Request,
) (page.List[Entry], error) {
	args := pgx.NamedArgs{}
	where, err := criteria.where(args)
	if err != nil {
		return page.List[Entry]{}, err
	}
	listing := page.Of(svc.Cursors, "audit for "+actor.UserID, request, func(e Entry) int64 { return e.Ordinal })
	return access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[int64]) ([]Entry, error) {
			args["before"] = pager.After
			args["limit"] = pager.Fetch()
			visible, err := visibleTo(ctx, s, criteria.WorkspaceID, args)
			if err != nil {
				return nil, err
			}
			return db.All(ctx, s, pgx.RowToStructByPos[Entry], `
			SELECT id, at, actor_id, action, resource, workspace_id, details FROM audit
			WHERE `+visible+` AND `+where+` AND (@before::bigint = 0 OR id < @before)
			ORDER BY id DESC LIMIT @limit`, db.Replan, args)
		})
}

func visibleTo(ctx context.Context, s *access.Scope, workspaceID string, args pgx.NamedArgs) (string, error) {
	if isAdmin, err := s.Check(ctx, access.Instance, access.Administer); err != nil || isAdmin {
		return "true", err
	}
	if workspaceID != "" {
		if _, err := tree.OpenAs(ctx, s, "workspaceId", access.Workspace.Ref(workspaceID), access.Manage); err != nil {
			return "", err
		}
	}
	managed, err := s.Lookup(ctx, access.Workspace, access.Manage)
	if err == nil && len(managed) == 0 {
		err = fault.Denied("only instance admins and a workspace's admins read the audit log")
	}
	args["managed"] = managed
	return `workspace_id = ANY(@managed) AND NOT is_private
		AND NOT coalesce((SELECT lineage <> path FROM nodes WHERE ref = resource), false)`, err
}

// Read records that the actor is about to be shown a note or a file, if the settings ask for that.
func Read(
	ctx context.Context, engine *access.Engine, actor access.Actor, action string, resource access.Ref, details ...any,
) error {
	if isWanted, err := db.Value[bool](ctx, engine.Pool, `SELECT `+settings.AuditsReads); err != nil || !isWanted {
		return err
	}
	return access.Record(ctx, engine.Pool, actor, engine.Now(), action, resource, details...)
}

// CleanUp deletes the entries that are older than the settings keep.
func (svc *Service) CleanUp(ctx context.Context) error {
	chosen, err := settings.Load(ctx, svc.Access.Pool)
	if err != nil || chosen.AuditRetentionDays == 0 {
		return err
	}
	batch := db.Statements(`SELECT set_config('ambit.may_delete_audit', 'on', true)`)
	batch.Queue(`DELETE FROM audit WHERE at < $1`, svc.Access.Now().AddDate(0, 0, -chosen.AuditRetentionDays))
	return svc.Access.Pool.SendBatch(ctx, batch).Close()
}
