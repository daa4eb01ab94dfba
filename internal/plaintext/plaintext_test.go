package plaintext

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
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
