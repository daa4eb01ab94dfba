package formats

import (
	"html"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/require"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	tree "golang.org/x/net/html"
)

func parsed(t *testing.T, source string) *tree.Node {
	root, err := tree.Parse(strings.NewReader(source))
	require.NoError(t, err)
	return root
}

// shown returns the text that a browser shows, with each letter's marks as a digit behind it.
func shown(root *tree.Node) string {
	var text strings.Builder
	for node := range root.Descendants() {
		var held marks
		for above := range node.Ancestors() {
			held |= marksOf(above)
		}
		for _, r := range textIn(node) {
			text.WriteRune(r)
			if unicode.IsLetter(r) {
				text.WriteByte('0' + byte(held&^verbatim))
			}
		}
	}
	return strings.Join(strings.Fields(text.String()), " ")
}

func TestRandomEmphasisShowsTheSameAsMarkdown(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	texts := []string{"a", "word", "重", " ", " ", "「", "」", ":", `"`, "(", "*", "_", "~", `\`, "<", "&lt;", "&", "🎉"}
	tags := []string{"b", "i", "b", "i", "s", "u"}
	var write func(depth int) string
	write = func(depth int) (source string) {
		for range 1 + random.IntN(4) {
			switch tag, kind := tags[random.IntN(len(tags))], random.IntN(12); {
			case kind < 5 && depth < 3:
				source += "<" + tag + ">" + write(depth+1) + "</" + tag + ">"
			case kind == 5:
				source += "<code>x</code>"
			default:
				source += html.EscapeString(texts[random.IntN(len(texts))])
			}
		}
		return source
	}
	renderer := goldmark.New(goldmark.WithExtensions(extension.Strikethrough))
	for range 3000 {
		source := "<p>z" + write(0) + "</p>"
		markdown, err := toMarkdown(parsed(t, source))
		require.NoError(t, err)
		var rendered strings.Builder
		require.NoError(t, renderer.Convert([]byte(markdown), &rendered))
		require.Equal(t, shown(parsed(t, source)), shown(parsed(t, rendered.String())), "%s\n%s", source, markdown)
	}
}
