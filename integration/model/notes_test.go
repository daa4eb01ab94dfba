package model

import (
	"cmp"
	"slices"

	. "github.com/ambit/ambit/integration/harness"
)

// Each action predicts its status from the rules, tries the server, and updates the model if it succeeded.

func (n *modelNode) path() string { return "/api/" + n.kind + "s/" + n.id }

// asPlace is how a request names the node as a parent.
func (n *modelNode) asPlace() Obj {
	if n.kind == "home" {
		return Obj{}
	}
	return Obj{
		map[string]string{"note": "parentId", "notebook": "notebookId", "workspace": "workspaceId"}[n.kind]: n.id,
	}
}

func (m *model) somePlace(user *Person) *modelNode {
	if m.chance(10) {
		return m.homes[user]
	}
	return m.someNode(oneOf(m, []string{"note", "note", "note", "notebook", "workspace"}), user, "add_child")
}

func (m *model) create(user *Person) { m.add(m.newNode("note", user, m.somePlace(user)), m.chance(8)) }

func (m *model) add(note *modelNode, isPrivate bool) {
	user := note.author
	body := With(Obj{"title": note.title}, note.parent.asPlace())
	refusal := note.parent.refusal(user, "add_child", m.Now())
	if isPrivate {
		body["isPrivate"] = true
		refusal = cmp.Or(refusal, forbiddenUnless(note.allows(user, "share", m.Now())), m.refusalToKeep(user, note))
	}
	var isMade bool
	if m.chance(30) {
		isMade = m.expectPush(user, Upsert(note.id, 0, body), refusal)
	} else {
		isMade = m.expect(user.Post("/api/notes", With(body, Obj{"id": note.id})), refusal, 201)
	}
	if !isMade {
		return
	}
	m.nodes = append(m.nodes, note)
	if isPrivate {
		m.keep(user, note)
	}
}

func (m *model) edit(user *Person) {
	note, title := m.someNode("note", user, "write"), m.freshTitle()
	if m.change(user, note, Obj{"title": title}, note.refusal(user, "write", m.Now())) {
		note.title = title
	}
}

// change sends fields by REST or by push.
func (m *model) change(user *Person, node *modelNode, fields Obj, refusal int) (succeeded bool) {
	if m.chance(30) {
		version := cmp.Or[any](user.Get(node.path()).Body["version"], 1)
		return m.expectPush(user, Of(node.kind+"s", Upsert(node.id, version, fields)), refusal)
	}
	return m.expect(user.Put(node.path(), fields), refusal, 200)
}

func (m *model) refusalThroughout(user *Person, root *modelNode) int {
	return forbiddenUnless(!slices.ContainsFunc(m.nodes, func(n *modelNode) bool {
		return n.isWithin(root) && !n.isGone() && !n.allows(user, "delete", m.Now())
	}))
}

func (m *model) refusalToLeave(user *Person, node, dest *modelNode) int {
	return cmp.Or(m.refusalThroughout(user, node),
		forbiddenUnless(dest.isWithin(node.root()) || node.root().allows(user, "restore", m.Now())))
}

func (m *model) move(user *Person) {
	m.moveTo(user, m.someNode("note", user, "delete"), m.somePlace(user))
}

func (m *model) moveTo(user *Person, note, dest *modelNode) {
	refusal := cmp.Or(note.refusal(user, "delete", m.Now()), dest.refusal(user, "add_child", m.Now()))
	if dest != note.parent {
		refusal = cmp.Or(refusal, m.refusalToLeave(user, note, dest), refusedUnless(!dest.isWithin(note), 409))
		if refusal == 0 {
			refusal = forbiddenUnless(!m.wouldShare(user, note, dest, note.private) && !m.wouldGain(user, note, dest))
		}
	}
	if m.expect(user.Post(note.path()+"/move", dest.asPlace()), refusal, 200) {
		note.parent = dest
	}
}

