package quota

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/disk"
)

const maxListed = 100

// Service reports usage.
type Service struct {
	Access  *access.Engine
	Reserve disk.Reserve
}

// Usage is what an instance stores.
type Usage struct {
	Bytes        int64      `json:"bytes" doc:"Of all files, notes and history"`
	FreeBytes    *int64     `json:"freeBytes" doc:"On the fullest disk that this node keeps data on, or null"`
	ReserveBytes int64      `json:"reserveBytes"`
	Users        []Consumer `json:"users" nullable:"false" doc:"The 100 that store most"`
	Workspaces   []Consumer `json:"workspaces" nullable:"false" doc:"The same"`
}

// Consumer is a user or a workspace.
type Consumer struct {
	ID    string  `json:"id"`
	Name  *string `json:"name" doc:"Null for a workspace that the caller cannot read"`
	Bytes int64   `json:"bytes"`
}

// Usage is for admins.
func (svc *Service) Usage(ctx context.Context, actor access.Actor) (Usage, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (u Usage, err error) {
		if err := s.Require(ctx, access.Instance, access.Administer, "admins see the storage in use"); err != nil {
			return u, err
		}
		readable, err := s.Lookup(ctx, access.Workspace, access.Read)
		if err != nil {
			return u, err
		}
		u = Usage{FreeBytes: svc.Reserve.Free(), ReserveBytes: svc.Reserve.Bytes}
		if u.Bytes, err = db.Value[int64](ctx, s, `SELECT coalesce(sum(bytes), 0)::bigint FROM `+stored); err != nil {
			return u, err
		}
		u.Users, err = db.All(ctx, s, pgx.RowToStructByPos[Consumer], `
			SELECT id, username, bytes FROM `+largest("user_id")+` JOIN users USING (id) ORDER BY bytes DESC, id`,
			maxListed)
		if err != nil {
			return u, err
		}
		u.Workspaces, err = db.All(ctx, s, pgx.RowToStructByPos[Consumer], `
			SELECT l.id, CASE WHEN l.id = ANY($2) THEN w.name END, bytes
			FROM `+largest("workspace_id")+` JOIN nodes n ON n.ref = 'workspace:' || l.id JOIN workspaces w USING (key)
			ORDER BY bytes DESC, l.id`, maxListed, readable)
		return u, err
	})
}

func largest(column string) string {
	return `(
		SELECT ` + column + ` AS id, sum(bytes)::bigint AS bytes FROM ` + stored + `
		WHERE ` + column + ` IS NOT NULL GROUP BY 1 ORDER BY 2 DESC LIMIT $1) l`
}
