package group

import (
	"context"
	"time"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/page"
)

// Holder is a user or a group with a role in a workspace or a notebook.
type Holder struct {
	Member
	Role      string     `json:"role"`
	ExpiresAt *time.Time `json:"expiresAt"`

	grantID string
}

// RoleNamer spells the role that a grant stands for.
type RoleNamer func(access.Grant) string

func (name RoleNamer) describe(ctx context.Context, q db.Querier, grants ...access.Grant) ([]Holder, error) {
	members, err := Describe(ctx, q, grants...)
	holders := make([]Holder, len(grants))
	for i, grant := range grants {
		holders[i] = Holder{members[i], name(grant), grant.ExpiresAt, grant.ID}
	}
	return holders, err
}

// Holder returns the holder of one grant.
func (name RoleNamer) Holder(ctx context.Context, q db.Querier, grant access.Grant) (Holder, error) {
	holders, err := name.describe(ctx, q, grant)
	return holders[0], err
}

// Page returns the holders of a page of grants. The caller has checked the right.
func (name RoleNamer) Page(ctx context.Context, q db.Querier, grants []access.Grant, pager page.Pager[string]) (page.List[Holder], error) {
	holders, err := name.describe(ctx, q, grants...)
	if err != nil {
		return page.List[Holder]{}, err
	}
	return page.Cut(pager, holders, func(h Holder) string { return h.grantID })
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
