package ydoc

import (
	"encoding/binary"
	"math"
	"unicode/utf8"
)

// stroke is a Yjs update of the kind that a key makes: one client adds text after a character, or deletes a range.
type stroke struct {
	client, clock uint64
	// An insertion has text, and a deletion a length in UTF-16 units.
	text    string
	deleted uint64
	// The characters that were to its left and right, if any.
	origin, right id
}

// id names a character. The zero id is none.
type id struct {
	client, clock uint64
	isSet         bool
}

// The bits of an item's first byte.
const (
	stringContent = 4
	hasRight      = 0x40
	hasOrigin     = 0x80
)

// reader stays failed once it has failed.
type reader struct {
	rest     []byte
	isFailed bool
}

func (r *reader) number() uint64 {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 || n > math.MaxUint32 {
		r.isFailed = true
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

func (r *reader) expect(n uint64) { r.isFailed = r.number() != n || r.isFailed }

func (r *reader) bytes(size uint64) []byte {
	if size > uint64(len(r.rest)) {
		r.isFailed = true
		return make([]byte, 1)
	}
	taken := r.rest[:size]
	r.rest = r.rest[size:]
	return taken
}

func (r *reader) id(isThere bool) id {
	if !isThere {
		return id{}
	}
	return id{r.number(), r.number(), true}
}

// parseStroke returns false for any other update, valid or not.
func parseStroke(update []byte) (s stroke, isStroke bool) {
	r := &reader{rest: update}
	clients := r.number()
	if clients == 0 {
		r.expect(1)
		s.client = r.number()
		r.expect(1)
		s.clock, s.deleted = r.number(), r.number()
		return s, !r.isFailed && len(r.rest) == 0 && s.deleted > 0
	}
	r.expect(1)
	s.client, s.clock = r.number(), r.number()
	info := r.bytes(1)[0]
	s.origin = r.id(info&hasOrigin != 0)
	s.right = r.id(info&hasRight != 0)
	if !s.origin.isSet && !s.right.isSet {
		r.expect(1)
		r.bytes(r.number()) // the name of the text
	}
	s.text = string(r.bytes(r.number()))
	r.expect(0)
	return s, clients == 1 && info&^(hasOrigin|hasRight) == stringContent && !r.isFailed && len(r.rest) == 0 &&
		s.text != "" && utf8.ValidString(s.text)
}

// span is a range of one client's clock.
type span struct{ clock, length uint64 }

// encodeRun returns the update in which a client adds text after the character before clock, and deletes some spans.
func encodeRun(client, clock uint64, right id, text string, deleted []span) []byte {
	update := []byte{0}
	if text != "" {
		update = appendNumbers([]byte{1, 1}, client, clock)
		if right.isSet {
			update = appendNumbers(append(update, stringContent|hasOrigin|hasRight), client, clock-1)
			update = appendNumbers(update, right.client, right.clock)
		} else {
			update = appendNumbers(append(update, stringContent|hasOrigin), client, clock-1)
		}
		update = append(appendNumbers(update, uint64(len(text))), text...)
	}
	if len(deleted) == 0 {
		return append(update, 0)
	}
	update = appendNumbers(update, 1, client, uint64(len(deleted)))
	for _, s := range deleted {
		update = appendNumbers(update, s.clock, s.length)
	}
	return update
}

func appendNumbers(data []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		data = binary.AppendUvarint(data, n)
	}
	return data
}
