package integration

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestPushAppliesInOrderAndOneRefusalStopsNothing(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	results := ann.push(
		upsert("parent-note", 0, obj{"title": "parent"}),
		upsert("untitled-note", 0, obj{}),
		upsert("child-note", 0, obj{"title": "child", "parentId": "parent-note"}),
		with(upsert("some-secret", 0, obj{}), obj{"entityName": "users"}),
		upsert("child-note", 1, obj{"content": "edited"}),
		with(upsert("child-note", 2, obj{}), obj{"baseVersion": "two"}),
		upsert("doomed-note", 0, obj{"title": "doomed"}),
		removal("doomed-note"),
	)
	require.Equal(t, []string{"applied", "rejected", "applied", "rejected", "applied", "rejected", "applied", "applied"}, pluck(results, "status"))
	require.Contains(t, results[1]["detail"], "title")
	require.Contains(t, results[3]["detail"], "entityName")
	require.Contains(t, results[5]["detail"], "baseVersion")

	d := ann.device().synced()
	require.Equal(t, []string{"child-note", "parent-note"}, d.notes())
	require.Equal(t, results[4]["entity"], d.held["notes"]["child-note"])
	require.True(t, w.plainCheck(ann, "note:child-note", "write"), "the tuples are written before the answer")
}

func TestStalePushesMergeUnlessTheyOverlap(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	base := obj{"content": "one\ntwo\nthree", "tags": []any{"a"}}
	for name, c := range map[string]struct {
		server, device obj
		status         string
		want           obj
	}{
		"other fields":   {obj{"title": "S"}, obj{"content": "D"}, "merged", obj{"title": "S", "content": "D"}},
		"other lines":    {obj{"content": "S\ntwo\nthree"}, obj{"content": "one\nD\nthree\nfour"}, "merged", obj{"content": "S\nD\nthree\nfour"}},
		"the same edit":  {obj{"title": "both"}, obj{"title": "both"}, "merged", obj{"title": "both"}},
		"the same line":  {obj{"content": "one\nS\nthree"}, obj{"content": "one\nD\nthree", "isPinned": true}, "conflict", obj{"content": "one\nS\nthree", "isPinned": false}},
		"the same field": {obj{"tags": []any{"s"}}, obj{"tags": []any{"d"}}, "conflict", obj{"tags": []any{"s"}}},
	} {
		for _, sendsWholeCopy := range []bool{false, true} {
			created := ann.post("/api/notes", with(base, obj{"title": name})).is(201)
			ann.put(notePath(created.id()), c.server).is(200)
			entity := c.device
			if sendsWholeCopy {
				entity = with(created.body, c.device)
			}
			answered := ann.pushOne(upsert(created.id(), 1, entity), c.status)
			require.Subset(t, answered, c.want, name)
			require.Subset(t, ann.get(notePath(created.id())).is(200).body, answered, name)
		}
	}
}

func TestAConflictKeepsThePushedText(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	id := ann.note("note", obj{"content": "first"})
	ann.put(notePath(id), obj{"content": "second"}).is(200)

	require.EqualValues(t, 2, ann.pushOne(upsert(id, 1, obj{"content": "lost one"}), "conflict")["version"])
	ann.pushOne(upsert(id, 99, obj{"content": "lost two"}), "conflict")
	ann.pushOne(upsert(id, 2, obj{"content": "third"}), "applied")
	require.Equal(t, 4, w.count(`SELECT count(*) FROM revisions WHERE content IN ('first', 'second', 'lost one', 'lost two')`))

	require.Equal(t, "third", ann.pushOne(with(removal(id), obj{"baseVersion": 2}), "conflict")["content"])
	ann.get(notePath(id)).is(200)
}

func TestARepeatedChangeIsAppliedOnce(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	id := ann.note("note")
	grant := ann.share(id, bob, "write")
	change := upsert(id, 1, obj{"title": "from bob"})

	send := func() reply { return bob.post("/api/sync/push", obj{"changes": []obj{change}}) }
	require.Equal(t, []int{200, 200, 200}, race(send, send, send))
	ann.put(notePath(id), obj{"title": "from ann", "expectedVersion": 2}).is(200)
	require.Equal(t, "from ann", bob.pushOne(change, "applied")["title"])
	bob.pushOne(with(change, obj{"entity": obj{"title": "another"}}), "rejected change_id_reused")

	ann.delete(grant).is(204)
	require.Nil(t, bob.pushOne(change, "applied"), "a repeat shows nothing that is now hidden")
}

