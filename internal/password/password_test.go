package password

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAHashMatchesOnlyItsPassword(t *testing.T) {
	hash, err := NewHasher(OWASP).Hash(t.Context(), "Café-1234")
	require.NoError(t, err)
	require.Regexp(t, `^\$scrypt\$ln=15,r=8,p=3\$[^$]+\$[^$]{43}$`, hash)

	// A hash carries its own cost, so it outlives a change of the default.
	hasher := NewHasher(Cost{LogN: 4, R: 8, P: 1})
	for _, c := range []struct {
		guess, stored string
		want          bool
	}{{"Cafe\u0301-1234", hash, true}, {"café-1234", hash, false}, {"", "", false}} {
		matches, err := hasher.Matches(t.Context(), c.guess, c.stored)
		require.NoError(t, err)
		require.Equal(t, c.want, matches, c.guess)
	}
}
