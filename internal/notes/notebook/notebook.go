// Package notebook manages notebooks and their collaborators.
package notebook

import (
	"cmp"
	"context"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/notes/canvas/layout"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/stale"
)

const (
	maxTitle       = 1000
	maxDescription = 2000
	defaultColor   = "#64748b"
)

// Notebook is a notebook, the same for everyone who sees it.
type Notebook struct {
	synclog.Row
	ID            string    `json:"id"`
	Title         string    `json:"title"`
	Slug          string    `json:"slug"`
	Description   string    `json:"description"`
	CoverColor    string    `json:"coverColor"`
	IsPublic      bool      `json:"isPublic"`
	WorkspaceID   *string   `json:"workspaceId"`
	CanvasSlug    *string   `json:"canvasSlug"`
	CanvasShapeID *string   `json:"canvasShapeId"`
	CreatedAt     time.Time `json:"createdAt"`
	UpdatedAt     time.Time `json:"updatedAt"`
}

// Binding ties a notebook to a canvas.
type Binding struct {
	CanvasSlug    field.Clearable `json:"canvasSlug,omitempty" doc:"The canvas to bind to; null unbinds"`
	CanvasShapeID field.Clearable `json:"canvasShapeId,omitempty" doc:"The shape that stands for the notebook there"`
}

// Patch sets the fields that it holds. A new notebook needs a title.
type Patch struct {
	ID          string          `json:"id,omitempty" hidden:"true"`
	Title       *string         `json:"title,omitempty"`
	Slug        *string         `json:"slug,omitempty" doc:"Made from the title if absent"`
	Description field.Clearable `json:"description,omitempty"`
	CoverColor  field.Clearable `json:"coverColor,omitempty"`
	IsPublic    *bool           `json:"isPublic,omitempty"`
	WorkspaceID field.Clearable `json:"workspaceId,omitempty" doc:"Changing it moves the notebook; null makes it stand alone"`
	Binding
	Capabilities jsontext.Value `json:"capabilities,omitempty" hidden:"true"`
	field.Stamps
}

func (p Patch) applyTo(b Notebook) (_ Notebook, err error) {
	field.Assign(&b.Title, p.Title)
	field.Assign(&b.IsPublic, p.IsPublic)
	p.Description.AssignTo(&b.Description)
	p.CoverColor.AssignTo(&b.CoverColor)
	p.WorkspaceID.AssignToOptional(&b.WorkspaceID)
	p.CanvasShapeID.AssignToOptional(&b.CanvasShapeID)
	b.CoverColor = cmp.Or(b.CoverColor, defaultColor)
	if b.Title, err = field.Name("title", b.Title, maxTitle); err != nil {
		return b, err
	}
	if p.Slug != nil {
		if b.Slug, err = field.Slug("slug", *p.Slug); err != nil {
			return b, err
		}
	}
	if p.CanvasSlug.Value != "" {
		if p.CanvasSlug.Value, err = field.Slug("canvasSlug", p.CanvasSlug.Value); err != nil {
			return b, err
		}
	}
	p.CanvasSlug.AssignToOptional(&b.CanvasSlug)
	return b, cmp.Or(field.Text("description", b.Description, maxDescription), field.Color("coverColor", b.CoverColor),
		field.Text("canvasShapeId", field.OrZero(b.CanvasShapeID), layout.MaxShapeID))
}

// Source carries notebooks in sync.
var Source = synclog.Versioned[Notebook, Patch]{
	Find: findAll, Create: create, Open: Open, Update: Update,
	Delete: func(ctx context.Context, tx *access.Tx, b Notebook) error { return tree.Trash(ctx, tx, b.ref()) },
}

func (b Notebook) ref() access.Ref { return access.Notebook.Ref(b.ID) }

func findAll(ctx context.Context, q db.Querier, keys []int64) ([]Notebook, error) {
	return db.All(ctx, q, pgx.RowToStructByPos[Notebook], `
		SELECT key, version, n.notebook_id, title, slug, description, cover_color, is_public, n.workspace_id,
			canvas_slug, canvas_shape_id, created_at, updated_at
		FROM notebooks JOIN nodes n USING (key) WHERE key = ANY($1) ORDER BY key`, keys)
}

// Load returns the notebook at a node, without asking who may see it.
func Load(ctx context.Context, q db.Querier, node access.Node) (Notebook, error) {
	return db.Only(findAll(ctx, q, []int64{node.Key}))
}

// Open returns a notebook that the actor may view, and keeps other writers from it and its canvas.
func Open(ctx context.Context, tx *access.Tx, id string) (Notebook, error) {
	node, err := tree.Open(ctx, tx.Scope, access.Notebook.Ref(id), access.View)
	if err != nil {
		return Notebook{}, err
	}
	if _, err := tx.Exec(ctx, `SELECT FROM notebooks WHERE key = $1 FOR NO KEY UPDATE`, node.Key); err != nil {
		return Notebook{}, err
	}
	return Load(ctx, tx, node)
}

// openWorkspace returns the workspace that a notebook is to go in, or for none the zero Node.
func openWorkspace(ctx context.Context, s *access.Scope, id *string) (access.Node, error) {
	if id == nil {
		return access.Node{}, nil
	}
	return tree.OpenAs(ctx, s, "workspaceId", access.Workspace.Ref(*id), access.AddChild)
}

