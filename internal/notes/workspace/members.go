package workspace

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/notification"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/page"
)

// RoleChoice is a request for a role.
type RoleChoice struct {
	Role string `json:"role" doc:"viewer, participant, editor, moderator, admin, owner, or the name or id of a custom role"`
}

// NewMember gives a user or a group a role.
type NewMember struct {
	group.Party
	RoleChoice
}

// Members is for the workspace's members, not its visitors.
func (svc *Service) Members(
	ctx context.Context, actor access.Actor, id string, request page.Request,
) (page.List[group.Holder], error) {
	listing := page.Of(svc.Cursors, "members", request, group.Holder.GrantID)
	return access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[string]) ([]group.Holder, error) {
			node, err := tree.Open(ctx, s, access.Workspace.Ref(id), access.Read)
			if err != nil {
				return nil, err
			}
			grants, err := s.Grants(ctx, node.Ref, pager.After, pager.Fetch())
			if err != nil {
				return nil, err
			}
			names, err := RoleNames(ctx, s, grants...)
			if err != nil {
				return nil, err
			}
			return group.RoleNamer(func(grant access.Grant) string {
				return names[grant.ID]
			}).Holders(ctx, s, grants...)
		})
}

// AddMember is for those who manage the workspace. For someone who is a member already, it changes the role.
func (svc *Service) AddMember(
	ctx context.Context, actor access.Actor, id string, input NewMember,
) (group.Holder, error) {
	return svc.assign(ctx, actor, id, input.RoleChoice, func(s *access.Scope) (access.Ref, error) {
		return input.Subject(ctx, s)
	})
}

// SetRole is for those who manage the workspace. Only its owner gives the role of owner, and becomes an admin.
func (svc *Service) SetRole(
	ctx context.Context, actor access.Actor, id, memberID string, choice RoleChoice,
) (group.Holder, error) {
	return svc.assign(ctx, actor, id, choice, func(s *access.Scope) (access.Ref, error) {
		grant, err := group.GrantOf(ctx, s, access.Workspace.Ref(id), memberID)
		return grant.Subject, err
	})
}

func (svc *Service) assign(
	ctx context.Context, actor access.Actor, id string, choice RoleChoice, whom func(*access.Scope) (access.Ref, error),
) (group.Holder, error) {
	region := access.GrantsUnder(access.Workspace.Ref(id))
	return access.ChangeIn(ctx, svc.Access, actor, region, func(tx *access.Tx) (none group.Holder, _ error) {
		node, err := tree.OpenToGovern(ctx, tx.Scope, access.Workspace.Ref(id))
		if err != nil {
			return none, err
		}
		role, err := findAssignment(ctx, tx, node, choice.Role)
		if err != nil {
			return none, err
		}
		member, err := whom(tx.Scope)
		if err != nil {
			return none, err
		}
		before, err := directAssignment(ctx, tx.Scope, node, member)
		if err != nil {
			return none, err
		}
		if err := authorizeRole(ctx, tx.Scope, node, member, before, role); err != nil {
			return none, err
		}
		grant, err := giveRole(ctx, tx, node, member, before, role)
		if err != nil {
			return none, err
		}
		if err := notification.Shared(ctx, tx, node, grant); err != nil {
			return none, err
		}
		return role.holder(ctx, tx, grant)
	})
}

func authorizeRole(
	ctx context.Context, s *access.Scope, node access.Node, member access.Ref, before, after assignment,
) error {
	if before.base == Owner || after.base == Owner {
		if err := s.Require(ctx, node.Ref, handOver,
			"a workspace's owner gives or gives up the role of owner"); err != nil {
			return err
		}
	}
	if member == s.Actor.Subject() && !after.isWithin(before) {
		return group.SelfGrant()
	}
	if after.base != Owner {
		return nil
	}
	isActiveUser, err := db.Value[bool](ctx, s,
		`SELECT EXISTS (SELECT FROM users WHERE 'user:' || id = $1 AND is_active)`, member)
	if err == nil && !isActiveUser {
		return fault.Field("role", "can be owner only for an active user")
	}
	return err
}

func giveRole(
	ctx context.Context, tx *access.Tx, node access.Node, member access.Ref, before, after assignment,
) (access.Grant, error) {
	isSelf := member == tx.Actor.Subject()
	if after.base == Owner && !isSelf {
		if _, err := tx.Grant(ctx, Admin.tuple(node.Ref, tx.Actor.Subject()), nil); err != nil {
			return access.Grant{}, err
		}
	}
	grant, err := after.give(ctx, tx, &tx.Actor.UserID, node.Ref, member)
	if err != nil {
		return grant, err
	}
	if !isSelf {
		if err := recordDecision(ctx, tx, node, member, before, after); err != nil {
			return grant, err
		}
	}
	return grant, tree.RequireAdmin(ctx, tx, node.Ref)
}

// recordDecision notes what an admin decided about a user, so that neither joining nor an older invitation undoes it.
// After a removal the assignment is the zero one.
func recordDecision(
	ctx context.Context, tx *access.Tx, node access.Node, member access.Ref, before, after assignment,
) error {
	if member.Kind() != access.User {
		return nil
	}
	if err := tx.LinkIf(ctx, after.base == "",
		access.Tuple{Resource: node.Ref, Relation: "removed", Subject: member}); err != nil {
		return err
	}
	if err := tx.LinkIf(ctx, after.base == Viewer, access.Tuple{
		Resource: node.Ref, Relation: "made_viewer", Subject: member,
	}); err != nil || before.isWithin(after) {
		return err
	}
	_, err := tx.Exec(ctx, `UPDATE invites SET barred = barred || $2::text WHERE workspace_key = $1`,
		node.Key, member.ID())
	return err
}

// Join makes a visitor of an open workspace a member. For a member it changes nothing.
func (svc *Service) Join(ctx context.Context, actor access.Actor, id string) (Opened, error) {
	region := access.GrantsUnder(access.Workspace.Ref(id))
	return access.ChangeIn(ctx, svc.Access, actor, region, func(tx *access.Tx) (Opened, error) {
		node, err := tree.Open(ctx, tx.Scope, access.Workspace.Ref(id), access.View)
		if err != nil {
			return Opened{}, err
		}
		if current, err := opened(ctx, tx.Scope, node.Ref); err != nil || current.Role != nil {
			return current, err
		}
		// These depend on tuples that no scenario holds, so they are not asked by shape.
		if err := tx.Require(ctx, node.Ref, "join", "an admin can bring back someone who was removed"); err != nil {
			return Opened{}, err
		}
		mayParticipate, err := tx.Check(ctx, node.Ref, "join_as_participant")
		if err != nil {
			return Opened{}, err
		}
		role := Viewer
		if mayParticipate {
			role = Participant
		}
		if _, err := tx.Grant(ctx, role.tuple(node.Ref, actor.Subject()), nil); err != nil {
			return Opened{}, err
		}
		return opened(ctx, tx.Scope, node.Ref)
	})
}
