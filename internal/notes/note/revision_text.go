package note

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/text/delta"
)

// A revision's text is stored whole, or as a delta against its base: the version that followed it or,
// for a kept conflict, the one that it lost to. A base is always a revision or the current version.

const (
	// smallText is stored whole, as a delta would save nothing.
	smallText = 512
	// wholeEvery bounds how many deltas lie between an old version and a whole text.
	wholeEvery = 500
)

// storedText is a revision's text as its row has it.
type storedText struct {
	Content string
	Base    *int64
	delta.Delta
	Bytes int
}

const storedTextColumns = `content, base, delta_spans, delta_texts, content_bytes`

func wholeText(text string) storedText { return storedText{Content: text, Bytes: len(text)} }

// size is how much of it counts against a quota.
func (s storedText) size() int {
	size := len(s.Content)
	for _, text := range s.Texts {
		size += len(text)
	}
	return size
}

// textAgainst returns the smaller way to store a text.
func textAgainst(base int64, baseText, text string) storedText {
	if len(text) <= smallText {
		return wholeText(text)
	}
	d := delta.Of(baseText, text)
	if d.Size() >= len(text) {
		return wholeText(text)
	}
	return storedText{Base: &base, Delta: d, Bytes: len(text)}
}

// replacedText is textAgainst for the text of a version that a later one has replaced.
func replacedText(version int64, text string, next int64, nextText string) storedText {
	if version%wholeEvery == 0 && text != nextText {
		return wholeText(text)
	}
	return textAgainst(next, nextText, text)
}

// args adds the values of storedTextColumns to a query's arguments.
func (s storedText) args(args pgx.NamedArgs) pgx.NamedArgs {
	args["storedContent"] = s.Content
	args["base"] = s.Base
	args["spans"] = s.Spans
	args["texts"] = s.Texts
	args["bytes"] = s.Bytes
	return args
}

const storedTextValues = `@storedContent::text, @base::bigint, @spans::integer[], @texts::text[], @bytes::integer`

func rewriteText(ctx context.Context, q db.Querier, key, version int64, text storedText) error {
	_, err := q.Exec(ctx,
		`UPDATE revisions SET (`+storedTextColumns+`) = (`+storedTextValues+`)
		WHERE note_key = @key AND version = @version`,
		text.args(pgx.NamedArgs{"key": key, "version": version}))
	return err
}

// textsAt returns the content of each of a note's versions, which must be revisions or the current one.
func textsAt(ctx context.Context, q db.Querier, key int64, versions ...int64) (map[int64]string, error) {
	type numbered struct {
		Version int64
		storedText
	}
	rows, err := db.All(ctx, q, pgx.RowToStructByPos[numbered], `
		WITH RECURSIVE needed (version) AS (
			SELECT unnest($2::bigint[])
			UNION SELECT (SELECT base FROM revisions WHERE note_key = $1 AND version = needed.version) FROM needed)
		SELECT version, content, base, delta_spans, delta_texts, 0 FROM revisions JOIN needed USING (version)
		WHERE note_key = $1
		UNION ALL
		SELECT version, content, NULL, NULL, NULL, 0 FROM notes JOIN needed USING (version)
		WHERE key = $1`, key, versions)
	if err != nil {
		return nil, err
	}
	stored := db.ByKey(rows, func(r numbered) int64 { return r.Version })

	texts := map[int64]string{}
	// The newest first, so that each older one starts from a text that is known.
	for _, wanted := range slices.Backward(slices.Sorted(slices.Values(versions))) {
		var deltas []delta.Delta
		at := wanted
		for ; texts[at] == "" && stored[at].Base != nil; at = *stored[at].Base {
			deltas = append(deltas, stored[at].Delta)
		}
		if _, exists := stored[at]; !exists {
			return nil, fmt.Errorf("version %d of the note with key %d is missing", at, key)
		}
		text := cmp.Or(texts[at], stored[at].Content)
		for _, d := range slices.Backward(deltas) {
			if text, err = d.Apply(text); err != nil {
				return nil, err
			}
		}
		texts[wanted] = text
	}
	return texts, nil
}

// shrinkTypingStart is for a version that typing led to, once that is kept. Until then the text that the
// typing started from had no base that would last, and was stored whole.
func shrinkTypingStart(ctx context.Context, q db.Querier, typed Note) error {
	type whole struct {
		Version int64
		Content string
	}
	start, err := db.One(ctx, q, pgx.RowToStructByPos[whole], nil, `
		SELECT version, content FROM revisions
		WHERE note_key = $1 AND version < $2 AND NOT is_conflict
		ORDER BY version DESC LIMIT 1`, typed.key, typed.Version)
	if err != nil {
		return err
	}
	shrunk := replacedText(start.Version, start.Content, typed.Version, typed.Content)
	if shrunk.Base == nil {
		return nil
	}
	return rewriteText(ctx, q, typed.key, start.Version, shrunk)
}
