package workspace

import (
	"context"
	"slices"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/group"
	"github.com/ambit/ambit/internal/tree"
)

// RemoveMember is for those who manage the workspace, and for a member who leaves. Nobody removes its owner.
func (svc *Service) RemoveMember(ctx context.Context, actor access.Actor, id, memberID string) error {
	isLeaving, needed := memberID == actor.UserID, access.Manage
	if isLeaving {
		needed = access.Read
	}
	return svc.Access.Apply(ctx, actor, func(tx *access.Tx) error {
		node, err := tree.Open(ctx, tx.Scope, access.Workspace.Ref(id), needed)
		if err != nil {
			return err
		}
		membership, err := group.GrantOf(ctx, tx.Scope, node.Ref, memberID)
		if err != nil {
			return err
		}
		member, role := membership.Subject, Role(membership.Relation)
		if err := authorizeRole(ctx, tx.Scope, node, member, role, ""); err != nil {
			return err
		}
		if member.Kind() == access.Group {
			return tx.Unlink(ctx, membership.Tuple)
		}
		if err := depart(ctx, tx, node, membership); err != nil || isLeaving {
			return err
		}
		return recordDecision(ctx, tx, node, member, role, "")
	})
}

// depart ends a user's membership, and the other ways into the workspace that were theirs alone or of their own making.
func depart(ctx context.Context, tx *access.Tx, node access.Node, membership access.Grant) error {
	user := membership.Subject
	managedGroups, err := tx.LookupFor(ctx, user, access.Group, access.Manage)
	if err != nil {
		return err
	}
	if err := tx.Unlink(ctx, membership.Tuple); err != nil {
		return err
	}
	if err := tree.RequireSteward(ctx, tx, node.Ref); err != nil {
		return err
	}
	grants, err := tx.GrantsBeneath(ctx, node, user.ID())
	if err != nil {
		return err
	}
	for _, grant := range grants {
		if grant.Subject.Kind() == access.Group && slices.Contains(managedGroups, grant.Subject.ID()) {
			if err := tx.Unlink(ctx, grant.Tuple); err != nil {
				return err
			}
		}
	}
	// From the top down, each judged by what is left.
	for _, grant := range grants {
		if grant.Subject == user {
			if err := endUnlessItLimits(ctx, tx, grant); err != nil {
				return err
			}
		}
	}
	return nil
}

func endUnlessItLimits(ctx context.Context, tx *access.Tx, grant access.Grant) error {
	node, err := tree.Find(ctx, tx, grant.Resource)
	if err != nil {
		return err
	}
	if gains, err := tx.GainsWithout(ctx, node, grant.Tuple); err != nil || gains {
		return err
	}
	return tx.Unlink(ctx, grant.Tuple)
}
