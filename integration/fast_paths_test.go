package integration

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/field"
)

// The filter's SQL has another form for a few entry points, for dozens and for hundreds, and for deep lineages.
func TestEveryFormOfTheFilterAgreesWithSpiceDB(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	top := ann.note("top")
	w.bulkNotes(ann, top, "scattered-", 600)
	chain := []string{top}
	for range 20 {
		chain = append(chain, ann.note("deep", under(chain[len(chain)-1]), obj{"tags": []string{"deep"}}))
	}
	ann.share(chain[12], bob, "write")
	ann.setPrivate(chain[18], true).is(200)
	device := bob.device()

	for _, entries := range []int{5, 60, 200} {
		w.exec(`INSERT INTO tuples (resource, relation, subject) SELECT 'note:scattered-' || 3 * i, 'reader', 'user:' || $1
			FROM generate_series(1, $2) i ON CONFLICT DO NOTHING`, bob.id, entries)
		ann.group(fmt.Sprint(entries), bob)
		readable := w.plainLookup(bob)
		require.Len(t, readable, entries+6)
		require.ElementsMatch(t, readable, bob.accessible("read"))
		require.ElementsMatch(t, readable, device.synced().notes())
		for _, limit := range []string{"3", "1000"} {
			require.ElementsMatch(t, readable, bob.ids("/api/notes?limit="+limit))
		}
		require.Len(t, bob.ids("/api/notes?parentId="+top), entries)
		require.ElementsMatch(t, chain[12:18], bob.accessible("write"))
		require.ElementsMatch(t, chain[12:18], bob.ids("/api/notes/search?q=deep"))
		require.ElementsMatch(t, chain[12:18], bob.ids("/api/notes?tag=deep"))
	}
}

func TestAShareCostsItsHolderOneQuestionUntilTheyFallFarBehind(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	kept := ann.note("kept")
	ann.share(kept, bob, "write")
	device := bob.device().synced()
	bob.can(kept)

	shared := ann.note("shared")
	grant := ann.share(shared, bob, "read")
	before := w.spiceDB.calls.Load()
	require.Equal(t, []string{"upsert " + shared}, device.sync(100))
	require.Contains(t, bob.can(kept), "write")
	require.EqualValues(t, 1, w.spiceDB.calls.Load()-before)

	ann.delete(grant).is(204)
	for i := range 33 {
		ann.share(kept, bob, []string{"read", "write"}[i%2])
	}
	require.Equal(t, []string{"remove " + shared}, device.sync(100))
	require.Equal(t, []string{"read"}, bob.can(kept))
}

func TestARunOfCreationsEndsAsIfEachWerePushedAlone(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	notebook := ann.notebook("Book", obj{"canvasSlug": "book"})
	ann.collaborate(notebook, bob, "EDITOR")
	hidden, readOnly := ann.note("MARKER"), ann.note("read only")
	ann.share(readOnly, bob, "read")

	var changes []obj
	var outcomes []string
	add := func(id string, fields obj, outcome string) obj {
		changes, outcomes = append(changes, upsert(id, 0, with(obj{"title": id}, fields))), append(outcomes, outcome)
		return changes[len(changes)-1]
	}
	first := add("the-root", inNotebook(notebook), "applied")
	add("a-child-1", with(under("the-root"), obj{"tags": []string{`"b"`, "a"}, "content": "**bold**"}), "applied")
	add("grandchild", with(under("a-child-1"), obj{"isPinned": true}), "applied")
	add("grandchild", under("the-root"), "rejected id_taken")
	add("at-home-1", obj{"sortOrder": -1}, "applied")
	add(hidden, nil, "rejected id_taken")
	add("at-home-2", nil, "applied")
	add("forbidden", under(readOnly), "rejected forbidden")
	add("an-orphan", under("forbidden"), "rejected not_found")
	add("a-child-2", under("the-root"), "applied")
	add("a-private", with(under("the-root"), obj{"isPrivate": true}), "applied")
	add("below-private", under("a-private"), "applied")
	add("untitled", obj{"title": ""}, "rejected invalid_input")
	add("same-change-id", nil, "rejected change_id_reused")["changeId"] = first["changeId"]
	for depth, parent := 1, "at-home-2"; depth <= 32; depth++ {
		id := field.NewID()
		add(id, under(parent), map[bool]string{true: "applied", false: "rejected too_deep"}[depth < 32])
		parent = id
	}

	// A retry may overtake the first attempt.
	retry := inBackground(func() []obj { return bob.push(changes...) })
	for _, results := range [][]obj{bob.push(changes...), retry()} {
		for i, result := range results {
			got := result["status"].(string)
			if code, isRejected := result["code"].(string); isRejected {
				got += " " + code
			}
			require.Equal(t, outcomes[i], got, changes[i]["entityId"])
		}
	}
	require.ElementsMatch(t, w.plainLookup(bob), bob.accessible("read"))
	require.ElementsMatch(t, []string{hidden, readOnly, "the-root", "a-child-1", "grandchild", "a-child-2"}, ann.accessible("read"))
	require.Equal(t, []string{"grandchild", "at-home-1"}, bob.ids("/api/notes")[:2])
	require.Subset(t, ann.list("/api/notes/search?q=bold")[0], obj{"tags": []any{`"b"`, "a"}, "contentPlain": "bold", "canvasSlug": "book"})
}

// A page of many neighbouring keys is read as a range, which also holds what the page must not carry.
func TestADensePageCarriesOnlyWhatIsReadableWhenItIsServed(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	top := ann.note("top")
	ann.share(top, bob, "read")
	w.bulkNotes(ann, top, "before-", 150)
	hidden := ann.note("MARKER")
	ann.post(notePath("before-1")+"/attributes", obj{"type": "relation", "name": "MARKER", "value": hidden}).is(201)
	ann.post(notePath("before-1")+"/attributes", obj{"type": "relation", "name": "see", "value": "before-2"}).is(201)
	w.bulkNotes(ann, top, "after-", 150)
	device := bob.device()
	device.pull(1)
	ann.setPrivate("before-7", true).is(200)
	ann.delete(notePath("after-7")).is(204)

	require.Equal(t, map[string]int{"notes": 299, "attributes": 1}, device.synced().counts())
	require.ElementsMatch(t, bob.accessible("read"), device.notes())
	require.NotContains(t, device.received.String(), "MARKER")
}

func TestADecisionIsCountedOnceWhateverPathItTakes(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	first, second := ann.note("first"), ann.note("second")
	ann.share(first, bob, "read")
	ann.share(second, bob, "read")
	bob.can(first)
	decisions := &w.app.Access.Counters.Decisions
	counted := func(read func()) int64 {
		before := decisions.Yes.Load() + decisions.No.Load()
		read()
		return decisions.Yes.Load() + decisions.No.Load() - before
	}

	all := int64(len(access.NotePermissions))
	require.Equal(t, all, counted(func() { bob.can(first) }), "answered from what is known")
	require.Equal(t, 1+all, counted(func() { bob.can(second) }), "view, and then all of them from SpiceDB")
}
