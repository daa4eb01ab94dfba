package features

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/field"

	. "github.com/ambit/ambit/integration/harness"
)

// The filter's SQL has another form for a few entry points, for dozens and for hundreds, and for deep lineages.
func TestEveryFormOfTheFilterAgreesWithSpiceDB(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	top := ann.Note("top")
	w.BulkNotes(ann, top, "scattered-", 600)
	chain := []string{top}
	for range 20 {
		chain = append(chain, ann.Note("deep", Under(chain[len(chain)-1]), Obj{"tags": []string{"deep"}}))
	}
	ann.Share(chain[12], bob, "write")
	ann.SetPrivate(chain[18], true).Is(200)
	device := bob.Device()

	for _, entries := range []int{5, 60, 200} {
		w.Exec(`INSERT INTO tuples (resource, relation, subject)
			SELECT 'note:scattered-' || 3 * i, 'reader', 'user:' || $1
			FROM generate_series(1, $2) i ON CONFLICT DO NOTHING`, bob.ID, entries)
		ann.Group(fmt.Sprint(entries), bob)
		readable := w.PlainLookup(bob)
		require.Len(t, readable, entries+6)
		require.ElementsMatch(t, readable, bob.Accessible("read"))
		require.Equal(t, bob.Accessible("read"), Each[string](bob.Get("/api/notes/accessible?limit=5000").At("items")))
		require.ElementsMatch(t, readable, device.Synced().Notes())
		for _, limit := range []string{"3", "1000"} {
			require.ElementsMatch(t, readable, bob.IDs("/api/notes?limit="+limit))
		}
		require.Len(t, bob.IDs("/api/notes?parentId="+top), entries)
		require.ElementsMatch(t, chain[12:18], bob.Accessible("write"))
		require.ElementsMatch(t, chain[12:18], bob.IDs("/api/notes/search?q=deep"))
		require.ElementsMatch(t, chain[12:18], bob.IDs("/api/notes?tag=deep"))
	}
}

func TestAShareCostsItsHolderNoLookupUntilTheyFallFarBehind(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	kept := ann.Note("kept")
	ann.Share(kept, bob, "write")
	device := bob.Device().Synced()
	bob.Can(kept)

	shared := ann.Note("shared")
	grant := ann.Share(shared, bob, "read")
	before := w.SpiceDB.Calls.Load()
	require.Equal(t, []string{"upsert " + shared}, device.Sync(100))
	require.Contains(t, bob.Can(kept), "write")
	require.Equal(t, before, w.SpiceDB.Calls.Load())

	ann.Delete(grant).Is(204)
	for i := range 33 {
		ann.Share(kept, bob, []string{"read", "write"}[i%2])
	}
	require.Equal(t, []string{"remove " + shared}, device.Sync(100))
	require.Equal(t, []string{"read"}, bob.Can(kept))
}

func TestARunOfCreationsEndsAsIfEachWerePushedAlone(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	notebook := ann.Notebook("Book", Obj{"canvasSlug": "book"})
	ann.Collaborate(notebook, bob, "EDITOR")
	hidden, readOnly := ann.Note("MARKER"), ann.Note("read only")
	ann.Share(readOnly, bob, "read")

	var changes []Obj
	var outcomes []string
	add := func(id string, fields Obj, outcome string) Obj {
		changes = append(changes, Upsert(id, 0, With(Obj{"title": id}, fields)))
		outcomes = append(outcomes, outcome)
		return changes[len(changes)-1]
	}
	first := add("the-root", InNotebook(notebook), "applied")
	add("a-child-1", With(Under("the-root"), Obj{"tags": []string{`"b"`, "a"}, "content": "**bold**"}), "applied")
	add("grandchild", With(Under("a-child-1"), Obj{"isPinned": true}), "applied")
	add("grandchild", Under("the-root"), "rejected id_taken")
	add("at-home-1", Obj{"sortOrder": -1}, "applied")
	add(hidden, nil, "rejected id_taken")
	add("at-home-2", nil, "applied")
	add("forbidden", Under(readOnly), "rejected forbidden")
	add("an-orphan", Under("forbidden"), "rejected not_found")
	add("a-child-2", Under("the-root"), "applied")
	add("a-private", With(Under("the-root"), Obj{"isPrivate": true}), "applied")
	add("below-private", Under("a-private"), "applied")
	add("untitled", Obj{"title": ""}, "rejected invalid_input")
	add("same-change-id", nil, "rejected change_id_reused")["changeId"] = first["changeId"]
	for depth, parent := 1, "at-home-2"; depth <= 32; depth++ {
		id := field.NewID()
		add(id, Under(parent), map[bool]string{true: "applied", false: "rejected too_deep"}[depth < 32])
		parent = id
	}

	// A retry may overtake the first attempt.
	retry := InBackground(func() []Obj { return bob.Push(changes...) })
	for _, results := range [][]Obj{bob.Push(changes...), retry()} {
		for i, result := range results {
			got := result["status"].(string)
			if code, isRejected := result["code"].(string); isRejected {
				got += " " + code
			}
			require.Equal(t, outcomes[i], got, changes[i]["entityId"])
		}
	}
	require.ElementsMatch(t, w.PlainLookup(bob), bob.Accessible("read"))
	require.ElementsMatch(t, []string{
		hidden, readOnly, "the-root", "a-child-1", "grandchild", "a-child-2",
	}, ann.Accessible("read"))
	require.Equal(t, []string{"grandchild", "at-home-1"}, bob.IDs("/api/notes")[:2])
	require.Subset(t, ann.List("/api/notes/search?q=bold")[0], Obj{
		"tags": []any{`"b"`, "a"}, "contentPlain": "bold", "canvasSlug": "book",
	})
}

// A page of many neighbouring keys is read as a range, which also holds what the page must not carry.
func TestADensePageCarriesOnlyWhatIsReadableWhenItIsServed(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	top := ann.Note("top")
	ann.Share(top, bob, "read")
	w.BulkNotes(ann, top, "before-", 150)
	hidden := ann.Note("MARKER")
	ann.Post(NotePath("before-1")+"/attributes", Obj{"type": "relation", "name": "MARKER", "value": hidden}).Is(201)
	ann.Post(NotePath("before-1")+"/attributes", Obj{"type": "relation", "name": "see", "value": "before-2"}).Is(201)
	w.BulkNotes(ann, top, "after-", 150)
	device := bob.Device()
	device.Pull(1)
	ann.SetPrivate("before-7", true).Is(200)
	ann.Delete(NotePath("after-7")).Is(204)

	require.Equal(t, map[string]int{"notes": 299, "attributes": 1}, device.Synced().Counts())
	require.ElementsMatch(t, bob.Accessible("read"), device.Notes())
	require.NotContains(t, device.Received.String(), "MARKER")
}

func TestADecisionIsCountedOnceWhateverPathItTakes(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	first, second := ann.Note("first"), ann.Note("second")
	ann.Share(first, bob, "read")
	ann.Share(second, bob, "read")
	bob.Can(first)
	decisions := &w.App.Access.Counters.Decisions
	counted := func(read func()) int64 {
		before := decisions.Yes.Load() + decisions.No.Load()
		read()
		return decisions.Yes.Load() + decisions.No.Load() - before
	}

	all := int64(len(access.NotePermissions))
	require.Equal(t, all, counted(func() { bob.Can(first) }), "answered from what is known")
	require.Equal(t, all, counted(func() { bob.Can(second) }), "answered from another note of its shape")
	ann.Share(second, bob, "write")
	require.Equal(t, 1+all, counted(func() { bob.Can(second) }), "view, and then all of them in a transaction")
}