func create(ctx context.Context, tx *access.Tx, id string, patch Patch) (Notebook, error) {
	b, err := patch.applyTo(Notebook{Slug: field.NewSlug(field.OrZero(patch.Title)), CreatedAt: tx.Now})
	if err != nil {
		return b, err
	}
	workspace, err := openWorkspace(ctx, tx.Scope, b.WorkspaceID)
	if err != nil {
		return b, err
	}
	node, err := tree.Add(ctx, tx, access.Notebook, id, workspace, 0)
	if err != nil {
		return b, err
	}
	b.Key, b.ID = node.Key, node.Ref.ID()
	if _, err := tx.Grant(ctx, Owner.tuple(node.Ref, tx.Actor.Subject()), nil); err != nil {
		return b, err
	}
	return save(ctx, tx, Notebook{}, b)
}

// Update is for those who may add notes to the notebook.
// Its slug, isPublic, canvas and workspace are for those who manage it.
func Update(ctx context.Context, tx *access.Tx, current Notebook, patch Patch) (Notebook, error) {
	node, err := tree.Open(ctx, tx.Scope, current.ref(), access.AddChild)
	if err != nil {
		return current, err
	}
	changed, err := patch.applyTo(current)
	if err = cmp.Or(err, field.Unchanged("id", patch.ID, current.ID)); err != nil {
		return current, err
	}
	err = synclog.KeepAccess(ctx, tx, current, patch.Stamps, func(c *stale.Copy, copied Notebook) {
		stale.Keep(c, "isPublic", &changed.IsPublic, current.IsPublic, copied.IsPublic)
		stale.Keep(c, "workspaceId", &changed.WorkspaceID, current.WorkspaceID, copied.WorkspaceID)
		stale.Keep(c, "canvasSlug", &changed.CanvasSlug, current.CanvasSlug, copied.CanvasSlug)
		c.KeepText(&changed.Description, current.Description, copied.Description)
	})
	if err != nil || changed == current {
		return current, err
	}
	isMoved := changed.WorkspaceID != current.WorkspaceID
	if isMoved || changed.Slug != current.Slug || changed.IsPublic != current.IsPublic ||
		changed.CanvasSlug != current.CanvasSlug {
		if err := tree.Require(ctx, tx.Scope, node, access.Manage); err != nil {
			return current, err
		}
		if err := tx.Claim(ctx, access.Subtree(node.Ref)); err != nil {
			return current, err
		}
	}
	if isMoved {
		if err := patch.WorkspaceID.NotBlank("workspaceId"); err != nil {
			return current, err
		}
		if err := move(ctx, tx, node, changed.WorkspaceID); err != nil {
			return current, err
		}
	}
	if err := synclog.Supersede(ctx, tx, current); err != nil {
		return current, err
	}
	if err := journalClosing(ctx, tx, current, changed); err != nil {
		return current, err
	}
	tx.AuditNode("update", node, "isPublic", changed.IsPublic)
	return save(ctx, tx, current, changed)
}

func move(ctx context.Context, tx *access.Tx, node access.Node, workspaceID *string) error {
	dest, err := openWorkspace(ctx, tx.Scope, workspaceID)
	if err != nil {
		return err
	}
	if err := tree.RequireMayLeave(ctx, tx.Scope, node, dest); err != nil {
		return err
	}
	if err := tree.Move(ctx, tx, node, dest); err != nil {
		return err
	}
	return tree.RequireAdmin(ctx, tx, node.Ref)
}

// save stores the next version of a notebook, with what follows from isPublic and canvasSlug.
func save(ctx context.Context, tx *access.Tx, before, b Notebook) (Notebook, error) {
	b.Version, b.UpdatedAt = b.Version+1, tx.Now
	_, err := tx.Exec(ctx, `
		INSERT INTO notebooks (key, title, slug, description, cover_color, is_public, canvas_slug, canvas_shape_id,
			version, created_at, updated_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $10)
		ON CONFLICT (key) DO UPDATE SET title = $2, slug = $3, description = $4, cover_color = $5, is_public = $6,
			canvas_slug = $7, canvas_shape_id = $8, version = $9, updated_at = $10`,
		b.Key, b.Title, b.Slug, b.Description, b.CoverColor, b.IsPublic, b.CanvasSlug, b.CanvasShapeID,
		b.Version, tx.Now)
	for constraint, name := range map[string]string{"notebook_slug_taken": "slug", "canvas_slug_taken": "canvasSlug"} {
		if db.Violates(err, constraint) {
			return b, fault.New(fault.Conflict, "slug_taken", "%s is already in use", name).At(name)
		}
	}
	if err == nil && b.CanvasSlug != before.CanvasSlug {
		err = layout.Rebind(ctx, tx, b.ref(), before.CanvasSlug == nil)
	}
	if err != nil || b.IsPublic == before.IsPublic {
		return b, err
	}
	return b, tx.LinkIf(ctx, b.IsPublic,
		access.Tuple{Resource: b.ref(), Relation: "visitor", Subject: access.AnyUser},
		access.Tuple{Resource: b.ref(), Relation: "visitor", Subject: access.AnyAnonymous})
}
