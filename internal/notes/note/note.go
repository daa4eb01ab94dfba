// Package note manages notes. REST and sync both come through it, so each rule is written once.
package note

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/audit"
	"github.com/ambit/ambit/internal/authz/settings"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/seal"
)

// Service is everything that can be done with notes.
type Service struct {
	Access  *access.Engine
	Cursors *seal.Box
	// CompactDocument drops all deleted text from the shared document of a note whose row is locked.
	CompactDocument func(context.Context, *access.Tx, Note) error
}

// Note is a note as its readers see it.
type Note struct {
	ID string `json:"id"`
	Body
	ContentPlain  string    `json:"contentPlain" doc:"content without its Markdown"`
	IsPrivate     bool      `json:"isPrivate"`
	ParentID      *string   `json:"parentId" doc:"Null unless the parent is a note"`
	NotebookID    *string   `json:"notebookId"`
	WorkspaceID   *string   `json:"workspaceId"`
	AuthorID      *string   `json:"authorId" doc:"Null once the author's account is deleted"`
	CanvasSlug    *string   `json:"canvasSlug"`
	CanvasShapeID *string   `json:"canvasShapeId"`
	Version       int64     `json:"version"`
	CreatedAt     time.Time `json:"createdAt"`
	UpdatedAt     time.Time `json:"updatedAt"`

	key int64
}

// Key is the key of the note's node.
func (n Note) Key() int64 { return n.key }

// CurrentVersion implements stale.Versioned.
func (n Note) CurrentVersion() int64 { return n.Version }

// Opened is a note with what the caller may do to it.
type Opened struct {
	Note
	Can []access.Permission `json:"can" nullable:"false"`
}

const (
	// columns selects a Note from withCanvas.
	columns      = `c.content, c.content_plain, ` + otherColumns
	otherColumns = `c.is_unindexed, n.key, n.ref, c.title, c.type, nullif(c.url, ''), c.tags, c.is_pinned, c.sort_order,
			n.lineage[1] = n.key, n.parent,
		n.notebook_id, n.workspace_id, n.author_id, c.version, c.created_at, c.updated_at, b.canvas_slug, shape.id`
	tables = `nodes n JOIN notes c ON c.key = n.key`
	// withCanvas adds the note's card on the canvas of the notebook that it is in now.
	withCanvas = tables + ` LEFT JOIN shapes shape ON shape.note_key = n.key AND shape.notebook_key = ANY(n.path)
		LEFT JOIN notebooks b ON b.key = shape.notebook_key`
)

// row is a note as columns has it.
type row struct {
	Note
	ref, parent string
	plain       *string
	isUnindexed bool
}

func (r *row) fields() []any {
	return []any{
		&r.Content, &r.plain, &r.isUnindexed, &r.key, &r.ref, &r.Title, (*string)(&r.Type), &r.URL, &r.Tags,
		&r.IsPinned, &r.SortOrder, &r.IsPrivate, &r.parent,
		&r.NotebookID, &r.WorkspaceID, &r.AuthorID, &r.Version, &r.CreatedAt, &r.UpdatedAt, &r.CanvasSlug,
		&r.CanvasShapeID,
	}
}

func (r *row) note() Note {
	r.ID = access.Ref(r.ref).ID()
	if r.isUnindexed {
		r.plain = r.Body.plain()
	}
	r.ContentPlain = r.Content
	field.Assign(&r.ContentPlain, r.plain)
	if parent := access.Ref(r.parent); parent.Kind() == access.Note {
		r.ParentID = new(parent.ID())
	}
	return r.Note
}

func scan(from pgx.CollectableRow) (Note, error) {
	var r row
	err := from.Scan(r.fields()...)
	return r.note(), err
}

// Select returns the notes, as nodes n and contents c, that meet an SQL condition, without asking who may see them.
func Select(ctx context.Context, q db.Querier, where string, args ...any) ([]Note, error) {
	return db.All(ctx, q, scan, `SELECT `+columns+` FROM `+withCanvas+` WHERE `+where, args...)
}

func load(ctx context.Context, q db.Querier, key int64) (Note, error) {
	return db.Only(Select(ctx, q, `n.key = $1`, key))
}

func loadAt(ctx context.Context, q db.Querier, node access.Node) (Note, error) {
	return load(ctx, q, node.Key)
}

// byKeys selects columns of the notes whose keys are $1.
// Unlike ANY, the join needs no new plan for each number of keys.
func byKeys(columns string) string {
	return `SELECT ` + columns + ` FROM unnest($1::bigint[]) wanted, ` + withCanvas + ` WHERE n.key = wanted`
}

func loadAll(ctx context.Context, q db.Querier, keys []int64) (map[int64]Note, error) {
	sql, args := byKeys(columns), []any{keys}
	if db.IsDense(keys) {
		sql = `SELECT ` + columns + ` FROM ` + withCanvas + `
			WHERE n.key BETWEEN $2 AND $3 AND c.key BETWEEN $2 AND $3 AND (n.key = ANY($1)) IS TRUE ORDER BY n.key`
		args = []any{db.Replan, keys, slices.Min(keys), slices.Max(keys)}
	}
	notes, err := db.All(ctx, q, scan, sql, args...)
	return db.ByKey(notes, Note.Key), err
}

// openToWrite returns a note on which the actor holds write, and keeps other edits of it waiting
// until the transaction ends.
func openToWrite(ctx context.Context, tx *access.Tx, id string) (access.Node, Note, error) {
	node, err := tree.Open(ctx, tx.Scope, access.Note.Ref(id), access.Write)
	if err != nil {
		return node, Note{}, err
	}
	note, err := Hold(ctx, tx, node.Key)
	return node, note, err
}

var fastRead = access.NewFastRead(tree.Columns+`, `+columns+`, `+settings.AuditsReads, withCanvas+` WHERE n.ref = $4`)

// Get is for those who may view the note.
func (svc *Service) Get(ctx context.Context, actor access.Actor, id string) (Opened, error) {
	var node access.Node
	var r row
	var mayAudit bool
	dest := append(append(node.Fields(), r.fields()...), &mayAudit)
	can, err := svc.Access.FastRead(ctx, actor, fastRead, access.Note.Ref(id), dest, &node, access.NotePermissions...)
	opened := Opened{r.note(), can}
	if err == nil && len(can) == 0 {
		opened, err = svc.open(ctx, actor, id)
		mayAudit = true
	}
	if err == nil && mayAudit {
		err = audit.Read(ctx, svc.Access, actor, "note.read", access.Note.Ref(id))
	}
	if err != nil {
		return Opened{}, err
	}
	return opened, nil
}

func (svc *Service) open(ctx context.Context, actor access.Actor, id string) (Opened, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (Opened, error) {
		node, err := tree.Open(ctx, s, access.Note.Ref(id), access.View)
		if err != nil {
			return Opened{}, err
		}
		can, err := s.Held(ctx, node, access.NotePermissions...)
		if err != nil {
			return Opened{}, err
		}
		note, err := load(ctx, s, node.Key)
		return Opened{note, can}, err
	})
}
