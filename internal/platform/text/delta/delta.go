// Package delta spells one text as stretches of another, so that history grows with the edits and not with the note.
package delta

import (
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/ambit/ambit/internal/platform/text/linemerge"
)

const (
	// blockSize is the step at which the base is indexed.
	blockSize = 64
	// margin is kept as text on both sides of a change. A word of up to this length
	// is then whole either in Texts or in the base, so SQL can still search all versions for it.
	margin = 32
)

// Delta is Texts[0], the first span of the base, Texts[1], the second span, and so on.
type Delta struct {
	// Spans holds the start and the end of each, in bytes.
	Spans []int32
	Texts []string
}

// match says that text[start:end] is in the base, shift bytes further on.
type match struct{ start, end, shift int }

// Of returns how to make text of base. It takes time in proportion to their lengths.
func Of(base, text string) Delta {
	d := Delta{Spans: []int32{}}
	done := 0
	for _, m := range matches(base, text) {
		m = m.withoutMargins(text)
		if m.start >= m.end {
			continue
		}
		d.Texts = append(d.Texts, text[done:m.start])
		d.Spans = append(d.Spans, int32(m.start+m.shift), int32(m.end+m.shift))
		done = m.end
	}
	d.Texts = append(d.Texts, text[done:])
	return d
}

func matches(base, text string) []match {
	head, tail := linemerge.CommonEnds(base, text)
	blocks := map[string]int{}
	for at := head; at+blockSize <= len(base)-tail; at += blockSize {
		if _, isKnown := blocks[base[at:at+blockSize]]; !isKnown {
			blocks[base[at:at+blockSize]] = at
		}
	}
	found := []match{{0, head, 0}}
	done, limit := head, len(text)-tail
	for at := head; at+blockSize <= limit; at++ {
		from, isFound := blocks[text[at:at+blockSize]]
		if !isFound {
			continue
		}
		m := match{at, at + blockSize, from - at}
		for m.start > done && m.start+m.shift > 0 && text[m.start-1] == base[m.start+m.shift-1] {
			m.start--
		}
		for m.end < limit && m.end+m.shift < len(base) && text[m.end] == base[m.end+m.shift] {
			m.end++
		}
		found = append(found, m)
		done, at = m.end, m.end-1
	}
	return append(found, match{limit, len(text), len(base) - len(text)})
}

// withoutMargins also keeps each character whole.
func (m match) withoutMargins(text string) match {
	if m.start > 0 {
		m.start += margin
	}
	if m.end < len(text) {
		m.end -= margin
	}
	for m.start < m.end && !utf8.RuneStart(text[m.start]) {
		m.start++
	}
	for m.start < m.end && m.end < len(text) && !utf8.RuneStart(text[m.end]) {
		m.end--
	}
	return m
}

// Size is about how many bytes it takes to store.
func (d Delta) Size() int {
	size := 4 * len(d.Spans)
	for _, text := range d.Texts {
		size += 4 + len(text)
	}
	return size
}

var errMisfit = errors.New("a delta does not fit its base")

// Apply returns the text that d was made of.
func (d Delta) Apply(base string) (string, error) {
	if len(d.Spans) != 2*(len(d.Texts)-1) {
		return "", errMisfit
	}
	pieces := []string{d.Texts[0]}
	for i, text := range d.Texts[1:] {
		start := int(d.Spans[2*i])
		end := int(d.Spans[2*i+1])
		if start < 0 || start > end || end > len(base) {
			return "", errMisfit
		}
		pieces = append(pieces, base[start:end], text)
	}
	// The usual case, after a pin or a move, needs no copy.
	if len(pieces) == 3 && pieces[0] == "" && pieces[2] == "" {
		return pieces[1], nil
	}
	return strings.Join(pieces, ""), nil
}
