package strictjson

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{
		`{"title":"a","tags":["b"],"parentId":null,"at":"2030-01-01T00:00:00Z"}`, `null`, `{"title":"\u0000"}`,
		`{"title":"\ud800"}`, `{"title":1}`,
		`{"tags":[` + strings.Repeat(`"",`, maxListed) + `""]}`, `{"title":"a","title":"b"}`, `{"extra":[[[`,
		"{\"title\":\"\xff\"}",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var target struct {
			Title    string          `json:"title"`
			Tags     []string        `json:"tags"`
			ParentID field.Clearable `json:"parentId"`
			At       *time.Time      `json:"at"`
		}
		if err := Decode(data, &target); err != nil {
			require.True(t, fault.IsRefusal(err), err)
			return
		}
		require.NoError(t, field.Storable("text", target.Title+target.ParentID.Value+strings.Join(target.Tags, "")))
		require.LessOrEqual(t, len(target.Tags), maxListed)
	})
}
