package integration

import (
	"cmp"
	"slices"
	"time"

	"github.com/stretchr/testify/require"
)

// Each action predicts its status from the rules, tries the server, and updates the model if it succeeded.

func (n *modelNode) path() string { return "/api/" + n.kind + "s/" + n.id }

// asPlace is how a request names the node as a parent.
func (n *modelNode) asPlace() obj {
	if n.kind == "home" {
		return obj{}
	}
	return obj{map[string]string{"note": "parentId", "notebook": "notebookId", "workspace": "workspaceId"}[n.kind]: n.id}
}

func (m *model) somePlace(user *person) *modelNode {
	if m.chance(10) {
		return m.homes[user]
	}
	return m.someNode(oneOf(m, []string{"note", "note", "note", "notebook", "workspace"}), user, "add_child")
}

func (m *model) create(user *person) {
	note := m.newNode("note", user, m.somePlace(user))
	body, refusal := with(obj{"title": note.title}, note.parent.asPlace()), note.parent.refusal(user, "add_child", m.now())
	isPrivate := m.chance(8)
	if isPrivate {
		body["isPrivate"], refusal = true, cmp.Or(refusal, forbiddenUnless(note.allows(user, "share", m.now())), m.refusalToKeep(user, note))
	}
	if m.chance(30) {
		m.expectPush(user, upsert(note.id, 0, body), refusal)
	} else {
		m.expect(user.post("/api/notes", with(body, obj{"id": note.id})), refusal, 201)
	}
	if refusal != 0 {
		return
	}
	m.nodes = append(m.nodes, note)
	if isPrivate {
		m.keep(user, note)
	}
}

func (m *model) edit(user *person) {
	note, title := m.someNode("note", user, "write"), m.freshTitle()
	if m.change(user, note, obj{"title": title}, note.refusal(user, "write", m.now())) {
		note.title = title
	}
}

// change sends fields by REST or by push.
func (m *model) change(user *person, node *modelNode, fields obj, refusal int) (succeeded bool) {
	if m.chance(30) {
		version := m.count(`SELECT version FROM `+node.kind+`s JOIN nodes USING (key) WHERE ref = $1`, node.kind+":"+node.id)
		m.expectPush(user, of(node.kind+"s", upsert(node.id, version, fields)), refusal)
		return refusal == 0
	}
	return m.expect(user.put(node.path(), fields), refusal, 200)
}

func (m *model) refusalThroughout(user *person, root *modelNode) int {
	return forbiddenUnless(!slices.ContainsFunc(m.nodes, func(n *modelNode) bool {
		return n.isWithin(root) && !n.isGone() && !n.allows(user, "delete", m.now())
	}))
}

func (m *model) refusalToLeave(user *person, node, dest *modelNode) int {
	return cmp.Or(m.refusalThroughout(user, node), forbiddenUnless(dest.isWithin(node.realm()) || node.realm().allows(user, "restore", m.now())))
}

func (m *model) move(user *person) {
	note, dest := m.someNode("note", user, "delete"), m.somePlace(user)
	refusal := cmp.Or(note.refusal(user, "delete", m.now()), dest.refusal(user, "add_child", m.now()))
	if dest != note.parent {
		refusal = cmp.Or(refusal, m.refusalToLeave(user, note, dest), refusedUnless(!dest.isWithin(note), 409))
	}
	if m.expect(user.post(note.path()+"/move", dest.asPlace()), refusal, 200) {
		note.parent = dest
	}
}

func (m *model) transfer(user *person) {
	note, heir := m.someNode("note", user, "restore"), oneOf(m, m.users)
	refusal := cmp.Or(note.refusal(user, "delete", m.now()), forbiddenUnless(note.realm() == m.homes[user]), refusedUnless(heir != user, 422))
	if m.expect(user.post(note.path()+"/transfer-ownership", obj{"newOwnerId": heir.id}), refusal, 200) {
		note.parent = m.homes[heir]
	}
}

func (m *model) keeperLevel(user *person, note *modelNode) (level, string) {
	if note.allows(user, "share_admin", m.now()) {
		return admin, "share_admin"
	}
	return write, "share"
}

func (m *model) refusalToKeep(user *person, note *modelNode) int {
	_, restsOn := m.keeperLevel(user, note)
	return forbiddenUnless(note.rightEnds(user, restsOn, m.now()).IsZero())
}

func (m *model) keep(user *person, note *modelNode) {
	level, _ := m.keeperLevel(user, note)
	note.private, note.beforeKeeping, note.keeper = true, note.grantTo(user), &modelGrant{grantee: user, level: level, giver: user}
	note.setGrant(user, note.keeper)
	note.keeper.id = oneOf(m, pluck(slices.DeleteFunc(user.list(note.path()+"/permissions"), func(g obj) bool { return g["granteeId"] != user.id }), "id"))
}

