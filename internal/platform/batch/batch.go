// Package batch lets one run of some work serve everybody who was waiting for it.
package batch

import (
	"context"
	"sync"
)

// Group runs work one at a time. Its zero value is ready.
type Group struct {
	mu      sync.Mutex
	running bool
	next    *run
}

type run struct {
	done chan struct{}
	err  error
}

// Do returns the result of a run of work that began after the call. All who call it must pass the same work.
// Others may wait for that run too, so it goes on if ctx ends.
func (g *Group) Do(ctx context.Context, work func(context.Context) error) error {
	g.mu.Lock()
	if g.next == nil {
		g.next = &run{done: make(chan struct{})}
	}
	awaited := g.next
	if !g.running {
		g.running = true
		go g.drain(context.WithoutCancel(ctx), work)
	}
	g.mu.Unlock()
	select {
	case <-awaited.done:
		return awaited.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (g *Group) drain(ctx context.Context, work func(context.Context) error) {
	for r := g.take(); r != nil; r = g.take() {
		r.err = work(ctx)
		close(r.done)
	}
}

func (g *Group) take() *run {
	g.mu.Lock()
	defer g.mu.Unlock()
	taken := g.next
	g.next = nil
	g.running = taken != nil
	return taken
}
