package fulltext

import (
	"strconv"
	"strings"
)

// A part ends before it meets one of tsvector's limits, past which phrases would no longer match.
const (
	maxPosition     = 16000
	maxRepeats      = 250
	maxLexemesBytes = 400 << 10
	// Parts overlap by the longest phrase, so that none is cut in two.
	maxPhraseWords = 32
	longField      = 64 << 10
)

// Field is a text, and how much a match in it counts: from 'A' down to 'D'.
type Field struct {
	Text   string
	Weight byte
}

type entry struct {
	word     string
	position int
	weight   byte
}

// Vectors returns the fields' words as one or more tsvectors, in text form.
func Vectors(fields ...Field) (vectors []string) {
	var part []entry
	repeats := map[string]int{}
	bytes := 0
	position := 0
	add := func(e entry) {
		part = append(part, e)
		bytes += len(e.word)
		repeats[e.word]++
	}
	for _, f := range fields {
		// A long text starts a part, so that a new title leaves its parts as they are.
		if len(f.Text) > longField && len(part) > 0 {
			vectors = append(vectors, format(part))
			part = nil
			repeats = map[string]int{}
			bytes = 0
		}
		position++ // a gap, so that no phrase runs from one field into the next
		for w := range words(f.Text) {
			position++
			if len(part) > 0 && (repeats[w.folded] >= maxRepeats || position-part[0].position >= maxPosition ||
				bytes > maxLexemesBytes) {
				vectors = append(vectors, format(part))
				overlap := part[len(part)-maxPhraseWords:]
				part = nil
				repeats = map[string]int{}
				bytes = 0
				for _, e := range overlap {
					add(e)
				}
			}
			add(entry{w.folded, position, f.Weight})
		}
	}
	return append(vectors, format(part))
}

func format(part []entry) string {
	var vector strings.Builder
	for _, e := range part {
		vector.WriteString("'" + e.word + "':" + strconv.Itoa(e.position-part[0].position+1))
		vector.Write([]byte{e.weight, ' '})
	}
	return vector.String()
}
