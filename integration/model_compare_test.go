package integration

import (
	"maps"
	"slices"

	"github.com/stretchr/testify/require"
)

// pullPage holds one page to the guarantees, and a device that has caught up to exactly what its user may read.
func (m *model) pullPage(d *device, limit int) (hasMore bool) {
	readable := m.syncedTo(d.person)
	changes, hasMore := d.pull(limit)
	for _, change := range changes {
		// Only the promises speak of tasks.
		if change["entityName"] == "tasks" {
			continue
		}
		isReadable := slices.Contains(readable[change["entityName"].(string)], change["entityId"].(string))
		require.Equal(m.t, change["op"] == "upsert", isReadable, "%s was sent %v", d.name, change)
	}
	if hasMore {
		return true
	}
	for entityName, ids := range readable {
		require.ElementsMatch(m.t, ids, slices.Collect(maps.Keys(d.held[entityName])), "%s on %s's device", entityName, d.name)
	}
	for _, note := range m.nodes {
		if held := d.held["notes"][note.id]; held != nil {
			want := obj{"title": note.title, "isPrivate": note.private, "parentId": nil, "notebookId": nil, "workspaceId": nil}
			for above := note.parent; above != nil; above = above.parent {
				if above == note.parent || above.kind != "note" {
					maps.Copy(want, above.asPlace())
				}
			}
			require.Subset(m.t, held, want)
		}
	}
	return false
}

func (m *model) syncedTo(user *person) map[string][]string {
	ids := map[string][]string{"attributes": nil, "branches": nil}
	for _, kind := range []string{"note", "notebook", "workspace"} {
		ids[kind+"s"] = m.holding(kind, user, "read")
	}
	for _, link := range m.links {
		if link.near.refusal(user, "read", m.now()) == 0 && link.far.refusal(user, "read", m.now()) == 0 {
			ids[link.entityName] = append(ids[link.entityName], link.id)
		}
	}
	return ids
}

// compareRights holds both the fast path and plain CheckPermission to the rules.
func (m *model) compareRights(user *person, note *modelNode) {
	rights := note.rights(user, m.now())
	if note.isVisible(user, m.now()) {
		require.ElementsMatch(m.t, rights, user.can(note.id), "%s on %s", user.name, note.id)
	} else {
		user.cannotSee(note.id)
	}
	require.Equal(m.t, rights, m.plainRights(user, "note:"+note.id, everything...), "SpiceDB: %s on %s", user.name, note.id)
}

// compareLists holds every list, and plain LookupResources, to the rules.
func (m *model) compareLists(user *person) {
	now := m.now()
	for level, permission := range map[string]string{"read": "read", "write": "write", "admin": "share_admin"} {
		require.ElementsMatch(m.t, m.holding("note", user, permission), user.accessible(level), "%s at %s", user.name, level)
	}
	listed := user.list("/api/notes?limit=17")
	require.ElementsMatch(m.t, m.holding("note", user, "read"), pluck(listed, "id"))
	require.ElementsMatch(m.t, m.holding("note", user, "read"), user.ids("/api/notes/search?q=title&limit=17"))
	require.ElementsMatch(m.t, m.holding("notebook", user, "read"), user.ids("/api/notebooks?limit=3"))
	require.ElementsMatch(m.t, m.holding("workspace", user, "read"), user.ids("/api/workspaces?limit=1"))
	restorable := m.idsWhere(func(n *modelNode) bool { return n.trashed && n.allows(user, "restore", now) || m.mayUndo(user, n) })
	require.ElementsMatch(m.t, restorable, user.ids("/api/trash?limit=2"))
	require.ElementsMatch(m.t, m.idsWhere(func(n *modelNode) bool { return n.kind == "note" && n.allows(user, "read", now) }), m.plainLookup(user))

	d := oneOf(m, slices.DeleteFunc(slices.Clone(m.devices), func(d *device) bool { return d.person != user }))
	for m.pullPage(d, 1000) {
		continue
	}
	for _, note := range listed {
		require.Equal(m.t, note, d.held["notes"][note["id"].(string)], "the device's copy is current in every field")
	}
}

func (m *model) nodesWhere(matches func(*modelNode) bool) []*modelNode {
	return slices.DeleteFunc(slices.Clone(m.nodes), func(n *modelNode) bool { return !matches(n) })
}

func (m *model) idsWhere(matches func(*modelNode) bool) (ids []string) {
	for _, node := range m.nodesWhere(matches) {
		ids = append(ids, node.id)
	}
	return ids
}

func (m *model) holding(kind string, user *person, permission string) []string {
	return m.idsWhere(func(n *modelNode) bool { return n.kind == kind && n.refusal(user, permission, m.now()) == 0 })
}
