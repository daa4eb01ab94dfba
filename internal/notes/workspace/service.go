package workspace

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/seal"
)

// Service is everything that can be done with workspaces.
type Service struct {
	Access   *access.Engine
	Accounts *account.Service
	Cursors  *seal.Box
}

// Opened is a workspace with the caller's role in it.
type Opened struct {
	Workspace
	Role         *Role        `json:"role" doc:"The highest held, directly or by a group, or the name of your custom role; null for a visitor"`
	Capabilities []Capability `json:"capabilities" nullable:"false"`
}

var shown = slices.Concat(roleMarks, capabilities[1:len(capabilities)-1])

func withRole(
	ctx context.Context, s *access.Scope, node access.Node, w Workspace, held []access.Permission,
) (Opened, error) {
	o := Opened{w, roleShownBy(held), slices.DeleteFunc(slices.Clone(capabilities), func(c Capability) bool {
		return !slices.Contains(held, c)
	})}
	direct, err := directAssignment(ctx, s, node, s.Actor.Subject())
	if direct.custom != nil && direct.base == field.OrZero(o.Role) {
		o.Role = new(Role(direct.name()))
	}
	return o, err
}

func opened(ctx context.Context, s *access.Scope, ref access.Ref) (Opened, error) {
	node, err := tree.Find(ctx, s, ref)
	if err != nil {
		return Opened{}, err
	}
	held, err := s.WillHold(ctx, node, shown...)
	if err != nil {
		return Opened{}, err
	}
	w, err := load(ctx, s, node)
	if err != nil {
		return Opened{}, err
	}
	return withRole(ctx, s, node, w, held)
}

// Get is for those who may view the workspace.
func (svc *Service) Get(ctx context.Context, actor access.Actor, id string) (Opened, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (Opened, error) {
		node, err := tree.Open(ctx, s, access.Workspace.Ref(id), access.View)
		if err != nil {
			return Opened{}, err
		}
		return opened(ctx, s, node.Ref)
	})
}

// List returns the workspaces that the actor is a member of, oldest first.
func (svc *Service) List(ctx context.Context, actor access.Actor, request page.Request) (page.List[Opened], error) {
	listing := page.Of(svc.Cursors, "workspaces", request, func(w Opened) int64 { return w.Key })
	return access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[int64]) ([]Opened, error) {
			filter, err := s.Readable(ctx)
			if err != nil {
				return nil, err
			}
			nodes, err := tree.Select(ctx, s, `n.key IN (SELECT key FROM workspaces) AND n.key > @after AND `+
				filter.SQL("n")+` ORDER BY n.key LIMIT @limit`,
				filter.Args(pgx.NamedArgs{"after": pager.After, "limit": pager.Fetch()}))
			if err != nil {
				return nil, err
			}
			held, err := s.HeldOnEach(ctx, nodes, shown...)
			if err != nil {
				return nil, err
			}
			workspaces, err := findAll(ctx, s, tree.Keys(nodes))
			if err != nil {
				return nil, err
			}
			items := make([]Opened, len(workspaces))
			for i, w := range workspaces {
				if items[i], err = withRole(ctx, s, nodes[i], w, held[i]); err != nil {
					return nil, err
				}
			}
			return items, nil
		})
}

// Create is for anyone signed in. They become its admin, or its owner if they ask to.
func (svc *Service) Create(ctx context.Context, actor access.Actor, patch Patch) (Opened, error) {
	return access.ChangeIn(ctx, svc.Access, actor, access.Region{}, func(tx *access.Tx) (Opened, error) {
		w, err := create(ctx, tx, patch.ID, patch)
		if err != nil {
			return Opened{}, err
		}
		return opened(ctx, tx.Scope, w.ref())
	})
}

// Update is for those who manage the workspace.
func (svc *Service) Update(ctx context.Context, actor access.Actor, id string, patch Patch) (Opened, error) {
	region := access.GrantsUnder(access.Workspace.Ref(id))
	return access.ChangeIn(ctx, svc.Access, actor, region, func(tx *access.Tx) (Opened, error) {
		current, err := openExclusively(ctx, tx, id)
		if err != nil {
			return Opened{}, err
		}
		if err := tree.RequireMatch(ctx, tx.Scope, current.ref(), access.Manage, load); err != nil {
			return Opened{}, err
		}
		if _, err := update(ctx, tx, current, patch); err != nil {
			return Opened{}, err
		}
		return opened(ctx, tx.Scope, current.ref())
	})
}

// Delete moves the workspace to the trash, for those who manage it.
func (svc *Service) Delete(ctx context.Context, actor access.Actor, id string) error {
	region := access.Subtree(access.Workspace.Ref(id))
	return svc.Access.ApplyIn(ctx, actor, region, func(tx *access.Tx) error {
		if err := tree.RequireMatch(ctx, tx.Scope, access.Workspace.Ref(id), access.Delete, load); err != nil {
			return err
		}
		return tree.Trash(ctx, tx, access.Workspace.Ref(id))
	})
}

// Restore is for those who manage the workspace.
// If its last direct admin went while it was in the trash, the actor becomes one.
func (svc *Service) Restore(ctx context.Context, actor access.Actor, id string) (Opened, error) {
	region := access.Subtree(access.Workspace.Ref(id))
	return access.ChangeIn(ctx, svc.Access, actor, region, func(tx *access.Tx) (Opened, error) {
		node, err := tree.Restore(ctx, tx, access.Workspace.Ref(id))
		if err != nil {
			return Opened{}, err
		}
		if err = tree.RequireAdmin(ctx, tx, node.Ref); fault.Is(err, fault.Conflict) {
			_, err = tx.Grant(ctx, Admin.tuple(node.Ref, actor.Subject()), nil)
		}
		if err != nil {
			return Opened{}, err
		}
		return opened(ctx, tx.Scope, node.Ref)
	})
}
