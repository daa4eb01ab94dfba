package model

import (
	"maps"
	"slices"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// pullPage holds one page to the guarantees, and a device that has caught up to exactly what its user may read.
func (m *model) pullPage(d *Device, limit int) (hasMore bool) {
	readable := m.syncedTo(d.Person)
	changes, hasMore := d.Pull(limit)
	for _, change := range changes {
		// Only the promises speak of tasks.
		if change["entityName"] == "tasks" {
			continue
		}
		isReadable := slices.Contains(readable[change["entityName"].(string)], change["entityId"].(string))
		require.Equal(m.T, change["op"] == "upsert", isReadable, "%s was sent %v", d.Name, change)
	}
	if hasMore {
		return true
	}
	for entityName, ids := range readable {
		require.ElementsMatch(m.T, ids, slices.Collect(maps.Keys(d.Held[entityName])), "%s on %s's device",
			entityName, d.Name)
	}
	for _, note := range m.nodes {
		if held := d.Held["notes"][note.id]; held != nil {
			want := Obj{
				"title": note.title, "isPrivate": note.private, "parentId": nil, "notebookId": nil, "workspaceId": nil,
			}
			for above := note.parent; above != nil; above = above.parent {
				if above == note.parent || above.kind != "note" {
					maps.Copy(want, above.asPlace())
				}
			}
			require.Subset(m.T, held, want)
		}
	}
	return false
}

func (m *model) syncedTo(user *Person) map[string][]string {
	ids := map[string][]string{"attributes": nil, "branches": nil}
	for _, kind := range []string{"note", "notebook", "workspace"} {
		ids[kind+"s"] = m.holding(kind, user, "read")
	}
	for _, link := range m.links {
		if link.near.refusal(user, "read", m.Now()) == 0 && link.far.refusal(user, "read", m.Now()) == 0 {
			ids[link.entityName] = append(ids[link.entityName], link.id)
		}
	}
	return ids
}

// compareRights holds both the fast path and plain CheckPermission to the rules.
func (m *model) compareRights(user *Person, note *modelNode) {
	rights := note.rights(user, m.Now())
	if note.isVisible(user, m.Now()) {
		require.ElementsMatch(m.T, rights, user.Can(note.id), "%s on %s", user.Name, note.id)
	} else {
		user.CannotSee(note.id)
	}
	require.Equal(m.T, rights, m.PlainRights(user, "note:"+note.id, Everything...), "SpiceDB: %s on %s",
		user.Name, note.id)
}

// compareLists holds every list, and plain LookupResources, to the rules.
func (m *model) compareLists(user *Person) {
	now := m.Now()
	for level, permission := range map[string]string{"read": "read", "write": "write", "admin": "share_admin"} {
		require.ElementsMatch(m.T, m.holding("note", user, permission), user.Accessible(level), "%s at %s",
			user.Name, level)
	}
	listed := user.List("/api/notes?limit=17")
	require.ElementsMatch(m.T, m.holding("note", user, "read"), Pluck(listed, "id"))
	require.ElementsMatch(m.T, m.holding("note", user, "read"), user.IDs("/api/notes/search?q=title&limit=17"))
	require.ElementsMatch(m.T, m.holding("notebook", user, "read"), user.IDs("/api/notebooks?limit=3"))
	require.ElementsMatch(m.T, m.holding("workspace", user, "read"), user.IDs("/api/workspaces?limit=1"))
	restorable := m.idsWhere(func(n *modelNode) bool {
		return n.trashed && n.allows(user, "restore", now) || m.mayUndo(user, n)
	})
	require.ElementsMatch(m.T, restorable, user.IDs("/api/trash?limit=2"))
	require.ElementsMatch(m.T, m.idsWhere(func(n *modelNode) bool {
		return n.kind == "note" && n.allows(user, "read", now)
	}), m.PlainLookup(user))

	d := oneOf(m, slices.DeleteFunc(slices.Clone(m.devices), func(d *Device) bool { return d.Person != user }))
	for m.pullPage(d, 1000) {
		continue
	}
	for _, note := range listed {
		require.Equal(m.T, note, d.Held["notes"][note["id"].(string)], "the device's copy is current in every field")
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

func (m *model) holding(kind string, user *Person, permission string) []string {
	return m.idsWhere(func(n *modelNode) bool { return n.kind == kind && n.refusal(user, permission, m.Now()) == 0 })
}
