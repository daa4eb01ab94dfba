package integration

import (
	"slices"
	"time"
)

// This file states the access rules a second time, from the top of the tree down,
// with no tuples, lineages or entry points. The model test holds the server to it.

type level int

const (
	none level = iota
	read
	write
	admin
)

var levelNames = []string{"none", "read", "write", "admin"}

type modelGroup struct {
	id      string
	creator *person // nil for All Users
	members []any   // *person or *modelGroup
}

func (g *modelGroup) holds(member any) bool {
	return slices.ContainsFunc(g.members, func(m any) bool {
		inner, isGroup := m.(*modelGroup)
		return m == member || isGroup && inner.holds(member)
	})
}

type modelGrant struct {
	id      string
	grantee any // *person or *modelGroup
	level   level
	giver   *person
	ends    time.Time // zero for never
}

func (g *modelGrant) isLive(at time.Time) bool { return g.ends.IsZero() || g.ends.After(at) }

type modelNote struct {
	id      string
	parent  *modelNote
	owner   *person // set on a note at the top of a home
	author  *person
	title   string
	trashed bool
	grants  []*modelGrant
}

func (n *modelNote) top() *modelNote {
	if n.parent == nil {
		return n
	}
	return n.parent.top()
}

func (n *modelNote) isWithin(other *modelNote) bool {
	return n == other || n.parent != nil && n.parent.isWithin(other)
}

func (n *modelNote) isGone() bool { return n.trashed || n.parent != nil && n.parent.isGone() }

func (n *modelNote) levelOf(user *person, at time.Time) level {
	highest := none
	if n.parent != nil {
		highest = n.parent.levelOf(user, at)
	}
	for _, grant := range n.grants {
		if !grant.isLive(at) {
			continue
		}
		if grant.grantee == user {
			return grant.level
		}
		if group, isGroup := grant.grantee.(*modelGroup); isGroup && group.holds(user) {
			highest = max(highest, grant.level)
		}
	}
	return highest
}

// rights leaves the trash aside, as SpiceDB does.
func (n *modelNote) rights(user *person, at time.Time) []string {
	switch held := n.levelOf(user, at); {
	case n.top().owner == user:
		return everything
	case held == admin:
		return asAdmin
	case held == write && n.author == user:
		return asAuthor
	case held == write:
		return asWriter
	case held == read:
		return asReader
	default:
		return nil
	}
}

func (n *modelNote) allows(user *person, permission string, at time.Time) bool {
	return slices.Contains(n.rights(user, at), permission)
}

// refusal is the status with which an action on a note is refused, or 0.
func (n *modelNote) refusal(user *person, permission string, at time.Time) int {
	if n.isGone() || !n.allows(user, "read", at) {
		return 404
	}
	return forbiddenUnless(n.allows(user, permission, at))
}

func forbiddenUnless(allowed bool) int {
	if allowed {
		return 0
	}
	return 403
}

// rightEnds returns when expiry takes a permission from a user, or zero if it never does.
func (n *modelNote) rightEnds(user *person, permission string, now time.Time) (first time.Time) {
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
