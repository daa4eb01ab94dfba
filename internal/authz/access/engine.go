// Package access is the only package that speaks to SpiceDB. Services work inside its
// transactions, which tie what SpiceDB answers to the rows that they read and write.
package access

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/maypok86/otter/v2"

	"github.com/ambit/ambit/internal/platform/batch"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/pubsub"
)

// Config is what an Engine runs on.
type Config struct {
	Pool *pgxpool.Pool
	// SidePool serves the short queries made while a transaction holds a connection of Pool.
	// With one pool for both, a full pool would wait for itself.
	SidePool *pgxpool.Pool
	SpiceDB  Conn
	Bus      *pubsub.Bus
	Now      func() time.Time
	Log      *slog.Logger
	// Cascade runs at the end of each transaction that changed access, and makes the changes that follow from it.
	Cascade func(context.Context, *Tx) error
	// Journal keeps what a rewind must not undo, and Redo does each kind of its entries again.
	Journal Files
	Redo    map[string]Redo
}

// Engine opens transactions on behalf of actors.
type Engine struct {
	Config
	Counters Counters

	client  *client
	relay   *relay
	entries *otter.Cache[string, *entryPoints]
	epoch   atomic.Int64
	seen    atomic.Pointer[sighting]

	journalWrites batch.Group
}

// New returns an engine that has not spoken to either store yet.
func New(config Config) *Engine {
	client := newClient(config.SpiceDB)
	return &Engine{
		Config: config, client: client, relay: newRelay(config.SidePool, client),
		entries: newEntryCache(),
	}
}

// Start writes the schema and whatever the outbox still holds, and recovers from a rewind.
// No other node may be starting meanwhile.
func (e *Engine) Start(ctx context.Context) error {
	if err := e.client.writeSchema(ctx); err != nil {
		return err
	}
	if err := e.checkPosition(ctx, e.SidePool); err != nil {
		return err
	}
	if err := adoptPosition(ctx, e.SidePool); err != nil {
		return err
	}
	if err := e.checkJournal(ctx); err != nil {
		return err
	}
	if err := e.Recover(ctx); err != nil {
		return err
	}
	if err := e.relay.start(ctx); err != nil && !errors.Is(err, errRewound) {
		return err
	}
	return e.WatchEpoch(ctx)
}

