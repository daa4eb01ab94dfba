package model

import (
	"slices"
	"time"

	. "github.com/ambit/ambit/integration/harness"
)

// This file states the access rules a second time, from the top of the tree down,
// with no tuples, lineages or entry points. The model test holds the server to it.

// level is a grant's level, a collaborator's role or a member's role, on one scale.
type level int

const (
	none level = iota
	read
	contribute // adds notes, and edits only their own
	write
	moderate
	admin
)

var levelNames = map[string]map[level]string{
	"note":      {read: "read", write: "write", admin: "admin"},
	"notebook":  {read: "VIEWER", write: "EDITOR", admin: "OWNER"},
	"workspace": {read: "viewer", contribute: "participant", write: "editor", moderate: "moderator", admin: "admin"},
}

type modelGroup struct {
	id      string
	creator *Person // nil for All Users
	members []any   // *person or *modelGroup
}

func (g *modelGroup) holds(member any) bool {
	return slices.ContainsFunc(g.members, func(m any) bool {
		inner, isGroup := m.(*modelGroup)
		return m == member || isGroup && inner.holds(member)
	})
}

func (g *modelGroup) isControlledBy(user *Person) bool {
	return g.creator == user || slices.ContainsFunc(g.members, func(m any) bool {
		inner, isGroup := m.(*modelGroup)
		return isGroup && inner.isControlledBy(user)
	})
}

type modelGrant struct {
	id      string
	grantee any // *person or *modelGroup
	level   level
	giver   *Person
	// custom holds the capabilities of a custom role, whose level is that of the highest built-in role that it covers.
	custom capabilities
	ends   time.Time // zero for never
}

func (g *modelGrant) isLive(at time.Time) bool { return g.ends.IsZero() || g.ends.After(at) }

type audience int

const (
	noVisitors audience = iota
	signedIn
	anyone
)

// modelNode is a home, a workspace, a notebook or a note.
type modelNode struct {
	kind, id string
	parent   *modelNode
	author   *Person
	title    string
	grants   []*modelGrant
	trashed  bool
	visitors audience
	// Whoever trashed it may undo that until time passes.
	undoneBy *Person
	private  bool
	// A private note's keeper has this grant, and had the other before.
	keeper, beforeKeeping *modelGrant
}

func (n *modelNode) root() *modelNode {
	if n.parent == nil {
		return n
	}
	return n.parent.root()
}

func (n *modelNode) isWithin(other *modelNode) bool {
	return n != nil && (n == other || n.parent.isWithin(other))
}

// lineage is the node and all that it inherits from.
func (n *modelNode) lineage() []*modelNode {
	if n.private || n.parent == nil {
		return []*modelNode{n}
	}
	return append(n.parent.lineage(), n)
}

func (n *modelNode) audience() (widest audience) {
	for _, above := range n.lineage() {
		widest = max(widest, above.visitors)
	}
	return widest
}

func (n *modelNode) isGone() bool { return n != nil && (n.trashed || n.parent.isGone()) }

func (n *modelNode) grantTo(grantee any) *modelGrant {
	for _, grant := range n.grants {
		if grant.grantee == grantee {
			return grant
		}
	}
	return nil
}

// setGrant replaces a grantee's grant, or with nil ends it.
func (n *modelNode) setGrant(grantee any, grant *modelGrant) {
	n.grants = slices.DeleteFunc(slices.Clone(n.grants), func(g *modelGrant) bool { return g.grantee == grantee })
	if grant != nil {
		n.grants = append(n.grants, grant)
	}
}

type capabilities struct{ create, editOwn, deleteOwn, editAny, deleteAny bool }

func (c capabilities) with(other capabilities) capabilities {
	return capabilities{
		c.create || other.create, c.editOwn || other.editOwn, c.deleteOwn || other.deleteOwn, c.editAny ||
			other.editAny, c.deleteAny || other.deleteAny,
	}
}

func (c capabilities) level() level {
	switch {
	case !c.create || !c.editOwn || !c.deleteOwn:
		return read
	case !c.editAny:
		return contribute
	case !c.deleteAny:
		return write
	}
	return moderate
}

// inherited is what flows down the tree for one user.
type inherited struct {
	level                                 level
	manager, moderator, guardian, visitor bool
	custom                                capabilities
}

