package note

import (
	"context"
	"fmt"
	"math"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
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
	var unindexed []int64
	search := func(s *access.Scope) (list page.List[Hit], err error) {
		selection, err := criteria.selection(ctx, s)
		if err != nil {
			return list, err
		}
		if unindexed == nil {
			if unindexed, err = findUnindexed(ctx, s, selection.filter); err != nil || len(unindexed) > 0 {
				return list, err
			}
		}
		found, err := rank(ctx, s, query, selection, pager)
		if err != nil {
			return list, err
		}
		return loadPage(ctx, s, pager, found, func(r *ranked) int64 { return r.Key }, func(r *ranked, n Note) Hit {
			return Hit{n, r.Rank, query.Snippet(n.ContentPlain, n.Title)}
		})
	}
	list, err := access.Query(ctx, svc.Access, actor, search)
	if err != nil || len(unindexed) == 0 {
		return list, err
	}
	if err := svc.indexEach(ctx, unindexed); err != nil {
		return list, err
	}
	return access.Query(ctx, svc.Access, actor, search)
}

// findUnindexed returns the notes with typing that a search must see.
func findUnindexed(ctx context.Context, s *access.Scope, filter access.Filter) ([]int64, error) {
	return db.All(ctx, s, pgx.RowTo[int64], `
		SELECT c.key FROM notes c
		WHERE c.is_unindexed AND (SELECT `+filter.SQL("n")+` FROM nodes n WHERE n.key = c.key)`,
		filter.Args(pgx.NamedArgs{}))
}

// rankByLetter is rank for a search that is one letter, which nearly every note matches. To rank them all would take
// long and say little. So those with it in their title or tags come first, and then the others, each newest first.
func rankByLetter(
	ctx context.Context, s *access.Scope, term string, selection selection, pager page.Pager[*ranked],
) (found []*ranked, _ error) {
	args := selection.args
	args["anywhere"], args["heading"] = term, term+"AB"
	for _, tier := range []struct {
		rank    float64
		matches string
	}{
		{1, `p.words @@ @heading::text::tsquery`},
		{0.1, `p.words @@ @anywhere::text::tsquery AND NOT EXISTS (
			SELECT FROM search_parts WHERE note_key = p.note_key AND words @@ @heading::text::tsquery OFFSET 0)`},
	} {
		args["rank"], args["before"], args["limit"] = tier.rank, int64(math.MaxInt64), pager.Fetch()-len(found)
		switch after := pager.After; {
		case len(found) == pager.Fetch() || after != nil && after.Rank < tier.rank:
			continue
		case after != nil && after.Rank == tier.rank:
			args["before"] = after.Key
		}
		more, err := db.All(ctx, s, pgx.RowToAddrOfStructByPos[ranked], `
			SELECT DISTINCT ON (p.note_key) @rank::float8, p.note_key
			FROM search_parts p JOIN nodes n ON n.key = p.note_key
			WHERE `+allOf(tier.matches, selection.filter.SQL("n"), selection.where)+` AND p.note_key < @before
			ORDER BY p.note_key DESC LIMIT @limit`, db.Replan, args)
		if err != nil {
			return nil, err
		}
		found = append(found, more...)
	}
	return found, nil
}

func rank(
	ctx context.Context, s *access.Scope, query fulltext.Query, selection selection, pager page.Pager[*ranked],
) ([]*ranked, error) {
	terms := query.Terms()
	if len(terms) == 0 {
		return nil, nil
	}
	if query.IsOneLetter() {
		return rankByLetter(ctx, s, terms[0], selection, pager)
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
