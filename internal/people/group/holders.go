package group

import (
	"context"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// Holder is a user or a group with a role in a workspace or a notebook.
type Holder struct {
	Member
	Role      string     `json:"role"`
	ExpiresAt *time.Time `json:"expiresAt"`

	grantID string
}

// GrantID is the holder's position in lists.
func (h Holder) GrantID() string { return h.grantID }

// RoleNamer spells the role that a grant stands for.
type RoleNamer func(access.Grant) string

// Holders returns the holder of each grant. The caller has checked the right.
func (name RoleNamer) Holders(ctx context.Context, q db.Querier, grants ...access.Grant) ([]Holder, error) {
	members, err := Describe(ctx, q, grants...)
	holders := make([]Holder, len(grants))
	for i, grant := range grants {
		holders[i] = Holder{members[i], name(grant), grant.ExpiresAt, grant.ID}
	}
	return holders, err
}

// Holder returns the holder of one grant.
func (name RoleNamer) Holder(ctx context.Context, q db.Querier, grant access.Grant) (Holder, error) {
	holders, err := name.Holders(ctx, q, grant)
	return holders[0], err
}

// GrantOf returns the grant on a resource of the user or group that a memberId in a path names.
func GrantOf(ctx context.Context, s *access.Scope, resource access.Ref, memberID string) (access.Grant, error) {
	grant, err := s.GrantTo(ctx, resource, access.User.Ref(memberID), access.MembersOf(memberID))
	if err != nil {
		return access.Grant{}, err
	}
	if grant == nil {
		return access.Grant{}, fault.Missing("member")
	}
	return *grant, nil
}

// SelfGrant refuses someone who tries to give themselves a role, or a higher one.
func SelfGrant() error {
	return fault.New(fault.Forbidden, "self_grant", "nobody grants to themselves")
}
