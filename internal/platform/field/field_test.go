package field

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func FuzzText(f *testing.F) {
	for _, seed := range []string{
		"", " Crème Brûlée ", "a--b", "日本語", "\x00", "\xff", "#abc", "2999-01-01T00:00:00+23:59",
		strings.Repeat("ß-", 99),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, err := Slug("slug", NewSlug(text))
		require.NoError(t, err)
		if name, err := Name("name", text, 64); err == nil {
			require.NoError(t, Storable("name", name+Fold(name)))
		}
		if ID("id", text) == nil || Color("color", text) == nil {
			require.False(t, strings.ContainsAny(text, ":@/.'\"\n"))
		}
		if at, err := FutureTime("at", text, time.Unix(0, 0)); err == nil && at != nil {
			require.LessOrEqual(t, at.UTC().Year(), 9999)
		}
	})
}
