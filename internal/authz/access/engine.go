// Package access is the only package that speaks to SpiceDB. Services work inside its
// transactions, which tie what SpiceDB answers to the rows that they read and write.
package access

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/maypok86/otter/v2"

	"github.com/ambit/ambit/internal/platform/batch"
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
	turns         turns
}

// New returns an engine that has not spoken to either store yet.
func New(config Config) *Engine {
	client := newClient(config.SpiceDB)
	return &Engine{
		Config: config, client: client, relay: newRelay(config.SidePool, client),
		entries: newEntryCache(), turns: newTurns(),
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

// Flush returns once SpiceDB holds every tuple that was committed before the call.
func (e *Engine) Flush(ctx context.Context) error {
	_, err := e.relay.flush(ctx)
	return err
}
