// Package linemerge combines two edits of one text, line by line.
package linemerge

import (
	"cmp"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff/lcs"
)

// hunk replaces the lines [start, end) of the base.
type hunk struct {
	start, end int
	lines      []string
}

// Merge returns base with the changes of both sides, or false if it is in doubt what they mean together.
// Changes to neighbouring lines merge. Two different insertions at one place do not, as nothing says which comes first.
//
// udiff.Merge is not used: it lets a deletion swallow part of the other side's edit.
func Merge(base, ours, theirs string) (string, bool) {
	whole := versions{split(base), split(ours), split(theirs)}
	var merged []string
	for _, part := range whole.regions() {
		lines, ok := part.merge()
		if !ok {
			return "", false
		}
		merged = append(merged, lines...)
	}
	// A line that both sides added or moved, each in another region, is there twice by now.
	if !whole.keepsCounts(merged, hasWords) || whole.shiftsColumns() {
		return "", false
	}
	return strings.Join(merged, "\n"), true
}

func split(text string) []string { return strings.Split(text, "\n") }

// versions are the lines of a text, or of one region of it, before and after each side's edit.
type versions struct{ base, ours, theirs []string }

// regions cuts the versions at their anchors: the lines that occur once in each, and that neither side touched.
// Only there is it certain which lines belong together.
// Among repeated lines, two diffs may place one change differently.
func (v versions) regions() (regions []versions) {
	inOurs := anchors(v.base, v.ours)
	inTheirs := anchors(v.base, v.theirs)
	var base, ours, theirs int
	for at := range v.base {
		ourAt, isOurs := inOurs[at]
		theirAt, isTheirs := inTheirs[at]
		if !isOurs || !isTheirs {
			continue
		}
		if at > base || ourAt > ours || theirAt > theirs {
			regions = append(regions, versions{v.base[base:at], v.ours[ours:ourAt], v.theirs[theirs:theirAt]})
		}
		anchor := v.base[at : at+1]
		regions = append(regions, versions{anchor, anchor, anchor})
		base = at + 1
		ours = ourAt + 1
		theirs = theirAt + 1
	}
	return append(regions, versions{v.base[base:], v.ours[ours:], v.theirs[theirs:]})
}

// anchors maps the place in base of each line that is unique and unchanged to its place in edited.
func anchors(base, edited []string) map[int]int {
	inBase := count(base)
	inEdited := count(edited)
	found := map[int]int{}
	at, shift := 0, 0
	for _, h := range append(diff(base, edited), hunk{start: len(base), end: len(base)}) {
		for ; at < h.start; at++ {
			if line := base[at]; inBase[line] == 1 && inEdited[line] == 1 {
				found[at] = at + shift
			}
		}
		at = h.end
		shift += len(h.lines) - (h.end - h.start)
	}
	return found
}

// merge combines the edits of one region.
func (v versions) merge() (merged []string, ok bool) {
	switch {
	case slices.Equal(v.ours, v.base), slices.Equal(v.ours, v.theirs):
		return v.theirs, true
	case slices.Equal(v.theirs, v.base):
		return v.ours, true
	}
	ours := diff(v.base, v.ours)
	theirs := diff(v.base, v.theirs)
	ours = withoutShared(ours, theirs)
	hunks := slices.Concat(ours, withoutShared(theirs, ours))
	slices.SortFunc(hunks, func(a, b hunk) int { return cmp.Or(a.start-b.start, a.end-b.end) })

	done := 0
	for i, next := range hunks {
		if next.start < done || i > 0 && hunks[i-1].start == next.end {
			return nil, false
		}
		merged = append(merged, v.base[done:next.start]...)
		merged = append(merged, next.lines...)
		done = next.end
	}
	merged = append(merged, v.base[done:]...)
	return merged, v.keepsCounts(merged, func(string) bool { return true })
}

// withoutShared drops the hunks that one of the other side's makes as well.
func withoutShared(hunks, others []hunk) []hunk {
	return slices.DeleteFunc(hunks, func(h hunk) bool { return slices.ContainsFunc(others, h.isPartOf) })
}

// isPartOf reports whether other is the same change, or a replacement that begins or ends with this insertion.
func (h hunk) isPartOf(other hunk) bool {
	if h.start == other.start && h.end == other.end {
		return slices.Equal(h.lines, other.lines)
	}
	rest := len(other.lines) - len(h.lines)
	if h.start != h.end || rest < 0 {
		return false
	}
	return h.start == other.start && slices.Equal(h.lines, other.lines[:len(h.lines)]) ||
		h.start == other.end && slices.Equal(h.lines, other.lines[rest:])
}

func diff(base, edited []string) (hunks []hunk) {
	for _, d := range lcs.DiffLines(base, edited) {
		hunks = append(hunks, hunk{d.Start, d.End, edited[d.ReplStart:d.ReplEnd]})
	}
	return hunks
}
