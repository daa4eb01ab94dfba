package features

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestPushAppliesInOrderAndOneRefusalStopsNothing(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	results := ann.Push(
		Upsert("parent-note", 0, Obj{"title": "parent"}),
		Upsert("untitled-note", 0, Obj{}),
		Upsert("child-note", 0, Obj{"title": "child", "parentId": "parent-note"}),
		With(Upsert("some-secret", 0, Obj{}), Obj{"entityName": "users"}),
		Upsert("child-note", 1, Obj{"content": "edited"}),
		With(Upsert("child-note", 2, Obj{}), Obj{"baseVersion": "two"}),
		Upsert("doomed-note", 0, Obj{"title": "doomed"}),
		Removal("doomed-note"),
	)
	require.Equal(t, []string{
		"applied", "rejected", "applied", "rejected", "applied", "rejected", "applied", "applied",
	}, Pluck(results, "status"))
	require.Contains(t, results[1]["detail"], "title")
	require.Contains(t, results[3]["detail"], "entityName")
	require.Contains(t, results[5]["detail"], "baseVersion")

	d := ann.Device().Synced()
	require.Equal(t, []string{"child-note", "parent-note"}, d.Notes())
	require.Equal(t, results[4]["entity"], d.Held["notes"]["child-note"])
	require.True(t, w.PlainCheck(ann, "note:child-note", "write"), "the tuples are written before the answer")
}

func TestStalePushesMergeUnlessTheyOverlap(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	base := Obj{"content": "one\ntwo\nthree", "tags": []any{"a"}}
	for name, c := range map[string]struct {
		server, device Obj
		status         string
		want           Obj
	}{
		"other fields": {Obj{"title": "S"}, Obj{"content": "D"}, "merged", Obj{"title": "S", "content": "D"}},
		"other lines": {
			Obj{"content": "S\ntwo\nthree"}, Obj{"content": "one\nD\nthree\nfour"}, "merged",
			Obj{"content": "S\nD\nthree\nfour"},
		},
		"the same edit": {Obj{"title": "both"}, Obj{"title": "both"}, "merged", Obj{"title": "both"}},
		"the same line": {
			Obj{"content": "one\nS\nthree"}, Obj{"content": "one\nD\nthree", "isPinned": true}, "conflict",
			Obj{"content": "one\nS\nthree", "isPinned": false},
		},
		"the same field": {Obj{"tags": []any{"s"}}, Obj{"tags": []any{"d"}}, "conflict", Obj{"tags": []any{"s"}}},
	} {
		for _, sendsWholeCopy := range []bool{false, true} {
			created := ann.Post("/api/notes", With(base, Obj{"title": name})).Is(201)
			ann.Put(NotePath(created.ID()), c.server).Is(200)
			entity := c.device
			if sendsWholeCopy {
				entity = With(created.Body, c.device)
			}
			answered := ann.PushOne(Upsert(created.ID(), 1, entity), c.status)
			require.Subset(t, answered, c.want, name)
			require.Subset(t, ann.Get(NotePath(created.ID())).Is(200).Body, answered, name)
		}
	}
}

func TestAConflictKeepsThePushedText(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	id := ann.Note("note", Obj{"content": "first"})
	ann.Put(NotePath(id), Obj{"content": "second"}).Is(200)

	require.EqualValues(t, 2, ann.PushOne(Upsert(id, 1, Obj{"content": "lost one"}), "conflict")["version"])
	ann.PushOne(Upsert(id, 99, Obj{"content": "lost two"}), "conflict")
	ann.PushOne(Upsert(id, 2, Obj{"content": "third"}), "applied")
	require.Equal(t, 4, w.Count(
		`SELECT count(*) FROM revisions WHERE content IN ('first', 'second', 'lost one', 'lost two')`))

	require.Equal(t, "third", ann.PushOne(With(Removal(id), Obj{"baseVersion": 2}), "conflict")["content"])
	ann.Get(NotePath(id)).Is(200)
}

func TestARepeatedChangeIsAppliedOnce(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Note("note")
	grant := ann.Share(id, bob, "write")
	change := Upsert(id, 1, Obj{"title": "from bob"})

	send := func() Reply { return bob.Post("/api/sync/push", Obj{"changes": []Obj{change}}) }
	require.Equal(t, []int{200, 200, 200}, Race(send, send, send))
	ann.Put(NotePath(id), Obj{"title": "from ann", "expectedVersion": 2}).Is(200)
	require.Equal(t, "from ann", bob.PushOne(change, "applied")["title"])
	bob.PushOne(With(change, Obj{"entity": Obj{"title": "another"}}), "rejected change_id_reused")

	ann.Delete(grant).Is(204)
	require.Nil(t, bob.PushOne(change, "applied"), "a repeat shows nothing that is now hidden")
}

