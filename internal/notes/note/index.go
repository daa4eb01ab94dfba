package note

import (
	"context"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/text/fulltext"
	"github.com/ambit/ambit/internal/platform/text/plaintext"
)

// Typing stores only the text. Its plain form and its words are worked out after a pause, or when somebody needs them.
const indexPause = 3 * time.Second

const leadBytes = 600

// plainLead is the beginning of a text's plain form, which is all that a card on a canvas shows.
func plainLead(content string) string {
	return plaintext.Of(strings.ToValidUTF8(content[:min(len(content), leadBytes)], ""))
}

// vectors returns a note's words. plain is as Body.plain returns it.
func (b Body) vectors(plain *string) []string {
	text := b.Content
	field.Assign(&text, plain)
	return fulltext.Vectors(
		fulltext.Field{Text: b.Title, Weight: 'A'}, fulltext.Field{Text: strings.Join(b.Tags, " "), Weight: 'B'},
		fulltext.Field{Text: field.OrZero(b.URL), Weight: 'D'}, fulltext.Field{Text: text, Weight: 'D'})
}

// queueIndex replaces a note's words. The parts of a long note that are as they were stay.
func queueIndex(batch *pgx.Batch, key int64, body Body, plain *string) {
	vectors := body.vectors(plain)
	if len(vectors) == 1 {
		batch.Queue(`
			WITH outdated AS (DELETE FROM search_parts WHERE note_key = $1)
			INSERT INTO search_parts (note_key, words) VALUES ($1, $2::text::tsvector)`, key, vectors[0])
		return
	}
	batch.Queue(`
		WITH wanted AS MATERIALIZED (SELECT unnest($2::text[])::tsvector AS words),
			outdated AS (DELETE FROM search_parts WHERE note_key = $1 AND words NOT IN (SELECT words FROM wanted))
		INSERT INTO search_parts (note_key, words)
		SELECT $1, words FROM (SELECT words FROM wanted EXCEPT SELECT words FROM search_parts
			WHERE note_key = $1) missing`, key, vectors)
}

// indexTyped catches up on the typing in a note, if there was any.
func indexTyped(ctx context.Context, q db.Querier, key int64) error {
	typed, err := Select(ctx, q, `n.key = $1 AND c.is_unindexed FOR NO KEY UPDATE OF c`, key)
	if err != nil || len(typed) == 0 {
		return err
	}
	var batch pgx.Batch
	batch.Queue(`UPDATE notes SET content_plain = nullif($2, content), is_unindexed = false WHERE key = $1`,
		key, typed[0].ContentPlain)
	queueIndex(&batch, key, typed[0].Body, &typed[0].ContentPlain)
	return q.SendBatch(ctx, &batch).Close()
}

func (svc *Service) indexEach(ctx context.Context, keys []int64) error {
	for _, key := range keys {
		// Losing this commit in a crash only repeats the work, so it need not wait for the disk.
		begin := db.Statements(`BEGIN`, `SELECT set_config('synchronous_commit', 'off', true)`)
		err := db.Transact(ctx, svc.Access.Pool, begin, func(q db.Querier, _ *pgx.Batch) error {
			return indexTyped(ctx, q, key)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Run indexes the notes in which typing has paused, until ctx ends.
func (svc *Service) Run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(indexPause):
		}
		keys, err := db.All(ctx, svc.Access.Pool, pgx.RowTo[int64],
			`SELECT key FROM notes WHERE is_unindexed AND updated_at < $1`, svc.Access.Now().Add(-indexPause))
		if err == nil {
			err = svc.indexEach(ctx, keys)
		}
		if err != nil && ctx.Err() == nil {
			svc.Access.Log.Warn("cannot index what was typed", "error", err)
		}
	}
}
