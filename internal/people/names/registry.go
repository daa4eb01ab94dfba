package names

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
)

// Registry is a table whose rows have an id, a name and name_skeletons. Whoever changes a name sets the last to NULL.
type Registry struct{ Table, Column string }

// IsTaken reports whether a row other than exceptID has a name that looks like this one.
// Call it while no other write runs.
func (r Registry) IsTaken(ctx context.Context, q db.Querier, name, exceptID string) (bool, error) {
	if err := r.fillSkeletons(ctx, q); err != nil {
		return false, err
	}
	return db.Value[bool](ctx, q,
		`SELECT count(*) > 0 FROM `+r.Table+` WHERE name_skeletons && $1 AND id <> $2`, skeletons(name), exceptID)
}

// fillSkeletons runs here, and not in a migration, since SQL cannot work them out.
func (r Registry) fillSkeletons(ctx context.Context, q db.Querier) error {
	rows, err := db.All(ctx, q, pgx.RowToStructByPos[struct{ ID, Name string }],
		`SELECT id, `+r.Column+` FROM `+r.Table+` WHERE name_skeletons IS NULL`)
	if err != nil || len(rows) == 0 {
		return err
	}
	var batch pgx.Batch
	for _, row := range rows {
		batch.Queue(`UPDATE `+r.Table+` SET name_skeletons = $2 WHERE id = $1`, row.ID, skeletons(row.Name))
	}
	return q.SendBatch(ctx, &batch).Close()
}
