package note

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/text/fulltext"
)

// Hit is a note that a search found.
type Hit struct {
	Note
	Rank    float64 `json:"rank"`
	Snippet string  `json:"snippet" doc:"HTML: escaped text, with each match in a mark element"`
}

type ranked struct {
	Rank float64
	Key  int64
}

// Search finds, among the notes that List would return, those with every word and phrase of the query.
// A rank depends on its note alone, so hidden notes move nothing.
func (svc *Service) Search(
	ctx context.Context, actor access.Actor, text string, criteria Criteria, request page.Request,
) (page.List[Hit], error) {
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
		return loadPage(ctx, s, pager, found, func(r *ranked) int64 { return r.Key }, func(r *ranked, n Note) Hit {
			return Hit{n, r.Rank, query.Snippet(n.ContentPlain, n.Title)}
		})
	})
}

func rank(
	ctx context.Context, s *access.Scope, query fulltext.Query, criteria Criteria, pager page.Pager[*ranked],
) ([]*ranked, error) {
	selection, err := criteria.selection(ctx, s)
	terms := query.Terms()
	if err != nil || len(terms) == 0 {
		return nil, err
	}
	args := selection.args
	matches := []string{`p.words @@ @term0::text::tsquery`}
	args["term0"] = terms[0]
	if len(terms) > 1 {
		// Each term may be in another part of a long note.
		matches = nil
		for i, term := range terms {
			matches = append(matches,
				fmt.Sprintf(`n.key IN (SELECT note_key FROM search_parts WHERE words @@ @term%d::text::tsquery)`, i))
			args[fmt.Sprint("term", i)] = term
		}
	}
	after := "true"
	if pager.After != nil {
		after = `(rank, key) < (@rank, @key)`
		args["rank"] = pager.After.Rank
		args["key"] = pager.After.Key
	}
	args["matched"], args["whole"] = query.Ranking()
	args["limit"] = pager.Fetch()
	return db.All(ctx, s, pgx.RowToAddrOfStructByPos[ranked], `
		SELECT rank, key FROM (
			SELECT n.key, max(ts_rank(p.words, @matched::text::tsquery) + ts_rank(p.words,
				@whole::text::tsquery))::float8 AS rank
			FROM search_parts p JOIN nodes n ON n.key = p.note_key
			WHERE `+allOf(matches...)+` AND `+selection.filter.SQL("n")+` AND `+selection.where+` GROUP BY n.key) hits
		WHERE `+after+` ORDER BY rank DESC, key DESC LIMIT @limit`, db.Replan, args)
}

// vectors returns a note's words. plain is as Body.plain returns it.
func (b Body) vectors(plain *string) []string {
	text := b.Content
	field.Assign(&text, plain)
	return fulltext.Vectors(
		fulltext.Field{Text: b.Title, Weight: 'A'}, fulltext.Field{Text: strings.Join(b.Tags, " "), Weight: 'B'},
		fulltext.Field{Text: field.OrZero(b.URL), Weight: 'D'}, fulltext.Field{Text: text, Weight: 'D'})
}

// index replaces a note's words. The parts of a long note that are as they were stay.
func index(ctx context.Context, tx *access.Tx, key int64, body Body, plain *string) error {
	_, err := tx.Exec(ctx, `
		WITH wanted AS MATERIALIZED (SELECT unnest($2::text[])::tsvector AS words),
			outdated AS (DELETE FROM search_parts WHERE note_key = $1 AND words NOT IN (SELECT words FROM wanted))
		INSERT INTO search_parts (note_key, words)
		SELECT $1, words FROM (SELECT words FROM wanted EXCEPT SELECT words FROM search_parts
			WHERE note_key = $1) missing`, key, body.vectors(plain))
	return err
}
