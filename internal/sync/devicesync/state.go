package devicesync

import (
	"bytes"

	"github.com/RoaringBitmap/roaring/v2/roaring64"
)

// deviceState says, by entity key, what a device holds and what it is still owed.
type deviceState struct {
	held *roaring64.Bitmap
	send *roaring64.Bitmap // readable, and missing or out of date on the device
	drop *roaring64.Bitmap // held, and no longer readable
}

func newDeviceState() deviceState {
	return deviceState{roaring64.New(), roaring64.New(), roaring64.New()}
}

func (l deviceState) sets() [3]*roaring64.Bitmap { return [3]*roaring64.Bitmap{l.held, l.send, l.drop} }

// noteChange records that an entity changed.
func (l deviceState) noteChange(key uint64, isReadable bool) {
	if isReadable {
		l.send.Add(key)
		l.drop.Remove(key)
		return
	}
	l.send.Remove(key)
	if l.held.Contains(key) {
		l.drop.Add(key)
	}
}

// noteAccess is reconcile for one entity.
func (l deviceState) noteAccess(key uint64, isReadable bool) {
	if isUpToDate := l.held.Contains(key) && !l.drop.Contains(key); !isReadable || !isUpToDate {
		l.noteChange(key, isReadable)
	}
}

// reconcile makes the device state lead to exactly the readable set.
func (l *deviceState) reconcile(readable *roaring64.Bitmap) {
	// What was about to be dropped is sent again, as its changes were passed over meanwhile.
	l.send.Or(l.drop)
	l.send.Or(roaring64.AndNot(readable, l.held))
	l.send.And(readable)
	l.drop = roaring64.AndNot(l.held, readable)
}

// next returns the lowest keys that the device is owed.
func (l deviceState) next(limit int) []uint64 {
	keys := make([]uint64, limit)
	return keys[:roaring64.Or(l.send, l.drop).ManyIterator().NextMany(keys)]
}

// markServed records that the device was told to hold an entity, or not to.
func (l deviceState) markServed(key uint64, holds bool) {
	l.send.Remove(key)
	l.drop.Remove(key)
	if holds {
		l.held.Add(key)
	} else {
		l.held.Remove(key)
	}
}

func (l deviceState) holdsCurrent(key uint64) bool {
	return l.held.Contains(key) && !l.send.Contains(key)
}

func (l deviceState) owesAny() bool { return !l.send.IsEmpty() || !l.drop.IsEmpty() }

// servedThrough returns a copy in which all that was owed up to a key has been served.
func (l deviceState) servedThrough(key uint64) deviceState {
	send, drop := l.send.Clone(), l.drop.Clone()
	send.RemoveRange(0, key+1)
	drop.RemoveRange(0, key+1)
	held := roaring64.Or(l.held, roaring64.AndNot(l.send, send))
	held.AndNot(roaring64.AndNot(l.drop, drop))
	return deviceState{held, send, drop}
}

// difference lists, for each set of a device state, the keys to toggle.
type difference [3][]uint64

// differenceFrom returns false if it would list more than limit keys.
func (l deviceState) differenceFrom(base deviceState, limit uint64) (d difference, ok bool) {
	for i, set := range l.sets() {
		toggled := roaring64.Xor(set, base.sets()[i])
		if toggled.GetCardinality() > limit {
			return d, false
		}
		limit -= toggled.GetCardinality()
		d[i] = toggled.ToArray()
	}
	return d, true
}

func (l deviceState) toggle(d difference) {
	for i, set := range l.sets() {
		for _, key := range d[i] {
			if !set.CheckedAdd(key) {
				set.Remove(key)
			}
		}
	}
}

// marshal writes the three sets one after another, in Roaring's portable 64-bit format.
func (l deviceState) marshal() ([]byte, error) {
	var out bytes.Buffer
	for _, set := range l.sets() {
		set.RunOptimize()
		if _, err := set.WriteTo(&out); err != nil {
			return nil, err
		}
	}
	return out.Bytes(), nil
}

func unmarshalDeviceState(data []byte) (deviceState, error) {
	l := newDeviceState()
	in := bytes.NewReader(data)
	for _, set := range l.sets() {
		if _, err := set.ReadFrom(in); err != nil {
			return l, err
		}
	}
	return l, nil
}
