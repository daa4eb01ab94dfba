package canvas

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/notes/canvas/layout"
	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/notes/notebook"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

const maxCoordinate = 1e9

// Patch changes a canvas's binding, its cards, or both.
type Patch struct {
	notebook.Binding
	Shapes []PutShape `json:"shapes,omitempty" doc:"Replaces the cards that the caller sees"`
}

// PutShape is a card as it is to be. What else a Shape says comes from its note or notebook, and is ignored.
type PutShape struct {
	ID   string `json:"id"`
	Type string `json:"type" enum:"folk-note,folk-notebook"`
	layout.Frame
	NoteID      string  `json:"noteId,omitempty" doc:"Without it, a folk-note creates a note"`
	NoteTitle   *string `json:"noteTitle,omitempty"`
	Content     *string `json:"content,omitempty"`
	NoteVersion *int64  `json:"noteVersion,omitempty" doc:"The version that the card showed, so that a stale card undoes no edit"`
	NotebookID  string  `json:"notebookId,omitempty"`

	NoteType      jsontext.Value `json:"noteType,omitempty" hidden:"true"`
	Snippet       jsontext.Value `json:"snippet,omitempty" hidden:"true"`
	URL           jsontext.Value `json:"url,omitempty" hidden:"true"`
	Tags          jsontext.Value `json:"tags,omitempty" hidden:"true"`
	NotebookTitle jsontext.Value `json:"notebookTitle,omitempty" hidden:"true"`
	Description   jsontext.Value `json:"description,omitempty" hidden:"true"`
	NoteCount     jsontext.Value `json:"noteCount,omitempty" hidden:"true"`
	CoverColor    jsontext.Value `json:"coverColor,omitempty" hidden:"true"`
}

func (s PutShape) draft() note.Draft {
	return note.Draft{ID: s.NoteID, BodyPatch: note.BodyPatch{Title: s.NoteTitle, Content: s.Content}}
}

// Put is for those who may add notes to the notebook; canvasSlug is for those who manage it. A changed title or
// content edits the note under the note's rules. A card that is left out is only unlinked. All of it happens, or none.
func (svc *Service) Put(ctx context.Context, actor access.Actor, notebookID string, patch Patch) (Canvas, error) {
	_, err := access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (notebook.Notebook, error) {
		book, err := notebook.Open(ctx, tx, notebookID)
		if err != nil {
			return book, err
		}
		if book, err = notebook.Update(ctx, tx, book, notebook.Patch{Binding: patch.Binding}); err != nil ||
			patch.Shapes == nil {
			return book, err
		}
		return book, replaceShapes(ctx, tx, book, patch.Shapes)
	})
	if err != nil {
		return Canvas{}, err
	}
	return svc.Get(ctx, actor, notebookID)
}

func replaceShapes(ctx context.Context, tx *access.Tx, book notebook.Notebook, shapes []PutShape) error {
	if err := validate(book, shapes); err != nil {
		return err
	}
	before, err := seenBy(ctx, tx.Scope, book.ID)
	if err != nil {
		return err
	}
	cards, err := cardsFor(ctx, tx, book, shapes)
	if err != nil {
		return err
	}

	// A note shows its card's id, so those whose card came, went or was renamed have changed.
	// So has the notebook, for delivery.
	oldIDs := map[int64]string{}
	unlinked := make([]string, len(before.Shapes))
	for i, shape := range before.Shapes {
		oldIDs[field.OrZero(shape.noteKey)] = shape.ID
		unlinked[i] = shape.ID
	}
	_, err = tx.Exec(ctx, `
		DELETE FROM shapes s WHERE notebook_key = $1
			AND (id = ANY($2) OR EXISTS (SELECT FROM nodes WHERE key = s.note_key AND $1 <> ALL(path)))`,
		book.Key, unlinked)
	if err != nil {
		return err
	}
	changed := []int64{book.Key}
	for _, card := range cards {
		if err := layout.Put(ctx, tx, book.Key, card); err != nil {
			return err
		}
		if key := field.OrZero(card.NoteKey); oldIDs[key] == card.ID {
			delete(oldIDs, key)
		} else {
			changed = append(changed, key)
		}
	}
	return synclog.Restamp(ctx, tx, slices.AppendSeq(changed, maps.Keys(oldIDs))...)
}

func validate(book notebook.Notebook, shapes []PutShape) (err error) {
	if len(shapes) > layout.MaxShapes {
		return fault.Field("shapes", "must be at most %d", layout.MaxShapes)
	}
	ids := map[string]bool{}
	subjects := map[string]bool{}
	for i := range shapes {
		shape := &shapes[i]
		at := func(name string) string { return fmt.Sprintf("shapes.%d.%s", i, name) }
		if shape.Type, err = field.Enum(at("type"), shape.Type, noteShape, notebookShape); err != nil {
			return err
		}
		if shape.ID, err = field.Name(at("id"), shape.ID, layout.MaxShapeID); err != nil {
			return err
		}
		subject := shape.Type + shape.NoteID
		switch {
		case ids[shape.ID]:
			return fault.Field(at("id"), "is used twice")
		case subjects[subject] && subject != noteShape:
			return fault.Field(at("id"), "is a second card for one note or notebook")
		case shape.Width <= 0 || shape.Height <= 0 ||
			max(shape.Width, shape.Height, math.Abs(shape.X), math.Abs(shape.Y)) > maxCoordinate:
			return fault.Field(at("width"), "and height must be above 0, and like x and y within %.0f", maxCoordinate)
		case cmp.Or(shape.NotebookID, book.ID) != book.ID || shape.Type == notebookShape && shape.NoteID != "":
			return fault.Field(at("notebookId"), "must be this notebook's id")
		}
		ids[shape.ID], subjects[subject] = true, true
	}
	return nil
}

// cardsFor edits the notes that shapes name, and then creates those that they do not: nothing can be asked after that.
func cardsFor(ctx context.Context, tx *access.Tx, book notebook.Notebook, shapes []PutShape) ([]layout.Card, error) {
	cards := make([]layout.Card, len(shapes))
	for i, shape := range shapes {
		cards[i] = (layout.Card{ID: shape.ID, Frame: shape.Frame})
		if shape.NoteID == "" {
			continue
		}
		node, err := tree.OpenAs(ctx, tx.Scope, "noteId", access.Note.Ref(shape.NoteID), access.View)
		if err != nil {
			return nil, err
		}
		if node.NotebookID != book.ID {
			return nil, fault.Field("noteId", "must be a note in this notebook")
		}
		if err := note.ReviseIfChanged(ctx, tx, node, shape.NoteVersion, shape.draft()); err != nil {
			return nil, err
		}
		cards[i].NoteKey = &node.Key
	}

	parent, err := tree.Find(ctx, tx, access.Notebook.Ref(book.ID))
	if err != nil {
		return nil, err
	}
	for i, shape := range shapes {
		if shape.Type == noteShape && shape.NoteID == "" {
			created, err := note.CreateUnder(ctx, tx, parent, shape.draft())
			if err != nil {
				return nil, err
			}
			cards[i].NoteKey = new(created.Key())
		}
	}
	return cards, nil
}
