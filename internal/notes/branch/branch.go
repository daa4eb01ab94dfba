// Package branch shows a note in a further place.
// A branch gives nobody access, and only those who read both its ends see it.
package branch

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
)

// EntityName is what sync calls branches.
const EntityName = "branches"

const selection = `
	SELECT b.key, b.version, b.id, substr(n.ref, 6), place.ref, b.position, b.created_at, b.updated_at
	FROM branches b JOIN nodes n ON n.key = b.note_key JOIN nodes place ON place.key = b.place_key`

// Branch shows a note under a note, at the top of a notebook or a workspace or, with all three null,
// in its maker's home.
type Branch struct {
	synclog.Row
	ID          string    `json:"id"`
	NoteID      string    `json:"noteId"`
	ParentID    *string   `json:"parentId"`
	NotebookID  *string   `json:"notebookId"`
	WorkspaceID *string   `json:"workspaceId"`
	Position    float64   `json:"position"`
	CreatedAt   time.Time `json:"createdAt"`
	UpdatedAt   time.Time `json:"updatedAt"`

	place access.Ref
}

// Patch is a new branch, or a new position for one.
type Patch struct {
	ID     string `json:"id,omitempty" hidden:"true"`
	NoteID string `json:"noteId,omitempty" hidden:"true"`
	note.Place
	Position *float64 `json:"position,omitempty"`
	field.Stamps
}

// Parts serves branches under their note's routes, and Source carries them in sync.
var (
	Source = synclog.Versioned[Branch, Patch]{Find: findAll, Create: create, Open: open, Update: update, Delete: remove}
	Parts  = note.Parts[Branch, Patch]{
		Versioned: Source, Noun: "branch", ListOn: list,
		NoteOf: func(b Branch) string { return b.NoteID },
		Named:  func(p *Patch) (id, noteID *string) { return &p.ID, &p.NoteID },
	}
)

func scan(row pgx.CollectableRow) (b Branch, err error) {
	err = row.Scan(&b.Key, &b.Version, &b.ID, &b.NoteID, &b.place, &b.Position, &b.CreatedAt, &b.UpdatedAt)
	ids := map[access.Kind]*string{b.place.Kind(): new(b.place.ID())}
	b.ParentID = ids[access.Note]
	b.NotebookID = ids[access.Notebook]
	b.WorkspaceID = ids[access.Workspace]
	return b, err
}

func findAll(ctx context.Context, q db.Querier, keys []int64) ([]Branch, error) {
	return db.All(ctx, q, scan, selection+` WHERE b.key = ANY($1)`, keys)
}

func list(ctx context.Context, s *access.Scope, shown access.Node, pager page.Pager[int64]) ([]Branch, error) {
	filter, err := s.Readable(ctx)
	if err != nil {
		return nil, err
	}
	return db.All(ctx, s, scan, selection+`
		WHERE b.note_key = @note AND b.key > @after AND `+filter.SQL("n")+` AND `+filter.SQL("place")+`
		ORDER BY b.key LIMIT @limit`,
		db.Replan, filter.Args(pgx.NamedArgs{"note": shown.Key, "after": pager.After, "limit": pager.Fetch()}))
}

func open(ctx context.Context, tx *access.Tx, id string) (Branch, error) {
	if err := synclog.RequireReadable(ctx, tx, EntityName, id, "branch"); err != nil {
		return Branch{}, err
	}
	return db.One(ctx, tx, scan, fault.Missing("branch"), selection+` WHERE b.id = $1`, id)
}

// create needs read on the note and add_child at the place.
func create(ctx context.Context, tx *access.Tx, id string, patch Patch) (Branch, error) {
	shown, err := tree.Open(ctx, tx.Scope, access.Note.Ref(patch.NoteID), access.Read)
	if err != nil {
		return Branch{}, err
	}
	place, err := patch.Open(ctx, tx.Scope)
	if err != nil {
		return Branch{}, err
	}
	alreadyThere := fault.New(fault.Conflict, "already_there", "the note is already shown at that place").At("parentId")
	if place.Ref == shown.Parent {
		return Branch{}, alreadyThere
	}
	if slices.Contains(place.Path, shown.Key) {
		return Branch{}, tree.Cycle()
	}
	entity, err := synclog.Add(ctx, tx, synclog.Entity{
		Name: EntityName, ID: id, Anchor: shown.Key, FarAnchor: &place.Key,
	})
	if err != nil {
		return Branch{}, err
	}
	_, err = tx.Exec(ctx, `
		INSERT INTO branches (key, id, note_key, place_key, position, version, created_at, updated_at)
		VALUES ($1, $2, $3, $4, $5, 1, $6, $6)`,
		entity.Key, entity.ID, shown.Key, place.Key, field.OrZero(patch.Position), tx.Now)
	if db.Violates(err, "already_there") {
		return Branch{}, alreadyThere
	}
	if err != nil {
		return Branch{}, err
	}
	return db.Only(findAll(ctx, tx, []int64{entity.Key}))
}

// update needs add_child at the place, as does remove.
func update(ctx context.Context, tx *access.Tx, b Branch, patch Patch) (Branch, error) {
	_, err := tree.Open(ctx, tx.Scope, b.place, access.AddChild)
	err = cmp.Or(err, field.Unchanged("id", patch.ID, b.ID), field.Unchanged("noteId", patch.NoteID, b.NoteID),
		field.Unchanged("parentId", patch.ParentID.Value, field.OrZero(b.ParentID)),
		field.Unchanged("notebookId", patch.NotebookID.Value, field.OrZero(b.NotebookID)),
		field.Unchanged("workspaceId", patch.WorkspaceID.Value, field.OrZero(b.WorkspaceID)))
	if err != nil || patch.Position == nil || *patch.Position == b.Position {
		return b, err
	}
	if err := synclog.Supersede(ctx, tx, b); err != nil {
		return b, err
	}
	b.Position = *patch.Position
	b.Version++
	b.UpdatedAt = tx.Now
	_, err = tx.Exec(ctx, `UPDATE branches SET position = $2, version = $3, updated_at = $4 WHERE key = $1`,
		b.Key, b.Position, b.Version, tx.Now)
	return b, err
}

func remove(ctx context.Context, tx *access.Tx, b Branch) error {
	if _, err := tree.Open(ctx, tx.Scope, b.place, access.AddChild); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, `DELETE FROM branches WHERE key = $1`, b.Key); err != nil {
		return err
	}
	return synclog.Tombstone(ctx, tx, b.Key)
}
