package note

import (
	"context"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/db"
)

// Brief is a note without its content if that is long.
type Brief struct {
	Note
	Content      *string `json:"content,omitzero"`
	ContentPlain *string `json:"contentPlain,omitzero"`
}

// tooLong is the plain text of content that was not read. Content that is really empty has none.
const tooLong = "-"

var briefColumns = strings.NewReplacer(
	"c.content,", `CASE WHEN octet_length(c.content) > $2 THEN '' ELSE c.content END,`,
	"c.content_plain,", `CASE WHEN octet_length(c.content) > $2 THEN '`+tooLong+`' ELSE c.content_plain END,`,
).Replace(columns)

// LoadBriefs returns notes without asking who may see them. Content of more than maxContent bytes stays in the database.
func LoadBriefs(ctx context.Context, q db.Querier, keys []int64, maxContent int) ([]Brief, error) {
	return db.All(ctx, q, func(row pgx.CollectableRow) (Brief, error) {
		n, err := scan(row)
		if n.Content == "" && n.ContentPlain == tooLong {
			return Brief{Note: n}, err
		}
		return Brief{n, &n.Content, &n.ContentPlain}, err
	}, `SELECT `+briefColumns+` FROM `+withCanvas+` WHERE n.key = ANY($1) AND c.key = ANY($1)`, keys, maxContent)
}
