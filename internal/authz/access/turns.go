package access

import (
	"context"
)

// turns keeps transactions that may wait for a lock from taking all of a node's connections.
type turns struct{ changes, waits, dryRuns limiter }

type limiter chan struct{}

func newTurns() turns { return turns{make(limiter, 6), make(limiter, 4), make(limiter, 2)} }

func (t turns) take(ctx context.Context, p *plan) (release func(), _ error) {
	turn := t.changes
	switch {
	case p.mode.isDryRun():
		turn = t.dryRuns
	case len(p.locks) > 0:
		turn = t.waits
	case p.mode == reading || p.mode == editing:
		return func() {}, nil
	}
	select {
	case turn <- struct{}{}:
		return func() { <-turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
