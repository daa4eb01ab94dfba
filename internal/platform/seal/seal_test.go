package seal

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzOpen(f *testing.F) {
	box, err := New(make([]byte, 32))
	require.NoError(f, err)
	other, err := New(bytes.Repeat([]byte{1}, 32))
	require.NoError(f, err)
	for _, seed := range []string{
		"", "garbage", box.Seal("another purpose", []byte("a")), other.Seal("list", nil), box.Seal("list", nil)[:20],
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, opens := box.Open("list", text)
		require.False(t, opens)
		if box.IsForeign(text) {
			require.GreaterOrEqual(t, len(text), markBytes)
		}

		token := box.Seal("list", []byte(text))
		payload, opens := box.Open("list", token)
		require.True(t, opens)
		require.Equal(t, text, string(payload))
		require.True(t, other.IsForeign(token))
		require.False(t, box.IsForeign(token))
	})
}
