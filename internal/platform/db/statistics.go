package db

import (
	"context"
	"strings"

	"github.com/jackc/pgx/v5"
)

// KeepStatistics is for after a bulk load. It analyzes the tables that have doubled, since autovacuum takes
// up to a minute, and until then a search is planned for a few notes and takes seconds.
func KeepStatistics(ctx context.Context, q Querier) error {
	const smallTable = 32 // pages
	grown, err := All(ctx, q, pgx.RowTo[string], `
		SELECT oid::regclass::text FROM pg_class
		WHERE relkind = 'r' AND relnamespace = to_regnamespace(quote_ident(current_schema()))
		AND pg_relation_size(oid) / current_setting('block_size')::int > 2 * relpages + $1`, smallTable)
	if err != nil || len(grown) == 0 {
		return err
	}
	_, err = q.Exec(ctx, `ANALYZE (SKIP_LOCKED) `+strings.Join(grown, ", "))
	return err
}
