// Package canvas shows a notebook as cards, takes changes to them, and delivers them to rSpace.
package canvas

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/notes/canvas/layout"
	"github.com/ambit/ambit/internal/notes/notebook"
	"github.com/ambit/ambit/internal/platform/db"
)

// The types of shape.
const (
	noteShape     = "folk-note"
	notebookShape = "folk-notebook"
)

// Service is everything that can be done with a canvas.
type Service struct{ Access *access.Engine }

// Canvas is a notebook's binding and its cards.
type Canvas struct {
	CanvasSlug    *string `json:"canvasSlug"`
	CanvasShapeID *string `json:"canvasShapeId"`
	Shapes        []Shape `json:"shapes" nullable:"false"`
}

// Shape is a card: of a note, or of the notebook.
type Shape struct {
	ID   string `json:"id"`
	Type string `json:"type" enum:"folk-note,folk-notebook"`
	layout.Frame
	*NoteFace
	*NotebookFace

	noteKey *int64
}

// NoteFace is what a folk-note says.
type NoteFace struct {
	NoteID      string   `json:"noteId" required:"false"`
	NoteTitle   string   `json:"noteTitle" required:"false"`
	NoteType    string   `json:"noteType" required:"false"`
	NoteVersion int64    `json:"noteVersion" required:"false"`
	Snippet     string   `json:"snippet" required:"false" doc:"The start of contentPlain: text, not HTML"`
	URL         *string  `json:"url" required:"false"`
	Tags        []string `json:"tags" required:"false"`
}

// NotebookFace is what a folk-notebook says.
type NotebookFace struct {
	NotebookID    string `json:"notebookId" required:"false"`
	NotebookTitle string `json:"notebookTitle" required:"false"`
	Description   string `json:"description" required:"false"`
	NoteCount     int    `json:"noteCount" required:"false"`
	CoverColor    string `json:"coverColor" required:"false"`
}

// Get is for those who may view the notebook. It has the cards of the notes that they may view.
func (svc *Service) Get(ctx context.Context, actor access.Actor, notebookID string) (Canvas, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (Canvas, error) {
		return seenBy(ctx, s, notebookID)
	})
}

func seenBy(ctx context.Context, s *access.Scope, notebookID string) (Canvas, error) {
	node, err := tree.Open(ctx, s, access.Notebook.Ref(notebookID), access.View)
	if err != nil {
		return Canvas{}, err
	}
	filter, err := s.Browsing(ctx, node)
	if err != nil {
		return Canvas{}, err
	}
	return draw(ctx, s, node, filter)
}

// draw returns the canvas with the notes that pass a filter and are still in the notebook.
func draw(ctx context.Context, q db.Querier, node access.Node, filter access.Filter) (Canvas, error) {
	book, err := notebook.Load(ctx, q, node)
	if err != nil {
		return Canvas{}, err
	}
	args := filter.Args(pgx.NamedArgs{"notebook": node.Key, "path": node.Path})
	face := &NotebookFace{
		NotebookID: book.ID, NotebookTitle: book.Title, Description: book.Description, CoverColor: book.CoverColor,
	}
	face.NoteCount, err = db.Value[int](ctx, q,
		`SELECT count(*) FROM nodes n WHERE n.kind = 'note' AND `+tree.Within+` AND `+filter.SQL("n"), db.Replan, args)
	if err != nil {
		return Canvas{}, err
	}
	scan := func(row pgx.CollectableRow) (Shape, error) {
		shape := Shape{Type: noteShape}
		note := &NoteFace{}
		err := row.Scan(&shape.ID, &shape.noteKey, &shape.X, &shape.Y, &shape.Width, &shape.Height,
			&note.NoteID, &note.NoteTitle, &note.NoteType, &note.NoteVersion, &note.Snippet, &note.URL, &note.Tags)
		if shape.noteKey == nil {
			shape.Type, shape.NotebookFace = notebookShape, face
		} else {
			shape.NoteFace = note
		}
		return shape, err
	}
	shapes, err := db.All(ctx, q, scan, `
		SELECT s.id, s.note_key, s.x, s.y, s.width, s.height, coalesce(substr(n.ref, 6), ''), coalesce(c.title, ''),
			coalesce(c.type, ''),
			coalesce(c.version, 0), substr(coalesce(c.content_plain, c.content, ''), 1, 200), nullif(c.url, ''), c.tags
		FROM shapes s LEFT JOIN nodes n ON n.key = s.note_key LEFT JOIN notes c ON c.key = s.note_key
		WHERE s.notebook_key = @notebook AND (s.note_key IS NULL OR @notebook = ANY(n.path) AND `+filter.SQL("n")+`)
		ORDER BY s.note_key NULLS FIRST`, db.Replan, args)
	return Canvas{book.CanvasSlug, book.CanvasShapeID, shapes}, err
}
