// Package live lets several people type in one note, over the y-websocket protocol.
//
// The shared document is one Yjs text: the note's content. A node has a room for each note that is open on it,
// and nodes meet only in PostgreSQL. Nothing reaches a peer before it is committed.
package live

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/audit"
	"github.com/ambit/ambit/internal/platform/batch"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/sync/ydoc"
)

const (
	maxPerUser = 50
	// sweepEvery is how soon a socket closes after its session ends. Nothing reaches it meanwhile.
	sweepEvery   = time.Second
	watchPause   = 50 * time.Millisecond
	gatherPause  = 5 * time.Millisecond
	roundTimeout = time.Minute
)

var (
	errStopping = fault.New(fault.Unavailable, "unavailable", "this node is stopping; connect again")
	errNotBuilt = fault.New(fault.NotImplemented, "not_built",
		"this binary was built without live editing: build it with make build")
)

// Hub is one node's rooms.
type Hub struct {
	access    *access.Engine
	running   sync.WaitGroup
	writes    [writeQueues]batch.Queue[*submission]
	sightings batch.Queue[*sighting]

	// mu also guards who is in each room, and its mail.
	mu         sync.Mutex
	rooms      map[roomKey]*room
	perUser    map[string]int
	isDraining bool
}

// roomKey has the epoch, since after a rewind a key may be another note's, and a note's document another one.
type roomKey struct{ epoch, note int64 }

// NewHub returns a hub that learns of other nodes' and routes' writes once Run is called.
func NewHub(engine *access.Engine) *Hub {
	h := &Hub{access: engine, rooms: map[roomKey]*room{}, perUser: map[string]int{}}
	h.sightings.Pause = gatherPause
	for i := range h.writes {
		h.writes[i].Pause = gatherPause
	}
	engine.Bus.OnMessage = h.hear
	return h
}

// Join is for those who read the note, not its visitors.
// The peer ends when they no longer do, or their credential ends.
func (h *Hub) Join(ctx context.Context, actor access.Actor, until time.Time, noteID string) (*Peer, error) {
	ctx, cancel := context.WithTimeout(ctx, roundTimeout)
	defer cancel()
	p := &Peer{
		actor: actor, until: until, unread: semaphore.NewWeighted(MaxMessage), owed: make(chan []byte, maxOwedMessages),
	}
	node, err := access.Query(ctx, h.access, actor, func(s *access.Scope) (_ access.Node, err error) {
		p.epoch = s.Epoch
		if p.name, err = db.Value[string](ctx, s, `SELECT username FROM users WHERE id = $1`,
			actor.UserID); err != nil {
			return access.Node{}, err
		}
		return p.open(ctx, s, access.Note.Ref(noteID))
	})
	if err != nil {
		return nil, err
	}
	if !ydoc.IsBuilt() {
		return nil, errNotBuilt
	}
	if err := audit.Read(ctx, h.access, actor, "note.read", node.Ref); err != nil {
		return nil, err
	}
	return p, h.enter(p, node)
}

func (h *Hub) enter(p *Peer, node access.Node) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	key := roomKey{p.epoch, node.Key}
	switch {
	case h.isDraining:
		return errStopping
	case h.perUser[p.actor.UserID] >= maxPerUser:
		return fault.New(fault.TooMany, "too_many_sockets", "a user may have %d notes open on one node", maxPerUser)
	case h.rooms[key] == nil:
		h.rooms[key] = newRoom(h, node, p.epoch)
		h.running.Go(h.rooms[key].run)
	}
	p.room = h.rooms[key]
	p.life, p.end = context.WithCancelCause(context.Background())
	p.room.peers[p] = struct{}{}
	h.perUser[p.actor.UserID]++
	return nil
}

func (h *Hub) leave(p *Peer) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if _, isIn := p.room.peers[p]; !isIn {
		return
	}
	delete(p.room.peers, p)
	h.perUser[p.actor.UserID]--
	if h.perUser[p.actor.UserID] == 0 {
		delete(h.perUser, p.actor.UserID)
	}
	p.room.wake()
}

func (h *Hub) present() (peers []*Peer) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, r := range h.rooms {
		peers = slices.AppendSeq(peers, maps.Keys(r.peers))
	}
	return peers
}

// Count returns how many peers there are.
func (h *Hub) Count() int { return len(h.present()) }

// Drain ends every peer and takes no more, so that the server can stop.
func (h *Hub) Drain() {
	h.mu.Lock()
	h.isDraining = true
	h.mu.Unlock()
	for _, p := range h.present() {
		p.end(errStopping)
	}
}

// Run wakes the rooms whose notes or peers' rights have changed, until ctx ends and the rooms have
// stored what they were sent.
func (h *Hub) Run(ctx context.Context) {
	for ctx.Err() == nil {
		changed := h.access.Bus.Next()
		if started := time.Now(); h.watch(ctx) {
			// With many peers, watching takes no more than a twentieth of the time.
			time.Sleep(min(max(watchPause, 20*time.Since(started)), sweepEvery/2))
		}
		select {
		case <-ctx.Done():
		case <-changed:
		case <-time.After(sweepEvery):
		}
	}
	h.Drain()
	for _, p := range h.present() {
		p.Close()
	}
	h.running.Wait()
}

func (h *Hub) watch(ctx context.Context) (hasLooked bool) {
	peers := h.present()
	if len(peers) == 0 {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, roundTimeout)
	defer cancel()
	found, err := takeSnapshot(ctx, h.access, peers)
	for _, p := range peers {
		// After a failure each room looks for itself, and ends its peers if it fails too.
		if err != nil || !found.admits(p) || found.notes[p.room.node.Key].Version > p.room.version.Load() {
			p.room.wake()
		}
	}
	return true
}
