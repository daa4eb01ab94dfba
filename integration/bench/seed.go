package main

import (
	"log"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
)

const seedChunk = 5000

// seed writes the world's rows directly, beside a running server, whose outbox then carries the tuples to SpiceDB.
func (in *instance) seed() {
	log.Printf("seeding %s notes", count(len(in.notes)))
	var ids []string
	for _, u := range in.everyone() {
		ids = append(ids, u.id)
	}
	in.addUsers(ids)
	in.exec(`INSERT INTO groups (id, name, name_key, description, created_at, updated_at)
		SELECT id, id, id, '', now(), now() FROM unnest($1::text[]) id`, in.groups)
	in.write(func(batch *pgx.Batch) { queueNodes(batch, slices.Concat(in.homes, in.workspaces, in.notebooks)) })
	in.exec(`INSERT INTO workspaces SELECT key, key, key, '', 'members_only', 1, now(), now() FROM nodes
		WHERE kind = 'workspace';
		INSERT INTO notebooks SELECT key, key, key, '', '#64748b', false, NULL, NULL, 1, now(), now() FROM nodes
		WHERE kind = 'notebook'`)
	in.exec(`SELECT setval('entity_keys', $1)`, in.nextKey)
	for tuples := range slices.Chunk(in.tuples, seedChunk) {
		in.write(func(batch *pgx.Batch) { queueTuples(batch, tuples) })
	}

	// Building the index of words at the end is several times quicker than adding to it.
	index := must(db.Value[string](ctx, in.rows,
		`SELECT indexdef FROM pg_indexes WHERE indexname = 'search_parts_words_idx'`))
	in.exec(`DROP INDEX search_parts_words_idx`)
	for notes := range slices.Chunk(in.notes, seedChunk) {
		bodies := in.bodies(len(notes))
		in.write(func(batch *pgx.Batch) { queueNotes(batch, notes, bodies) })
	}
	in.exec(`SET maintenance_work_mem = '512MB'; ` + index)
	for must(db.Value[bool](ctx, in.rows, `SELECT EXISTS (SELECT FROM outbox)`)) {
		time.Sleep(time.Second)
	}
	in.exec(`VACUUM ANALYZE`)
}

func (in *instance) bodies(n int) []body {
	bodies := make([]body, n)
	for i := range bodies {
		bodies[i] = in.text.body()
	}
	return bodies
}

func (in *instance) exec(sql string, args ...any) { must(in.rows.Exec(ctx, sql, args...)) }

// write sends statements in one round trip, as one transaction.
func (in *instance) write(queue func(*pgx.Batch)) {
	var batch pgx.Batch
	queue(&batch)
	check(in.rows.SendBatch(ctx, &batch).Close())
}

func (in *instance) addUsers(ids []string) {
	in.exec(`INSERT INTO users (id, username, username_key, role, password_hash, password_changed_at,
			created_at, updated_at)
		SELECT id, id, id, 'user', '', now(), now(), now() FROM unnest($1::text[]) id`, ids)
}
