package formats

import (
	"regexp"
	"strings"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/text"
)

var markdownParser = goldmark.DefaultParser()

// outsideCode passes each stretch of Markdown that is not code through change.
func outsideCode(markdown string, change func(string) string) string {
	if !strings.Contains(markdown, "`") && !strings.Contains(markdown, "~~~") && !strings.Contains(markdown, "    ") &&
		!strings.Contains(markdown, "\t") {
		return change(markdown)
	}
	var changed strings.Builder
	done := 0
	keep := func(code text.Segment) {
		if code.Start >= done {
			changed.WriteString(change(markdown[done:code.Start]) + markdown[code.Start:code.Stop])
			done = code.Stop
		}
	}
	// The walker returns no error.
	_ = ast.Walk(markdownParser.Parse(text.NewReader([]byte(markdown))),
		func(node ast.Node, isEntering bool) (ast.WalkStatus, error) {
			switch words, isText := node.(*ast.Text); {
			case !isEntering:
			case node.Kind() == ast.KindCodeBlock || node.Kind() == ast.KindFencedCodeBlock:
				for i := range node.Lines().Len() {
					keep(node.Lines().At(i))
				}
			case isText && node.Parent().Kind() == ast.KindCodeSpan:
				keep(words.Segment)
			}
			return ast.WalkContinue, nil
		})
	return changed.String() + change(markdown[done:])
}

// destination finds where a link, an image or a definition leads. The one group that matches is the address.
var destination = regexp.MustCompile(
	`(?m)(?:\]\(|^ {0,3}\[[^\]^\n]+\]:)[ \t]*(?:<([^<>\n]+)>|((?:[^\s()]|\([^\s()]*\))+))`)

// relink replaces the addresses for which lead returns another.
func relink(prose string, lead func(address string) string) string {
	var changed strings.Builder
	done := 0
	for _, at := range destination.FindAllStringSubmatchIndex(prose, -1) {
		start := max(at[2], at[4])
		end := max(at[3], at[5])
		if next := lead(prose[start:end]); next != "" {
			changed.WriteString(prose[done:start] + next)
			done = end
		}
	}
	return changed.String() + prose[done:]
}

var markEscaper = strings.NewReplacer(`\`, `\\`, `[`, `\[`, `]`, `\]`, `*`, `\*`, "`", "\\`", `<`, `\<`, `|`, `\|`)

func linkTo(label, address string) string {
	return "[" + markEscaper.Replace(label) + "](" + address + ")"
}

// embedding shows a file if a browser can, and links to it if not.
func embedding(label string, f *File) string {
	if isPicture(typeByName(f.Name)) {
		return "!" + linkTo(label, f.address())
	}
	return linkTo(label, f.address())
}
