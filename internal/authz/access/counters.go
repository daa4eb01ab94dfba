package access

import (
	"context"
	"sync/atomic"
	"time"
)

// Tally counts the two outcomes of something.
type Tally struct{ Yes, No atomic.Int64 }

func (t *Tally) add(outcome bool) {
	if outcome {
		t.Yes.Add(1)
	} else {
		t.No.Add(1)
	}
}

// Counters say what an engine has done since it was made.
type Counters struct {
	// Decisions are the permissions allowed and refused on single objects. Filtered lists are not among them.
	Decisions Tally
	// EntryCache and ClassCache are hits and misses.
	EntryCache, ClassCache Tally
}

// Backlog returns about how many changes of tuples SpiceDB has not confirmed, and how long the oldest has waited.
func (e *Engine) Backlog(ctx context.Context) (changes int64, lag time.Duration, err error) {
	err = e.Pool.QueryRow(ctx, `
		SELECT coalesce(max(id) - min(id) + 1, 0), coalesce((SELECT now() - queued_at FROM outbox
			ORDER BY id LIMIT 1), '0') FROM outbox`).Scan(&changes, &lag)
	return changes, lag, err
}
