package linemerge

import (
	"strings"
	"unicode"
)

func count(lines []string) map[string]int {
	counts := make(map[string]int, len(lines))
	for _, line := range lines {
		counts[line]++
	}
	return counts
}

// keepsCounts reports whether each line that matters occurs in merged as often as the two edits mean it to.
// Where both added it, or both removed it, they are taken to have made the same change.
func (v versions) keepsCounts(merged []string, matters func(line string) bool) bool {
	base := count(v.base)
	ours := count(v.ours)
	theirs := count(v.theirs)
	got := count(merged)
	for _, lines := range [][]string{v.ours, v.theirs} {
		for _, line := range lines {
			ourChange := ours[line] - base[line]
			theirChange := theirs[line] - base[line]
			added := max(ourChange, theirChange, 0)
			removed := max(-ourChange, -theirChange, 0)
			if got[line] != base[line]+added-removed && matters(line) {
				return false
			}
		}
	}
	return true
}

// hasWords tells a line of text from an empty one, a rule or a closing brace, which two people add
// in different places all the time.
func hasWords(line string) bool {
	return strings.ContainsFunc(line, func(r rune) bool {
		return unicode.In(r, unicode.Letter, unicode.Number, unicode.So)
	})
}
