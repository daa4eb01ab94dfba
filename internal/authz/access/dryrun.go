package access

import (
	"context"
	"errors"
	"maps"
	"slices"
)

// DryRun is a change that has been made in a transaction, which will be rolled back. No other write is running.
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

func (e *Engine) dryRun(ctx context.Context, actor Actor, fn func(*Tx) error, look func(DryRun) error) error {
	_, err := e.persist(ctx, actor, beginChange, func(tx *Tx) error {
		if err := tx.run(ctx, fn); err != nil {
			return err
		}
		versions, err := tx.advanceVersions(ctx)
		if err != nil {
			return err
		}
		r := DryRun{Before: tx.Before(), After: tx.Scope, UserIDs: slices.Sorted(maps.Keys(versions))}
		for _, t := range tx.Changes() {
			r.Resources = append(r.Resources, t.Resource)
		}
		if err := look(r); err != nil {
			return err
		}
		return errDryRun
	})
	if errors.Is(err, errDryRun) {
		return nil
	}
	return err
}
