package model

import (
	"cmp"
	"slices"

	. "github.com/ambit/ambit/integration/harness"
)

func (m *model) createSpace(user *Person) {
	switch {
	case len(m.nodesWhere(func(n *modelNode) bool { return n.kind == "workspace" })) < 2:
		m.addSpace(m.newNode("workspace", user, nil))
	case m.chance(70):
		m.addSpace(m.newNode("notebook", user, m.someNode("workspace", user, "add_child")))
	default:
		m.addSpace(m.newNode("notebook", user, nil))
	}
}

func (m *model) addSpace(space *modelNode) {
	user, refusal := space.author, 0
	body := Obj{"id": space.id, space.titleField(): space.title}
	if space.parent != nil {
		body["workspaceId"] = space.parent.id
		refusal = space.parent.refusal(user, "add_child", m.Now())
	}
	if m.expect(user.Post("/api/"+space.kind+"s", body), refusal, 201) {
		space.setGrant(user, &modelGrant{grantee: user, level: admin, giver: user})
		m.nodes = append(m.nodes, space)
	}
}

func (n *modelNode) titleField() string {
	if n.kind == "workspace" {
		return "name"
	}
	return "title"
}

func (n *modelNode) holdersPath() string {
	return n.path() + map[string]string{"workspace": "/members", "notebook": "/collaborators"}[n.kind]
}

func (m *model) someSpace(user *Person) *modelNode {
	return m.someNode(oneOf(m, []string{"workspace", "notebook"}), user, "restore")
}

func (m *model) giveRole(user *Person) {
	space := m.someSpace(user)
	m.appoint(space, m.someGrant(user, space), m.chance(55))
}

func (m *model) appoint(space *modelNode, grant *modelGrant, isCustom bool) {
	user := grant.giver
	_, isUser := grant.grantee.(*Person)
	refusal := space.refusal(user, "restore", m.Now())
	if space.kind == "notebook" {
		refusal = cmp.Or(refusal, refusedUnless(grant.level != admin || isUser && grant.ends.IsZero(), 422))
	}
	if grant.grantee == user {
		own := space.grantTo(user)
		refusal = cmp.Or(refusal, forbiddenUnless(space.kind == "workspace" && own != nil && grant.level <= own.level))
	}
	role := levelNames[space.kind][grant.level]
	if space.kind == "workspace" && refusal == 0 && grant.grantee != user && isCustom {
		role, grant.custom = m.newRole(user, space)
		grant.level = grant.custom.level()
	}
	refusal = cmp.Or(refusal, refusedUnless(space.keepsAdmin(grant.grantee, grant.level), 409))
	body := With(Party(wireParty(grant.grantee)), grant.term(), Obj{"role": role})
	if m.expect(user.Post(space.holdersPath(), body), refusal, 201) {
		space.setGrant(grant.grantee, grant)
	}
}

func (m *model) newRole(user *Person, space *modelNode) (id string, c capabilities) {
	c = capabilities{m.chance(70), m.chance(40), m.chance(30), m.chance(25), m.chance(25)}
	var names []string
	for name, isHeld := range map[string]bool{
		"create":     c.create,
		"edit_own":   c.editOwn,
		"delete_own": c.deleteOwn,
		"edit_any":   c.editAny,
		"delete_any": c.deleteAny,
	} {
		if isHeld {
			names = append(names, name)
		}
	}
	return user.Role(space.id, m.freshTitle(),
		names...), c.with(capabilities{editOwn: c.editAny, deleteOwn: c.deleteAny})
}

func (m *model) takeRole(user *Person) {
	space := m.someSpace(user)
	if len(space.grants) == 0 {
		return
	}
	holder := oneOf(m, space.grants).grantee
	if leaver, isUser := holder.(*Person); isUser && m.chance(40) {
		user = leaver
	}
	m.dismiss(user, space, holder)
}

func (m *model) dismiss(user *Person, space *modelNode, holder any) {
	leaver, isUser := holder.(*Person)
	refusal := space.refusal(user, "restore", m.Now())
	if holder == user {
		refusal = cmp.Or(space.refusal(user, "read", m.Now()), forbiddenUnless(!space.limits(user, m.Now())))
	}
	if !m.expect(user.Delete(space.holdersPath()+"/"+idOf(holder)),
		cmp.Or(refusal, refusedUnless(space.keepsAdmin(holder, none), 409)), 204) {
		return
	}
	space.setGrant(holder, nil)
	if isUser && space.kind == "workspace" {
		m.endGrantsBeneath(space, leaver)
	}
}

func (m *model) endGrantsBeneath(node *modelNode, leaver *Person) {
	node.grants = slices.DeleteFunc(node.grants, func(g *modelGrant) bool {
		return g.giver == leaver && g.isToOwnGroup()
	})
	if !node.limits(leaver, m.Now()) {
		if keeper := node.keeper; keeper != nil && keeper == node.grantTo(leaver) {
			keeper.level, node.beforeKeeping = none, nil
		}
		node.setGrant(leaver, nil)
	}
	for _, child := range m.nodesWhere(func(n *modelNode) bool { return n.parent == node }) {
		m.endGrantsBeneath(child, leaver)
	}
}

func (m *model) togglePublic(user *Person) { m.togglePublicOf(user, m.someSpace(user)) }

func (m *model) togglePublicOf(user *Person, space *modelNode) {
	visitors := noVisitors
	if space.visitors == noVisitors {
		visitors = anyone
	}
	fields := Obj{"isPublic": visitors == anyone}
	if space.kind == "workspace" {
		if m.chance(30) {
			visitors = signedIn
		}
		fields = Obj{"visibility": []string{"members_only", "authenticated", "public_read"}[visitors]}
	}
	if m.change(user, space, fields, space.refusal(user, "restore", m.Now())) {
		space.visitors = visitors
	}
}

func (m *model) moveNotebook(user *Person) {
	notebook := m.someNode("notebook", user, "restore")
	var dest *modelNode
	fields := Obj{"workspaceId": nil}
	refusal := notebook.refusal(user, "restore", m.Now())
	if m.chance(70) {
		dest = m.someNode("workspace", user, "add_child")
		fields = dest.asPlace()
		refusal = cmp.Or(refusal, dest.refusal(user, "add_child", m.Now()))
	}
	if dest == notebook.parent {
		return
	}
	moved := modelNode{parent: dest, grants: notebook.grants}
	if m.change(user, notebook, fields,
		cmp.Or(refusal, m.refusalToLeave(user, notebook, dest), refusedUnless(moved.keepsAdmin(nil, none), 409))) {
		notebook.parent = dest
	}
}
