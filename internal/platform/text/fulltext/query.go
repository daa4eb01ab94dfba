package fulltext

import (
	"slices"
	"strings"

	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

const (
	maxQueryChars = 500
	maxTerms      = 16
)

// term is words that must stand in a row. The last may be the start of a longer one.
type term struct {
	words    []string
	isPrefix bool
}

// Query is a search for all of its terms.
type Query struct{ terms []term }

var plainQuotes = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`)

// Parse reads a query. What is in double quotes is an exact phrase; anything else matches the start of a word.
// No other character is an operator.
func Parse(name, text string) (query Query, err error) {
	if strings.TrimSpace(text) == "" {
		return query, fault.Field(name, "is required")
	}
	if err := field.Text(name, text, maxQueryChars); err != nil {
		return query, err
	}
	for i, stretch := range strings.Split(plainQuotes.Replace(text), `"`) {
		if isQuoted := i%2 == 1; isQuoted {
			query.add(stretch, false)
			continue
		}
		for piece := range strings.FieldsSeq(stretch) {
			query.add(piece, true)
		}
	}
	if len(query.terms) > maxTerms {
		return query, fault.Field(name, "must have at most %d words and phrases", maxTerms)
	}
	return query, nil
}

func (q *Query) add(text string, isPrefix bool) {
	var folded []string
	for w := range words(text) {
		folded = append(folded, w.folded)
	}
	for chunk := range slices.Chunk(folded, maxPhraseWords) {
		q.terms = append(q.terms, term{chunk, isPrefix})
	}
}

// IsOneLetter reports whether the query is for every word that starts with a letter or a digit.
// A character of a script without spaces is a word, and does not count.
func (q Query) IsOneLetter() bool {
	if len(q.terms) != 1 || !q.terms[0].isPrefix || len(q.terms[0].words) != 1 {
		return false
	}
	letters := []rune(q.terms[0].words[0])
	return len(letters) == 1 && !standsAlone(letters[0])
}

// Terms returns a tsquery, in text form, for each term.
func (q Query) Terms() []string {
	terms := make([]string, len(q.terms))
	for i, t := range q.terms {
		terms[i] = "'" + strings.Join(t.words, "' <-> '") + "'"
		if t.isPrefix {
			terms[i] += ":*"
		}
	}
	return terms
}

// Ranking returns two tsqueries whose ranks add up: for any word as the terms match it, and for any
// whole word, so that "plan" ranks a plan above a planet.
func (q Query) Ranking() (asMatched, whole string) {
	var all []string
	for _, t := range q.terms {
		all = append(all, t.words...)
	}
	return strings.ReplaceAll(strings.Join(q.Terms(), " | "), " <-> ", " | "), "'" + strings.Join(all, "' | '") + "'"
}
