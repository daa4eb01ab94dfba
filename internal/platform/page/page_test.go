package page

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/seal"
)

func FuzzCursor(f *testing.F) {
	box, err := seal.New(make([]byte, 32))
	require.NoError(f, err)
	for _, seed := range []string{"a", `"quoted"`, "{", "日本語"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, cursor := range []string{"x" + text, box.Seal("list notes", []byte(text))} {
			_, err := Open[int64](box, "notes", Request{Cursor: cursor})
			require.True(t, err == nil || fault.Is(err, fault.Malformed))
		}
		pager, err := Open[[]byte](box, "notes", Request{Limit: 1})
		require.NoError(t, err)
		list, err := Cut(pager, []string{text, "next"}, func(item string) []byte { return []byte(item) })
		require.NoError(t, err)
		pager, err = Open[[]byte](box, "notes", Request{Cursor: *list.NextCursor})
		require.NoError(t, err)
		require.Equal(t, text, string(pager.After))
	})
}
