package integration

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"
)

// device is a sync client. It fails the test if it is told to remove what it was never sent.
type device struct {
	*person
	cursor        string
	accessVersion string
	held          map[string]map[string]obj // by entityName, then id
	received      strings.Builder
}

func (p *person) device() *device { return &device{person: p, held: map[string]map[string]obj{}} }

func (d *device) pullPath(limit int) string {
	return fmt.Sprintf("/api/sync/pull?limit=%d&cursor=%s", limit, d.cursor)
}

// pull applies one page.
func (d *device) pull(limit int) (changes []obj, hasMore bool) {
	d.w.t.Helper()
	page := d.get(d.pullPath(limit))
	require.LessOrEqual(d.w.t, len(d.apply(page)), limit)
	return page.objects("changes"), page.at("hasMore").(bool)
}

func (d *device) apply(page reply) []obj {
	d.w.t.Helper()
	changes := page.is(200).objects("changes")
	for _, change := range changes {
		name, id := change["entityName"].(string), change["entityId"].(string)
		if d.held[name] == nil {
			d.held[name] = map[string]obj{}
		}
		if change["op"] == "upsert" {
			d.held[name][id] = change["entity"].(obj)
			continue
		}
		require.NotNil(d.w.t, d.held[name][id], "told to remove %s %s, which was never sent", name, id)
		require.Nil(d.w.t, change["entity"])
		delete(d.held[name], id)
	}
	d.cursor, d.accessVersion = page.text("cursor"), page.text("accessVersion")
	d.received.WriteString(page.raw)
	return changes
}

// sync pulls to the end, and returns what came as "op id".
func (d *device) sync(limit int) []string {
	d.w.t.Helper()
	summary := []string{}
	for {
		changes, hasMore := d.pull(limit)
		for _, change := range changes {
			summary = append(summary, fmt.Sprint(change["op"], " ", change["entityId"]))
		}
		if !hasMore {
			return summary
		}
	}
}

func (d *device) synced() *device {
	d.w.t.Helper()
	d.sync(1000)
	return d
}

func (d *device) notes() []string { return slices.Sorted(maps.Keys(d.held["notes"])) }

// upsert is a change to a note. A base version of 0 creates it.
func upsert(id string, baseVersion any, entity obj) obj {
	change := obj{"changeId": field.NewID(), "entityName": "notes", "entityId": id, "op": "upsert", "entity": entity}
	if baseVersion != 0 {
		change["baseVersion"] = baseVersion
	}
	return change
}

func removal(id string) obj {
	return obj{"changeId": field.NewID(), "entityName": "notes", "entityId": id, "op": "remove"}
}

func (p *person) push(changes ...obj) []obj {
	p.w.t.Helper()
	results := p.post("/api/sync/push", obj{"changes": changes}).is(200).objects("results")
	require.Equal(p.w.t, pluck(changes, "changeId"), pluck(results, "changeId"))
	return results
}

// pushOne asserts the outcome, which for a rejection is "rejected code", and returns the server's copy.
func (p *person) pushOne(change obj, outcome string) obj {
	p.w.t.Helper()
	result := p.push(change)[0]
	got := result["status"].(string)
	if code, hasCode := result["code"].(string); hasCode {
		got += " " + code
	}
	require.Equal(p.w.t, outcome, got, result["detail"])
	entity, _ := result["entity"].(obj)
	return entity
}

// bulkNotes writes the rows and tuples of many notes at once, as children of parentID named prefix and a number.
func (w *world) bulkNotes(author *person, parentID, prefix string, count int) {
	w.t.Helper()
	w.isSpoiled = true
	w.exec(`
		WITH fresh AS MATERIALIZED (SELECT nextval('entity_keys') AS key, $3 || i AS id FROM generate_series(1, $4) i),
		placed AS (
			INSERT INTO nodes (key, ref, parent, path, lineage, notebook_id, workspace_id, author_id)
			SELECT f.key, 'note:' || f.id, p.ref, p.path || f.key, p.lineage || f.key, p.notebook_id, p.workspace_id, $1
			FROM fresh f, nodes p WHERE p.ref = 'note:' || $2),
		written AS (
			INSERT INTO notes (key, title, content, type, url, tags, is_pinned, sort_order, version, last_revision, created_at, updated_at)
			SELECT key, id, 'text', 'NOTE', '', '{}', false, 0, 1, 1, now(), now() FROM fresh),
		logged AS (INSERT INTO sync_log (key, entity_name, entity_id, anchor, bytes) SELECT key, 'notes', id, key, 20 FROM fresh)
		INSERT INTO tuples (resource, relation, subject)
		SELECT 'note:' || id, 'parent', 'note:' || $2 FROM fresh UNION ALL SELECT 'note:' || id, 'author', 'user:' || $1 FROM fresh`,
		author.id, parentID, prefix, count)
	require.NoError(w.t, w.app.Access.Flush(w.t.Context()))
}

// of makes a change one to another kind of entity.
func of(entityName string, change obj) obj { return with(change, obj{"entityName": entityName}) }

// counts returns how many entities of each kind the device holds.
func (d *device) counts() map[string]int {
	counts := map[string]int{}
	for name, entities := range d.held {
		if len(entities) > 0 {
			counts[name] = len(entities)
		}
	}
	return counts
}
