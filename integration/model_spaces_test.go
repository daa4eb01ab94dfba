package integration

import (
	"cmp"
	"slices"
)

func (m *model) createSpace(user *person) {
	space, refusal := m.newNode("workspace", user, nil), 0
	body := obj{"id": space.id, "name": space.title}
	if len(m.nodesWhere(func(n *modelNode) bool { return n.kind == "workspace" })) >= 2 {
		space = m.newNode("notebook", user, nil)
		body = obj{"id": space.id, "title": space.title}
		if m.chance(70) {
			space.parent = m.someNode("workspace", user, "add_child")
			body["workspaceId"], refusal = space.parent.id, space.parent.refusal(user, "add_child", m.now())
		}
	}
	if m.expect(user.post("/api/"+space.kind+"s", body), refusal, 201) {
		space.setGrant(user, &modelGrant{grantee: user, level: admin, giver: user})
		m.nodes = append(m.nodes, space)
	}
}

func (m *model) someSpace(user *person) (space *modelNode, holders string) {
	space = m.someNode(oneOf(m, []string{"workspace", "notebook"}), user, "restore")
	return space, space.path() + map[string]string{"workspace": "/members", "notebook": "/collaborators"}[space.kind]
}

func (m *model) giveRole(user *person) {
	space, holders := m.someSpace(user)
	grant, fields := m.someGrant(user, space)
	_, isUser := grant.grantee.(*person)
	refusal := space.refusal(user, "restore", m.now())
	if space.kind == "notebook" {
		refusal = cmp.Or(refusal, refusedUnless(grant.level != admin || isUser && grant.ends.IsZero(), 422))
	}
	if grant.grantee == user {
		own := space.grantTo(user)
		refusal = cmp.Or(refusal, forbiddenUnless(space.kind == "workspace" && own != nil && grant.level <= own.level))
	}
	role := levelNames[space.kind][grant.level]
	if space.kind == "workspace" && refusal == 0 && grant.grantee != user && m.chance(55) {
		role, grant.custom = m.newRole(user, space)
		grant.level = grant.custom.level()
	}
	refusal = cmp.Or(refusal, refusedUnless(space.keepsSteward(grant.grantee, grant.level), 409))
	body := with(party(wireParty(grant.grantee)), fields, obj{"role": role})
	if m.expect(user.post(holders, body), refusal, 201) {
		space.setGrant(grant.grantee, grant)
	}
}

func (m *model) newRole(user *person, space *modelNode) (id string, c capabilities) {
	c = capabilities{m.chance(70), m.chance(40), m.chance(30), m.chance(25), m.chance(25)}
	var names []string
	for name, isHeld := range map[string]bool{"create": c.create, "edit_own": c.editOwn, "delete_own": c.deleteOwn, "edit_any": c.editAny, "delete_any": c.deleteAny} {
		if isHeld {
			names = append(names, name)
		}
	}
	return user.role(space.id, m.freshTitle(), names...), c.with(capabilities{editOwn: c.editAny, deleteOwn: c.deleteAny})
}

func (m *model) takeRole(user *person) {
	space, holders := m.someSpace(user)
	if len(space.grants) == 0 {
		return
	}
	holder := oneOf(m, space.grants).grantee
	leaver, isUser := holder.(*person)
	if isUser && m.chance(40) {
		user = leaver
	}
	refusal := space.refusal(user, "restore", m.now())
	if holder == user {
		refusal = cmp.Or(space.refusal(user, "read", m.now()), forbiddenUnless(!space.limits(user, m.now())))
	}
	if !m.expect(user.delete(holders+"/"+idOf(holder)), cmp.Or(refusal, refusedUnless(space.keepsSteward(holder, none), 409)), 204) {
		return
	}
	space.setGrant(holder, nil)
	if isUser && space.kind == "workspace" {
		m.endGrantsBeneath(space, leaver)
	}
}

func (m *model) endGrantsBeneath(parent *modelNode, leaver *person) {
	for _, node := range m.nodesWhere(func(n *modelNode) bool { return n.parent == parent }) {
		node.grants = slices.DeleteFunc(node.grants, func(g *modelGrant) bool {
			group, isGroup := g.grantee.(*modelGroup)
			return isGroup && group.creator == leaver && g.giver == leaver
		})
		if !node.limits(leaver, m.now()) {
			node.setGrant(leaver, nil)
		}
		m.endGrantsBeneath(node, leaver)
	}
}

func (m *model) togglePublic(user *person) {
	space, _ := m.someSpace(user)
	fields := obj{"isPublic": !space.public}
	if space.kind == "workspace" {
		fields = obj{"visibility": map[bool]string{true: "members_only", false: "public_read"}[space.public]}
	}
	if m.change(user, space, fields, space.refusal(user, "restore", m.now())) {
		space.public = !space.public
	}
}

func (m *model) moveNotebook(user *person) {
	notebook := m.someNode("notebook", user, "restore")
	var dest *modelNode
	fields, refusal := obj{"workspaceId": nil}, notebook.refusal(user, "restore", m.now())
	if m.chance(70) {
		dest = m.someNode("workspace", user, "add_child")
		fields, refusal = dest.asPlace(), cmp.Or(refusal, dest.refusal(user, "add_child", m.now()))
	}
	if dest == notebook.parent {
		return
	}
	moved := modelNode{parent: dest, grants: notebook.grants}
	if m.change(user, notebook, fields, cmp.Or(refusal, m.refusalToLeave(user, notebook, dest), refusedUnless(moved.keepsSteward(nil, none), 409))) {
		notebook.parent = dest
	}
}
