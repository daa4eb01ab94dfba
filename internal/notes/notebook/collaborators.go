package notebook

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/notification"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
)

// Role is a collaborator's relation to a notebook.
type Role string

// The roles.
const (
	Viewer Role = "VIEWER"
	Editor Role = "EDITOR"
	Owner  Role = "OWNER"
)

const groupPrefix = "group_"

var roles = []Role{Viewer, Editor, Owner}

func (r Role) tuple(notebook, collaborator access.Ref) access.Tuple {
	relation := strings.ToLower(string(r))
	if collaborator.Kind() == access.Group {
		relation = groupPrefix + relation
	}
	return access.Tuple{Resource: notebook, Relation: relation, Subject: collaborator}
}

var collaborators = group.RoleNamer(func(grant access.Grant) string {
	return strings.ToUpper(strings.TrimPrefix(grant.Relation, groupPrefix))
})

// Terms are a collaborator's role and its end. A change keeps the one that it does not send.
type Terms struct {
	Role      string          `json:"role,omitempty" enum:"OWNER,EDITOR,VIEWER"`
	ExpiresAt field.Clearable `json:"expiresAt,omitempty" format:"date-time"`
}

// NewCollaborator gives a user or a group a role.
type NewCollaborator struct {
	group.Party
	DID string `json:"did,omitempty" doc:"In place of either. If it has no account yet, the role waits for its first sign-in"`
	Terms
}

// Collaborators is for those who read the notebook, not its visitors.
func (svc *Service) Collaborators(
	ctx context.Context, actor access.Actor, id string, request page.Request,
) (page.List[group.Holder], error) {
	listing := page.Of(svc.Cursors, "collaborators", request, group.Holder.GrantID)
	return access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[string]) ([]group.Holder, error) {
			node, err := tree.Open(ctx, s, access.Notebook.Ref(id), access.Read)
			if err != nil {
				return nil, err
			}
			grants, err := s.Grants(ctx, node.Ref, pager.After, pager.Fetch())
			if err != nil {
				return nil, err
			}
			waiting, err := waitingGrants(ctx, s, `n.key = $2 AND w.id > $3 ORDER BY w.id LIMIT $4`,
				node.Key, pager.After, pager.Fetch())
			if err != nil {
				return nil, err
			}
			grants = append(grants, waiting...)
			slices.SortFunc(grants, func(a, b access.Grant) int { return strings.Compare(a.ID, b.ID) })
			return collaborators.Holders(ctx, s, grants...)
		})
}

// AddCollaborator is for those who manage the notebook. It replaces a role that the user or group has already.
func (svc *Service) AddCollaborator(
	ctx context.Context, actor access.Actor, id string, input NewCollaborator,
) (group.Holder, error) {
	return svc.assign(ctx, actor, id, input.Terms, func(s *access.Scope) (grant access.Grant, err error) {
		switch {
		case input.DID == "":
			grant.Subject, err = input.Subject(ctx, s)
		case input.Party != group.Party{}:
			err = fault.Field("did", "stands in place of userId and groupId")
		default:
			grant.Subject, err = subjectOfDID(ctx, s, input.DID)
		}
		return grant, err
	})
}

// SetTerms is for those who manage the notebook.
func (svc *Service) SetTerms(
	ctx context.Context, actor access.Actor, id, memberID string, terms Terms,
) (group.Holder, error) {
	return svc.assign(ctx, actor, id, terms, func(s *access.Scope) (access.Grant, error) {
		return collaboratorOf(ctx, s, access.Notebook.Ref(id), memberID)
	})
}

func (svc *Service) assign(
	ctx context.Context, actor access.Actor, id string, terms Terms, start func(*access.Scope) (access.Grant, error),
) (group.Holder, error) {
	region := access.GrantsUnder(access.Notebook.Ref(id))
	return access.ChangeIn(ctx, svc.Access, actor, region, func(tx *access.Tx) (none group.Holder, _ error) {
		node, err := tree.OpenToGovern(ctx, tx.Scope, access.Notebook.Ref(id))
		if err != nil {
			return none, err
		}
		before, err := start(tx.Scope)
		if err != nil {
			return none, err
		}
		role, expiresAt, err := terms.applyTo(before, tx.Now)
		if err != nil {
			return none, err
		}
		// Stepping down is no grant. Anything else would outlast the workspace role that the actor manages by.
		if before.Subject == actor.Subject() && Role(collaborators(before)) != Owner {
			return none, group.SelfGrant()
		}
		if before.Subject.Kind() == waitingKind {
			waiting, err := keepWaiting(ctx, tx, node, before.Subject.ID(), role, expiresAt)
			if err != nil {
				return none, err
			}
			return collaborators.Holder(ctx, tx, waiting)
		}
		grant, err := tx.Grant(ctx, role.tuple(node.Ref, before.Subject), expiresAt)
		if err != nil {
			return none, err
		}
		if err := tree.RequireAdmin(ctx, tx, node.Ref); err != nil {
			return none, err
		}
		if err := notification.Shared(ctx, tx, node, grant); err != nil {
			return none, err
		}
		return collaborators.Holder(ctx, tx, grant)
	})
}

func (t Terms) applyTo(before access.Grant, now time.Time) (role Role, expiresAt *time.Time, err error) {
	if role, err = field.Enum("role", cmp.Or(t.Role, collaborators(before)), roles...); err != nil {
		return "", nil, err
	}
	expiresAt = before.ExpiresAt
	if t.ExpiresAt.Sent {
		if expiresAt, err = field.FutureTime("expiresAt", t.ExpiresAt.Value, now); err != nil {
			return "", nil, err
		}
	}
	if role == Owner && before.Subject.Kind() == access.Group {
		return "", nil, fault.Field("role", "can be OWNER only for a user")
	}
	if role == Owner && expiresAt != nil {
		return "", nil, fault.Field("expiresAt", "must be null for an OWNER")
	}
	return role, expiresAt, nil
}

// RemoveCollaborator is for those who manage the notebook, and for a collaborator who leaves,
// unless that would raise their access.
func (svc *Service) RemoveCollaborator(ctx context.Context, actor access.Actor, id, memberID string) error {
	isLeaving := memberID == actor.UserID
	region := access.GrantsUnder(access.Notebook.Ref(id))
	return svc.Access.ApplyIn(ctx, actor, region, func(tx *access.Tx) error {
		node, err := tree.OpenToRemove(ctx, tx.Scope, access.Notebook.Ref(id), memberID)
		if err != nil {
			return err
		}
		grant, err := collaboratorOf(ctx, tx.Scope, node.Ref, memberID)
		if err == nil && grant.Subject.Kind() == waitingKind && !isLeaving {
			return withdrawWaiting(ctx, tx, node, memberID)
		}
		if err == nil && isLeaving {
			err = tx.RequireNoGainWithout(ctx, node, grant.Tuple)
		}
		if err != nil {
			return err
		}
		if err := tx.Unlink(ctx, grant.Tuple); err != nil {
			return err
		}
		return tree.RequireAdmin(ctx, tx, node.Ref)
	})
}
