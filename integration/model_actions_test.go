package integration

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/stretchr/testify/require"
)

// Each action predicts its status from the rules, tries the server, and updates the model if it succeeded.

func (m *model) create(user *person) {
	note := &modelNote{id: fmt.Sprintf("note-%04d", m.step), author: user, title: m.freshTitle()}
	body, refusal := obj{"title": note.title}, 0
	if len(m.notes) == 0 || m.chance(15) {
		note.owner = user
	} else {
		note.parent = m.someNote(user, "add_child")
		body["parentId"], refusal = note.parent.id, note.parent.refusal(user, "add_child", m.now())
	}
	if m.chance(30) {
		m.expectPush(user, upsert(note.id, 0, body), refusal)
	} else {
		m.expect(user.post("/api/notes", with(body, obj{"id": note.id})), refusal, 201)
	}
	if refusal == 0 {
		m.notes = append(m.notes, note)
	}
}

func (m *model) edit(user *person) {
	note, title := m.someNote(user, "write"), m.freshTitle()
	refusal := note.refusal(user, "write", m.now())
	if m.chance(30) {
		m.expectPush(user, upsert(note.id, m.versionOf(note), obj{"title": title}), refusal)
	} else {
		m.expect(user.put(notePath(note.id), obj{"title": title}), refusal, 200)
	}
	if refusal == 0 {
		note.title = title
	}
}

func (m *model) refusalThroughout(user *person, root *modelNote) int {
	return forbiddenUnless(!slices.ContainsFunc(m.notes, func(n *modelNote) bool {
		return n.isWithin(root) && !n.isGone() && !n.allows(user, "delete", m.now())
	}))
}

func (m *model) trash(user *person) {
	note := m.someNote(user, "delete")
	refusal := cmp.Or(note.refusal(user, "delete", m.now()), m.refusalThroughout(user, note))
	if m.chance(30) {
		m.expectPush(user, removal(note.id), refusal)
	} else {
		m.expect(user.delete(notePath(note.id)), refusal, 204)
	}
	note.trashed = note.trashed || refusal == 0
}

func (m *model) move(user *person) {
	note := m.someNote(user, "delete")
	var dest *modelNote
	body, destOwner, refusal := obj{}, user, note.refusal(user, "delete", m.now())
	if m.chance(85) {
		dest = m.someNote(user, "add_child")
		body, destOwner, refusal = under(dest.id), dest.top().owner, cmp.Or(refusal, dest.refusal(user, "add_child", m.now()))
	}
	if staysPut := dest == note.parent && destOwner == note.top().owner; !staysPut {
		refusal = cmp.Or(refusal, m.refusalThroughout(user, note), forbiddenUnless(note.top().owner == destOwner || note.top().owner == user))
	}
	if refusal == 0 && dest != nil && dest.isWithin(note) {
		refusal = 409
	}
	if m.expect(user.post(notePath(note.id)+"/move", body), refusal, 200) {
		note.parent, note.owner = dest, destOwner
	}
}

func (m *model) transfer(user *person) {
	note, heir := m.someNote(user, "restore"), oneOf(m, m.users)
	refusal := cmp.Or(note.refusal(user, "delete", m.now()), forbiddenUnless(note.top().owner == user))
	if refusal == 0 && heir == user {
		refusal = 422
	}
	if m.expect(user.post(notePath(note.id)+"/transfer-ownership", obj{"newOwnerId": heir.id}), refusal, 200) {
		note.parent, note.owner = nil, heir
	}
}

