// Package trash shows what was deleted to those who may restore it, and erases it.
package trash

import (
	"context"
	"slices"
	"time"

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

// Service is everything that can be done with the trash, but for restoring, which each kind does itself.
type Service struct {
	Access  *access.Engine
	Cursors *seal.Box
}

// Item is something that was deleted, with all that lay beneath it.
type Item struct {
	ID          string      `json:"id"`
	Type        access.Kind `json:"type" enum:"note,notebook,workspace"`
	AuthorID    *string     `json:"authorId"`
	DeletedAt   time.Time   `json:"deletedAt"`
	Title       string      `json:"title,omitempty" doc:"Absent, as is its place, for a private note that the caller may not read"`
	ParentID    string      `json:"parentId,omitempty"`
	NotebookID  string      `json:"notebookId,omitempty"`
	WorkspaceID string      `json:"workspaceId,omitempty"`
	UndoUntil   *time.Time  `json:"undoUntil,omitempty" doc:"Set if the caller may only undo their own deletion, until then, and not erase"`

	key int64
}

type position struct {
	DeletedAt time.Time
	Key       int64
}

type candidate struct {
	access.Node
	DeletedAt time.Time
	Title     string
	// IsOwnAndRecent only spares asking MayUndo about the others.
	IsOwnAndRecent bool
}

// List returns what the actor may restore or whose deletion they may undo, the latest first.
func (svc *Service) List(ctx context.Context, actor access.Actor, request page.Request) (page.List[Item], error) {
	listing := page.Of(svc.Cursors, "trash", request, func(item Item) position {
		return position{item.DeletedAt, item.key}
	})
	return access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[position]) (items []Item, err error) {
			for after := pager.After; len(items) < pager.Fetch(); {
				candidates, err := candidatesAfter(ctx, s, after)
				if err != nil || len(candidates) == 0 {
					return items, err
				}
				restorable, err := keepRestorable(ctx, s, candidates)
				if err != nil {
					return nil, err
				}
				last := candidates[len(candidates)-1]
				items = append(items, restorable...)
				after = position{last.DeletedAt, last.Key}
			}
			return items, nil
		})
}

// candidatesAfter finds deletions beneath the actor's entry points. Whoever manages something enters at it or above.
func candidatesAfter(ctx context.Context, s *access.Scope, after position) ([]candidate, error) {
	filter, err := s.Readable(ctx)
	if err != nil {
		return nil, err
	}
	return db.All(ctx, s, pgx.RowToStructByPos[candidate], `
		SELECT `+tree.Columns+`, n.trashed_at, coalesce(c.title, b.title, w.name),
			(n.trashed_by = @actor AND n.trashed_at > @since) IS TRUE
		FROM nodes n LEFT JOIN notes c USING (key) LEFT JOIN notebooks b USING (key) LEFT JOIN workspaces w USING (key)
		WHERE n.trashed_with = n.key AND (@key::bigint = 0 OR (n.trashed_at, n.key) < (@at, @key))
			AND `+filter.Beneath("n")+`
		ORDER BY n.trashed_at DESC, n.key DESC LIMIT 500`, db.Replan, filter.Args(pgx.NamedArgs{
		"at": after.DeletedAt, "key": after.Key, "actor": s.Actor.UserID, "since": s.Now.Add(-tree.UndoTime),
	}))
}

func keepRestorable(ctx context.Context, s *access.Scope, candidates []candidate) (items []Item, err error) {
	nodes := make([]access.Node, len(candidates))
	for i, c := range candidates {
		nodes[i] = c.Node
	}
	held, err := s.HeldOnEach(ctx, nodes, access.Restore, access.Read)
	if err != nil {
		return nil, err
	}
	for i, c := range candidates {
		item := Item{
			ID: c.Ref.ID(), Type: c.Ref.Kind(), AuthorID: field.OrNil(c.AuthorID), DeletedAt: c.DeletedAt, key: c.Key,
		}
		if !slices.Contains(held[i], access.Restore) {
			if item.UndoUntil, err = c.undoDeadline(ctx, s); err != nil {
				return nil, err
			}
			if item.UndoUntil == nil {
				continue
			}
		}
		if slices.Contains(held[i], access.Read) {
			item.Title = c.Title
			item.NotebookID = c.NotebookID
			item.WorkspaceID = c.WorkspaceID
			if c.Parent.Kind() == access.Note {
				item.ParentID = c.Parent.ID()
			}
		}
		items = append(items, item)
	}
	return items, nil
}

// undoDeadline returns nil unless the actor may undo the deletion.
func (c candidate) undoDeadline(ctx context.Context, s *access.Scope) (*time.Time, error) {
	if !c.IsOwnAndRecent {
		return nil, nil
	}
	if mayUndo, err := tree.MayUndo(ctx, s, c.Node); err != nil || !mayUndo {
		return nil, err
	}
	return new(c.DeletedAt.Add(tree.UndoTime)), nil
}

// Erase deletes something in the trash for good, for those who may restore it.
// Ids are unique only within a kind, so kind may be needed to tell two apart.
func (svc *Service) Erase(ctx context.Context, actor access.Actor, id, kind string) error {
	kinds := []access.Kind{access.Note, access.Notebook, access.Workspace}
	if kind != "" {
		only, err := field.Enum("type", kind, kinds...)
		if err != nil {
			return err
		}
		kinds = []access.Kind{only}
	}
	return svc.Access.ApplyIn(ctx, actor, access.Region{}, func(tx *access.Tx) error {
		var found []access.Node
		for _, kind := range kinds {
			node, err := tree.OpenTrashed(ctx, tx.Scope, kind.Ref(id))
			if err == nil {
				found = append(found, node)
			} else if !fault.IsRefusal(err) {
				return err
			}
		}
		switch len(found) {
		case 0:
			return fault.Missing("item in the trash")
		case 1:
			return tree.Erase(ctx, tx, found[0])
		default:
			return fault.Field("type", "is needed, as the trash has several items with this id")
		}
	})
}

// CleanUp erases what has been in the trash for longer than the settings keep it.
func (svc *Service) CleanUp(ctx context.Context) error {
	for isDone := false; !isDone; {
		// One at a time, since no other change of access runs meanwhile.
		err := svc.Access.Apply(ctx, access.Operator(""), func(tx *access.Tx) error {
			chosen, err := settings.Load(ctx, tx)
			isDone = true
			if err != nil || chosen.TrashRetentionDays == 0 {
				return err
			}
			due, err := tree.Select(ctx, tx,
				`n.trashed_with = n.key AND n.trashed_at < @before ORDER BY n.trashed_at LIMIT 1`,
				pgx.NamedArgs{"before": tx.Now.AddDate(0, 0, -chosen.TrashRetentionDays)})
			isDone = len(due) == 0
			if err != nil || isDone {
				return err
			}
			return tree.Erase(ctx, tx, due[0])
		})
		if err != nil {
			return err
		}
	}
	return nil
}