func TestAnOfflineEditToANoteMovedOutOfTheShareIsRejected(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	shared := ann.Note("shared")
	id := ann.Note("note", Under(shared), Obj{"content": "ann's"})
	ann.Share(shared, bob, "write")
	d := bob.Device().Synced()

	ann.Post(NotePath(id)+"/move", Obj{}).Is(200)
	require.Nil(t, d.PushOne(Upsert(id, 1, With(d.Held["notes"][id], Obj{"content": "bob's"})), "rejected not_found"))
	require.Equal(t, []string{"remove " + id}, d.Sync(100))
	require.Subset(t, ann.Get(NotePath(id)).Is(200).Body, Obj{"content": "ann's", "parentId": nil})
}

func TestAPushForgesNothing(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	hidden := ann.Note("MARKER")
	shared := ann.Note("shared")
	own := bob.Note("own")
	ann.Share(shared, bob, "write")
	before := ann.Get(NotePath(hidden)).Raw

	require.Nil(t, bob.PushOne(Upsert(hidden, 0, Obj{"title": "mine now"}), "rejected id_taken"))
	bob.PushOne(Upsert(hidden, 1, Obj{"title": "mine now"}), "rejected not_found")
	bob.PushOne(Removal(hidden), "rejected not_found")
	bob.PushOne(Upsert("smuggled-in", 0, Obj{"title": "x", "parentId": hidden}), "rejected not_found")
	bob.PushOne(Upsert(own, 1, Obj{"id": hidden, "title": "x"}), "rejected invalid_input")
	bob.PushOne(Upsert(own, 1, Under(hidden)), "rejected not_found")
	require.Equal(t, before, ann.Get(NotePath(hidden)).Raw)

	forged := Obj{"title": "edited", "authorId": bob.ID, "version": 99, "createdAt": "2001-01-01T00:00:00Z"}
	require.Subset(t, bob.PushOne(Upsert(shared, 1, forged), "applied"), Obj{"authorId": ann.ID, "version": 2.0})
	require.Equal(t, bob.ID,
		bob.PushOne(Upsert("ghost-written", 0, Obj{"title": "x", "authorId": ann.ID}), "applied")["authorId"])

	bob.PushOne(Upsert(shared, 2, Obj{"title": "stolen", "parentId": own}), "rejected forbidden")
	bob.PushOne(Removal(shared), "rejected forbidden")
	require.Subset(t, ann.Get(NotePath(shared)).Body, Obj{"title": "edited", "parentId": nil})
}

func TestAPushMovesANoteOnlyWhenTheDeviceMovedIt(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	left := ann.Note("left")
	right := ann.Note("right")
	far := ann.Note("far")
	id := ann.Note("note", Under(left))
	ann.Post(NotePath(id)+"/move", Under(right)).Is(200)

	require.Subset(t, ann.PushOne(Upsert(id, 1, Obj{"title": "edited", "parentId": left}), "merged"),
		Obj{"title": "edited", "parentId": right})
	require.Equal(t, right, ann.PushOne(Upsert(id, 1, Under(far)), "conflict")["parentId"])
	moved := ann.PushOne(Upsert(id, 3, Obj{"content": "and moved", "parentId": far}), "applied")
	require.Subset(t, moved, Obj{"content": "and moved", "parentId": far})
	require.Nil(t, ann.PushOne(Upsert(id, moved["version"], Obj{"parentId": nil}), "applied")["parentId"])
}

func TestPushLimits(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	changes := make([]Obj, 1001)
	for i := range changes {
		changes[i] = Upsert(fmt.Sprintf("pushed-%d", i), 0, Obj{"title": "note"})
	}
	ann.Post("/api/sync/push", Obj{"changes": changes}).Blames(413, "changes")
	ann.Post("/api/sync/push", `{"changes":[`+strings.Repeat(" ", 32<<20)+`]}`).Refused(413, "too_large")
	ann.Post("/api/sync/push", Obj{}).Blames(422, "changes")
	require.Empty(t, ann.Accessible("read"))

	w.IsSpoiled = true
	ann.Push(changes[:1000]...)
	require.Len(t, w.PlainLookup(ann), 1000)
}

// Without statistics, PostgreSQL reads the whole search index once for each note.
func TestALargePushLeavesThePlannerInformed(t *testing.T) {
	t.Parallel()
	w := StartBareWorld(t, GoodPassword)
	var changes []Obj
	for i := range 1000 {
		id := fmt.Sprint("note-number-", i)
		changes = append(changes, Obj{
			"changeId":   id,
			"entityName": "notes",
			"entityId":   id,
			"op":         "upsert",
			"entity":     Obj{"title": strings.Repeat(id+" ", 40)},
		})
	}
	w.SignIn("admin", GoodPassword).Post("/api/sync/push", Obj{"changes": changes}).Is(200)
	require.Equal(t, 1000, w.Count(`SELECT reltuples::int FROM pg_class WHERE relname = 'notes'`))
}

func TestTwoPushesThatSharePartOfAChangeDoubleNoLine(t *testing.T) {
	w := NewWorld(t)
	id := w.Admin.Note("Shopping", Obj{"content": "milk"})
	w.Admin.PushOne(Upsert(id, 1, Obj{"content": "eggs\nmilk"}), "applied")
	merged := w.Admin.PushOne(Upsert(id, 1, Obj{"content": "eggs\noat milk"}), "merged")
	require.Equal(t, "eggs\noat milk", merged["content"])
}