func (m *model) share(user *person) {
	note, now := m.someNote(user, "share"), m.now()
	grant := &modelGrant{grantee: m.someParty(), level: level(1 + m.random.IntN(3)), giver: user}
	fields := obj{}
	if m.chance(25) {
		grant.ends = m.someDeadline()
		fields = until(grant.ends)
	}

	isReplaced := func(g *modelGrant) bool { return g.grantee == grant.grantee }
	other, isUser := grant.grantee.(*person)
	needed := "share"
	if grant.level == admin || isUser && note.allows(other, "share_admin", now) ||
		slices.ContainsFunc(note.grants, func(g *modelGrant) bool { return isReplaced(g) && (g.giver != user || g.level == admin) }) {
		needed = "share_admin"
	}
	answer := user.offer(note.id, wireParty(grant.grantee), levelNames[grant.level], fields)
	if !m.expect(answer, cmp.Or(note.refusal(user, needed, now), forbiddenUnless(other != user)), 201) {
		return
	}
	grant.id, grant.ends = answer.id(), sooner(grant.ends, note.rightEnds(user, needed, now))
	m.requireEnds(grant, answer)
	note.grants = append(slices.DeleteFunc(note.grants, isReplaced), grant)
}

func (m *model) requireEnds(grant *modelGrant, answer reply) {
	if grant.ends.IsZero() {
		require.Nil(m.t, answer.at("expiresAt"))
	} else {
		require.Equal(m.t, grant.ends.Format(time.RFC3339), answer.at("expiresAt"))
	}
}

func (m *model) revoke(user *person) {
	note, now := m.someNote(user, oneOf(m, []string{"share", "read"})), m.now()
	if len(note.grants) == 0 {
		return
	}
	grant, before := oneOf(m, note.grants), note.grants
	without := slices.DeleteFunc(slices.Clone(before), func(g *modelGrant) bool { return g == grant })

	refusal := note.refusal(user, "share_admin", now)
	if grant.grantee == user {
		held := len(note.rights(user, now))
		refusal = note.refusal(user, "read", now)
		note.grants = without
		refusal = cmp.Or(refusal, forbiddenUnless(len(note.rights(user, now)) <= held))
		note.grants = before
	} else if grant.giver == user && grant.level != admin {
		refusal = note.refusal(user, "share", now)
	}
	if m.expect(user.delete(notePath(note.id)+"/permissions/"+grant.id), refusal, 204) {
		note.grants = without
	}
}

func (m *model) passTime(*person) {
	m.advance(tick)
	m.dropGrants(func(g *modelGrant) bool { return !g.isLive(m.now()) })
}

func (m *model) dropGrants(isDropped func(*modelGrant) bool) {
	for _, note := range m.notes {
		note.grants = slices.DeleteFunc(note.grants, isDropped)
	}
}

// someManager is mostly the group's creator, so that most group changes go through.
func (m *model) someManager(group *modelGroup, user *person) (*person, int) {
	if group.creator != nil && m.chance(80) {
		user = group.creator
	}
	return user, forbiddenUnless(group.creator == user)
}

func (m *model) addMember(user *person) {
	group, member := oneOf(m, m.groups), m.someParty()
	user, refusal := m.someManager(group, user)
	if inner, isGroup := member.(*modelGroup); refusal == 0 && isGroup && (inner == group || inner.holds(group)) {
		refusal = 409
	}
	if m.expect(user.post("/api/groups/"+group.id+"/members", party(wireParty(member))), refusal, 201) && !slices.Contains(group.members, member) {
		group.members = append(group.members, member)
	}
}

func (m *model) removeMember(user *person) {
	group := oneOf(m, m.groups)
	if len(group.members) == 0 {
		return
	}
	member := oneOf(m, group.members)
	user, refusal := m.someManager(group, user)
	if m.expect(user.delete("/api/groups/"+group.id+"/members/"+idOf(member)), refusal, 204) {
		group.members = slices.DeleteFunc(group.members, func(other any) bool { return other == member })
	}
}

func (m *model) replaceGroup(user *person) {
	at := m.random.IntN(len(m.groups))
	group := m.groups[at]
	user, refusal := m.someManager(group, user)
	if !m.expect(user.delete("/api/groups/"+group.id), refusal, 204) {
		return
	}
	m.dropGrants(func(g *modelGrant) bool { return g.grantee == group })
	for _, other := range m.groups {
		other.members = slices.DeleteFunc(other.members, func(member any) bool { return member == group })
	}
	m.groups[at] = m.newGroup(oneOf(m, m.users))
}
