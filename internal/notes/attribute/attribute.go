// Package attribute manages a note's labels, and its relations to other notes.
package attribute

import (
	"cmp"
	"context"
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

// EntityName is what sync calls attributes.
const EntityName = "attributes"

const (
	label    = "label"
	relation = "relation"
	maxName  = 200
	maxValue = 4000

	selection = `
		SELECT a.key, a.version, a.id, substr(n.ref, 6), CASE WHEN a.target_key IS NULL THEN 'label'
		ELSE 'relation' END,
			a.name, a.value, a.created_at, a.updated_at
		FROM attributes a JOIN nodes n ON n.key = a.note_key`
)

// Attribute is a named value on a note.
type Attribute struct {
	synclog.Row
	ID        string    `json:"id"`
	NoteID    string    `json:"noteId"`
	Type      string    `json:"type" enum:"label,relation"`
	Name      string    `json:"name"`
	Value     string    `json:"value" doc:"For a relation, the id of a note"`
	CreatedAt time.Time `json:"createdAt"`
	UpdatedAt time.Time `json:"updatedAt"`
}

// Patch sets the fields that it holds. A new attribute needs a type and a name.
type Patch struct {
	ID     string  `json:"id,omitempty" hidden:"true"`
	NoteID string  `json:"noteId,omitempty" hidden:"true"`
	Type   *string `json:"type,omitempty" enum:"label,relation"`
	Name   *string `json:"name,omitempty"`
	Value  *string `json:"value,omitempty"`
	field.Stamps
}

// Parts serves attributes under their note's routes, and Source carries them in sync.
var (
	Source = synclog.Versioned[Attribute, Patch]{
		Find: findAll, Create: create, Open: open, Update: update, Delete: remove,
	}
	Parts = note.Parts[Attribute, Patch]{
		Versioned: Source, Noun: "attribute", ListOn: list,
		NoteOf: func(a Attribute) string { return a.NoteID },
		Named:  func(p *Patch) (id, noteID *string) { return &p.ID, &p.NoteID },
	}
)

func findAll(ctx context.Context, q db.Querier, keys []int64) ([]Attribute, error) {
	return db.All(ctx, q, pgx.RowToStructByPos[Attribute], selection+` WHERE a.key = ANY($1)`, keys)
}

// list shows a relation only to those who read both its ends, so a visitor sees labels alone.
func list(ctx context.Context, s *access.Scope, owner access.Node, pager page.Pager[int64]) ([]Attribute, error) {
	filter, err := s.Readable(ctx)
	if err != nil {
		return nil, err
	}
	return db.All(ctx, s, pgx.RowToStructByPos[Attribute],
		selection+` LEFT JOIN nodes target ON target.key = a.target_key
		WHERE a.note_key = @note AND a.key > @after
			AND (a.target_key IS NULL OR `+filter.SQL("n")+` AND `+filter.SQL("target")+`)
		ORDER BY a.key LIMIT @limit`, db.Replan, filter.Args(pgx.NamedArgs{
			"note": owner.Key, "after": pager.After, "limit": pager.Fetch(),
		}))
}

func open(ctx context.Context, tx *access.Tx, id string) (Attribute, error) {
	if err := synclog.RequireReadable(ctx, tx, EntityName, id, "attribute"); err != nil {
		return Attribute{}, err
	}
	return db.One(ctx, tx, pgx.RowToStructByPos[Attribute], fault.Missing("attribute"),
		selection+` WHERE a.id = $1`, id)
}

func create(ctx context.Context, tx *access.Tx, id string, patch Patch) (Attribute, error) {
	owner, err := tree.Open(ctx, tx.Scope, access.Note.Ref(patch.NoteID), access.Write)
	if err != nil {
		return Attribute{}, err
	}
	a, target, err := patch.applyTo(ctx, tx.Scope, Attribute{NoteID: patch.NoteID, CreatedAt: tx.Now})
	if err != nil {
		return a, err
	}
	entity, err := synclog.Add(ctx, tx, synclog.Entity{Name: EntityName, ID: id, Anchor: owner.Key, FarAnchor: target})
	if err != nil {
		return a, err
	}
	a.Key, a.ID = entity.Key, entity.ID
	return save(ctx, tx, a, owner, target)
}

func update(ctx context.Context, tx *access.Tx, current Attribute, patch Patch) (Attribute, error) {
	owner, err := tree.Open(ctx, tx.Scope, access.Note.Ref(current.NoteID), access.Write)
	if err = cmp.Or(err, field.Unchanged("id", patch.ID, current.ID),
		field.Unchanged("noteId", patch.NoteID, current.NoteID)); err != nil {
		return current, err
	}
	changed, target, err := patch.applyTo(ctx, tx.Scope, current)
	if err != nil || changed == current {
		return current, err
	}
	if err := synclog.Supersede(ctx, tx, current); err != nil {
		return current, err
	}
	if err := synclog.Reanchor(ctx, tx, current.Key, owner.Key, target); err != nil {
		return current, err
	}
	return save(ctx, tx, changed, owner, target)
}

// applyTo also returns the key of a relation's target, which the actor must read.
func (p Patch) applyTo(ctx context.Context, s *access.Scope, a Attribute) (_ Attribute, target *int64, err error) {
	field.Assign(&a.Type, p.Type)
	field.Assign(&a.Name, p.Name)
	field.Assign(&a.Value, p.Value)
	if a.Type, err = field.Enum("type", a.Type, label, relation); err != nil {
		return a, nil, err
	}
	if a.Name, err = field.Name("name", a.Name, maxName); err != nil {
		return a, nil, err
	}
	if err := field.Text("value", a.Value, maxValue); err != nil || a.Type == label {
		return a, nil, err
	}
	node, err := tree.OpenAs(ctx, s, "value", access.Note.Ref(a.Value), access.Read)
	return a, &node.Key, err
}

func save(ctx context.Context, tx *access.Tx, a Attribute, owner access.Node, target *int64) (Attribute, error) {
	a.Version, a.UpdatedAt = a.Version+1, tx.Now
	_, err := tx.Exec(ctx, `
		INSERT INTO attributes (key, id, note_key, target_key, name, value, version, created_at, updated_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $8)
		ON CONFLICT (key) DO UPDATE SET target_key = $4, name = $5, value = $6, version = $7, updated_at = $8`,
		a.Key, a.ID, owner.Key, target, a.Name, a.Value, a.Version, tx.Now)
	return a, err
}

func remove(ctx context.Context, tx *access.Tx, a Attribute) error {
	if _, err := tree.Open(ctx, tx.Scope, access.Note.Ref(a.NoteID), access.Write); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, `DELETE FROM attributes WHERE key = $1`, a.Key); err != nil {
		return err
	}
	return synclog.Tombstone(ctx, tx, a.Key)
}
