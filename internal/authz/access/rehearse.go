package access

import (
	"context"
	"errors"
	"maps"
	"slices"
)

// Rehearsal is a change that has been made in a transaction, which will be rolled back. No other write is running.
type Rehearsal struct {
	// Before reads the rows without the change, and After with it.
	Before, After *Scope
	// Resources are where tuples changed, and UserIDs those whose rights may have.
	Resources []Ref
	UserIDs   []string
}

type rehearsalKey struct{}

var errRehearsed = errors.New("this was only a rehearsal")

// Rehearsing returns a context under which a write runs as usual, with its checks, and is then shown to look and undone.
func Rehearsing(ctx context.Context, look func(Rehearsal) error) context.Context {
	return context.WithValue(ctx, rehearsalKey{}, look)
}

func rehearsalOf(ctx context.Context) func(Rehearsal) error {
	look, _ := ctx.Value(rehearsalKey{}).(func(Rehearsal) error)
	return look
}

func (e *Engine) rehearse(ctx context.Context, actor Actor, fn func(*Tx) error, look func(Rehearsal) error) error {
	_, err := e.persist(ctx, actor, beginChange, func(tx *Tx) error {
		if err := tx.run(ctx, fn); err != nil {
			return err
		}
		versions, err := tx.advanceVersions(ctx)
		if err != nil {
			return err
		}
		r := Rehearsal{Before: tx.Before(), After: tx.Scope, UserIDs: slices.Sorted(maps.Keys(versions))}
		for _, t := range tx.Changes() {
			r.Resources = append(r.Resources, t.Resource)
		}
		if err := look(r); err != nil {
			return err
		}
		return errRehearsed
	})
	if errors.Is(err, errRehearsed) {
		return nil
	}
	return err
}
