package access

import (
	"cmp"
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/page"
)

// Each function given to these may run more than once.

// Query runs fn on one snapshot of the rows, and waits for no writer.
func Query[T any](ctx context.Context, e *Engine, actor Actor, fn func(*Scope) (T, error)) (result T, err error) {
	err = e.Look(ctx, actor, func(s *Scope) (err error) {
		result, err = fn(s)
		return err
	})
	return result, err
}

// Look is Query for work that returns nothing.
func (e *Engine) Look(ctx context.Context, actor Actor, fn func(*Scope) error) error {
	_, err := e.persist(ctx, actor, &plan{mode: reading}, func(tx *Tx) error { return fn(tx.Scope) })
	return err
}

// List is Query for one page of a list.
func List[T, P any](
	ctx context.Context,
	e *Engine,
	actor Actor,
	listing page.Listing[T, P],
	fetch func(*Scope, page.Pager[P]) ([]T, error),
) (page.List[T], error) {
	return listing.Read(func(pager page.Pager[P]) ([]T, error) {
		return Query(ctx, e, actor, func(s *Scope) ([]T, error) { return fetch(s, pager) })
	})
}

// Edit runs fn beside all other work, and commits only if the actor's access is as it was.
// If fn turns out to change access, it is run again with the locks for that.
func Edit[T any](ctx context.Context, e *Engine, actor Actor, fn func(*Tx) (T, error)) (T, error) {
	return commit(ctx, e, actor, editing, fn)
}

// EditUnflushed is Edit without the wait for SpiceDB. Call Flush before acknowledging a run of them.
func (e *Engine) EditUnflushed(ctx context.Context, actor Actor, fn func(*Tx) error) error {
	_, err := e.run(ctx, actor, editing, fn)
	return err
}

// ChangeIn runs fn, which changes access within a region, beside edits and beside the changes elsewhere.
func ChangeIn[T any](ctx context.Context, e *Engine, actor Actor, in Region, fn func(*Tx) (T, error)) (T, error) {
	return commit(ctx, e, actor, changingLocally, func(tx *Tx) (none T, _ error) {
		if err := tx.Claim(ctx, in); err != nil {
			return none, err
		}
		return fn(tx)
	})
}

// ApplyIn is ChangeIn for work that returns nothing.
func (e *Engine) ApplyIn(ctx context.Context, actor Actor, in Region, fn func(*Tx) error) error {
	_, err := ChangeIn(ctx, e, actor, in, resultless(fn))
	return err
}

// Change runs fn beside edits, while no other change of access runs. It is for groups, roles and accounts.
func Change[T any](ctx context.Context, e *Engine, actor Actor, fn func(*Tx) (T, error)) (T, error) {
	return commit(ctx, e, actor, changing, fn)
}

// Apply is Change for work that returns nothing.
func (e *Engine) Apply(ctx context.Context, actor Actor, fn func(*Tx) error) error {
	_, err := Change(ctx, e, actor, resultless(fn))
	return err
}

func resultless(fn func(*Tx) error) func(*Tx) (struct{}, error) {
	return func(tx *Tx) (struct{}, error) { return struct{}{}, fn(tx) }
}

func commit[T any](
	ctx context.Context, e *Engine, actor Actor, begin mode, fn func(*Tx) (T, error),
) (result T, err error) {
	wroteTuples, err := e.run(ctx, actor, begin, func(tx *Tx) (err error) {
		result, err = fn(tx)
		return err
	})
	if err == nil && wroteTuples {
		err = e.Flush(ctx)
	}
	return result, err
}

func (e *Engine) run(ctx context.Context, actor Actor, begin mode, fn func(*Tx) error) (wroteTuples bool, err error) {
	if look := dryRunOf(ctx); look != nil {
		return false, e.dryRun(ctx, actor, fn, look)
	}
	tx, err := e.persist(ctx, actor, &plan{mode: begin}, fn)
	if err != nil {
		return false, err
	}
	e.Bus.Notify()
	if tx.isChange() {
		// A revocation must work while the store of uploads is down. Upkeep tries again, and logs the failure.
		_ = e.FlushJournal(ctx)
	}
	return tx.wroteTuples, nil
}

// Each of these starts a transaction over.
var (
	errOvertaken = errors.New("access changed meanwhile")
	errReplanned = errors.New("this needs other locks")
	errGrantsDue = errors.New("a grant has expired")
)

// persist starts a transaction over until it ends for a reason of its own.
func (e *Engine) persist(ctx context.Context, actor Actor, p *plan, fn func(*Tx) error) (*Tx, error) {
	if err := e.client.connected(ctx); err != nil {
		return nil, err
	}
	for {
		tx, err := e.attempt(ctx, actor, p, fn)
		switch {
		case errors.Is(err, errReplanned):
		case errors.Is(err, errOvertaken) || db.LostRace(err):
			if !p.giveWay() {
				return nil, fault.Down("PostgreSQL", err)
			}
		case errors.Is(err, errGrantsDue):
			if _, err := e.expireDue(ctx); err != nil {
				return nil, err
			}
		default:
			return tx, err
		}
	}
}

func (e *Engine) attempt(ctx context.Context, actor Actor, p *plan, fn func(*Tx) error) (*Tx, error) {
	release, err := e.turns.take(ctx, p)
	if err != nil {
		return nil, err
	}
	defer release()
	s := &Scope{Actor: actor, engine: e, mode: p.mode, plan: p, isRedo: isRedo(ctx)}
	tx := &Tx{Scope: s}
	var at accessState
	first := db.Statements(beginning[p.mode]...)
	queueLocks(first, p.locks)
	s.queueState(first, &at)
	err = db.Transact(ctx, e.Pool, first, func(q db.Querier, last *pgx.Batch) error {
		s.Querier = q
		if err := s.start(at); err != nil {
			return err
		}
		if s.hasGrantsDue && !p.endsGrants {
			return errGrantsDue
		}
		if err := tx.run(ctx, fn); err != nil {
			return err
		}
		return tx.publish(ctx, last)
	})
	// A refusal may tell of rows, and so needs the right to them as much as a commit does.
	if fault.IsRefusal(err) && s.reliesOn != 0 {
		err = cmp.Or(s.requireVersion(ctx, s.reliesOn), err)
	}
	return tx, err
}
