package model

import (
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/db"

	. "github.com/ambit/ambit/integration/harness"
)

// This file states a second time the rules that keep anybody from arranging more access for themselves.

var ownersRights = []string{"share", "share_admin", "restore"}

func (g *modelGrant) isToOwnGroup() bool {
	group, isGroup := g.grantee.(*modelGroup)
	return isGroup && group.isControlledBy(g.giver)
}

func (m *model) othersNotesWithin(user *Person, root *modelNode) []*modelNode {
	return m.nodesWhere(func(n *modelNode) bool { return n.isWithin(root) && n.author != user })
}

// wouldShare reports whether letting a note inherit from dest would share or publish what the user may not.
func (m *model) wouldShare(user *Person, note, dest *modelNode, willBePrivate bool) bool {
	now := m.Now()
	lacks := func(permissions ...string) bool {
		return !willBePrivate && slices.ContainsFunc(m.othersNotesWithin(user, note), func(n *modelNode) bool {
			return slices.Contains(n.lineage(), note) && !slices.ContainsFunc(permissions, func(p string) bool {
				return n.allows(user, p, now)
			})
		})
	}
	sharesFromAbove := func(n *modelNode) bool {
		return slices.ContainsFunc(n.lineage(), func(above *modelNode) bool {
			return above.kind == "note" && above.allows(user, "share", now)
		})
	}
	if lacks("share_admin", "restore") && dest.audience() > note.audience() {
		return true
	}
	if !lacks("share") || sharesFromAbove(note) {
		return false
	}
	isNewReader := func(p *Person) bool { return dest.allows(p, "read", now) && !note.allows(p, "read", now) }
	opensToOwnGroup := func(n *modelNode) bool {
		return !slices.Contains(note.lineage(), n) && slices.ContainsFunc(n.grants, func(g *modelGrant) bool {
			return (&modelGrant{grantee: g.grantee, giver: user}).isToOwnGroup()
		})
	}
	return sharesFromAbove(dest) || slices.ContainsFunc(append(slices.Clone(m.users), m.Admin), isNewReader) ||
		slices.ContainsFunc(dest.lineage(), opensToOwnGroup)
}

func (m *model) wouldGain(user *Person, note, dest *modelNode) bool {
	origin := note.parent
	defer func() { note.parent = origin }()
	return slices.ContainsFunc(m.othersNotesWithin(user, note), func(n *modelNode) bool {
		note.parent = origin
		held := n.rights(user, m.Now())
		note.parent = dest
		return slices.ContainsFunc(ownersRights, func(p string) bool {
			return n.allows(user, p, m.Now()) && !slices.Contains(held, p)
		})
	})
}

// moment is a copy of the model's nodes and groups, which later steps leave alone.
type moment struct {
	at     time.Time
	nodes  map[*modelNode]*modelNode
	groups map[*modelGroup]*modelGroup
	grants map[*modelGrant]bool
}

func (m *model) copyNow() moment {
	then := moment{m.Now(), map[*modelNode]*modelNode{nil: nil}, map[*modelGroup]*modelGroup{}, map[*modelGrant]bool{}}
	for _, node := range m.nodes {
		then.node(node)
	}
	for _, group := range m.groups {
		then.party(group)
	}
	return then
}

func (then moment) node(n *modelNode) *modelNode {
	if _, isCopied := then.nodes[n]; !isCopied {
		copied := *n
		copied.parent, copied.grants = then.node(n.parent), nil
		for _, grant := range n.grants {
			same := *grant
			same.grantee = then.party(grant.grantee)
			copied.grants, then.grants[grant] = append(copied.grants, &same), true
		}
		then.nodes[n] = &copied
	}
	return then.nodes[n]
}

func (then moment) party(party any) any {
	group, isGroup := party.(*modelGroup)
	if !isGroup {
		return party
	}
	if then.groups[group] == nil {
		copied := &modelGroup{id: group.id, creator: group.creator}
		for _, member := range group.members {
			copied.members = append(copied.members, then.party(member))
		}
		then.groups[group] = copied
	}
	return then.groups[group]
}

// gift names a grant to a group, at any moment.
type gift struct {
	giver           *Person
	nodeID, groupID string
}

