// Package linemerge combines two edits of one text, line by line.
package linemerge

import (
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff/lcs"
)

// hunk replaces the lines [start, end) of the base.
type hunk struct {
	start, end int
	lines      []string
}

// Merge returns base with the changes of both sides, or false if they touch the same lines.
// Changes to neighbouring lines merge. Two different insertions at one place do not, as nothing says which comes first.
//
// udiff.Merge is not used: it lets a deletion swallow part of the other side's edit.
func Merge(base, ours, theirs string) (string, bool) {
	lines := strings.Split(base, "\n")
	hunks := slices.Concat(diff(lines, ours), diff(lines, theirs))
	slices.SortStableFunc(hunks, func(a, b hunk) int {
		if a.start != b.start {
			return a.start - b.start
		}
		return a.end - b.end
	})

	var merged []string
	done := 0
	for i, next := range hunks {
		if i > 0 && hunks[i-1].start == next.start && hunks[i-1].end == next.end {
			if !slices.Equal(hunks[i-1].lines, next.lines) {
				return "", false
			}
			continue
		}
		if next.start < done {
			return "", false
		}
		merged = append(append(merged, lines[done:next.start]...), next.lines...)
		done = next.end
	}
	return strings.Join(append(merged, lines[done:]...), "\n"), true
}

func diff(base []string, edited string) []hunk {
	lines := strings.Split(edited, "\n")
	var hunks []hunk
	for _, d := range lcs.DiffLines(base, lines) {
		hunks = append(hunks, hunk{d.Start, d.End, lines[d.ReplStart:d.ReplEnd]})
	}
	return hunks
}
