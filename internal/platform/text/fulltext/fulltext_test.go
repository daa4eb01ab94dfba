package fulltext

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/fault"
)

// What reaches PostgreSQL as a tsquery or a tsvector has nothing in its quotes that could end them.
var (
	safeTerm   = regexp.MustCompile(`^'[^'\\\x00]+'( <-> '[^'\\\x00]+')*(:\*)?$`)
	safeVector = regexp.MustCompile(`^('[^'\\\x00]+':\d+A )*$`)
)

func FuzzSearch(f *testing.F) {
	f.Add(`plan "launch date" <b>`, "The <b>launch date</b> of the plan")
	f.Add(`' | !a & \`, "a'b\\c \xff")
	f.Add("北京 creme", "Crème à 北京 "+strings.Repeat("の", 300))
	f.Fuzz(func(t *testing.T, typed, text string) {
		for _, vector := range Vectors(Field{text, 'A'}) {
			require.Regexp(t, safeVector, vector)
		}
		query, err := Parse("q", typed)
		if err != nil {
			require.True(t, fault.IsRefusal(err))
			return
		}
		for _, term := range query.Terms() {
			require.Regexp(t, safeTerm, term)
		}
		require.NotContains(t, strings.NewReplacer("<mark>", "", "</mark>",
			"").Replace(query.Snippet(strings.ToValidUTF8(text, ""), typed)), "<")
	})
}
