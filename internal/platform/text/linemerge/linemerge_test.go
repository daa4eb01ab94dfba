package linemerge

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMerge(t *testing.T) {
	const conflict = "(conflict)"
	for name, c := range map[string]struct{ base, ours, theirs, want string }{
		"neighbouring lines":           {"a\nb", "A\nb", "a\nB", "A\nB"},
		"last line and an appendix":    {"a\nb", "a\nB", "a\nb\nc", "a\nB\nc"},
		"the same change":              {"a\nb\nc", "A\nb\nc", "A\nb\nC", "A\nb\nC"},
		"a deletion and an edit":       {"a\nb\nc", "b\nc", "a\nb\nC", "b\nC"},
		"Windows line ends":            {"a\r\nb\r\n", "A\r\nb\r\n", "a\r\nB\r\n", "A\r\nB\r\n"},
		"the same line":                {"a\nb", "a\nours", "a\ntheirs", conflict},
		"two insertions at one place":  {"a", "a\nours", "a\ntheirs", conflict},
		"an edit within a deletion":    {"a\nb\nc\nd", "d", "a\nB\nc\nd", conflict},
		"an insertion into a deletion": {"a\nb\nc", "c", "a\nnew\nb\nc", conflict},
		"part of a change in common":   {"milk", "eggs\nmilk", "eggs\noat milk", "eggs\noat milk"},
		"its end in common":            {"milk", "milk\neggs", "oat milk\neggs", "oat milk\neggs"},
		"one new line in two places":   {"a\nb", "new\na\nb", "a\nb\nnew", conflict},
		"one line moved to two places": {"a\nb\nx\nc\nd", "x\na\nb\nc\nd", "a\nb\nc\nd\nx", conflict},
		"a move and a deletion":        {"x\na\nb", "a\nb\nx", "a\nb", conflict},
		"a paragraph each":             {"a\n\nb", "one\n\na\n\nb", "a\n\nb\n\ntwo", "one\n\na\n\nb\n\ntwo"},
		"neighbouring paragraphs":      {"a\n\nb", "A\n\nb", "a\n\nB", "A\n\nB"},
		"a new row and a new column": {
			"|a|b|\n|-|-|\n|1|2|", "|a|b|\n|-|-|\n|1|2|\n|3|4|", "|a|c|b|\n|-|-|-|\n|1||2|", conflict,
		},
		"a new row and swapped columns": {
			"|a|b|\n|-|-|\n|1|2|", "|a|b|\n|-|-|\n|1|2|\n|3|4|", "|b|a|\n|-|-|\n|2|1|", conflict,
		},
		"a new row and a new heading": {"|a|b|\n|-|-|", "|a|b|\n|-|-|\n|1|2|", "|a|B|\n|-|-|", "|a|B|\n|-|-|\n|1|2|"},
		"both fill an empty text":     {"", "ours", "theirs", conflict},
	} {
		for _, sides := range [][2]string{{c.ours, c.theirs}, {c.theirs, c.ours}} {
			merged, ok := Merge(c.base, sides[0], sides[1])
			if !ok {
				merged = conflict
			}
			require.Equal(t, c.want, merged, name)
		}
	}
}

func TestAMergeLosesNoLineThatEitherSideWrote(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	base := strings.Split("a b c d e f g h", " ")
	edit := func(side string) []string {
		lines := slices.Clone(base)
		for i := range 1 + random.IntN(3) {
			at := random.IntN(len(lines))
			lines = slices.Replace(lines, at, at+random.IntN(2), []string{fmt.Sprint(side, i)}[:random.IntN(2)]...)
		}
		return lines
	}
	merges := 0
	for range 5000 {
		ours, theirs := edit("ours"), edit("theirs")
		merged, ok := Merge(strings.Join(base, "\n"), strings.Join(ours, "\n"), strings.Join(theirs, "\n"))
		if !ok {
			continue
		}
		merges++
		want := slices.DeleteFunc(slices.Concat(ours, theirs), func(line string) bool {
			return slices.Contains(base, line) && (!slices.Contains(ours, line) || !slices.Contains(theirs, line))
		})
		slices.Sort(want)
		require.ElementsMatch(t, slices.Compact(want), strings.Split(merged, "\n"))
	}
	require.Greater(t, merges, 1000)
}

func FuzzMerge(f *testing.F) {
	f.Add("a\nb\nc", "A\nb\nc", "a\nb\nC")
	f.Add("", "a", "b")
	f.Add("a\na\na", "a", "a\na\na\na")
	f.Fuzz(func(t *testing.T, base, ours, theirs string) {
		alone, fits := Merge(base, ours, base)
		require.True(t, fits)
		require.Equal(t, ours, alone)
		if merged, fits := Merge(base, ours, theirs); fits {
			for line := range strings.SplitSeq(ours+"\n"+theirs, "\n") {
				if line != "" && !slices.Contains(strings.Split(base, "\n"), line) {
					require.Contains(t, strings.Split(merged, "\n"), line)
				}
			}
		}
	})
}
