package main

import (
	"bytes"
	"net/http"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/field"
)

const pushSize = 1000

// forest returns new notes in trees under a parent, each after its own parent. They have keys but no rows.
func (b *bench) forest(size int, parent *node, authorID string) []*node {
	keys := must(synclog.NewKeys(ctx, b.rows, size))
	notes := make([]*node, size)
	for i, key := range keys {
		above := parent
		if i > 0 && b.random.IntN(10) > 0 {
			above = pick(b.random, notes[:i])
			if len(above.path) == len(parent.path)+maxDepth {
				above = above.parent
			}
		}
		notes[i] = placed(key, access.Note.Ref(field.NewID()), above, authorID)
	}
	return notes
}

func pushOf(notes []*node, bodies []body) []byte {
	var changes []obj
	for i, n := range notes {
		place := map[access.Kind]string{access.Note: "parentId", access.Notebook: "notebookId"}[n.parent.ref.Kind()]
		changes = append(changes, obj{
			"changeId": field.NewID(), "entityName": "notes", "entityId": n.id(), "op": "upsert",
			"entity": obj{"title": bodies[i].title, "content": bodies[i].content, place: n.parent.id()},
		})
	}
	return must(json.Marshal(obj{"changes": changes}))
}

func (c client) push(request []byte, size int) {
	applied := bytes.Count(c.do(http.MethodPost, "/sync/push", request), []byte(`"status":"applied"`))
	expect(applied == size, "%d of %d changes were applied", applied, size)
}

// push compares with writing every row that a push leaves, made ready beforehand, in one transaction,
// and then its tuples.
func (b *bench) push() {
	var ambit, direct timings
	for range 9 {
		notebook := pick(b.random, b.notebooks)
		author := pick(b.random, notebook.parent.members)
		request := pushOf(b.forest(pushSize, notebook, author.id), b.bodies(pushSize))
		ambit.add(func() { b.as(author.id).push(request, pushSize) })

		notes := b.forest(pushSize, notebook, author.id)
		bodies := b.bodies(pushSize)
		var tuples []tuple
		var changeIDs []string
		var keys []int64
		for _, n := range notes {
			tuples = append(tuples, n.placing()...)
			changeIDs = append(changeIDs, field.NewID())
			keys = append(keys, n.key)
		}
		b.exec(`ALTER TABLE tuples DISABLE TRIGGER USER`)
		direct.add(func() {
			b.write(func(batch *pgx.Batch) {
				queueNotes(batch, notes, bodies)
				queueTuples(batch, tuples)
				batch.Queue(audit, keys)
				batch.Queue(`INSERT INTO push_receipts SELECT $1, id, sha256(id::bytea), 'applied', now()
					FROM unnest($2::text[]) id`, author.id, changeIDs)
			})
			b.plainWrite(tuples)
		})
		b.exec(`ALTER TABLE tuples ENABLE TRIGGER USER`)
	}
	b.atMost("Push 1,000 new notes", ambit, "direct", direct, 2)
}