func TestAnOfflineEditToANoteMovedOutOfTheShareIsRejected(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	shared := ann.note("shared")
	id := ann.note("note", under(shared), obj{"content": "ann's"})
	ann.share(shared, bob, "write")
	d := bob.device().synced()

	ann.post(notePath(id)+"/move", obj{}).is(200)
	require.Nil(t, d.pushOne(upsert(id, 1, with(d.held["notes"][id], obj{"content": "bob's"})), "rejected not_found"))
	require.Equal(t, []string{"remove " + id}, d.sync(100))
	require.Subset(t, ann.get(notePath(id)).is(200).body, obj{"content": "ann's", "parentId": nil})
}

func TestAPushForgesNothing(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	hidden, shared, own := ann.note("MARKER"), ann.note("shared"), bob.note("own")
	ann.share(shared, bob, "write")
	before := ann.get(notePath(hidden)).raw

	require.Nil(t, bob.pushOne(upsert(hidden, 0, obj{"title": "mine now"}), "rejected id_taken"))
	bob.pushOne(upsert(hidden, 1, obj{"title": "mine now"}), "rejected not_found")
	bob.pushOne(removal(hidden), "rejected not_found")
	bob.pushOne(upsert("smuggled-in", 0, obj{"title": "x", "parentId": hidden}), "rejected not_found")
	bob.pushOne(upsert(own, 1, obj{"id": hidden, "title": "x"}), "rejected invalid_input")
	bob.pushOne(upsert(own, 1, under(hidden)), "rejected not_found")
	require.Equal(t, before, ann.get(notePath(hidden)).raw)

	forged := obj{"title": "edited", "authorId": bob.id, "version": 99, "createdAt": "2001-01-01T00:00:00Z"}
	require.Subset(t, bob.pushOne(upsert(shared, 1, forged), "applied"), obj{"authorId": ann.id, "version": 2.0})
	require.Equal(t, bob.id, bob.pushOne(upsert("ghost-written", 0, obj{"title": "x", "authorId": ann.id}), "applied")["authorId"])

	bob.pushOne(upsert(shared, 2, obj{"title": "stolen", "parentId": own}), "rejected forbidden")
	bob.pushOne(removal(shared), "rejected forbidden")
	require.Subset(t, ann.get(notePath(shared)).body, obj{"title": "edited", "parentId": nil})
}

func TestAPushMovesANoteOnlyWhenTheDeviceMovedIt(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	left, right, far := ann.note("left"), ann.note("right"), ann.note("far")
	id := ann.note("note", under(left))
	ann.post(notePath(id)+"/move", under(right)).is(200)

	require.Subset(t, ann.pushOne(upsert(id, 1, obj{"title": "edited", "parentId": left}), "merged"), obj{"title": "edited", "parentId": right})
	require.Equal(t, right, ann.pushOne(upsert(id, 1, under(far)), "conflict")["parentId"])
	moved := ann.pushOne(upsert(id, 3, obj{"content": "and moved", "parentId": far}), "applied")
	require.Subset(t, moved, obj{"content": "and moved", "parentId": far})
	require.Nil(t, ann.pushOne(upsert(id, moved["version"], obj{"parentId": nil}), "applied")["parentId"])
}

func TestPushLimits(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	changes := make([]obj, 1001)
	for i := range changes {
		changes[i] = upsert(fmt.Sprintf("pushed-%d", i), 0, obj{"title": "note"})
	}
	ann.post("/api/sync/push", obj{"changes": changes}).blames(413, "changes")
	ann.post("/api/sync/push", `{"changes":[`+strings.Repeat(" ", 32<<20)+`]}`).refused(413, "too_large")
	ann.post("/api/sync/push", obj{}).blames(422, "changes")
	require.Empty(t, ann.accessible("read"))

	w.isSpoiled = true
	ann.push(changes[:1000]...)
	require.Len(t, w.plainLookup(ann), 1000)
}

// Without statistics, PostgreSQL reads the whole search index once for each note.
func TestALargePushLeavesThePlannerInformed(t *testing.T) {
	t.Parallel()
	w := startBareWorld(t, goodPassword)
	var changes []obj
	for i := range 1000 {
		id := fmt.Sprint("note-number-", i)
		changes = append(changes, obj{"changeId": id, "entityName": "notes", "entityId": id, "op": "upsert", "entity": obj{"title": strings.Repeat(id+" ", 40)}})
	}
	w.signIn("admin", goodPassword).post("/api/sync/push", obj{"changes": changes}).is(200)
	require.Equal(t, 1000, w.count(`SELECT reltuples::int FROM pg_class WHERE relname = 'notes'`))
}

func TestTwoPushesThatSharePartOfAChangeDoubleNoLine(t *testing.T) {
	w := newWorld(t)
	id := w.admin.note("Shopping", obj{"content": "milk"})
	w.admin.pushOne(upsert(id, 1, obj{"content": "eggs\nmilk"}), "applied")
	merged := w.admin.pushOne(upsert(id, 1, obj{"content": "eggs\noat milk"}), "merged")
	require.Equal(t, "eggs\noat milk", merged["content"])
}
