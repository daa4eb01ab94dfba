package harness

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"
)

// Device is a sync client. It fails the test if it is told to remove what it was never sent.
type Device struct {
	*Person
	Cursor        string
	AccessVersion string
	Held          map[string]map[string]Obj // by entityName, then id
	Received      strings.Builder
}

func (p *Person) Device() *Device { return &Device{Person: p, Held: map[string]map[string]Obj{}} }

func (d *Device) PullPath(limit int) string {
	return fmt.Sprintf("/api/sync/pull?limit=%d&cursor=%s", limit, d.Cursor)
}

// Pull applies one page.
func (d *Device) Pull(limit int) (changes []Obj, hasMore bool) {
	d.W.T.Helper()
	page := d.Get(d.PullPath(limit))
	require.LessOrEqual(d.W.T, len(d.Apply(page)), limit)
	return page.Objects("changes"), page.At("hasMore").(bool)
}

func (d *Device) Apply(page Reply) []Obj {
	d.W.T.Helper()
	changes := page.Is(200).Objects("changes")
	for _, change := range changes {
		name, id := change["entityName"].(string), change["entityId"].(string)
		if d.Held[name] == nil {
			d.Held[name] = map[string]Obj{}
		}
		if change["op"] == "upsert" {
			d.Held[name][id] = change["entity"].(Obj)
			continue
		}
		require.NotNil(d.W.T, d.Held[name][id], "told to remove %s %s, which was never sent", name, id)
		require.Nil(d.W.T, change["entity"])
		delete(d.Held[name], id)
	}
	d.Cursor = page.Text("cursor")
	d.AccessVersion = page.Text("accessVersion")
	d.Received.WriteString(page.Raw)
	return changes
}

// Sync pulls to the end, and returns what came as "op id".
func (d *Device) Sync(limit int) []string {
	d.W.T.Helper()
	summary := []string{}
	for {
		changes, hasMore := d.Pull(limit)
		for _, change := range changes {
			summary = append(summary, fmt.Sprint(change["op"], " ", change["entityId"]))
		}
		if !hasMore {
			return summary
		}
	}
}

func (d *Device) Synced() *Device {
	d.W.T.Helper()
	d.Sync(1000)
	return d
}

func (d *Device) Notes() []string { return slices.Sorted(maps.Keys(d.Held["notes"])) }

// Upsert is a change to a note. A base version of 0 creates it.
func Upsert(id string, baseVersion any, entity Obj) Obj {
	change := Obj{"changeId": field.NewID(), "entityName": "notes", "entityId": id, "op": "upsert", "entity": entity}
	if baseVersion != 0 {
		change["baseVersion"] = baseVersion
	}
	return change
}

func Removal(id string) Obj {
	return Obj{"changeId": field.NewID(), "entityName": "notes", "entityId": id, "op": "remove"}
}

func (p *Person) Push(changes ...Obj) []Obj {
	p.W.T.Helper()
	results := p.Post("/api/sync/push", Obj{"changes": changes}).Is(200).Objects("results")
	require.Equal(p.W.T, Pluck(changes, "changeId"), Pluck(results, "changeId"))
	return results
}

// PushOne asserts the outcome, which for a rejection is "rejected code", and returns the server's copy.
func (p *Person) PushOne(change Obj, outcome string) Obj {
	p.W.T.Helper()
	result := p.Push(change)[0]
	got := result["status"].(string)
	if code, hasCode := result["code"].(string); hasCode {
		got += " " + code
	}
	require.Equal(p.W.T, outcome, got, result["detail"])
	entity, _ := result["entity"].(Obj)
	return entity
}

// BulkNotes writes the rows and tuples of many notes at once, as children of parentID named prefix and a number.
func (w *World) BulkNotes(author *Person, parentID, prefix string, count int) {
	w.T.Helper()
	w.IsSpoiled = true
	w.Exec(`
		WITH fresh AS MATERIALIZED (SELECT nextval('entity_keys') AS key, $3 || i AS id FROM generate_series(1, $4) i),
		placed AS (
			INSERT INTO nodes (key, ref, parent, path, lineage, notebook_id, workspace_id, author_id)
			SELECT f.key, 'note:' || f.id, p.ref, p.path || f.key, p.lineage || f.key, p.notebook_id, p.workspace_id, $1
			FROM fresh f, nodes p WHERE p.ref = 'note:' || $2),
		written AS (
			INSERT INTO notes (key, title, content, type, url, tags, is_pinned, sort_order, version, last_revision,
				created_at, updated_at)
			SELECT key, id, 'text', 'NOTE', '', '{}', false, 0, 1, 1, now(), now() FROM fresh),
		logged AS (INSERT INTO sync_log (key, entity_name, entity_id, anchor, bytes)
			SELECT key, 'notes', id, key, 20 FROM fresh)
		INSERT INTO tuples (resource, relation, subject)
		SELECT 'note:' || id, 'parent', 'note:' || $2 FROM fresh UNION ALL
		SELECT 'note:' || id, 'author', 'user:' || $1 FROM fresh`,
		author.ID, parentID, prefix, count)
	require.NoError(w.T, w.App.Access.Flush(w.T.Context()))
}

// Of makes a change one to another kind of entity.
func Of(entityName string, change Obj) Obj { return With(change, Obj{"entityName": entityName}) }

// Counts returns how many entities of each kind the device holds.
func (d *Device) Counts() map[string]int {
	counts := map[string]int{}
	for name, entities := range d.Held {
		if len(entities) > 0 {
			counts[name] = len(entities)
		}
	}
	return counts
}
