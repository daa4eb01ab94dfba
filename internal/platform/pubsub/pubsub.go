// Package pubsub wakes whoever waits for a change, on this node and on the others.
// A notification carries nothing and may be lost, so those who wait also look by themselves now and then.
package pubsub

import (
	"context"
	"crypto/rand"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// announceEvery bounds how often other nodes are told. NOTIFY is sent outside the writing
// transaction, because inside it would make all commits queue on one lock.
const announceEvery = 20 * time.Millisecond

// Bus is safe for concurrent use.
type Bus struct {
	pool        *pgxpool.Pool
	node        string
	unannounced chan struct{}
	// OnMessage, if set before Run, gets what other nodes Publish. It must not block.
	OnMessage func(message string)

	mu   sync.Mutex
	next chan struct{}
}

// New returns a bus that is local until Run is called.
func New(pool *pgxpool.Pool) *Bus {
	return &Bus{pool: pool, node: rand.Text(), unannounced: make(chan struct{}, 1), next: make(chan struct{})}
}

// Next returns a channel that closes at the next notification. Take it before looking for changes.
func (b *Bus) Next() <-chan struct{} {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.next
}

// Notify says that something was committed.
func (b *Bus) Notify() {
	b.wake()
	select {
	case b.unannounced <- struct{}{}:
	default:
	}
}

// Publish passes a message of less than 7,900 bytes to the other nodes, without waking anyone. It too may be lost.
func (b *Bus) Publish(ctx context.Context, message string) error {
	_, err := b.pool.Exec(ctx, `SELECT pg_notify('ambit', $1)`, b.node+" "+message)
	return err
}

func (b *Bus) wake() {
	b.mu.Lock()
	defer b.mu.Unlock()
	close(b.next)
	b.next = make(chan struct{})
}

// Run exchanges notifications with other nodes until ctx ends.
func (b *Bus) Run(ctx context.Context, log *slog.Logger) {
	var announcer sync.WaitGroup
	defer announcer.Wait()
	announcer.Go(func() { b.announce(ctx, log) })
	for {
		err := b.listen(ctx)
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
			log.Warn("listening for other nodes again", "error", err)
		}
	}
}

func (b *Bus) announce(ctx context.Context, log *slog.Logger) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-b.unannounced:
		}
		sending, cancel := context.WithTimeout(ctx, 10*time.Second)
		_, err := b.pool.Exec(sending, `SELECT pg_notify('ambit', $1)`, b.node)
		cancel()
		if err != nil && ctx.Err() == nil {
			log.Warn("cannot tell other nodes of a change", "error", err)
		}
		time.Sleep(announceEvery)
	}
}

func (b *Bus) listen(ctx context.Context) error {
	conn, err := pgx.ConnectConfig(ctx, b.pool.Config().ConnConfig)
	if err != nil {
		return err
	}
	defer conn.Close(context.WithoutCancel(ctx))
	if _, err := conn.Exec(ctx, `LISTEN ambit`); err != nil {
		return err
	}
	b.wake() // for whatever rang while nobody listened
	for {
		notification, err := conn.WaitForNotification(ctx)
		if err != nil {
			return err
		}
		switch node, message, isMessage := strings.Cut(notification.Payload, " "); {
		case node == b.node:
		case !isMessage:
			b.wake()
		case b.OnMessage != nil:
			b.OnMessage(message)
		}
	}
}
