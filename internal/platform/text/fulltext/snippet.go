package fulltext

import (
	"html"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	bytesBefore  = 60
	snippetBytes = 240
)

type span struct{ start, end int }

// Snippet returns HTML around the first match in text or, with none there, in the title.
// With none at all it is the start of text.
func (q Query) Snippet(text, title string) string {
	matches := q.firstMatches(text)
	if inTitle := q.firstMatches(title); len(matches) == 0 && len(inTitle) > 0 {
		text, matches = title, inTitle
	}
	from, to := 0, snippetBytes
	if len(matches) > 0 {
		from = runeStart(text, matches[0].start-bytesBefore)
		to = max(from+snippetBytes, matches[len(matches)-1].end)
	}
	to = runeStart(text, to)

	var snippet strings.Builder
	if from > 0 {
		snippet.WriteString("…")
	}
	for _, match := range matches {
		snippet.WriteString(html.EscapeString(text[from:match.start]) + "<mark>" +
			html.EscapeString(text[match.start:match.end]) + "</mark>")
		from = match.end
	}
	snippet.WriteString(html.EscapeString(text[from:to]))
	if to < len(text) {
		snippet.WriteString("…")
	}
	return snippet.String()
}

// firstMatches returns the first match and those that fit in a snippet with it, in order and without overlap.
func (q Query) firstMatches(text string) (matches []span) {
	var recent []word
	for w := range words(text) {
		if len(matches) > 0 && w.end > matches[0].start+snippetBytes-bytesBefore {
			break
		}
		recent = append(recent[max(0, len(recent)-maxPhraseWords):], w)
		for _, t := range q.terms {
			if !t.endsWith(recent) {
				continue
			}
			match := span{recent[len(recent)-len(t.words)].start, w.end}
			for len(matches) > 0 && matches[len(matches)-1].end >= match.start {
				match.start = min(match.start, matches[len(matches)-1].start)
				matches = matches[:len(matches)-1]
			}
			matches = append(matches, match)
		}
	}
	return matches
}

func (t term) endsWith(recent []word) bool {
	last := len(t.words) - 1
	if len(recent) <= last {
		return false
	}
	tail := recent[len(recent)-len(t.words):]
	return (tail[last].folded == t.words[last] || t.isPrefix && strings.HasPrefix(tail[last].folded, t.words[last])) &&
		slices.EqualFunc(tail[:last], t.words[:last], func(w word, folded string) bool { return w.folded == folded })
}

func runeStart(text string, at int) int {
	at = min(max(at, 0), len(text))
	for at > 0 && at < len(text) && !utf8.RuneStart(text[at]) {
		at--
	}
	return at
}
