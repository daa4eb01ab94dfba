package note

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/field"
	"github.com/ambit/ambit/internal/page"
	"github.com/ambit/ambit/internal/tree"
)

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
		positions, err := page.CutToFit(pager, found, func(l *listed) *listed { return l }, func(l *listed) int { return l.Bytes })
		if err != nil {
			return page.List[Note]{}, err
		}
		notes, err := loadAll(ctx, s, page.Map(positions, func(l *listed) int64 { return l.Key }).Items)
		return page.Map(positions, func(l *listed) Note { return notes[l.Key] }), err
	})
}

// InNotebook is List for one notebook, which must be one that the actor may view.
func (svc *Service) InNotebook(ctx context.Context, actor access.Actor, id string, criteria Criteria, request page.Request) (page.List[Note], error) {
	err := svc.Access.Look(ctx, actor, func(s *access.Scope) error {
		_, err := tree.Open(ctx, s, access.Notebook.Ref(id), access.View)
		return err
	})
	if err != nil {
		return page.List[Note]{}, err
	}
	criteria.NotebookID = id
	return svc.List(ctx, actor, criteria, request)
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