// Run recovers from rewinds, ends grants on time, and writes tuples that a failed request left in the outbox,
// until ctx ends.
func (e *Engine) Run(ctx context.Context) {
	const interval = time.Second
	for {
		wait := interval
		next, err := e.upkeep(ctx)
		if err != nil && ctx.Err() == nil {
			e.Log.Warn("access upkeep failed", "error", err)
		} else if next != nil {
			wait = min(wait, next.Sub(e.Now()))
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

func (e *Engine) upkeep(ctx context.Context) (nextExpiry *time.Time, err error) {
	if err := e.WatchEpoch(ctx); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, 2*callTimeout)
	defer cancel()
	if nextExpiry, err = e.expireDue(ctx); err != nil {
		return nil, err
	}
	return nextExpiry, errors.Join(e.Flush(ctx), e.FlushJournal(ctx))
}

// Ready returns an error unless both stores answer, and belong together.
func (e *Engine) Ready(ctx context.Context) error {
	if _, err := e.Epoch(ctx); err != nil {
		return err
	}
	if err := e.Flush(ctx); err != nil {
		return err
	}
	return e.relay.confirm(ctx)
}

// mode is a way to begin a transaction.
type mode int

const (
	beginRead mode = iota
	beginLockedRead
	beginWrite
	beginChange
)

// LOCK TABLE takes no snapshot, so what follows sees all that came before the lock.
var beginning = [...][]string{
	beginRead:       {`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`},
	beginLockedRead: {`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`, `LOCK TABLE access_gate IN ROW SHARE MODE`},
	beginWrite:      {`BEGIN`, `LOCK TABLE access_gate IN ROW SHARE MODE`},
	beginChange:     {`BEGIN`, `LOCK TABLE access_gate IN EXCLUSIVE MODE`},
}

// Each of these starts a transaction over.
var (
	errOvertaken = errors.New("access changed while SpiceDB was answering")
	errNeedsLock = errors.New("this write changes access")
	errGrantsDue = errors.New("a grant has expired")
)

// Query runs fn on one snapshot of the rows, and waits for no writer. fn may run more than once.
func Query[T any](ctx context.Context, e *Engine, actor Actor, fn func(*Scope) (T, error)) (result T, err error) {
	_, err = e.run(ctx, actor, beginRead, func(tx *Tx) (err error) {
		result, err = fn(tx.Scope)
		return err
	})
	return result, err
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

// Edit runs fn beside other edits, while nobody's access can change. If fn turns out to change
// access, it is run again as a Change.
func Edit[T any](ctx context.Context, e *Engine, actor Actor, fn func(*Tx) (T, error)) (T, error) {
	return commit(ctx, e, actor, beginWrite, fn)
}

// Change runs fn while no other write runs, so no write that an old right allowed can land after it.
func Change[T any](ctx context.Context, e *Engine, actor Actor, fn func(*Tx) (T, error)) (T, error) {
	return commit(ctx, e, actor, beginChange, fn)
}

// Look is Query for work that returns nothing.
func (e *Engine) Look(ctx context.Context, actor Actor, fn func(*Scope) error) error {
	_, err := e.run(ctx, actor, beginRead, func(tx *Tx) error { return fn(tx.Scope) })
	return err
}

// Apply is Change for work that returns nothing.
func (e *Engine) Apply(ctx context.Context, actor Actor, fn func(*Tx) error) error {
	_, err := Change(ctx, e, actor, func(tx *Tx) (struct{}, error) { return struct{}{}, fn(tx) })
	return err
}

// EditUnflushed is Edit without the wait for SpiceDB. Call Flush before acknowledging a run of them.
func (e *Engine) EditUnflushed(ctx context.Context, actor Actor, fn func(*Tx) error) error {
	_, err := e.run(ctx, actor, beginWrite, fn)
	return err
}

// Flush returns once SpiceDB holds every tuple that was committed before the call.
func (e *Engine) Flush(ctx context.Context) error {
	_, err := e.relay.flush(ctx)
	return err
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
	if begin != beginRead {
		if look := dryRunOf(ctx); look != nil {
			return false, e.dryRun(ctx, actor, fn, look)
		}
	}
	var isChange bool
	wroteTuples, err = e.persist(ctx, actor, begin, func(tx *Tx) error {
		isChange = tx.isExclusive
		return fn(tx)
	})
	if err == nil && isChange {
		// A revocation must work while the store of uploads is down. Upkeep tries again, and logs the failure.
		_ = e.FlushJournal(ctx)
	}
	return wroteTuples, err
}

// persist starts a transaction over until it ends for a reason of its own.
func (e *Engine) persist(
	ctx context.Context, actor Actor, begin mode, fn func(*Tx) error,
) (wroteTuples bool, err error) {
	if err := e.client.connected(ctx); err != nil {
		return false, err
	}
	for {
		wroteTuples, err = e.attempt(ctx, actor, begin, func(tx *Tx) error {
			if tx.hasGrantsDue {
				return errGrantsDue
			}
			return fn(tx)
		})
		switch {
		case errors.Is(err, errOvertaken):
			begin = beginLockedRead
		case errors.Is(err, errNeedsLock):
			begin = beginChange
		case errors.Is(err, errGrantsDue):
			if _, err := e.expireDue(ctx); err != nil {
				return false, err
			}
		default:
			return wroteTuples, err
		}
	}
}

func (e *Engine) attempt(
	ctx context.Context, actor Actor, begin mode, fn func(*Tx) error,
) (wroteTuples bool, err error) {
	s := &Scope{Actor: actor, engine: e, isLocked: begin != beginRead, isRedo: isRedo(ctx)}
	var at accessState
	first := db.Statements(beginning[begin]...)
	first.Queue(actor.selectState()+` FROM `+stateTables, actor.credential()...).QueryRow(func(row pgx.Row) error {
		return row.Scan(at.fields()...)
	})
	err = db.Transact(ctx, e.Pool, first, func(q db.Querier, last *pgx.Batch) error {
		s.Querier = q
		if err := s.start(at); err != nil {
			return err
		}
		tx := &Tx{Scope: s, isExclusive: begin == beginChange}
		if err := tx.run(ctx, fn); err != nil {
			return err
		}
		wroteTuples = tx.wroteTuples
		return tx.publish(ctx, last)
	})
	if err == nil && (begin == beginWrite || begin == beginChange) {
		e.Bus.Notify()
	}
	return wroteTuples, err
}
