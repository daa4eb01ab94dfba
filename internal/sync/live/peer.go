package live

import (
	"context"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/fault"
)

const (
	maxOwedMessages = 4096
	maxOwedBytes    = 64 << 20
	// messageWeight counts against MaxMessage too, so that a flood of tiny messages also waits.
	messageWeight = 4 << 10
)

var errTooSlow = fault.New(fault.TooMany, "too_slow", "changes came faster than this client read them; connect again")

// Peer is one client in a room.
type Peer struct {
	room  *room
	actor access.Actor
	name  string
	epoch int64
	// until is when its token expires, or zero.
	until    time.Time
	entrySet atomic.Pointer[access.EntrySet]

	unread    *semaphore.Weighted
	owed      chan []byte
	owedBytes atomic.Int64
	life      context.Context
	end       context.CancelCauseFunc

	// The rest belongs to the room's goroutine.
	isSynced, hasShakenHands bool
	// isAhead is set while it has sent updates that the end of its handshake has yet to repeat.
	isAhead bool
	// wasRefused stays set, since nothing says that a later update repeats the refused one.
	wasRefused bool
}

// Receive takes a client's message, and waits while too many are unread. It returns false once the peer has ended.
func (p *Peer) Receive(ctx context.Context, data []byte) bool {
	m, err := parse(data)
	if err == nil {
		err = p.unread.Acquire(ctx, m.weight())
	}
	if err != nil {
		p.end(err)
	}
	return p.life.Err() == nil && p.room.post(p, m)
}

func (m message) weight() int64 { return min(int64(len(m.payload))+messageWeight, MaxMessage) }

// Next waits for a message to send. One goroutine calls it until it fails.
func (p *Peer) Next(ctx context.Context) ([]byte, error) {
	select {
	case data := <-p.owed:
		p.owedBytes.Add(-int64(len(data)))
		if p.life.Err() == nil {
			return data, nil
		}
	case <-p.life.Done():
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	return nil, context.Cause(p.life)
}

// Done is closed when the peer has ended, which Next then reports.
func (p *Peer) Done() <-chan struct{} { return p.life.Done() }

// Close leaves the room. What the client has sent is still stored.
func (p *Peer) Close() {
	p.end(context.Canceled)
	p.room.hub.leave(p)
}

func (p *Peer) send(data []byte) {
	if p.owedBytes.Add(int64(len(data))) > maxOwedBytes {
		p.end(errTooSlow)
		return
	}
	select {
	case p.owed <- data:
	default:
		p.end(errTooSlow)
	}
}

func (p *Peer) hasExpired(now time.Time) bool { return !p.until.IsZero() && !now.Before(p.until) }

// open asks whether the actor reads the note now, and keeps their entry set so that later snapshots need not ask.
func (p *Peer) open(ctx context.Context, s *access.Scope, ref access.Ref) (access.Node, error) {
	if p.hasExpired(s.Now) {
		return access.Node{}, fault.TokenExpired()
	}
	if s.Epoch != p.epoch {
		return access.Node{}, access.ErrRestored
	}
	node, err := tree.Open(ctx, s, ref, access.Read)
	if err != nil {
		return node, err
	}
	entrySet, err := s.EntrySet(ctx)
	if err == nil {
		p.entrySet.Store(&entrySet)
	}
	return node, err
}
