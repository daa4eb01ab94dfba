package access

import (
	"cmp"
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
)

// DryRun is a change that has been made in a transaction, which will be rolled back.
type DryRun struct {
	// Before reads the rows without the change, and After with it.
	Before, After *Scope
	// Resources are where tuples changed, and UserIDs those whose rights may have.
	Resources []Ref
	UserIDs   []string
}

type dryRunKey struct{}

var errDryRun = errors.New("this was only a dry run")

// WithDryRun returns a context under which a write runs as usual, with its checks,
// and is then shown to look and undone.
func WithDryRun(ctx context.Context, look func(DryRun) error) context.Context {
	return context.WithValue(ctx, dryRunKey{}, look)
}

func dryRunOf(ctx context.Context) func(DryRun) error {
	look, _ := ctx.Value(dryRunKey{}).(func(DryRun) error)
	return look
}

// dryRun takes no lock but on the rows that it changes. A second connection reads its snapshot without them.
func (e *Engine) dryRun(ctx context.Context, actor Actor, fn func(*Tx) error, look func(DryRun) error) error {
	_, err := e.persist(ctx, actor, &plan{mode: dryRunning}, func(tx *Tx) error {
		name, err := db.Value[string](ctx, tx, `SELECT pg_export_snapshot()`)
		if err != nil {
			return err
		}
		return db.Transact(ctx, e.Pool, db.Statements(beginReading), func(snapshot db.Querier, _ *pgx.Batch) error {
			if _, err := snapshot.Exec(ctx, `SET TRANSACTION SNAPSHOT '`+name+`'`); err != nil {
				return err
			}
			tx.snapshot = snapshot
			return cmp.Or(tx.show(ctx, fn, look), errDryRun)
		})
	})
	if errors.Is(err, errDryRun) {
		return nil
	}
	return err
}

func (tx *Tx) show(ctx context.Context, fn func(*Tx) error, look func(DryRun) error) (err error) {
	if err := tx.run(ctx, fn); err != nil {
		return err
	}
	r := DryRun{Before: tx.Before(), After: tx.Scope}
	var subjects []Ref
	for _, t := range tx.Changes() {
		r.Resources = append(r.Resources, t.Resource)
		subjects = append(subjects, t.Subject)
	}
	r.UserIDs, err = db.All(ctx, tx, pgx.RowTo[string],
		`SELECT id FROM users WHERE id = ANY(ARRAY(SELECT users_within($1))) ORDER BY id`, subjects)
	if err != nil {
		return err
	}
	return look(r)
}
