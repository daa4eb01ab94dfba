// Package limiter bounds how much of one costly kind of work a node does at once.
package limiter

import (
	"sync"

	"github.com/ambit/ambit/internal/platform/fault"
)

// Limiter refuses rather than queues, since each job can last minutes.
// A user has one at a time, so nobody takes them all.
type Limiter struct {
	// Work is its name, in the plural.
	Work string
	Max  int

	mu      sync.Mutex
	holders map[string]bool
}

// Acquire returns the function that frees the slot.
func (t *Limiter) Acquire(userID string) (end func(), _ error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.holders[userID] || len(t.holders) >= t.Max {
		return nil, fault.New(fault.TooMany, "busy",
			"%s run one at a time for a user, and %d on a node: try again shortly", t.Work, t.Max)
	}
	if t.holders == nil {
		t.holders = map[string]bool{}
	}
	t.holders[userID] = true
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		delete(t.holders, userID)
	}, nil
}
