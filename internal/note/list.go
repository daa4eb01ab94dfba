package note

import (
	"cmp"
	"context"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/field"
	"github.com/ambit/ambit/internal/page"
	"github.com/ambit/ambit/internal/tree"
)

// Criteria narrows a list of notes. Empty fields match everything.
type Criteria struct {
	ParentID    string `query:"parentId" doc:"Only this note's children"`
	NotebookID  string `query:"notebookId" doc:"Only notes in this notebook, at any depth"`
	WorkspaceID string `query:"workspaceId" doc:"Only notes in this workspace, at any depth"`
	Type        string `query:"type"`
	Tag         string `query:"tag"`
	Pinned      string `query:"pinned" doc:"true or false"`
}

// where returns the SQL condition on nodes n and notes c, within what the actor may read, and its arguments.
func (c Criteria) where(ctx context.Context, s *access.Scope) (string, pgx.NamedArgs, error) {
	filter, err := s.Readable(ctx)
	if err != nil {
		return "", nil, err
	}
	conditions, args := []string{filter.SQL("n")}, filter.Args(pgx.NamedArgs{})
	narrow := func(sent, condition, name string, value any) {
		if sent != "" {
			conditions, args[name] = append(conditions, condition), value
		}
	}
	noteType, err := parseType(cmp.Or(c.Type, string(Plain)))
	if err != nil {
		return "", nil, err
	}
	pinned, err := field.Enum("pinned", cmp.Or(c.Pinned, "true"), "true", "false")
	if err != nil {
		return "", nil, err
	}
	narrow(c.ParentID, `n.parent = @parent`, "parent", access.Note.Ref(c.ParentID))
	narrow(c.NotebookID, `n.notebook_id = @notebook`, "notebook", c.NotebookID)
	narrow(c.WorkspaceID, `n.workspace_id = @workspace`, "workspace", c.WorkspaceID)
	narrow(c.Type, `c.type = @type`, "type", noteType)
	narrow(c.Tag, `c.tags @> ARRAY[@tag::text]`, "tag", c.Tag)
	narrow(c.Pinned, `c.is_pinned = @pinned`, "pinned", pinned == "true")
	return strings.Join(conditions, " AND "), args, nil
}

// listed is a note's position in lists, and its size.
type listed struct {
	IsUnpinned bool
	SortOrder  float64
	Key        int64
	Bytes      int `json:"-"`
}

// List returns the notes that the actor may read: pinned ones first, then by sortOrder, then oldest first.
func (svc *Service) List(ctx context.Context, actor access.Actor, criteria Criteria, request page.Request) (page.List[Note], error) {
	pager, err := page.Open[*listed](svc.Cursors, "notes of "+actor.UserID, request)
	if err != nil {
		return page.List[Note]{}, err
	}
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (page.List[Note], error) {
		where, args, err := criteria.where(ctx, s)
		if err != nil {
			return page.List[Note]{}, err
		}
		args["limit"] = pager.Fetch()
		if after := pager.After; after != nil {
			where += ` AND (NOT c.is_pinned, c.sort_order, c.key) > (@unpinned, @order, @key)`
			args["unpinned"], args["order"], args["key"] = after.IsUnpinned, after.SortOrder, after.Key
		}
		found, err := db.All(ctx, s, pgx.RowToAddrOfStructByPos[listed], `
			SELECT NOT c.is_pinned, c.sort_order, c.key, octet_length(c.content) FROM `+tables+`
			WHERE `+where+` ORDER BY 1, 2, 3 LIMIT @limit`, db.Replan, args)
		if err != nil {
			return page.List[Note]{}, err
		}
		fitted := pager
		fitted.Limit = min(pager.Limit, page.Fitting(found, func(l *listed) int { return l.Bytes }))
		positions, err := page.Cut(fitted, found, func(l *listed) *listed { return l })
		if err != nil {
			return page.List[Note]{}, err
		}
		notes, err := loadAll(ctx, s, page.Map(positions, func(l *listed) int64 { return l.Key }).Items)
		return page.Map(positions, func(l *listed) Note { return notes[l.Key] }), err
	})
}

// Accessible returns the ids of the notes on which the actor holds read, write or admin.
func (svc *Service) Accessible(ctx context.Context, actor access.Actor, minPermission string, request page.Request) (page.List[string], error) {
	level, err := field.Enum("minPermission", cmp.Or(minPermission, "read"), "read", "write", "admin")
	if err != nil {
		return page.List[string]{}, err
	}
	permission := map[string]access.Permission{"read": access.Read, "write": access.Write, "admin": access.ShareAdmin}[level]
	pager, err := page.Open[int64](svc.Cursors, "accessible to "+actor.UserID, request)
	if err != nil {
		return page.List[string]{}, err
	}
	nodes, err := access.Query(ctx, svc.Access, actor, func(s *access.Scope) ([]access.Node, error) {
		return tree.Holding(ctx, s, access.Note, permission, pager.After, pager.Fetch())
	})
	if err != nil {
		return page.List[string]{}, err
	}
	list, err := page.Cut(pager, nodes, func(n access.Node) int64 { return n.Key })
	return page.Map(list, func(n access.Node) string { return n.Ref.ID() }), err
}
