package access

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"
)

func FuzzRef(f *testing.F) {
	for _, seed := range []string{"", "abc-123_", "a#member", "a:b", "*"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, id string) {
		require.Equal(t, Note, Note.Ref(id).Kind(), "no id can change the kind")
		if field.ID("id", id) == nil {
			require.Equal(t, id, MembersOf(id).subject().GetObject().GetObjectId())
			require.Empty(t, User.Ref(id).subject().GetOptionalRelation())
		}
	})
}
