// Package layout stores where the cards on a notebook's canvas lie.
// What they say, and who sees them, is package canvas's.
package layout

import (
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Limits of a canvas.
const (
	MaxShapeID = 128
	MaxShapes  = 2000
)

// New cards are laid out in rows.
const (
	cardWidth  = 300
	cardHeight = 200
	gap        = 20
	rowWidth   = 5 * (cardWidth + gap)
)

// Frame is a card's place and size.
type Frame struct {
	X      float64 `json:"x"`
	Y      float64 `json:"y"`
	Width  float64 `json:"width"`
	Height float64 `json:"height"`
}

// Card is a stored shape. NoteKey is nil on the notebook's own.
type Card struct {
	ID      string
	NoteKey *int64
	Frame
}

// Put adds a card, or replaces the one that its note has. The caller holds the notebook's row locked.
func Put(ctx context.Context, tx *access.Tx, notebookKey int64, card Card) error {
	_, err := tx.Exec(ctx, `
		INSERT INTO shapes (notebook_key, id, note_key, x, y, width, height) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (note_key, notebook_key) DO UPDATE SET id = $2, x = $4, y = $5, width = $6, height = $7`,
		notebookKey, card.ID, card.NoteKey, card.X, card.Y, card.Width, card.Height)
	if db.Violates(err, "shape_id_taken") {
		return fault.New(fault.Conflict, "id_taken", "shapes has an id that is already in use").At("shapes")
	}
	return err
}

// PlaceNew gives each new note a free place, if it is in a bound notebook and everyone there may read it.
func PlaceNew(ctx context.Context, tx *access.Tx, notes ...access.Node) error {
	// A notebook is first in a lineage, or second after its workspace.
	cards := map[int64][]Card{}
	for _, note := range notes {
		for _, key := range note.Lineage[:min(2, len(note.Lineage))] {
			if note.NotebookID != "" {
				cards[key] = append(cards[key], Card{NoteKey: &note.Key})
			}
		}
	}
	if len(cards) == 0 {
		return nil
	}
	bound, err := db.All(ctx, tx, pgx.RowTo[int64],
		`SELECT key FROM notebooks WHERE key = ANY($1) AND canvas_slug IS NOT NULL ORDER BY key FOR NO KEY UPDATE`,
		slices.Collect(maps.Keys(cards)))
	for _, key := range bound {
		if err := place(ctx, tx, key, cards[key]...); err != nil {
			return err
		}
	}
	return err
}

// Rebind follows a change of a notebook's canvasSlug. At a first binding, the notes that have no card get one.
func Rebind(ctx context.Context, tx *access.Tx, ref access.Ref, isFirst bool) error {
	notebook, err := tree.Find(ctx, tx, ref)
	if err != nil {
		return err
	}
	if isFirst {
		filter := access.InheritingFrom(notebook)
		unplaced, err := tree.Select(ctx, tx, `n.kind = 'note' AND `+filter.Finding("n")+`
			AND NOT EXISTS (SELECT FROM shapes WHERE note_key = n.key AND notebook_key = @notebook)
			ORDER BY n.key LIMIT @limit`,
			filter.Args(pgx.NamedArgs{"notebook": notebook.Key, "limit": MaxShapes}))
		if err != nil {
			return err
		}
		cards := make([]Card, len(unplaced))
		for i, note := range unplaced {
			cards[i].NoteKey = &note.Key
		}
		if err := place(ctx, tx, notebook.Key, cards...); err != nil {
			return err
		}
	}
	// Each note with a card shows the slug.
	keys, err := db.All(ctx, tx, pgx.RowTo[int64],
		`SELECT note_key FROM shapes WHERE notebook_key = $1 AND note_key IS NOT NULL`, notebook.Key)
	if err != nil {
		return err
	}
	return synclog.Restamp(ctx, tx, keys...)
}

// place puts cards after all others, until the canvas is full. The cards of private notes are
// left out of account, since a gap would show where one lies.
func place(ctx context.Context, tx *access.Tx, notebookKey int64, cards ...Card) error {
	taken, err := db.All(ctx, tx, pgx.RowToStructByPos[Frame], `
		SELECT x, y, width, height FROM shapes s LEFT JOIN nodes n ON n.key = s.note_key
		WHERE s.notebook_key = $1
			AND (s.note_key IS NULL OR $1 = ANY(n.lineage) AND n.trashed_with IS NULL)`, notebookKey)
	if err != nil {
		return err
	}
	for _, card := range cards[:min(len(cards), max(0, MaxShapes-len(taken)))] {
		card.ID = field.NewID()
		card.Frame = freeFrame(taken)
		if err := Put(ctx, tx, notebookKey, card); err != nil {
			return err
		}
		taken = append(taken, card.Frame)
	}
	return nil
}

// freeFrame is to the right of all that reaches into the lowest row or, if that is full, beneath everything.
func freeFrame(taken []Frame) Frame {
	var top, bottom float64
	for _, f := range taken {
		top = max(top, f.Y)
		bottom = max(bottom, f.Y+f.Height+gap)
	}
	var left float64
	for _, f := range taken {
		if f.Y+f.Height > top {
			left = max(left, f.X+f.Width+gap)
		}
	}
	if left+cardWidth > rowWidth {
		left, top = 0, bottom
	}
	return Frame{left, top, cardWidth, cardHeight}
}
