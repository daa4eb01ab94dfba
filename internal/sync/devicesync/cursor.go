package devicesync

import (
	"bytes"
	"encoding/binary"
	"io"

	"github.com/ambit/ambit/internal/authz/synclog"
)

// cursorFormat is the first byte of a cursor. Cursors are stored by devices, so a new layout needs a new number.
const cursorFormat = 1

// cursor stands for a device state as of one snapshot of the log and one access version. The device state is a stored
// checkpoint, served up to a key, with a few keys toggled. Paging and small changes therefore store nothing.
type cursor struct {
	issuedAt      int64 // Unix time, as is renewedAt
	snapshot      synclog.Snapshot
	accessVersion int64
	checkpoint    string // a SHA-256 digest; empty for the empty device state
	renewedAt     int64
	servedThrough uint64
	toggled       difference
}

// stateFrom returns the device state that the cursor stands for, given its checkpoint.
func (c cursor) stateFrom(checkpoint deviceState) deviceState {
	state := checkpoint.servedThrough(c.servedThrough)
	state.toggle(c.toggled)
	return state
}

// canPrecede is false for a cursor from a history that the database no longer has.
func (c cursor) canPrecede(now synclog.Snapshot) bool {
	return c.snapshot.Epoch == now.Epoch && c.snapshot.Horizon <= now.Horizon
}

func (c cursor) marshal() []byte {
	out := appendList([]byte{cursorFormat}, []int64{
		c.issuedAt, c.snapshot.Epoch, c.snapshot.Horizon, c.accessVersion, c.renewedAt, int64(c.servedThrough),
	})
	out = appendList(out, c.snapshot.Running)
	for _, keys := range c.toggled {
		out = appendList(out, keys)
	}
	return append(out, c.checkpoint...)
}

func unmarshalCursor(data []byte) (c cursor, ok bool) {
	if len(data) == 0 || data[0] != cursorFormat {
		return c, false
	}
	in := bytes.NewReader(data[1:])
	head, ok := readList[int64](in)
	if !ok || len(head) != 6 {
		return c, false
	}
	c = cursor{
		issuedAt: head[0], snapshot: synclog.Snapshot{Epoch: head[1], Horizon: head[2]},
		accessVersion: head[3], renewedAt: head[4], servedThrough: uint64(head[5]),
	}
	if c.snapshot.Running, ok = readList[int64](in); !ok {
		return c, false
	}
	for i := range c.toggled {
		if c.toggled[i], ok = readList[uint64](in); !ok {
			return c, false
		}
	}
	rest, err := io.ReadAll(in)
	c.checkpoint = string(rest)
	return c, err == nil
}

// appendList writes a count and then, as varints, the distance of each value from the one before.
func appendList[T int64 | uint64](out []byte, values []T) []byte {
	out = binary.AppendUvarint(out, uint64(len(values)))
	var previous T
	for _, value := range values {
		out = binary.AppendVarint(out, int64(value-previous))
		previous = value
	}
	return out
}

func readList[T int64 | uint64](in *bytes.Reader) ([]T, bool) {
	count, err := binary.ReadUvarint(in)
	if err != nil || count > uint64(in.Len()) {
		return nil, false
	}
	values := make([]T, count)
	for i := range values {
		value, err := binary.ReadVarint(in)
		if err != nil {
			return nil, false
		}
		values[i] = T(value)
		if i > 0 {
			values[i] += values[i-1]
		}
	}
	return values, true
}
