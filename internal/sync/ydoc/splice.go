package ydoc

import (
	"strings"
	"unicode/utf16"

	"github.com/aymanbagabas/go-udiff/lcs"

	"github.com/ambit/ambit/internal/platform/text/linemerge"
)

// splice passes over some text and replaces what follows. Yjs counts in UTF-16 units.
type splice struct {
	kept, removed int
	inserted      string
}

// splices compares by line, and then trims each change. A finer comparison would find letters in common by chance,
// and weave the new words through whatever somebody is typing there.
func splices(before, after string) (found []splice) {
	old := strings.SplitAfter(before, "\n")
	next := strings.SplitAfter(after, "\n")
	done, kept := 0, 0
	for _, d := range lcs.DiffLines(old, next) {
		removed := strings.Join(old[d.Start:d.End], "")
		inserted := strings.Join(next[d.ReplStart:d.ReplEnd], "")
		head, tail := linemerge.CommonEnds(removed, inserted)
		kept += units(old[done:d.Start]...) + units(removed[:head])
		found = append(found, splice{
			kept, units(removed[head : len(removed)-tail]), inserted[head : len(inserted)-tail],
		})
		done = d.End
		kept = units(removed[len(removed)-tail:])
	}
	return found
}

func units(texts ...string) (count int) {
	for _, text := range texts {
		for _, r := range text {
			count += utf16.RuneLen(r)
		}
	}
	return count
}
