package batch

import (
	"sync"
	"time"
)

// Queue hands the items that have gathered to one run of some work at a time. Its zero value is ready.
type Queue[T any] struct {
	// Pause follows each run, so that a busy queue makes fewer and larger ones.
	Pause time.Duration

	mu      sync.Mutex
	running bool
	waiting []queued[T]
}

type queued[T any] struct {
	item T
	done chan error
}

// maxItems bounds one run.
const maxItems = 100

// Do returns the error of the run that took the item. All who call it must pass the same work.
func (q *Queue[T]) Do(item T, work func([]T) error) error {
	done := make(chan error, 1)
	q.mu.Lock()
	q.waiting = append(q.waiting, queued[T]{item, done})
	if !q.running {
		q.running = true
		go q.drain(work)
	}
	q.mu.Unlock()
	return <-done
}

func (q *Queue[T]) drain(work func([]T) error) {
	for taken := q.take(); len(taken) > 0; taken = q.take() {
		items := make([]T, len(taken))
		for i, t := range taken {
			items[i] = t.item
		}
		err := work(items)
		for _, t := range taken {
			t.done <- err
		}
		time.Sleep(q.Pause)
	}
}

func (q *Queue[T]) take() []queued[T] {
	q.mu.Lock()
	defer q.mu.Unlock()
	taken := q.waiting[:min(len(q.waiting), maxItems)]
	q.waiting = q.waiting[len(taken):]
	q.running = len(taken) > 0
	return taken
}
