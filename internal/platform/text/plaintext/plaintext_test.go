package plaintext

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"
)

func TestOf(t *testing.T) {
	for markdown, want := range map[string]string{
		"# Title\n\nSome **bold** and ~~old~~\ntext":   "Title\nSome bold and old\ntext",
		"- [x] done\n- [link](https://example.com)":    "done\nlink",
		"![alt](a.png) <https://example.com>":          "alt https://example.com",
		"```go\na := *b\n```\n`*c*`":                   "a := *b\n*c*",
		"| a | b |\n|---|---|\n| c | d |":              "a\nb\nc\nd",
		`\*not bold\* &amp; &#0; <b>x</b>`:             "*not bold* & \ufffd x",
		"<div class=\"hidden\">kept &lt;words</div>\n": "kept <words",
	} {
		require.Equal(t, want, Of(markdown), markdown)
	}
}

func TestLongAndHostileTextKeepsItsWords(t *testing.T) {
	for _, filler := range []string{"*word* ", "para\n\n", "[a](", "> ", "*a\n", "[[[[[[[[\n"} {
		plain := Of("first\n\n" + strings.Repeat(filler, 3*pieceBytes/len(filler)) + "\n\nlast")
		require.True(t, strings.HasPrefix(plain, "first\n") && strings.HasSuffix(plain, "\nlast"), filler)
	}
}

func FuzzOf(f *testing.F) {
	for _, seed := range []string{
		"# a\n\n**b** [c](d) `e`", "<div>&#0;&#xD800;</div>", "| a |\n|---|\n| b |", "- [x] a\n  > b", "\xff",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, markdown string) { require.NoError(t, field.Storable("plain", Of(markdown))) })
}
