package live

import (
	"encoding/binary"

	"github.com/ambit/ambit/internal/platform/fault"
)

// MaxMessage leaves room for the longest note in one update.
const MaxMessage = 8 << 20

// A message of y-websocket starts with its type.
const (
	typeSync           = 0
	typeAwareness      = 1
	typeAuth           = 2
	typeQueryAwareness = 3
	// typeReceipt is Ambit's own, and is only ever an answer to the same, so other clients never meet it.
	typeReceipt = 100
)

// A sync message goes on with its step.
const (
	stepVector  = 0
	stepMissing = 1
	stepUpdate  = 2
)

type message struct {
	kind, step uint64
	payload    []byte
}

func malformed() error {
	return fault.New(fault.Malformed, "malformed_message", "this is not a message of the y-websocket protocol")
}

// reader reads lib0's encoding. Once it has failed it reads zeros.
type reader struct {
	rest      []byte
	hasFailed bool
}

func (r *reader) number() uint64 {
	value, size := binary.Uvarint(r.rest)
	if size <= 0 {
		r.rest, r.hasFailed = nil, true
		return 0
	}
	r.rest = r.rest[size:]
	return value
}

func (r *reader) bytes() (data []byte) {
	length := r.number()
	if length > uint64(len(r.rest)) {
		r.rest, r.hasFailed = nil, true
		return nil
	}
	data = r.rest[:length]
	r.rest = r.rest[length:]
	return data
}

func parse(data []byte) (message, error) {
	r := reader{rest: data}
	m := message{kind: r.number()}
	switch m.kind {
	case typeSync:
		m.step, m.payload = r.number(), r.bytes()
	case typeAwareness, typeReceipt:
		m.payload = r.bytes()
	case typeQueryAwareness:
	default:
		r.hasFailed = true
	}
	if r.hasFailed || m.step > stepUpdate {
		return m, malformed()
	}
	return m, nil
}

// encode takes a type and a step, which are all below 128 and so a byte each.
func encode(payload []byte, head ...byte) []byte { return appendBytes(head, payload) }

func appendBytes(to, data []byte) []byte {
	return append(binary.AppendUvarint(to, uint64(len(data))), data...)
}

// permissionDenied is y-websocket's word for it.
var permissionDenied = encode([]byte("forbidden"), typeAuth, 0)