func (n *modelNode) inheritedBy(user *Person, at time.Time) (s inherited) {
	if n.parent != nil {
		s = n.parent.inheritedBy(user, at)
	}
	if n.private {
		s = inherited{guardian: s.manager || s.guardian}
	}
	s.visitor = s.visitor || n.visitors > noVisitors

	direct, ofGroups := none, none
	for _, grant := range n.grants {
		if group, isGroup := grant.grantee.(*modelGroup); isGroup && grant.isLive(at) && group.holds(user) {
			ofGroups = max(ofGroups, grant.level)
			s.custom = s.custom.with(grant.custom)
		} else if grant.grantee == user && grant.isLive(at) {
			direct, s.custom = grant.level, s.custom.with(grant.custom)
		}
	}
	switch {
	case n.kind == "workspace":
		s.level = max(direct, ofGroups)
	case direct != none:
		s.level, s.custom.deleteAny = direct, false
		if direct == read {
			s.custom = capabilities{}
		}
	default:
		s.level = max(s.level, ofGroups)
	}
	// A container's high roles cannot be lowered further down. What can is the editing that comes with them.
	if n.kind != "note" {
		s.manager = s.manager || s.level == admin
		s.moderator = s.moderator || s.level >= moderate
		s.level = min(s.level, write)
	}
	return s
}

// abilities says what the user may do to notes here, their own and others'.
func (n *modelNode) abilities(user *Person, at time.Time) capabilities {
	s := n.inheritedBy(user, at)
	takesPart := s.moderator || s.level >= contribute
	return s.custom.with(capabilities{
		takesPart, takesPart, takesPart, s.moderator || s.level >= write, s.moderator || s.level == admin,
	})
}

// rights leaves the trash aside, as SpiceDB does.
func (n *modelNode) rights(user *Person, at time.Time) (held []string) {
	s, may := n.inheritedBy(user, at), n.abilities(user, at)
	wrote := n.author == user && n.kind == "note"
	owns := wrote && (s.moderator || s.level >= contribute)
	administers := s.manager || s.level == admin
	deletes := may.deleteAny || wrote && may.deleteOwn || s.guardian
	if n.kind != "note" {
		deletes = s.manager
	}
	for i, holds := range []bool{
		s.level >= read, may.editAny || wrote && may.editOwn, may.create, deletes, administers || owns, administers,
		s.manager || s.guardian,
	} {
		if holds {
			held = append(held, Everything[i])
		}
	}
	return held
}

func (n *modelNode) allows(user *Person, permission string, at time.Time) bool {
	return slices.Contains(n.rights(user, at), permission)
}

func (n *modelNode) isVisible(user *Person, at time.Time) bool {
	return !n.isGone() && (n.allows(user, "read", at) || n.inheritedBy(user, at).visitor)
}

// refusal is the status with which an action is refused, or 0.
func (n *modelNode) refusal(user *Person, permission string, at time.Time) int {
	if !n.isVisible(user, at) {
		return 404
	}
	return forbiddenUnless(n.allows(user, permission, at))
}

func forbiddenUnless(allowed bool) int { return refusedUnless(allowed, 403) }

func refusedUnless(allowed bool, status int) int {
	if allowed {
		return 0
	}
	return status
}

// limits reports whether a user would hold more without their own grant here.
func (n *modelNode) limits(user *Person, at time.Time) bool {
	held := n.rights(user, at)
	able := n.abilities(user, at)
	grants := n.grants
	defer func() { n.grants = grants }()
	n.setGrant(user, nil)
	return able.with(n.abilities(user, at)) != able ||
		slices.ContainsFunc(n.rights(user, at), func(permission string) bool {
			return !slices.Contains(held, permission)
		})
}

// keepsAdmin reports whether a root would still have a direct admin if a grantee had that level.
func (n *modelNode) keepsAdmin(grantee any, after level) bool {
	isAdmin := func(grantee any, l level) bool { _, isUser := grantee.(*Person); return isUser && l == admin }
	return n.parent != nil || isAdmin(grantee, after) ||
		slices.ContainsFunc(n.grants, func(g *modelGrant) bool {
			return g.grantee != grantee && isAdmin(g.grantee, g.level)
		})
}

// rightEnds returns when expiry takes a permission from a user, or zero if it never does.
func (n *modelNode) rightEnds(user *Person, permission string, now time.Time) (first time.Time) {
	for above := n; above != nil; above = above.parent {
		for _, grant := range above.grants {
			if grant.ends.After(now) && !n.allows(user, permission, grant.ends) {
				first = sooner(first, grant.ends)
			}
		}
	}
	return first
}

func sooner(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
