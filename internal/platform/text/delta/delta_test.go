package delta

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
)

func randomWords(random *rand.Rand, count int) []string {
	letters := []rune("abcdefgh日本é😀")
	words := make([]string, count)
	for i := range words {
		for range 1 + random.IntN(7) {
			words[i] += string(letters[random.IntN(len(letters))])
		}
	}
	return words
}

func requireRoundTrip(t *testing.T, base, text string) Delta {
	d := Of(base, text)
	applied, err := d.Apply(base)
	require.NoError(t, err)
	require.Equal(t, text, applied)
	for _, piece := range d.Texts {
		require.True(t, utf8.ValidString(piece))
	}
	return d
}

func TestADeltaIsAsLargeAsItsEdits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		words := randomWords(random, 2000)
		base := strings.Join(words, " ")
		edits := random.IntN(10)
		for range edits {
			at := random.IntN(len(words) - 3)
			if random.IntN(4) == 0 {
				words = slices.Concat(words[at:], words[:at])
			} else {
				words = slices.Replace(words, at, at+random.IntN(3), randomWords(random, random.IntN(3))...)
			}
		}
		d := requireRoundTrip(t, base, strings.Join(words, " "))
		require.Less(t, d.Size(), 20+edits*4*blockSize)

		searchable := base + " " + strings.Join(d.Texts, " ")
		for _, word := range words {
			require.True(t, strings.Contains(searchable, word), "%q is cut in two", word)
		}
	}
}

func TestADeltaRefusesAnotherBase(t *testing.T) {
	base := strings.Repeat("text ", 100)
	_, err := Of(base, base).Apply("shorter")
	require.Error(t, err)
}

func FuzzDelta(f *testing.F) {
	f.Add("", "a")
	f.Add(strings.Repeat("é", 200), "a"+strings.Repeat("é", 100)+"è")
	f.Fuzz(func(t *testing.T, base, text string) {
		requireRoundTrip(t, strings.ToValidUTF8(base, "?"), strings.ToValidUTF8(text, "?"))
	})
}
