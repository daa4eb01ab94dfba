package note

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/field"
	"github.com/ambit/ambit/internal/fulltext"
	"github.com/ambit/ambit/internal/page"
)

// Hit is a note that a search found.
type Hit struct {
	Note
	Rank    float64 `json:"rank"`
	Snippet string  `json:"snippet" doc:"HTML: escaped text, with each match in a mark element"`
}

type ranked struct {
	Rank  float64
	Key   int64
	Bytes int `json:"-"`
}

// Search finds, among the notes that List would return, those with every word and phrase of the query.
// A rank depends on its note alone, so hidden notes move nothing.
func (svc *Service) Search(ctx context.Context, actor access.Actor, text string, criteria Criteria, request page.Request) (page.List[Hit], error) {
	query, err := fulltext.Parse("q", text)
	if err != nil {
		return page.List[Hit]{}, err
	}
	pager, err := page.Open[*ranked](svc.Cursors, "search by "+actor.UserID, request)
	if err != nil {
		return page.List[Hit]{}, err
	}
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (list page.List[Hit], err error) {
		found, err := rank(ctx, s, query, criteria, pager)
		if err != nil {
			return list, err
		}
		positions, err := page.CutToFit(pager, found, func(r *ranked) *ranked { return r }, func(r *ranked) int { return r.Bytes })
		if err != nil {
			return list, err
		}
		notes, err := loadAll(ctx, s, page.Map(positions, func(r *ranked) int64 { return r.Key }).Items)
		return page.Map(positions, func(r *ranked) Hit {
			return Hit{notes[r.Key], r.Rank, query.Snippet(notes[r.Key].ContentPlain, notes[r.Key].Title)}
		}), err
	})
}

func rank(ctx context.Context, s *access.Scope, query fulltext.Query, criteria Criteria, pager page.Pager[*ranked]) ([]*ranked, error) {
	where, args, err := criteria.where(ctx, s)
	terms := query.Terms()
	if err != nil || len(terms) == 0 {
		return nil, err
	}
	// Each term may be in another part of a long note.
	for i, term := range terms {
		where += fmt.Sprintf(` AND n.key IN (SELECT note_key FROM search_parts WHERE words @@ @term%d::text::tsquery)`, i)
		args[fmt.Sprint("term", i)] = term
	}
	after := "true"
	if pager.After != nil {
		after, args["rank"], args["key"] = `(rank, key) < (@rank, @key)`, pager.After.Rank, pager.After.Key
	}
	args["matched"], args["whole"] = query.Ranking()
	args["limit"] = pager.Fetch()
	return db.All(ctx, s, pgx.RowToAddrOfStructByPos[ranked], `
		SELECT rank, key, bytes FROM (
			SELECT n.key, octet_length(c.content) AS bytes,
				(SELECT max(ts_rank(words, @matched::text::tsquery) + ts_rank(words, @whole::text::tsquery))
					FROM search_parts WHERE note_key = n.key)::float8 AS rank
			FROM `+tables+` WHERE `+where+` OFFSET 0) hits
		WHERE `+after+` ORDER BY rank DESC, key DESC LIMIT @limit`, db.Replan, args)
}

// index replaces a note's words. plain is as Body.plain returns it.
func index(ctx context.Context, tx *access.Tx, key int64, body Body, plain *string) error {
	text := body.Content
	field.Assign(&text, plain)
	parts := fulltext.Vectors(
		fulltext.Field{Text: body.Title, Weight: 'A'}, fulltext.Field{Text: strings.Join(body.Tags, " "), Weight: 'B'},
		fulltext.Field{Text: field.OrZero(body.URL), Weight: 'D'}, fulltext.Field{Text: text, Weight: 'D'})
	_, err := tx.Exec(ctx, `
		WITH replaced AS (DELETE FROM search_parts WHERE note_key = $1)
		INSERT INTO search_parts (note_key, words) SELECT $1, unnest($2::text[])::tsvector`, key, parts)
	return err
}
