package workspace

import (
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/notes/sharing"
	"github.com/ambit/ambit/internal/people/group"
)

// RemoveMember is for those who manage the workspace, and for a member who leaves. Nobody removes its owner.
func (svc *Service) RemoveMember(ctx context.Context, actor access.Actor, id, memberID string) error {
	isLeaving := memberID == actor.UserID
	region := access.GrantsUnder(access.Workspace.Ref(id))
	return svc.Access.ApplyIn(ctx, actor, region, func(tx *access.Tx) error {
		node, err := tree.OpenToRemove(ctx, tx.Scope, access.Workspace.Ref(id), memberID)
		if err != nil {
			return err
		}
		membership, err := group.GrantOf(ctx, tx.Scope, node.Ref, memberID)
		if err != nil {
			return err
		}
		member := membership.Subject
		role := assignment{base: Role(membership.Relation)}
		if err := authorizeRole(ctx, tx.Scope, node, member, role, assignment{}); err != nil {
			return err
		}
		if member.Kind() == access.Group {
			return endMembership(ctx, tx, membership)
		}
		if err := depart(ctx, tx, node, membership); err != nil || isLeaving {
			return err
		}
		return recordDecision(ctx, tx, node, member, role, assignment{})
	})
}

func endMembership(ctx context.Context, tx *access.Tx, membership access.Grant) error {
	if err := dropCustomRole(ctx, tx, membership); err != nil {
		return err
	}
	return tx.Unlink(ctx, membership.Tuple)
}

// depart ends a user's membership, and the other ways into the workspace that were theirs alone or of their own making.
func depart(ctx context.Context, tx *access.Tx, node access.Node, membership access.Grant) error {
	user := membership.Subject
	ownGroups, err := tx.GroupsOf(ctx, user, access.Control)
	if err != nil {
		return err
	}
	if err := endMembership(ctx, tx, membership); err != nil {
		return err
	}
	if err := tree.RequireAdmin(ctx, tx, node.Ref); err != nil {
		return err
	}
	grants, err := tx.GrantsBeneath(ctx, node, user.ID())
	if err != nil {
		return err
	}
	var toOwnGroups []access.Tuple
	own := map[access.Ref]access.Tuple{}
	for _, grant := range grants {
		if grant.Subject == user {
			own[grant.Resource] = grant.Tuple
		} else if grant.Subject.Kind() == access.Group && slices.Contains(ownGroups, grant.Subject.ID()) {
			toOwnGroups = append(toOwnGroups, grant.Tuple)
			if grant.Resource == node.Ref {
				toOwnGroups = append(toOwnGroups, capabilityTuples(grant, capabilities)...)
			}
		}
	}
	if err := tx.Unlink(ctx, toOwnGroups...); err != nil {
		return err
	}
	return endUnlessTheyLimit(ctx, tx, own)
}

// endUnlessTheyLimit goes down the tree a level at a time, so that each grant is judged by what is left above it.
func endUnlessTheyLimit(ctx context.Context, tx *access.Tx, grants map[access.Ref]access.Tuple) error {
	nodes, err := tree.Select(ctx, tx, `n.ref = ANY(@refs)`, pgx.NamedArgs{"refs": slices.Collect(maps.Keys(grants))})
	if err != nil {
		return err
	}
	byDepth := map[int][]access.Node{}
	for _, node := range nodes {
		byDepth[len(node.Path)] = append(byDepth[len(node.Path)], node)
	}
	for _, depth := range slices.Sorted(maps.Keys(byDepth)) {
		var tuples, ended []access.Tuple
		for _, node := range byDepth[depth] {
			tuples = append(tuples, grants[node.Ref])
		}
		gains, err := tx.GainsWithout(ctx, byDepth[depth], tuples)
		if err != nil {
			return err
		}
		for i, tuple := range tuples {
			if !gains[i] {
				ended = append(ended, tuple)
			}
		}
		if err := sharing.EndGrantsOfLeaver(ctx, tx, ended); err != nil {
			return err
		}
	}
	return nil
}
