package model

import (
	"slices"

	. "github.com/ambit/ambit/integration/harness"
)

// A scheme is a run of steps that chance alone would seldom put together.

func (m *model) someoneElse(user *Person) *Person {
	return oneOf(m, slices.DeleteFunc(slices.Clone(m.users), func(p *Person) bool { return p == user }))
}

// someManaged mostly returns a node outside the trash, and somebody who manages it.
func (m *model) someManaged(user *Person, kinds ...string) (*Person, *modelNode) {
	kind := oneOf(m, kinds)
	node := m.someNode(kind, user, "restore")
	for range 10 {
		if node.refusal(user, "share_admin", m.Now()) != 0 {
			user = oneOf(m, m.users)
			node = m.someNode(kind, user, "restore")
		}
	}
	return user, node
}

func (m *model) exists(node *modelNode) bool { return slices.Contains(m.nodes, node) }

// ownGroup returns a group that the user made and is in, often by way of another.
func (m *model) ownGroup(user *Person) *modelGroup {
	group := m.newGroup(user)
	m.groups = append(m.groups, group)
	m.do(func() { m.admit(user, group, user) })
	if m.chance(40) {
		outer := m.newGroup(oneOf(m, m.users))
		m.groups = append(m.groups, outer)
		m.do(func() { m.admit(outer.creator, outer, group) })
		return outer
	}
	return group
}

// entrench lets somebody in, has them arrange a way of their own, and ends or lowers what they were given.
func (m *model) entrench(user *Person) {
	giver, place := m.someManaged(user, "note", "note", "notebook", "workspace")
	guest := m.someoneElse(giver)
	// Mostly somebody who has no other way in.
	for range 4 {
		if place.allows(guest, "read", m.Now()) {
			guest = m.someoneElse(giver)
		}
	}
	letIn := func(l level) {
		grant := &modelGrant{grantee: guest, level: l, giver: giver}
		if place.kind == "note" {
			m.do(func() { m.give(place, grant) })
		} else {
			m.do(func() { m.appoint(place, grant, false) })
		}
	}
	letIn(write)
	child := m.newNode("note", guest, place)
	m.do(func() { m.add(child, m.chance(25)) })
	if !m.exists(child) {
		return
	}
	var grantee any = m.groups[0]
	if m.chance(80) {
		grantee = m.ownGroup(guest)
	}
	m.do(func() { m.give(child, &modelGrant{grantee: grantee, level: write, giver: guest}) })

	switch grant := place.grantTo(guest); {
	case grant == nil:
	case m.chance(25):
		letIn(read)
	case place.kind == "note":
		m.do(func() { m.take(giver, place, grant) })
	default:
		m.do(func() { m.dismiss(giver, place, guest) })
	}
}

// appropriate has a moderator try to move a colleague's note into a notebook of their own, which may be public.
func (m *model) appropriate(user *Person) {
	boss, workspace := m.someManaged(user, "workspace")
	mover := m.someoneElse(boss)
	note := m.newNode("note", boss, workspace)
	notebook := m.newNode("notebook", mover, workspace)
	m.do(func() { m.appoint(workspace, &modelGrant{grantee: mover, level: moderate, giver: boss}, m.chance(25)) })
	m.do(func() { m.add(note, false) })
	m.do(func() { m.addSpace(notebook) })
	if !m.exists(note) || !m.exists(notebook) {
		return
	}
	if m.chance(50) {
		m.do(func() { m.togglePublicOf(mover, notebook) })
	}
	if m.chance(30) {
		m.do(func() { m.dismiss(mover, notebook, mover) })
	}
	m.do(func() { m.moveTo(mover, note, notebook) })
}

// sendStaleCopy reads something, changes who has it, and sends the copy back with a new title.
func (m *model) sendStaleCopy(user *Person) {
	user, node := m.someManaged(user, "note", "note", "notebook", "workspace")
	old := user.Get(node.path())
	if old.Status != 200 {
		return
	}
	needed := map[string]string{"note": "write", "notebook": "add_child", "workspace": "restore"}[node.kind]
	if node.kind == "note" {
		m.do(func() { m.togglePrivacyOf(user, node) })
	} else {
		m.do(func() { m.togglePublicOf(user, node) })
	}
	title := m.freshTitle()
	if m.change(user, node, With(old.Body, Obj{node.titleField(): title}), node.refusal(user, needed, m.Now())) {
		node.title = title
	}
}

func (m *model) sendStaleTask(user *Person) {
	path := TaskPath(user.Task("task", Obj{"watchers": IDsOf(m.someoneElse(user))}))
	old := user.Get(path).Is(200).Body
	user.Put(path+"/watchers", Obj{"watchers": []string{}}).Is(200)
	user.Put(path, With(old, Obj{"title": "renamed"})).Is(200)
}