func (m *model) transfer(user *Person) {
	note, heir := m.someNode("note", user, "restore"), oneOf(m, m.users)
	refusal := cmp.Or(note.refusal(user, "delete", m.Now()), forbiddenUnless(note.root() == m.homes[user]),
		refusedUnless(heir != user, 422))
	if m.expect(user.Post(note.path()+"/transfer-ownership", Obj{"newOwnerId": heir.ID}), refusal, 200) {
		note.parent = m.homes[heir]
	}
}

// link adds a relation or a branch, which is seen only by those who read both its ends.
func (m *model) link(user *Person) {
	link := modelLink{
		entityName: "attributes", near: m.someNode("note", user, "write"), far: m.someNode("note", user, "read"),
	}
	now := m.Now()
	body := Obj{"type": "relation", "name": "see", "value": link.far.id}
	refusal := cmp.Or(link.near.refusal(user, "write", now), link.far.refusal(user, "read", now))
	if m.chance(50) {
		link.entityName, link.far = "branches", m.somePlace(user)
		isThere := link.far == link.near.parent || slices.ContainsFunc(m.links, func(l modelLink) bool {
			l.id = ""
			return l == link
		})
		body = link.far.asPlace()
		refusal = cmp.Or(link.near.refusal(user, "read", now), link.far.refusal(user, "add_child", now),
			refusedUnless(!isThere && !link.far.isWithin(link.near), 409))
	}
	if answer := user.Post(link.near.path()+"/"+link.entityName, body); m.expect(answer, refusal, 201) {
		link.id = answer.ID()
		m.links = append(m.links, link)
	}
}

func (m *model) trash(user *Person) {
	node := m.someNode(oneOf(m, []string{"note", "note", "note", "note", "notebook", "workspace"}), user, "delete")
	refusal := node.refusal(user, "delete", m.Now())
	if !node.isGone() && node.allows(user, "delete", m.Now()) {
		refusal = m.refusalThroughout(user, node)
	}
	var isTrashed bool
	if m.chance(30) {
		isTrashed = m.expectPush(user, Of(node.kind+"s", Removal(node.id)), refusal)
	} else {
		isTrashed = m.expect(user.Delete(node.path()), refusal, 204)
	}
	if isTrashed {
		node.trashed, node.undoneBy = true, user
	}
}

// mayUndo looks at what went to the trash together with a node.
func (m *model) mayUndo(user *Person, node *modelNode) bool {
	return node.trashed && node.undoneBy == user && !slices.ContainsFunc(m.nodes, func(n *modelNode) bool {
		root := n
		for root != nil && !root.trashed {
			root = root.parent
		}
		return root == node && !n.allows(user, "delete", m.Now())
	})
}

func (m *model) eraseHistory(user *Person) {
	note := m.someNode("note", user, "share_admin")
	m.expect(user.Delete(note.path()+"/revisions"), note.refusal(user, "share_admin", m.Now()), 204)
}

// restoreOrErase mostly picks something that was deleted itself, and someone who may restore it.
func (m *model) restoreOrErase(user *Person) {
	wantsRoot := m.chance(80)
	gone := m.nodesWhere(func(n *modelNode) bool { return n.trashed || !wantsRoot && n.isGone() })
	if len(gone) == 0 {
		return
	}
	node := oneOf(m, gone)
	for range 6 {
		if !node.allows(user, "restore", m.Now()) {
			user = oneOf(m, m.users)
		}
	}
	if node.undoneBy != nil && m.chance(50) {
		user = node.undoneBy
	}
	refusal := refusedUnless(node.allows(user, "restore", m.Now()), 404)
	if node.kind != "note" || m.chance(75) {
		if m.mayUndo(user, node) {
			refusal = 0
		}
		if m.expect(user.Post(node.path()+"/restore", nil),
			cmp.Or(refusal, refusedUnless(!node.parent.isGone(), 409)), 200) {
			node.trashed = false
		}
	} else if m.expect(user.Delete("/api/trash/"+node.id), refusal, 204) {
		m.nodes = m.nodesWhere(func(n *modelNode) bool { return !n.isWithin(node) })
	}
}