func (m *model) togglePrivate(user *person) {
	note := m.someNode("note", user, "share")
	refusal := cmp.Or(note.refusal(user, "share", m.now()), m.refusalThroughout(user, note))
	if !note.private {
		if m.change(user, note, obj{"isPrivate": true}, cmp.Or(refusal, m.refusalToKeep(user, note))) {
			m.keep(user, note)
		}
		return
	}
	if !m.change(user, note, obj{"isPrivate": false}, refusal) {
		return
	}
	if earlier := note.beforeKeeping; slices.Contains(note.grants, note.keeper) {
		if earlier != nil && !earlier.isLive(m.now()) {
			earlier = nil
		}
		note.setGrant(note.keeper.grantee, earlier)
	}
	note.private, note.keeper, note.beforeKeeping = false, nil, nil
}

func (m *model) share(user *person) {
	note, now := m.someNode("note", user, "share"), m.now()
	grant, fields := m.someGrant(user, note)
	existing := note.grantTo(grant.grantee)
	other, isUser := grant.grantee.(*person)
	needed := "share"
	if grant.level == admin || isUser && note.allows(other, "share_admin", now) || existing != nil && (existing.giver != user || existing.level == admin) {
		needed = "share_admin"
	}
	answer := user.offer(note.id, wireParty(grant.grantee), levelNames["note"][grant.level], fields)
	if !m.expect(answer, cmp.Or(note.refusal(user, needed, now), forbiddenUnless(other != user && (existing == nil || existing != note.keeper))), 201) {
		return
	}
	grant.id, grant.ends = answer.id(), sooner(grant.ends, note.rightEnds(user, needed, now))
	if grant.ends.IsZero() {
		require.Nil(m.t, answer.at("expiresAt"))
	} else {
		require.Equal(m.t, grant.ends.Format(time.RFC3339), answer.at("expiresAt"))
	}
	note.setGrant(grant.grantee, grant)
}

func (m *model) revoke(user *person) {
	note, now := m.someNode("note", user, oneOf(m, []string{"share", "read"})), m.now()
	if len(note.grants) == 0 {
		return
	}
	grant := oneOf(m, note.grants)
	refusal := note.refusal(user, "share_admin", now)
	if grant.grantee == user {
		refusal = cmp.Or(note.refusal(user, "read", now), forbiddenUnless(!note.limits(user, now)))
	} else if grant.giver == user && grant.level != admin {
		refusal = note.refusal(user, "share", now)
	}
	if m.expect(user.delete(note.path()+"/permissions/"+grant.id), cmp.Or(refusal, forbiddenUnless(grant != note.keeper)), 204) {
		note.setGrant(grant.grantee, nil)
	}
}

// link adds a relation or a branch, which is seen only by those who read both its ends.
func (m *model) link(user *person) {
	link, now := modelLink{entityName: "attributes", near: m.someNode("note", user, "write"), far: m.someNode("note", user, "read")}, m.now()
	body := obj{"type": "relation", "name": "see", "value": link.far.id}
	refusal := cmp.Or(link.near.refusal(user, "write", now), link.far.refusal(user, "read", now))
	if m.chance(50) {
		link.entityName, link.far = "branches", m.somePlace(user)
		isThere := link.far == link.near.parent || slices.ContainsFunc(m.links, func(l modelLink) bool { l.id = ""; return l == link })
		body = link.far.asPlace()
		refusal = cmp.Or(link.near.refusal(user, "read", now), link.far.refusal(user, "add_child", now), refusedUnless(!isThere && !link.far.isWithin(link.near), 409))
	}
	if answer := user.post(link.near.path()+"/"+link.entityName, body); m.expect(answer, refusal, 201) {
		link.id = answer.id()
		m.links = append(m.links, link)
	}
}

func (m *model) trash(user *person) {
	node := m.someNode(oneOf(m, []string{"note", "note", "note", "note", "notebook", "workspace"}), user, "delete")
	refusal := node.refusal(user, "delete", m.now())
	if !node.isGone() && node.allows(user, "delete", m.now()) {
		refusal = m.refusalThroughout(user, node)
	}
	if m.chance(30) {
		m.expectPush(user, of(node.kind+"s", removal(node.id)), refusal)
	} else {
		m.expect(user.delete(node.path()), refusal, 204)
	}
	node.trashed = node.trashed || refusal == 0
}

// restoreOrErase mostly picks something that was deleted itself, and someone who may restore it.
func (m *model) restoreOrErase(user *person) {
	wantsRoot := m.chance(80)
	gone := m.nodesWhere(func(n *modelNode) bool { return n.trashed || !wantsRoot && n.isGone() })
	if len(gone) == 0 {
		return
	}
	node := oneOf(m, gone)
	for range 6 {
		if !node.allows(user, "restore", m.now()) {
			user = oneOf(m, m.users)
		}
	}
	refusal := refusedUnless(node.allows(user, "restore", m.now()), 404)
	if node.kind != "note" || m.chance(75) {
		if m.expect(user.post(node.path()+"/restore", nil), cmp.Or(refusal, refusedUnless(!node.parent.isGone(), 409)), 200) {
			node.trashed = false
		}
	} else if m.expect(user.delete("/api/trash/"+node.id), refusal, 204) {
		m.nodes = m.nodesWhere(func(n *modelNode) bool { return !n.isWithin(node) })
	}
}
