package names

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestInvisibleCharactersAreRefused(t *testing.T) {
	const invisibles = "\u200b\u200c\u200d\u2060\ufeff\u00ad\u202e\u3164\u2800\u034f\ufe0f\U000e0041\u2028\ue000"
	for _, invisible := range invisibles {
		name := "ad" + string(invisible) + "min"
		require.Error(t, RequireVisible("name", name), "%U", invisible)
		require.Equal(t, "admin", Visible(name), "%U", invisible)
	}
}

func TestNamesAsPeopleWriteThemAreAccepted(t *testing.T) {
	for _, name := range []string{
		"O'Brien", "R&D (Zürich)", "ann@example.com", "山田\u3000太郎", "Ольга", "नमस्ते",
		"می\u200cخواهم", "❤\ufe0f Team", "👩🏽\u200d💻 Developers",
	} {
		require.NoError(t, RequireVisible("name", name), name)
		require.Equal(t, name, Visible(name))
	}
}

func TestLookAlike(t *testing.T) {
	for name, twins := range map[string][]string{
		"admin":     {"ADMIN", "\u0430dmin", "\u0391DMIN", "adrnin", "ａｄｍｉｎ", "admin\u200b", "adm\u0131n"},
		"All Users": {"AII Users", "A11 Users", "All  Users", "All\u00a0Users", "All Us\u0435rs"},
	} {
		for _, twin := range twins {
			require.True(t, LookAlike(name, twin), twin)
			require.True(t, LookAlike(twin, name), twin)
		}
	}
	for _, pair := range [][2]string{
		{"ann", "anne"}, {"Jose", "José"}, {"user1", "user2"}, {"ali", "all"}, {"山田", "山本"},
	} {
		require.False(t, LookAlike(pair[0], pair[1]), pair)
	}
}
