package ydoc

import (
	"cmp"
	"errors"
	"slices"
	"unicode/utf16"
	"unicode/utf8"
)

// streak is one client typing on at one place, while nothing else happens in the document.
//
// Yjs puts text directly after its origin unless other text has the same origin, and none can while that origin is the
// newest character. So these keys need no merging.
// They are made in the text here, and Yjs gets them later in one piece.
type streak struct {
	client uint64
	// clock is that of the next character.
	clock uint64
	right id
	// text is the document's, and caret the byte in it at which the next character goes.
	text  string
	caret int
	// standing are the clocks of the characters before the caret that the streak has typed and not deleted.
	standing []uint64
	// owed is what Yjs has not been given.
	owed keys
}

// keys are what a part of a streak has typed from a clock on, and deleted.
type keys struct {
	clock   uint64
	typed   string
	deleted []span
}

// longestStreak bounds what is owed.
const longestStreak = 2000

// beginStreak is for a change that Yjs has just made.
func (d *Doc) beginStreak(change []byte) error {
	s, isStroke := parseStroke(change)
	if !isStroke || s.text == "" || len(s.text) > longestStreak {
		return nil
	}
	text, err := d.Text()
	if err != nil {
		return err
	}
	end := s.clock + uint64(units(s.text))
	before, err := call[int](d.runtime, "unitsThrough", d.object, s.client, end-1)
	if err != nil {
		return err
	}
	begun := &streak{client: s.client, clock: s.clock, right: s.right, text: text, owed: keys{clock: end}}
	for _, r := range text {
		if before <= 0 {
			break
		}
		before -= utf16.RuneLen(r)
		begun.caret += utf8.RuneLen(r)
	}
	begun.advance(s.text)
	d.streak = begun
	return nil
}

func (k *streak) advance(typed string) {
	for _, r := range typed {
		k.standing = append(k.standing, k.clock)
		k.clock += uint64(utf16.RuneLen(r))
	}
}

// extend takes all of the updates, and returns them as one. If any is no part of the streak it takes none.
func (k *streak) extend(updates [][]byte) (change []byte, isTaken bool) {
	if k == nil || len(updates) == 0 || len(k.owed.typed)+Size(updates) > longestStreak {
		return nil, false
	}
	next := *k
	next.standing = slices.Clone(k.standing)
	taken := keys{clock: k.clock}
	for _, update := range updates {
		s, isStroke := parseStroke(update)
		switch {
		case !isStroke || s.client != k.client:
			return nil, false
		case s.text != "" && next.typeOn(s):
			taken.typed += s.text
		case s.text == "" && next.deleteBack(s):
			taken.deleted = append(taken.deleted, span{s.clock, s.deleted})
		default:
			return nil, false
		}
	}
	next.owed.typed += taken.typed
	next.owed.deleted = append(next.owed.deleted, taken.deleted...)
	*k = next
	return k.encode(taken), true
}

func (k *streak) typeOn(s stroke) bool {
	if s.clock != k.clock || s.origin != (id{k.client, k.clock - 1, true}) || s.right != k.right {
		return false
	}
	k.text = k.text[:k.caret] + s.text + k.text[k.caret:]
	k.caret += len(s.text)
	k.advance(s.text)
	return true
}

// deleteBack takes the deletion of exactly the character before the caret.
func (k *streak) deleteBack(s stroke) bool {
	r, size := utf8.DecodeLastRuneInString(k.text[:k.caret])
	last := len(k.standing) - 1
	if last < 0 || s.clock != k.standing[last] || s.deleted != uint64(utf16.RuneLen(r)) {
		return false
	}
	k.text = k.text[:k.caret-size] + k.text[k.caret:]
	k.caret -= size
	k.standing = k.standing[:last]
	return true
}

func (k *streak) encode(part keys) []byte {
	deleted := slices.Clone(part.deleted)
	slices.SortFunc(deleted, func(a, b span) int { return cmp.Compare(a.clock, b.clock) })
	return encodeRun(k.client, part.clock, k.right, part.typed, deleted)
}

// endStreak gives Yjs what it is owed, and holds the text to Yjs's own.
func (d *Doc) endStreak() error {
	k := d.streak
	d.streak = nil
	if k == nil || k.owed.typed == "" && len(k.owed.deleted) == 0 {
		return nil
	}
	if _, err := d.Load(k.encode(k.owed)); err != nil {
		return err
	}
	text, err := d.Text()
	if err == nil && text != k.text {
		return errors.New("a streak of typing came out differently in Yjs")
	}
	return err
}
