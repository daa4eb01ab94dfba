package model

import (
	"slices"

	. "github.com/ambit/ambit/integration/harness"
)

func (m *model) passTime(*Person) {
	// A program in a process of its own has no clock to move.
	if m.isOfOtherRules {
		return
	}
	m.Advance(tick)
	m.dropGrants(func(g *modelGrant) bool { return !g.isLive(m.Now()) })
	for _, node := range m.nodes {
		node.undoneBy = nil
	}
	for _, user := range m.users {
		user.Token = m.SignIn(user.Name, GoodPassword).Token
	}
	m.promises.lookAgain()
}

func (m *model) dropGrants(isDropped func(*modelGrant) bool) {
	for _, node := range m.nodes {
		node.grants = slices.DeleteFunc(node.grants, isDropped)
	}
}

// someManager is mostly the group's creator, so that most group changes go through.
func (m *model) someManager(group *modelGroup, user *Person) (*Person, int) {
	if group.creator != nil && m.chance(80) {
		user = group.creator
	}
	return user, forbiddenUnless(group.creator == user)
}

func (m *model) addMember(user *Person) {
	group := oneOf(m, m.groups)
	user, _ = m.someManager(group, user)
	m.admit(user, group, m.someParty())
}

func (m *model) admit(user *Person, group *modelGroup, member any) {
	refusal := forbiddenUnless(group.creator == user)
	if inner, isGroup := member.(*modelGroup); refusal == 0 && isGroup && (inner == group || inner.holds(group)) {
		refusal = 409
	}
	if m.expect(user.Post("/api/groups/"+group.id+"/members", Party(wireParty(member))), refusal, 201) &&
		!slices.Contains(group.members, member) {
		group.members = append(group.members, member)
	}
}

func (m *model) removeMember(user *Person) {
	group := oneOf(m, m.groups)
	if len(group.members) == 0 {
		return
	}
	member := oneOf(m, group.members)
	user, refusal := m.someManager(group, user)
	if m.expect(user.Delete("/api/groups/"+group.id+"/members/"+idOf(member)), refusal, 204) {
		group.members = slices.DeleteFunc(group.members, func(other any) bool { return other == member })
	}
}

func (m *model) replaceGroup(user *Person) {
	at := m.random.IntN(len(m.groups))
	group := m.groups[at]
	user, refusal := m.someManager(group, user)
	if !m.expect(user.Delete("/api/groups/"+group.id), refusal, 204) {
		return
	}
	m.dropGrants(func(g *modelGrant) bool { return g.grantee == group })
	for _, other := range m.groups {
		other.members = slices.DeleteFunc(other.members, func(member any) bool { return member == group })
	}
	m.groups[at] = m.newGroup(oneOf(m, m.users))
}
