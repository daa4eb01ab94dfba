package feed

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// A listener that is owed more than this is ended. Frames and announcements are shared among listeners, not copied.
const (
	maxQueuedBytes = 8 << 20
	maxBacklog     = 5000
)

var errTooSlow = fault.New(fault.TooMany, "too_slow",
	"events came faster than this client read them; connect again and pull")

// Listener is one client's stream of frames.
type Listener struct {
	hub   *Hub
	actor access.Actor
	woken chan struct{}
	done  chan struct{}

	mu     sync.Mutex
	until  time.Time
	wanted []access.EventType
	at     recipient
	// While it is behind, the hub only adds to backlog.
	isBehind bool
	backlog  []*announcement
	queue    [][]byte
	queued   int
	ended    error
}

// Next waits for a frame. One goroutine calls it until it fails.
func (l *Listener) Next(ctx context.Context) ([]byte, error) {
	for {
		frame, isBehind, err := l.take()
		switch {
		case frame != nil || err != nil:
			return frame, err
		case isBehind:
			if err := l.catchUp(ctx); err != nil {
				return nil, err
			}
			continue
		}
		select {
		case <-l.woken:
		case <-l.done:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

func (l *Listener) take() (frame []byte, isBehind bool, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.queue) > 0 {
		frame, l.queue[0], l.queue = l.queue[0], nil, l.queue[1:]
		l.queued -= len(frame)
	}
	return frame, l.isBehind, l.ended
}

// Subscribe narrows the stream to some types of event. With none, it carries all.
func (l *Listener) Subscribe(names []string) (err error) {
	wanted := make([]access.EventType, len(names))
	for i, name := range names {
		if wanted[i], err = field.Enum("eventTypes", name, Types...); err != nil {
			return err
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.wanted = wanted
	return nil
}

// Renew lets the stream run until a newer access token of the same session expires.
func (l *Listener) Renew(actor access.Actor, until time.Time) error {
	if actor.UserID != l.actor.UserID || actor.SessionID != l.actor.SessionID || actor.KeyID != l.actor.KeyID {
		return fault.Field("token", "must be of the session that opened this socket")
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.until = until
	return nil
}

// Reply queues an answer to something that the client sent.
func (l *Listener) Reply(eventType access.EventType, data any) {
	frame, err := encode(Frame{
		ID: field.NewID(), Event: Event{Type: eventType, Timestamp: l.hub.access.Now().UTC(), Data: data},
	})
	l.mu.Lock()
	defer l.mu.Unlock()
	if err != nil {
		l.endLocked(err)
	}
	l.push(frame)
}

// Done is closed when the stream has ended, which Next then reports.
func (l *Listener) Done() <-chan struct{} { return l.done }

// Close leaves the hub.
func (l *Listener) Close() {
	l.end(context.Canceled)
	l.hub.remove(l)
}

func (l *Listener) end(reason error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.endLocked(reason)
}

func (l *Listener) endLocked(reason error) {
	if l.ended == nil {
		l.ended = reason
		l.queue = nil
		l.backlog = nil
		close(l.done)
	}
}

func (l *Listener) wake() {
	select {
	case l.woken <- struct{}{}:
	default:
	}
}

func (l *Listener) push(frame []byte) {
	l.queued += len(frame)
	if l.queued > maxQueuedBytes {
		l.endLocked(errTooSlow)
	}
	if l.ended == nil {
		l.queue = append(l.queue, frame)
		l.wake()
	}
}

func (l *Listener) enqueue(deliveries []delivery, frames map[delivery][]byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, d := range deliveries {
		if frames[d] != nil && (len(l.wanted) == 0 || slices.Contains(l.wanted, d.event.Type)) {
			l.push(frames[d])
		}
	}
}

func (l *Listener) fallBehind(news []*announcement) {
	if len(l.backlog) > maxBacklog {
		l.endLocked(errTooSlow)
	}
	if l.ended == nil {
		l.isBehind = true
		l.backlog = append(l.backlog, news...)
		l.wake()
	}
}

// outdatedBy returns the listener's entry set, and whether news have changed their access since.
func (l *Listener) outdatedBy(news []*announcement) (_ access.EntrySet, isOutdated bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.at.entrySet, !l.isBehind && l.at.isTouchedBy(news)
}

// consider judges news, or leaves them for the listener to catch up on. renewed is their entry set if that was
// outdated and could be brought up to date. What it returns needs confirming.
func (l *Listener) consider(
	news []*announcement, subjects subjects, renewed access.EntrySet,
) (deliveries []delivery, isCurrent bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.at.entrySet
	isTouched := l.at.isTouchedBy(news)
	if l.isBehind || isTouched && renewed.Version() <= now.Version() {
		l.fallBehind(news)
		return nil, false
	}
	if isTouched {
		now = renewed
	}
	return l.at.judge(news, subjects, now), true
}

// confirm reports whether consider's entry set holds in a snapshot where the user has that access version.
func (l *Listener) confirm(version int64, now time.Time, news []*announcement) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.endIfExpired(now)
	if version != l.at.entrySet.Version() {
		// A repair advances versions without announcing it.
		l.at.version = max(l.at.version, version)
		l.fallBehind(news)
	}
	return !l.isBehind && l.ended == nil
}

func (l *Listener) endIfExpired(now time.Time) {
	if !l.until.IsZero() && !now.Before(l.until) {
		l.endLocked(fault.TokenExpired())
	}
}

// catchUp judges the backlog in a transaction of the user's own, which asks SpiceDB and refuses a
// credential that has ended.
func (l *Listener) catchUp(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 2*roundTimeout)
	defer cancel()
	select {
	case l.hub.turns <- struct{}{}:
		defer func() { <-l.hub.turns }()
	case <-ctx.Done():
		return ctx.Err()
	}
	l.mu.Lock()
	news, from := l.backlog, l.at
	l.backlog = nil
	l.mu.Unlock()

	var at recipient
	var deliveries []delivery
	frames, err := access.Query(ctx, l.hub.access, l.actor, func(s *access.Scope) (map[delivery][]byte, error) {
		entrySet, err := s.EntrySet(ctx)
		if err != nil {
			return nil, err
		}
		at = from
		if at.userID == "" {
			at = recipient{userID: l.actor.UserID, version: s.Version, entrySet: entrySet}
			at.joinedAt, err = synclog.Current(ctx, s)
			return nil, err
		}
		subjects, err := findSubjects(ctx, s, news)
		if err != nil {
			return nil, err
		}
		deliveries = at.judge(news, subjects, entrySet)
		return encodeAll(ctx, s, deliveries)
	})
	if err != nil {
		return err
	}
	l.mu.Lock()
	l.endIfExpired(l.hub.access.Now())
	l.mu.Unlock()
	l.enqueue(deliveries, frames)

	l.mu.Lock()
	defer l.mu.Unlock()
	l.at, l.isBehind = at, len(l.backlog) > 0
	return nil
}
