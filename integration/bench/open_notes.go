package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/text/fulltext"
	"github.com/ambit/ambit/internal/sync/devicesync"
)

// openNotes are the open baseline's routes.
// The benchmark checks that they answer as Ambit does to someone who reads everything.
type openNotes struct{ pool *pgxpool.Pool }

const (
	announce = `INSERT INTO announcements (announcement, created_at) VALUES ('{}', now())`
	audit    = `INSERT INTO audit (at, actor_id, action, resource, workspace_id, is_private, details)
		SELECT now(), author_id, 'note', ref, workspace_id, false, '{}' FROM unnest($1::bigint[]) k (key)
		JOIN nodes USING (key)`
)

func selectNotes(ctx context.Context, q db.Querier, rest string, args ...any) []note.Note {
	return must(note.Select(ctx, q, `n.trashed_with IS NULL AND `+rest, args...))
}

type byID struct {
	ID string `path:"id"`
}

func (o openNotes) get(ctx context.Context, in *byID) any {
	return selectNotes(ctx, o.pool, `n.ref = $1`, access.Note.Ref(in.ID))[0]
}

func (o openNotes) list(ctx context.Context, in *page.Request) any {
	return page.List[note.Note]{
		Items: selectNotes(ctx, o.pool,
			`n.kind = 'note' ORDER BY NOT n.is_pinned, n.sort_order, n.key LIMIT $1`, in.Limit),
	}
}

func (o openNotes) pull(ctx context.Context, in *devicesync.PullRequest) any {
	after, _ := strconv.ParseInt(in.Cursor, 10, 64) // none on a new device
	served := devicesync.Page{Cursor: in.Cursor}
	for _, n := range selectNotes(ctx, o.pool, `n.key > $1 AND c.key > $1 ORDER BY n.key LIMIT $2`,
		db.Replan, after, in.Limit) {
		served.Changes = append(served.Changes, devicesync.Change{
			EntityName: "notes", EntityID: n.ID, Op: devicesync.Upsert, Entity: n,
		})
		after = n.Key()
	}
	served.Cursor = fmt.Sprint(after)
	served.HasMore = len(served.Changes) == in.Limit
	return served
}

type searching struct {
	Query string `query:"q"`
	page.Request
}

func (o openNotes) search(ctx context.Context, in *searching) any {
	query := must(fulltext.Parse("q", in.Query))
	matched, whole := query.Ranking()
	type ranked struct {
		Key  int64
		Rank float64
	}
	found := must(db.All(ctx, o.pool, pgx.RowToStructByPos[ranked], `
		SELECT key, max(ts_rank(words, $2::text::tsquery) + ts_rank(words, $3::text::tsquery))::float8
		FROM search_parts JOIN nodes ON key = note_key WHERE words @@ $1::text::tsquery AND trashed_with IS NULL
		GROUP BY key ORDER BY 2 DESC, 1 DESC LIMIT $4`, db.Replan, query.Terms()[0], matched, whole, in.Limit))
	keys := make([]int64, len(found))
	for i, r := range found {
		keys[i] = r.Key
	}
	notes := db.ByKey(selectNotes(ctx, o.pool, `n.key = ANY($1) AND c.key = ANY($1)`, db.Replan, keys), note.Note.Key)
	var hits page.List[note.Hit]
	for _, r := range found {
		hits.Items = append(hits.Items, note.Hit{
			Note: notes[r.Key], Rank: r.Rank, Snippet: query.Snippet(notes[r.Key].ContentPlain, notes[r.Key].Title),
		})
	}
	return hits
}

type editing struct {
	ID   string `path:"id"`
	Body note.Edit
}

func (o openNotes) put(ctx context.Context, in *editing) (saved any) {
	check(pgx.BeginFunc(ctx, o.pool, func(tx pgx.Tx) error {
		current := selectNotes(ctx, tx, `n.ref = $1 FOR NO KEY UPDATE OF c`, access.Note.Ref(in.ID))[0]
		b := newBody(current.Title, *in.Body.Content)
		must(tx.Exec(ctx, `
			WITH kept AS (
				INSERT INTO revisions (note_key, version, is_conflict, title, content, type, url, tags, is_pinned,
					sort_order, parent, edited_by, created_at)
				SELECT key, version, false, title, content, type, url, tags, is_pinned, sort_order, '', edited_by,
					updated_at FROM notes WHERE key = $1)
			UPDATE notes SET content = $2, content_plain = $3, version = last_revision + 1,
				last_revision = last_revision + 1, updated_at = now()
			WHERE key = $1`, current.Key(), b.content, b.plain))
		must(tx.Exec(ctx, `
			WITH replaced AS (DELETE FROM search_parts WHERE note_key = $1)
			INSERT INTO search_parts (note_key, words)
			SELECT $1, unnest($2::text[])::tsvector`, current.Key(), b.vectors))
		must(tx.Exec(ctx, `UPDATE sync_log SET xid = DEFAULT, bytes = $2 WHERE key = $1`,
			current.Key(), len(b.content)))
		saved = selectNotes(ctx, tx, `n.key = $1`, current.Key())[0]
		last := db.Statements(announce)
		last.Queue(audit, []int64{current.Key()})
		return tx.SendBatch(ctx, last).Close()
	}))
	return saved
}

func (o openNotes) create(ctx context.Context, in *struct{ Body note.Draft }) (saved any) {
	check(pgx.BeginFunc(ctx, o.pool, func(tx pgx.Tx) error {
		parent := must(tree.Named(ctx, tx, access.Note.Ref(in.Body.ParentID.Value)))[0]
		created := placed(must(synclog.NewKey(ctx, tx)), access.Note.Ref(field.NewID()),
			&node{ref: parent.Ref, path: parent.Path}, "")
		var batch pgx.Batch
		queueNotes(&batch, []*node{created}, []body{newBody(*in.Body.Title, *in.Body.Content)})
		batch.Queue(announce)
		batch.Queue(audit, []int64{created.key})
		check(tx.SendBatch(ctx, &batch).Close())
		saved = selectNotes(ctx, tx, `n.key = $1`, created.key)[0]
		return nil
	}))
	return saved
}
