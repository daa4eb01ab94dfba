package note

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/page"
)

// Brief is a note without its content if that is long.
type Brief struct {
	Note
	Content      *string `json:"content,omitzero"`
	ContentPlain *string `json:"contentPlain,omitzero"`

	bytes int
}

var selectBriefs = byKeys(`CASE WHEN octet_length(c.content) > $2 THEN '' ELSE c.content END,
	CASE WHEN octet_length(c.content) <= $2 THEN c.content_plain END, ` + otherColumns + `, octet_length(c.content)`)

// LoadBriefs returns notes without asking who may see them. Content of more than maxContent bytes is not read.
func LoadBriefs(ctx context.Context, q db.Querier, keys []int64, maxContent int) ([]*Brief, error) {
	return db.All(ctx, q, func(from pgx.CollectableRow) (*Brief, error) {
		var r row
		b := &Brief{}
		err := from.Scan(append(r.fields(), &b.bytes)...)
		b.Note = r.note()
		if b.bytes <= maxContent {
			b.Content = &b.Note.Content
			b.ContentPlain = &b.Note.ContentPlain
		}
		return b, err
	}, selectBriefs, keys, maxContent)
}

// loadPage cuts a page of positions, and makes an item of each with its note. A page of large notes ends early.
func loadPage[P, T any](
	ctx context.Context, q db.Querier, pager page.Pager[*P], found []*P, keyOf func(*P) int64, item func(*P, Note) T,
) (list page.List[T], err error) {
	keys := make([]int64, min(len(found), pager.Limit))
	for i := range keys {
		keys[i] = keyOf(found[i])
	}
	// Notes that take no more than their share of a page, as nearly all do, come with their sizes.
	briefs, err := LoadBriefs(ctx, q, keys, page.MaxBytes/pager.Limit)
	if err != nil {
		return list, err
	}
	byKey := db.ByKey(briefs, (*Brief).Key)
	noteOf := func(key int64) Note { return byKey[key].Note }
	if slices.ContainsFunc(briefs, func(b *Brief) bool { return b.Content == nil }) {
		pager.Limit = page.Fitting(keys, func(key int64) int { return byKey[key].bytes })
		whole, err := loadAll(ctx, q, keys[:pager.Limit])
		if err != nil {
			return list, err
		}
		noteOf = func(key int64) Note { return whole[key] }
	}
	positions, err := page.Cut(pager, found, func(p *P) *P { return p })
	return page.Map(positions, func(p *P) T { return item(p, noteOf(keyOf(p))) }), err
}
