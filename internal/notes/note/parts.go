package note

import (
	"cmp"
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/seal"
	"github.com/ambit/ambit/internal/platform/stale"
)

// Parts is a kind of entity that belongs to a note, such as attributes.
// Its rules are in the functions that sync calls too.
type Parts[T synclog.HasRow, P any] struct {
	synclog.Versioned[T, P]
	Noun string
	// ListOn returns those of a viewable note's parts that the actor may see, in order of key.
	ListOn func(ctx context.Context, s *access.Scope, note access.Node, pager page.Pager[int64]) ([]T, error)
	NoteOf func(T) string
	// Named points to the ids in a patch.
	Named func(*P) (id, noteID *string)
}

// PartService serves one kind of Parts by note and id.
type PartService[T synclog.HasRow, P any] struct {
	Access  *access.Engine
	Cursors *seal.Box
	Parts   Parts[T, P]
}

// List is for those who may view the note.
func (svc *PartService[T, P]) List(
	ctx context.Context, actor access.Actor, noteID string, request page.Request,
) (page.List[T], error) {
	listing := page.Of(svc.Cursors, svc.Parts.Noun, request, func(part T) int64 { return part.Stored().Key })
	return access.List(ctx, svc.Access, actor, listing, func(s *access.Scope, pager page.Pager[int64]) ([]T, error) {
		note, err := tree.Open(ctx, s, access.Note.Ref(noteID), access.View)
		if err != nil {
			return nil, err
		}
		return svc.Parts.ListOn(ctx, s, note, pager)
	})
}

// Create adds a part to a note.
func (svc *PartService[T, P]) Create(
	ctx context.Context, actor access.Actor, noteID string, patch P,
) (none T, _ error) {
	id, namedNote := svc.Parts.Named(&patch)
	if err := field.Unchanged("noteId", *namedNote, noteID); err != nil {
		return none, err
	}
	*namedNote = noteID
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (T, error) {
		return svc.Parts.Create(ctx, tx, *id, patch)
	})
}

// Update changes a part of that note.
func (svc *PartService[T, P]) Update(ctx context.Context, actor access.Actor, noteID, id string, patch P) (T, error) {
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (T, error) {
		part, err := svc.open(ctx, tx, noteID, id)
		if err != nil {
			return part, err
		}
		return svc.Parts.Update(ctx, tx, part, patch)
	})
}

// Delete removes a part of that note.
func (svc *PartService[T, P]) Delete(ctx context.Context, actor access.Actor, noteID, id string) error {
	_, err := access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (T, error) {
		part, err := svc.open(ctx, tx, noteID, id)
		if err != nil {
			return part, err
		}
		return part, svc.Parts.Delete(ctx, tx, part)
	})
	return err
}

func (svc *PartService[T, P]) open(ctx context.Context, tx *access.Tx, noteID, id string) (part T, err error) {
	if _, err := tree.Open(ctx, tx.Scope, access.Note.Ref(noteID), access.Read); err != nil {
		return part, err
	}
	if part, err = svc.Parts.Open(ctx, tx, id); err == nil && svc.Parts.NoteOf(part) != noteID {
		err = fault.Missing(svc.Parts.Noun)
	}
	return part, cmp.Or(err, stale.RequireMatch(ctx, part))
}
