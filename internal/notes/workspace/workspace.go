// Package workspace manages workspaces, their members and their invitations.
package workspace

import (
	"context"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/stale"
)

const (
	maxName        = 200
	maxDescription = 2000
)

// Visibility says who may view a workspace without being a member.
type Visibility string

// The visibilities, from closed to open.
const (
	MembersOnly   Visibility = "members_only"
	Authenticated Visibility = "authenticated"
	PublicRead    Visibility = "public_read"
	Public        Visibility = "public"
)

// Workspace is a workspace, the same for everyone who sees it.
type Workspace struct {
	synclog.Row
	ID          string     `json:"id"`
	Name        string     `json:"name"`
	Slug        string     `json:"slug"`
	Description string     `json:"description"`
	Visibility  Visibility `json:"visibility" enum:"members_only,authenticated,public_read,public"`
	CreatedAt   time.Time  `json:"createdAt"`
	UpdatedAt   time.Time  `json:"updatedAt"`
}

// Patch sets the fields that it holds. A new workspace needs a name.
type Patch struct {
	ID           string          `json:"id,omitempty" hidden:"true"`
	Name         *string         `json:"name,omitempty"`
	Slug         *string         `json:"slug,omitempty" doc:"Made from the name if absent"`
	Description  field.Clearable `json:"description,omitempty"`
	Visibility   *string         `json:"visibility,omitempty" enum:"members_only,authenticated,public_read,public"`
	Owned        *bool           `json:"owned,omitempty" doc:"On creation: become its owner, not just an admin"`
	Role         jsontext.Value  `json:"role,omitempty" hidden:"true"`
	Capabilities jsontext.Value  `json:"capabilities,omitempty" hidden:"true"`
	field.Stamps
}

func (p Patch) applyTo(w Workspace) (_ Workspace, err error) {
	field.Assign(&w.Name, p.Name)
	if w.Name, err = field.Name("name", w.Name, maxName); err != nil {
		return w, err
	}
	if p.Slug != nil {
		if w.Slug, err = field.Slug("slug", *p.Slug); err != nil {
			return w, err
		}
	}
	if p.Visibility != nil {
		if w.Visibility, err = field.Enum("visibility", *p.Visibility, MembersOnly, Authenticated, PublicRead,
			Public); err != nil {
			return w, err
		}
	}
	p.Description.AssignTo(&w.Description)
	return w, field.Text("description", w.Description, maxDescription)
}

// Source carries workspaces in sync.
var Source = synclog.Versioned[Workspace, Patch]{
	Find: findAll, Create: create, Open: openExclusively, Update: update,
	Delete: func(ctx context.Context, tx *access.Tx, w Workspace) error { return tree.Trash(ctx, tx, w.ref()) },
}

func (w Workspace) ref() access.Ref { return access.Workspace.Ref(w.ID) }

func findAll(ctx context.Context, q db.Querier, keys []int64) ([]Workspace, error) {
	return db.All(ctx, q, pgx.RowToStructByPos[Workspace], `
		SELECT key, version, n.workspace_id, name, slug, description, visibility, created_at, updated_at
		FROM workspaces JOIN nodes n USING (key) WHERE key = ANY($1) ORDER BY key`, keys)
}

func load(ctx context.Context, q db.Querier, node access.Node) (Workspace, error) {
	return db.Only(findAll(ctx, q, []int64{node.Key}))
}

func openExclusively(ctx context.Context, tx *access.Tx, id string) (Workspace, error) {
	if err := tx.Claim(ctx, access.GrantsUnder(access.Workspace.Ref(id))); err != nil {
		return Workspace{}, err
	}
	node, err := tree.Open(ctx, tx.Scope, access.Workspace.Ref(id), access.View)
	if err != nil {
		return Workspace{}, err
	}
	return load(ctx, tx, node)
}

func create(ctx context.Context, tx *access.Tx, id string, patch Patch) (Workspace, error) {
	w, err := patch.applyTo(Workspace{
		Visibility: MembersOnly, Slug: field.NewSlug(field.OrZero(patch.Name)), CreatedAt: tx.Now,
	})
	if err != nil {
		return w, err
	}
	node, err := tree.Add(ctx, tx, access.Workspace, id, access.Node{}, 0)
	if err != nil {
		return w, err
	}
	w.Key, w.ID = node.Key, node.Ref.ID()
	role := Admin
	if field.OrZero(patch.Owned) {
		role = Owner
	}
	if _, err := tx.Grant(ctx, role.tuple(node.Ref, tx.Actor.Subject()), nil); err != nil {
		return w, err
	}
	return save(ctx, tx, w)
}

func update(ctx context.Context, tx *access.Tx, current Workspace, patch Patch) (Workspace, error) {
	if _, err := tree.Open(ctx, tx.Scope, current.ref(), access.Manage); err != nil {
		return current, err
	}
	if patch.Owned != nil {
		return current, fault.Field("owned", "is chosen only when a workspace is created")
	}
	if err := field.Unchanged("id", patch.ID, current.ID); err != nil {
		return current, err
	}
	changed, err := patch.applyTo(current)
	if err != nil {
		return current, err
	}
	err = synclog.KeepAccess(ctx, tx, current, patch.Stamps, func(c *stale.Copy, copied Workspace) {
		stale.Keep(c, "visibility", &changed.Visibility, current.Visibility, copied.Visibility)
		c.KeepText(&changed.Description, current.Description, copied.Description)
	})
	if err != nil || changed == current {
		return current, err
	}
	if err := synclog.Supersede(ctx, tx, current); err != nil {
		return current, err
	}
	if changed.Visibility.isNarrowerThan(current.Visibility) {
		if err := tx.Journal(ctx, VisibilityEntry, closing{current.ref(), changed.Visibility}); err != nil {
			return current, err
		}
	}
	tx.Audit("workspace.update", current.ref(), "visibility", changed.Visibility)
	return save(ctx, tx, changed)
}

// save stores the next version of a workspace, and the tuples that its visibility consists of.
func save(ctx context.Context, tx *access.Tx, w Workspace) (Workspace, error) {
	w.Version, w.UpdatedAt = w.Version+1, tx.Now
	_, err := tx.Exec(ctx, `
		INSERT INTO workspaces (key, name, slug, description, visibility, version, created_at, updated_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $7)
		ON CONFLICT (key) DO UPDATE
		SET name = $2, slug = $3, description = $4, visibility = $5, version = $6, updated_at = $7`,
		w.Key, w.Name, w.Slug, w.Description, w.Visibility, w.Version, tx.Now)
	if db.Violates(err, "workspace_slug_taken") {
		return w, fault.New(fault.Conflict, "slug_taken", "slug is already in use").At("slug")
	}
	if err != nil {
		return w, err
	}
	for tuple, wanted := range map[access.Tuple]bool{
		{Resource: w.ref(), Relation: "visitor", Subject: access.AnyUser}: w.Visibility != MembersOnly,
		{Resource: w.ref(), Relation: "visitor", Subject: access.AnyAnonymous}: w.Visibility == PublicRead ||
			w.Visibility == Public,
		{Resource: w.ref(), Relation: "welcome", Subject: access.AnyUser}: w.Visibility == Public,
	} {
		if err := tx.LinkIf(ctx, wanted, tuple); err != nil {
			return w, err
		}
	}
	return w, nil
}
