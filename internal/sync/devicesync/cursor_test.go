package devicesync

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

func FuzzCursor(f *testing.F) {
	sample := cursor{
		issuedAt:      1_800_000_000,
		snapshot:      synclog.Snapshot{Epoch: 7, Horizon: 1 << 40, Running: []int64{5, 9}},
		accessVersion: 3,
		checkpoint:    "digest",
		renewedAt:     1_799_000_000,
		servedThrough: 12,
		toggled:       difference{{1, 1 << 50}, {}, {4}},
	}
	parsed, ok := unmarshalCursor(sample.marshal())
	require.True(f, ok)
	require.Equal(f, sample, parsed)

	f.Add(sample.marshal())
	f.Add(sample.marshal()[:9])
	f.Add([]byte{cursorFormat, 0xff, 0xff, 0xff, 0xff, 0x0f})
	f.Fuzz(func(t *testing.T, data []byte) {
		if first, ok := unmarshalCursor(data); ok {
			second, _ := unmarshalCursor(first.marshal())
			require.Equal(t, first, second)
		}
	})
}

func TestACheckpointAndADifferenceRebuildADeviceState(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	randomDeviceState := func() deviceState {
		l := newDeviceState()
		for range 60 {
			key := 1 + random.Uint64N(40)<<random.UintN(34)
			l.noteChange(key, random.IntN(2) == 0)
			if random.IntN(2) == 0 {
				l.markServed(key, true)
			}
		}
		return l
	}
	for range 200 {
		checkpoint := randomDeviceState()
		current := randomDeviceState()
		through := random.Uint64N(1 << random.UintN(38))
		toggled, ok := current.differenceFrom(checkpoint.servedThrough(through), 1000)
		require.True(t, ok)

		data, err := checkpoint.marshal()
		require.NoError(t, err)
		stored, err := unmarshalDeviceState(data)
		require.NoError(t, err)
		rebuilt := stored.servedThrough(through)
		rebuilt.toggle(toggled)
		for i, set := range rebuilt.sets() {
			require.Equal(t, current.sets()[i].ToArray(), set.ToArray())
		}
	}
}

func FuzzPushedChange(f *testing.F) {
	for _, seed := range []string{
		`{"changeId":"1","entityName":"NOTES","entityId":"shopping","op":"Upsert","entity":{"b":1,"a":2}}`,
		`{"changeId":"1","entityName":"notes","entityId":"a:b#c","op":"remove"}`, `{"changeId":"\ud800"}`, `7`,
	} {
		f.Add([]byte(seed))
	}
	svc := &Service{sources: map[string]synclog.Source{"notes": nil}}
	f.Fuzz(func(t *testing.T, data []byte) {
		change, err := svc.parse(RawChange{data})
		if err != nil {
			require.True(t, fault.IsRefusal(err))
			return
		}
		require.Equal(t, RawChange{data}.changeID(), change.ChangeID)
		require.NoError(t, field.ID("entityId", change.EntityID))
		_, err = change.digest()
		require.NoError(t, err)
	})
}
