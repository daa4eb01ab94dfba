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

func FuzzStoredHash(f *testing.F) {
	hasher := NewHasher(Cost{LogN: 2, R: 1, P: 1})
	valid, err := hasher.Hash(f.Context(), "Another-password-1")
	require.NoError(f, err)
	for _, seed := range []string{
		"", valid, "$scrypt$ln=-1,r=1,p=1$c2FsdA$a", "$scrypt$ln=40,r=8,p=1$c2FsdA$a", "$scrypt$ln=2,r=0,p=0$$",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, stored string) {
		matches, _ := hasher.Matches(t.Context(), "Password-1", stored) // a malformed one is an error
		require.False(t, matches)
	})
}
