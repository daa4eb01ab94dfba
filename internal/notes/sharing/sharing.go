// Package sharing gives and takes grants on notes, and makes notes private.
package sharing

import (
	"context"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/notification"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/seal"
)

// Service is everything that can be done with a note's grants.
type Service struct {
	Access  *access.Engine
	Cursors *seal.Box
}

// Offer is a request to share a note.
type Offer struct {
	GranteeType string     `json:"granteeType" enum:"user,group"`
	GranteeID   string     `json:"granteeId"`
	Permission  string     `json:"permission" enum:"read,write,admin"`
	ExpiresAt   *time.Time `json:"expiresAt,omitempty" doc:"Brought forward if the giver's own right ends sooner"`
}

// Share is for those who hold share. It replaces the grantee's grant on the note, if they have one.
func (svc *Service) Share(ctx context.Context, actor access.Actor, noteID string, offer Offer) (Grant, error) {
	region := access.GrantsUnder(access.Note.Ref(noteID))
	return access.ChangeIn(ctx, svc.Access, actor, region, func(tx *access.Tx) (Grant, error) {
		node, err := tree.Open(ctx, tx.Scope, access.Note.Ref(noteID), access.Share)
		if err != nil {
			return Grant{}, err
		}
		grantee, level, err := offer.parse(ctx, tx.Scope)
		if err != nil {
			return Grant{}, err
		}
		needed, err := authorizeOffer(ctx, tx.Scope, node, grantee, level)
		if err != nil {
			return Grant{}, err
		}
		expiresAt, err := tx.NoLaterThanHeld(ctx, node, needed, offer.ExpiresAt)
		if err != nil {
			return Grant{}, err
		}
		given, err := tx.Grant(ctx, level.tuple(node.Ref, grantee), expiresAt)
		if err != nil {
			return Grant{}, err
		}
		if err := notification.Shared(ctx, tx, node, given); err != nil {
			return Grant{}, err
		}
		described, err := describe(ctx, tx, given)
		return described[0], err
	})
}

func (o Offer) parse(ctx context.Context, s *access.Scope) (grantee access.Ref, level Level, err error) {
	kind, err := field.Enum("granteeType", o.GranteeType, access.User, access.Group)
	if err != nil {
		return "", "", err
	}
	if level, err = field.Enum("permission", o.Permission, Read, Write, Admin); err != nil {
		return "", "", err
	}
	if err := field.Future("expiresAt", o.ExpiresAt, s.Now); err != nil {
		return "", "", err
	}
	if o.GranteeID == "" {
		return "", "", fault.Field("granteeId", "is required")
	}
	grantee, err = group.Subject(ctx, s, "granteeId", kind, o.GranteeID)
	return grantee, level, err
}

// authorizeOffer keeps anyone from passing on more than they hold, and returns the permission that this offer rests on.
func authorizeOffer(
	ctx context.Context, s *access.Scope, node access.Node, grantee access.Ref, level Level,
) (access.Permission, error) {
	if grantee == s.Actor.Subject() {
		return "", group.SelfGrant()
	}
	existing, err := s.GrantTo(ctx, node.Ref, grantee)
	if err != nil {
		return "", err
	}
	if err := requireNotKeepers(ctx, s, node, existing); err != nil {
		return "", err
	}
	needsAdmin := level == Admin || existing != nil && !isWithinShare(s.Actor, *existing)
	// A direct grant replaces what its holder inherits, so it could demote an admin.
	if !needsAdmin && grantee.Kind() == access.User {
		held, err := s.HeldBy(ctx, grantee, node, access.ShareAdmin)
		if err != nil {
			return "", err
		}
		needsAdmin = len(held) > 0
	}
	if !needsAdmin {
		return access.Share, nil
	}
	isAdmin, err := s.Holds(ctx, node, access.ShareAdmin)
	if err == nil && !isAdmin {
		err = fault.Denied("only those with share_admin give admin, change a grant that another gave, " +
			"or give one to someone who has share_admin")
	}
	return access.ShareAdmin, err
}

// isWithinShare reports whether share alone is enough to change a grant: it is the actor's own giving, and not admin.
func isWithinShare(actor access.Actor, grant access.Grant) bool {
	return field.OrZero(grant.GrantedBy) == actor.UserID && levelOf(grant.Tuple) != Admin
}

// List is for those who hold share. It has the grants on this note, not those that it inherits.
func (svc *Service) List(
	ctx context.Context, actor access.Actor, noteID string, request page.Request,
) (page.List[Grant], error) {
	listing := page.Of(svc.Cursors, "grants", request, func(g Grant) string { return g.ID })
	return access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[string]) ([]Grant, error) {
			node, err := tree.Open(ctx, s, access.Note.Ref(noteID), access.Share)
			if err != nil {
				return nil, err
			}
			stored, err := s.Grants(ctx, node.Ref, pager.After, pager.Fetch())
			if err != nil {
				return nil, err
			}
			return describe(ctx, s, stored...)
		})
}

// Own stands for the caller's own direct grant, whose id a mere reader has no way to learn.
const Own = "me"

// Revoke is for those who may change the grant, and for its holder unless losing it would raise their access.
func (svc *Service) Revoke(ctx context.Context, actor access.Actor, noteID, grantID string) error {
	region := access.GrantsUnder(access.Note.Ref(noteID))
	return svc.Access.ApplyIn(ctx, actor, region, func(tx *access.Tx) error {
		if isRevoked, err := revokeAsGuardian(ctx, tx, access.Note.Ref(noteID), grantID); err != nil || isRevoked {
			return err
		}
		node, err := tree.Open(ctx, tx.Scope, access.Note.Ref(noteID), access.Read)
		if err != nil {
			return err
		}
		var grant *access.Grant
		if grantID == Own {
			grant, err = tx.GrantTo(ctx, node.Ref, actor.Subject())
		} else {
			grant, err = tx.GrantByID(ctx, node.Ref, grantID)
		}
		if err != nil {
			return err
		}
		if grant == nil {
			return fault.Missing("grant")
		}
		if err := authorizeRevoke(ctx, tx.Scope, node, *grant); err != nil {
			return err
		}
		if err := requireNotKeepers(ctx, tx.Scope, node, grant); err != nil {
			return err
		}
		return tx.Unlink(ctx, grant.Tuple)
	})
}

func authorizeRevoke(ctx context.Context, s *access.Scope, node access.Node, grant access.Grant) error {
	switch {
	case grant.Subject == s.Actor.Subject():
		return s.RequireNoGainWithout(ctx, node, grant.Tuple)
	case isWithinShare(s.Actor, grant):
		return tree.Require(ctx, s, node, access.Share)
	default:
		return tree.Require(ctx, s, node, access.ShareAdmin)
	}
}
