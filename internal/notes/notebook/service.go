package notebook

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/seal"
)

// Service is everything that can be done with notebooks.
type Service struct {
	Access  *access.Engine
	Cursors *seal.Box
}

var capabilities = []access.Permission{
	"view_notebooks", "create_notebook", "edit_own_notes", "edit_any_notes", "manage_notebooks",
}

// Opened is a notebook with what the caller may do in it.
type Opened struct {
	Notebook
	Capabilities []access.Permission `json:"capabilities" nullable:"false"`
}

func opened(ctx context.Context, s *access.Scope, ref access.Ref) (Opened, error) {
	node, err := tree.Find(ctx, s, ref)
	if err != nil {
		return Opened{}, err
	}
	held, err := s.WillHold(ctx, node, capabilities...)
	if err != nil {
		return Opened{}, err
	}
	b, err := Load(ctx, s, node)
	return Opened{b, held}, err
}

// Get is for those who may view the notebook.
func (svc *Service) Get(ctx context.Context, actor access.Actor, id string) (Opened, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (Opened, error) {
		node, err := tree.Open(ctx, s, access.Notebook.Ref(id), access.View)
		if err != nil {
			return Opened{}, err
		}
		return opened(ctx, s, node.Ref)
	})
}

// List returns the notebooks that the actor may read, oldest first. Within an open workspace it is for visitors too.
func (svc *Service) List(
	ctx context.Context, actor access.Actor, workspaceID string, request page.Request,
) (page.List[Opened], error) {
	if actor.UserID == "" && workspaceID == "" {
		return page.List[Opened]{}, fault.SignedOut()
	}
	listing := page.Of(svc.Cursors, "notebooks", request, func(b Opened) int64 { return b.Key })
	return access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[int64]) ([]Opened, error) {
			filter, err := tree.Browsing(ctx, s, access.Workspace.Ref(workspaceID))
			if err != nil {
				return nil, err
			}
			nodes, err := tree.Select(ctx, s,
				`n.key IN (SELECT key FROM notebooks) AND (@workspace = '' OR n.workspace_id = @workspace)
			AND n.key > @after AND `+filter.SQL("n")+` ORDER BY n.key LIMIT @limit`,
				filter.Args(pgx.NamedArgs{"workspace": workspaceID, "after": pager.After, "limit": pager.Fetch()}))
			if err != nil {
				return nil, err
			}
			held, err := s.HeldOnEach(ctx, nodes, capabilities...)
			if err != nil {
				return nil, err
			}
			notebooks, err := findAll(ctx, s, tree.Keys(nodes))
			if err != nil {
				return nil, err
			}
			items := make([]Opened, len(notebooks))
			for i, b := range notebooks {
				items[i] = Opened{b, held[i]}
			}
			return items, nil
		})
}

// Create is for anyone signed in, and within a workspace for those who may add to it. They become its OWNER.
func (svc *Service) Create(ctx context.Context, actor access.Actor, patch Patch) (Opened, error) {
	return access.ChangeIn(ctx, svc.Access, actor, access.Region{}, func(tx *access.Tx) (Opened, error) {
		b, err := create(ctx, tx, patch.ID, patch)
		if err != nil {
			return Opened{}, err
		}
		return opened(ctx, tx.Scope, b.ref())
	})
}

// Update applies the function of that name.
func (svc *Service) Update(ctx context.Context, actor access.Actor, id string, patch Patch) (Opened, error) {
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Opened, error) {
		current, err := Open(ctx, tx, id)
		if err != nil {
			return Opened{}, err
		}
		if err := tree.RequireMatch(ctx, tx.Scope, current.ref(), access.AddChild, Load); err != nil {
			return Opened{}, err
		}
		if _, err := Update(ctx, tx, current, patch); err != nil {
			return Opened{}, err
		}
		return opened(ctx, tx.Scope, current.ref())
	})
}

// Delete moves the notebook to the trash, for those who manage it.
func (svc *Service) Delete(ctx context.Context, actor access.Actor, id string) error {
	region := access.Subtree(access.Notebook.Ref(id))
	return svc.Access.ApplyIn(ctx, actor, region, func(tx *access.Tx) error {
		if err := tree.RequireMatch(ctx, tx.Scope, access.Notebook.Ref(id), access.Delete, Load); err != nil {
			return err
		}
		return tree.Trash(ctx, tx, access.Notebook.Ref(id))
	})
}

// Restore is for those who manage the notebook.
func (svc *Service) Restore(ctx context.Context, actor access.Actor, id string) (Opened, error) {
	region := access.Subtree(access.Notebook.Ref(id))
	return access.ChangeIn(ctx, svc.Access, actor, region, func(tx *access.Tx) (Opened, error) {
		node, err := tree.Restore(ctx, tx, access.Notebook.Ref(id))
		if err != nil {
			return Opened{}, err
		}
		return opened(ctx, tx.Scope, node.Ref)
	})
}