// endSelfArranged follows an action by the actor, from the top of the tree down.
func (m *model) endSelfArranged(then moment, actor *Person) {
	isMove := slices.ContainsFunc(m.nodes, func(n *modelNode) bool {
		was := then.nodes[n]
		return was != nil && (was.private != n.private || was.parent != then.nodes[n.parent] ||
			was.parent == nil && n.parent != nil)
	})
	toAnyGroup, toOwnGroup := map[gift]bool{}, map[gift]bool{}
	for _, node := range m.nodes {
		for _, grant := range node.grants {
			if group, isGroup := grant.grantee.(*modelGroup); isGroup {
				given := gift{grant.giver, node.id, group.id}
				was, root := then.party(group).(*modelGroup), node.lineage()[0]
				isHidden := root.keeper != nil && root.keeper.grantee == grant.giver
				toAnyGroup[given] = true
				toOwnGroup[given] = was.isControlledBy(grant.giver) || isHidden && was.holds(grant.giver)
			}
		}
	}
	nodes := slices.Clone(m.nodes)
	slices.SortStableFunc(nodes, func(a, b *modelNode) int { return a.depth() - b.depth() })
	for _, node := range nodes {
		judge := func(grant *modelGrant) {
			level := m.verdict(then, node, grant, toAnyGroup)
			if level == grant.level {
				level = m.verdict(then, node, grant, toOwnGroup)
			}
			if level != grant.level {
				m.setLevel(node, grant, level)
			}
		}
		older := slices.DeleteFunc(slices.Clone(node.grants), func(g *modelGrant) bool { return !then.grants[g] })
		if keeper := node.keeper; keeper != nil && keeper.level == none && node.grantTo(keeper.grantee) == nil {
			older = append(older, keeper)
		}
		for _, grant := range older {
			if grant.grantee == grant.giver && node.parent != nil && !isMove {
				judge(grant)
			}
		}
		for _, grant := range older {
			if toOwnGroup[gift{grant.giver, node.id, idOf(grant.grantee)}] && (!isMove || grant.giver != actor) {
				judge(grant)
			}
		}
	}
}

// setLevel ends a grant at the level none. A keeper's can come back from there, under a new id.
func (m *model) setLevel(node *modelNode, grant *modelGrant, to level) {
	m.cascades++
	if grant.level == none {
		var err error
		grant.id, err = db.Value[string](m.T.Context(), m.Rows,
			`SELECT grant_id FROM keepers JOIN nodes ON key = note_key WHERE ref = $1`, "note:"+node.id)
		require.NoError(m.T, err)
	}
	grant.level = to
	if to == none {
		node.setGrant(grant.grantee, nil)
	} else {
		node.setGrant(grant.grantee, grant)
	}
}

func (n *modelNode) depth() int {
	if n == nil {
		return 0
	}
	return 1 + n.parent.depth()
}

// verdict returns the level that a self-arranged grant is left with.
func (m *model) verdict(then moment, node *modelNode, grant *modelGrant, leftOut map[gift]bool) level {
	user, now := grant.giver, m.Now()
	before := then.nodes[node].without(user, leftOut)
	after := node.without(user, leftOut)
	if grant.grantee == user {
		for _, n := range []*modelNode{before, after} {
			earlier := n.beforeKeeping
			if earlier != nil && !earlier.isLive(now) {
				earlier = nil
			}
			n.private = false
			n.setGrant(user, earlier)
		}
	}
	if grant.grantee == user && node.kind == "note" {
		was := before.keepersLevel(user, then.at)
		is := after.keepersLevel(user, now)
		if is < was {
			return min(is, grant.level)
		}
		if was < is {
			return max(min(is, write), grant.level)
		}
		return grant.level
	}

	mayGiveAgain := after.allows(user, "restore", now)
	if grant.grantee == user {
		mayGiveAgain = after.parent.allows(user, "add_child", now)
	} else if node.kind == "note" {
		mayGiveAgain = after.allows(user,
			map[bool]string{true: "share_admin", false: "share"}[grant.level == admin], now)
	}
	alone := &modelNode{
		kind:   node.kind,
		author: node.author,
		grants: []*modelGrant{{grantee: user, level: grant.level, custom: grant.custom}},
	}
	had, has := before.powers(user, then.at), after.powers(user, now)
	for i, gives := range alone.powers(user, now) {
		if gives && had[i] && !has[i] && !mayGiveAgain {
			return none
		}
	}
	return grant.level
}

// without copies a node's path, but for some of a user's gifts.
func (n *modelNode) without(user *Person, leftOut map[gift]bool) *modelNode {
	if n == nil {
		return nil
	}
	copied := *n
	copied.parent = n.parent.without(user, leftOut)
	copied.grants = slices.DeleteFunc(slices.Clone(n.grants), func(g *modelGrant) bool {
		return leftOut[gift{user, n.id, idOf(g.grantee)}]
	})
	return &copied
}

func (n *modelNode) keepersLevel(user *Person, at time.Time) level {
	switch {
	case n.allows(user, "share_admin", at):
		return admin
	case n.allows(user, "write", at) && n.allows(user, "add_child", at):
		return write
	case n.allows(user, "read", at):
		return read
	}
	return none
}

// powers are all the ways in which access to a node can be higher or lower.
func (n *modelNode) powers(user *Person, at time.Time) []bool {
	may := n.abilities(user, at)
	return []bool{
		n.allows(user, "read", at), n.allows(user, "write", at), n.allows(user, "share_admin", at),
		may.create, may.editOwn, may.deleteOwn, may.deleteAny,
	}
}
