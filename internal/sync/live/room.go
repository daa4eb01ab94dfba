package live

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/sync/ydoc"
)

const (
	// writePause gathers keystrokes, as each write is a version of the note.
	writePause = 150 * time.Millisecond
	roundPause = 20 * time.Millisecond
	// maxIdleUpdates bounds the work of finding that a reader's updates are no news.
	maxIdleUpdates = 256 << 10
)

// room is one note's peers on this node. One goroutine does all its work, in rounds.
type room struct {
	hub   *Hub
	key   roomKey
	node  access.Node
	woken chan struct{}
	// version is the note's, as far as the room has followed it.
	version atomic.Int64

	// Guarded by the hub's mutex.
	peers map[*Peer]struct{}
	mail  map[*Peer]*mail
	heard []presence

	document document
	presences
}

// mail is what a peer has sent since the last round.
type mail struct {
	weight    int64
	updates   [][]byte
	awareness [][]byte
	// Of each kind of question, only the last is answered.
	vector, receipt []byte
	asksWhoIsHere   bool
	// endsHandshake is set if the updates hold all that the client had when it got our state vector.
	endsHandshake bool
}

func newRoom(hub *Hub, node access.Node, epoch int64) *room {
	return &room{
		hub: hub, node: node, woken: make(chan struct{}, 1), peers: map[*Peer]struct{}{}, mail: map[*Peer]*mail{},
		document: document{engine: hub.access, node: node, epoch: epoch},
		key:      roomKey{epoch, node.Key}, presences: presences{known: map[uint64]presence{}},
	}
}

func (r *room) wake() {
	select {
	case r.woken <- struct{}{}:
	default:
	}
}

func (r *room) post(from *Peer, m message) (isIn bool) {
	r.hub.mu.Lock()
	defer r.hub.mu.Unlock()
	if _, isIn = r.peers[from]; !isIn {
		return false
	}
	if r.mail[from] == nil {
		r.mail[from] = &mail{}
	}
	sent := r.mail[from]
	sent.weight += m.weight()
	switch {
	case m.kind == typeAwareness:
		sent.awareness = append(sent.awareness, m.payload)
	case m.kind == typeQueryAwareness:
		sent.asksWhoIsHere = true
	case m.kind == typeReceipt:
		sent.receipt = m.payload
	case m.step == stepVector:
		sent.vector = m.payload
	default:
		sent.updates = append(sent.updates, m.payload)
		sent.endsHandshake = sent.endsHandshake || m.step == stepMissing
	}
	r.wake()
	return true
}

// take empties the mail. With nobody left, it also closes the room.
func (r *room) take() (peers []*Peer, sent map[*Peer]*mail, heard []presence) {
	r.hub.mu.Lock()
	defer r.hub.mu.Unlock()
	if len(r.peers) == 0 {
		delete(r.hub.rooms, r.key)
	}
	sent, heard = r.mail, r.heard
	r.mail, r.heard = map[*Peer]*mail{}, nil
	return slices.Collect(maps.Keys(r.peers)), sent, heard
}

func (r *room) run() {
	for range r.woken {
		peers, sent, heard := r.take()
		started, pause := time.Now(), roundPause
		ctx, cancel := context.WithTimeout(context.Background(), roundTimeout)
		err := r.round(ctx, peers, sent, heard)
		cancel()
		if len(peers) == 0 {
			return
		}
		for p, m := range sent {
			p.unread.Release(m.weight)
			if len(m.updates) > 0 {
				// A long note leaves the database half the time to others.
				pause = max(writePause-time.Since(started), time.Since(started))
			}
		}
		if err != nil {
			// A client that is cut off connects again, and each side sends what the other lacks.
			for _, p := range peers {
				p.end(err)
			}
		}
		time.Sleep(pause)
	}
}

func (r *room) round(ctx context.Context, peers []*Peer, sent map[*Peer]*mail, heard []presence) error {
	for p, m := range sent {
		if len(m.updates) > 0 {
			r.write(ctx, p, m)
		}
	}
	readers, err := r.admit(ctx, peers)
	if err != nil {
		return err
	}
	moved := r.meet(ctx, readers, sent, heard)
	news := r.document.news
	r.document.news = nil
	for _, p := range readers {
		if p.isSynced {
			for _, update := range news {
				p.send(encode(update, typeSync, stepUpdate))
			}
		}
		if m := sent[p]; m != nil {
			r.answer(p, m)
		}
		if len(moved) > 0 {
			p.send(encodeAwareness(moved))
		}
	}
	return nil
}

func (r *room) write(ctx context.Context, p *Peer, m *mail) {
	if m.endsHandshake {
		p.hasShakenHands, p.isAhead = true, false
	}
	err := p.actor.Assured(access.Standard)
	if p.hasExpired(r.hub.access.Now()) {
		err = fault.TokenExpired()
	}
	if err == nil {
		err = r.hub.write(ctx, &r.document, p.actor, m.updates)
		r.version.Store(r.document.version)
	}
	switch {
	case err == nil:
	case fault.From(err).Code == codeInvalidUpdate && !p.hasShakenHands && (p.isSynced || m.vector != nil):
		// A client that returns with unsent edits types on while it shakes hands, and will send them all.
		p.isAhead = true
	case !fault.Is(err, fault.Forbidden):
		p.end(err)
	case !r.isNoNews(m.updates):
		p.wasRefused = true
		p.send(permissionDenied)
	}
}

// isNoNews tells a reader's edit from their part of the handshake, which repeats what was deleted.
func (r *room) isNoNews(updates [][]byte) bool {
	return ydoc.Size(updates) <= maxIdleUpdates && r.document.doc != nil && r.document.doc.Holds(updates...)
}

// admit brings the document up to date, and returns those who read the note after that. The others end.
func (r *room) admit(ctx context.Context, peers []*Peer) (readers []*Peer, err error) {
	if len(peers) == 0 {
		return nil, nil
	}
	found, err := r.hub.snapshot(peers)
	if current, exists := found.notes[r.node.Key]; exists &&
		(r.document.doc == nil || current.Version > r.document.version) {
		if err = r.document.follow(ctx); err == nil {
			found, err = r.hub.snapshot(peers)
		}
	}
	if err != nil {
		return nil, err
	}
	r.version.Store(r.document.version)
	for _, p := range peers {
		if !found.admits(p) {
			if _, err := access.Query(ctx, r.hub.access, p.actor, func(s *access.Scope) (access.Node, error) {
				return p.open(ctx, s, r.node.Ref)
			}); err != nil {
				p.end(err)
			}
		}
		if r.document.doc == nil {
			p.end(fault.Missing("note"))
		}
		if p.life.Err() == nil {
			readers = append(readers, p)
		}
	}
	return readers, nil
}

func (r *room) answer(p *Peer, m *mail) {
	if m.vector != nil {
		missing, err := r.document.doc.Since(m.vector)
		if err != nil {
			p.end(malformed())
			return
		}
		ours, err := r.document.doc.StateVector()
		if err != nil {
			p.end(err)
			return
		}
		// Asked first, so that a client has sent all it has by the time that it counts itself synced.
		p.send(encode(ours, typeSync, stepVector))
		p.send(encode(missing, typeSync, stepMissing))
		p.isSynced = true
	}
	if here := slices.Collect(maps.Values(r.known)); len(here) > 0 && (m.vector != nil || m.asksWhoIsHere) {
		p.send(encodeAwareness(here))
	}
	if m.receipt != nil && !p.wasRefused && !p.isAhead {
		p.send(encode(m.receipt, typeReceipt))
	}
}
