package linemerge

import (
	"regexp"
	"slices"
	"strings"
)

var delimiterRow = regexp.MustCompile(`^[\s>]*\|?(\s*:?-+:?\s*\|)*\s*:?-+:?\s*\|?\s*$`)

// shiftsColumns reports whether one side rearranged the columns of a Markdown table in which the other changed a row.
// That row's values would land under the wrong headings.
func (v versions) shiftsColumns() bool {
	var ours, theirs []hunk
	for head := 0; head+1 < len(v.base); head++ {
		if next := v.base[head+1]; !strings.Contains(next, "|") || !delimiterRow.MatchString(next) {
			continue
		}
		if ours == nil && theirs == nil {
			ours = diff(v.base, v.ours)
			theirs = diff(v.base, v.theirs)
		}
		t := table{cells(v.base[head]), head, head + 2}
		for t.end < len(v.base) && strings.Contains(v.base[t.end], "|") {
			t.end++
		}
		if t.isRearrangedBy(ours) && t.getsRowsFrom(theirs, v.ours) ||
			t.isRearrangedBy(theirs) && t.getsRowsFrom(ours, v.theirs) {
			return true
		}
		head = t.end - 1
	}
	return false
}

// table lies on the lines [start, end) of the base.
type table struct {
	headings   []string
	start, end int
}

// isRearrangedBy is false for a heading that was only renamed.
func (t table) isRearrangedBy(hunks []hunk) bool {
	at := slices.IndexFunc(hunks, func(h hunk) bool { return h.start <= t.start && t.start < h.end })
	if at < 0 {
		return false
	}
	first := slices.IndexFunc(hunks[at].lines, isRow)
	if first < 0 {
		return true
	}
	headings := cells(hunks[at].lines[first])
	if len(headings) != len(t.headings) {
		return true
	}
	for i, heading := range headings {
		if heading != t.headings[i] && slices.Contains(t.headings, heading) {
			return true
		}
	}
	return false
}

// getsRowsFrom reports whether the hunks put a row in the table that the other side's text does not have.
func (t table) getsRowsFrom(hunks []hunk, other []string) bool {
	isNewRow := func(line string) bool { return isRow(line) && !slices.Contains(other, line) }
	return slices.ContainsFunc(hunks, func(h hunk) bool {
		return h.end > t.start && h.start <= t.end && slices.ContainsFunc(h.lines, isNewRow)
	})
}

func isRow(line string) bool { return strings.Contains(line, "|") }

func cells(row string) []string {
	cells := strings.Split(strings.Trim(row, "| \t\r"), "|")
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
	}
	return cells
}
