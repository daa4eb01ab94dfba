package live

import (
	"context"
	"encoding/binary"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

const (
	// maxState keeps a presence small enough for a NOTIFY.
	maxState = 2 << 10
	// presenceLife is how long y-protocols believes a state that is not renewed.
	presenceLife = 30 * time.Second
	maxHeard     = 1000
)

var absent = jsontext.Value("null")

// presence is a client's state in the awareness protocol: who they are and where their cursor is. It is never stored.
type presence struct {
	Epoch   int64          `json:"epoch"`
	NoteKey int64          `json:"note"`
	Client  uint64         `json:"client"`
	Clock   uint64         `json:"clock"`
	UserID  string         `json:"user"`
	State   jsontext.Value `json:"state"`

	// peer is nil for a client on another node.
	peer   *Peer
	seenAt time.Time
}

func (p presence) isAbsent() bool { return p.State.Kind() == 'n' }

type presences struct{ known map[uint64]presence }

// hear takes another node's word of a presence.
func (h *Hub) hear(message string) {
	var told presence
	if json.Unmarshal([]byte(message), &told) != nil {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if r := h.rooms[roomKey{told.Epoch, told.NoteKey}]; r != nil && len(r.heard) < maxHeard {
		r.heard = append(r.heard, told)
		r.wake()
	}
}

// meet returns the presences that have changed, and tells other nodes of this one's.
func (r *room) meet(ctx context.Context, readers []*Peer, sent map[*Peer]*mail, heard []presence) (moved []presence) {
	now, hasNewcomer := time.Now(), false
	for _, told := range heard {
		before, isKnown := r.known[told.Client]
		if !isKnown || before.UserID == told.UserID && before.Clock < told.Clock {
			hasNewcomer = hasNewcomer || !isKnown && !told.isAbsent()
			moved = append(moved, told)
			r.keep(told, now)
		}
	}
	for _, p := range readers {
		if m := sent[p]; m != nil {
			if claimed, isNew := r.claim(p, m.awareness); isNew {
				moved = append(moved, claimed)
				r.keep(claimed, now)
			}
		}
	}
	var ours []presence
	for _, known := range r.known {
		switch {
		case known.peer == nil && now.Sub(known.seenAt) > presenceLife:
			delete(r.known, known.Client)
		case known.peer != nil && !slices.Contains(readers, known.peer):
			known.Clock, known.State = known.Clock+1, absent
			moved = append(moved, known)
			r.keep(known, now)
		case known.peer != nil && hasNewcomer:
			ours = append(ours, known)
		}
	}
	for _, p := range slices.Concat(moved, ours) {
		if p.peer != nil {
			r.tell(ctx, p)
		}
	}
	return moved
}

func (r *room) tell(ctx context.Context, p presence) {
	encoded, err := json.Marshal(p)
	if err == nil {
		err = r.hub.access.Bus.Publish(ctx, string(encoded))
	}
	if err != nil {
		r.hub.access.Log.Warn("cannot tell other nodes of a cursor", "error", err)
	}
}

func (all presences) keep(p presence, now time.Time) {
	p.seenAt = now
	if p.isAbsent() {
		delete(all.known, p.Client)
	} else {
		all.known[p.Client] = p
	}
}

// claim returns the last state that a peer gave for itself. A peer speaks for one client, and never for another user's:
// y-websocket also sends back the states that it hears.
func (all presences) claim(p *Peer, updates [][]byte) (own presence, isNew bool) {
	for _, known := range all.known {
		if known.peer == p {
			own = known
		}
	}
	for _, update := range updates {
		in := reader{rest: update}
		for count := in.number(); count > 0 && !in.hasFailed; count-- {
			client := in.number()
			clock := in.number()
			state := in.bytes()
			holder, isHeld := all.known[client]
			isOthers := own.peer != nil && own.Client != client ||
				isHeld && (holder.UserID != p.actor.UserID || holder.Clock >= clock)
			if in.hasFailed || isOthers || len(state) > maxState {
				continue
			}
			if signed, isValid := p.sign(state); isValid && (own.peer != nil || signed.Kind() != 'n') {
				own = presence{
					Epoch:   p.epoch,
					NoteKey: p.room.node.Key,
					Client:  client,
					Clock:   clock,
					UserID:  p.actor.UserID,
					State:   signed,
					peer:    p,
				}
				isNew = true
			}
		}
	}
	return own, isNew
}

// sign puts the peer's true name in a state.
func (p *Peer) sign(state []byte) (_ jsontext.Value, isValid bool) {
	var fields map[string]any
	if json.Unmarshal(state, &fields) != nil {
		return nil, false
	}
	if fields == nil {
		return absent, true
	}
	fields["user"] = map[string]string{"id": p.actor.UserID, "name": p.name}
	signed, err := json.Marshal(fields)
	return signed, err == nil && len(signed) <= 2*maxState
}

func encodeAwareness(presences []presence) []byte {
	update := binary.AppendUvarint(nil, uint64(len(presences)))
	for _, p := range presences {
		update = appendBytes(binary.AppendUvarint(binary.AppendUvarint(update, p.Client), p.Clock), p.State)
	}
	return encode(update, typeAwareness)
}
