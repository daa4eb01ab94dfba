package httpapi

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/fault"
)

func FuzzClientFrame(f *testing.F) {
	for _, seed := range []string{
		`{"type":"AUTH","token":"a"}`, `{"type":"subscribe","eventTypes":[null]}`, `{"type":1}`, "\xff", ``,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if frame, err := parseFrame(data); err == nil {
			require.Contains(t, []string{"auth", "subscribe"}, frame.Type)
		} else {
			require.True(t, fault.IsRefusal(err))
		}
	})
}
