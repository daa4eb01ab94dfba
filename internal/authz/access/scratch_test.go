package access

import (
	"testing"

	"github.com/stretchr/testify/require"
)

var sharedChild = []timedTuple{
	{Tuple: Tuple{"note:child", "parent", "note:top"}},
	{Tuple: Tuple{"note:top", "reader", "user:ann"}},
}

func TestAScratchSpiceDBHoldsOnlyItsOwnTuples(t *testing.T) {
	held, err := heldIn(t.Context(), sharedChild, "user:ann", "note:child", NotePermissions)
	require.NoError(t, err)
	require.Equal(t, []Permission{Read}, held)

	for _, tuples := range [][]timedTuple{sharedChild[:1], nil} {
		held, err = heldIn(t.Context(), tuples, "user:ann", "note:child", NotePermissions)
		require.NoError(t, err)
		require.Empty(t, held)
	}
}

func TestAScratchSpiceDBRefusesATupleThatTheSchemaForbids(t *testing.T) {
	_, err := heldIn(t.Context(), []timedTuple{{Tuple: Tuple{"note:top", "reader", "user:*"}}}, "user:ann", "note:top",
		NotePermissions)
	require.ErrorContains(t, err, "not allowed")
}

func BenchmarkScratchSpiceDB(b *testing.B) {
	for b.Loop() {
		_, err := heldIn(b.Context(), sharedChild, "user:ann", "note:child", NotePermissions)
		require.NoError(b, err)
	}
}
