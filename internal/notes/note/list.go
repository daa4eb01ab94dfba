package note

import (
	"cmp"
	"context"
	"strconv"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
)

// listed is a note's position in lists.
type listed struct {
	IsUnpinned bool
	SortOrder  float64
	Key        int64
}

// copyOrder brings the order in nodes up to date for the notes whose keys are $1.
const copyOrder = `UPDATE nodes n
	SET (is_pinned, sort_order) = (SELECT is_pinned, sort_order FROM notes WHERE key = n.key) WHERE key = ANY($1)`

// List returns the notes that the actor may read: pinned ones first, then by sortOrder, then oldest first.
func (svc *Service) List(
	ctx context.Context, actor access.Actor, criteria Criteria, request page.Request,
) (page.List[Note], error) {
	pager, err := page.Open[*listed](svc.Cursors, "notes of "+actor.UserID, request)
	if err != nil {
		return page.List[Note]{}, err
	}
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (page.List[Note], error) {
		found, err := findListed(ctx, s, criteria, pager)
		if err != nil {
			return page.List[Note]{}, err
		}
		return loadPage(ctx, s, pager, found, func(l *listed) int64 { return l.Key },
			func(_ *listed, n Note) Note { return n })
	})
}

// findListed first walks a stretch of all notes in order, which fills the page of someone who reads
// a fair share of them. Otherwise it merges the first notes beneath each of their entry points,
// or sorts all that they read. In each way the cost does not grow with what they cannot.
func findListed(ctx context.Context, s *access.Scope, criteria Criteria, pager page.Pager[*listed]) ([]*listed, error) {
	const stretchInPages = 30
	const position = `NOT n.is_pinned AS is_unpinned, n.sort_order, n.key`
	selection, err := criteria.selection(ctx, s)
	if err != nil {
		return nil, err
	}
	args := selection.args
	rest := `n.kind = 'note' AND n.trashed_with IS NULL`
	// With limits for arguments, PostgreSQL would plan the walk anew each time.
	limit := strconv.Itoa(pager.Fetch())
	stretchLimit := strconv.Itoa(stretchInPages * pager.Fetch())
	if after := pager.After; after != nil {
		rest += ` AND (NOT n.is_pinned, n.sort_order, n.key) > (@unpinned, @order, @key)`
		args["unpinned"] = after.IsUnpinned
		args["order"] = after.SortOrder
		args["key"] = after.Key
	}
	find := func(position, from, where string, args ...any) ([]*listed, error) {
		return db.All(ctx, s, pgx.RowToAddrOfStructByPos[listed],
			`SELECT `+position+` FROM `+from+` WHERE `+where+` AND `+selection.where+`
			ORDER BY 1, 2, 3 LIMIT `+limit, args...)
	}
	hasFewEntries := selection.filter.HasFewEntries()
	if criteria == (Criteria{}) && (!hasFewEntries || !selection.filter.IsSparse.Load()) {
		stretch := `(SELECT ` + position + `, n.lineage, n.trashed_with FROM nodes n WHERE ` + rest +
			` ORDER BY 1, 2, 3 LIMIT ` + stretchLimit + `) n`
		found, err := find(`is_unpinned, sort_order, key`, stretch, selection.filter.SQL("n"), args)
		if err != nil || len(found) == pager.Fetch() {
			return found, err
		}
		selection.filter.IsSparse.Store(pager.After == nil)
	}
	if criteria == (Criteria{}) && hasFewEntries {
		return find(`n.*`, selection.filter.Heirs(position, rest, `ORDER BY 1, 2, 3 LIMIT `+limit), "true", args)
	}
	readable := selection.filter.Finding("n")
	if selection.hasPlace {
		readable = selection.filter.SQL("n")
	}
	return find(position, `nodes n`, rest+` AND `+readable, db.Replan, args)
}

// InNotebook is List for one notebook, which must be one that the actor may view.
func (svc *Service) InNotebook(
	ctx context.Context, actor access.Actor, id string, criteria Criteria, request page.Request,
) (page.List[Note], error) {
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
func (svc *Service) Accessible(
	ctx context.Context, actor access.Actor, minPermission string, request page.Request,
) (page.List[string], error) {
	level, err := field.Enum("minPermission", cmp.Or(minPermission, "read"), "read", "write", "admin")
	if err != nil {
		return page.List[string]{}, err
	}
	permission := map[string]access.Permission{
		"read": access.Read, "write": access.Write, "admin": access.ShareAdmin,
	}[level]
	listing := page.Of(svc.Cursors, "accessible to "+actor.UserID, request, func(n tree.Handle) int64 { return n.Key })
	list, err := access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[int64]) ([]tree.Handle, error) {
			return tree.Holding(ctx, s, permission, pager.After, pager.Fetch())
		})
	return page.Map(list, func(n tree.Handle) string { return n.ID }), err
}
