// Package stale keeps a write that rests on an old version from doing harm.
package stale

import (
	"reflect"

	"github.com/ambit/ambit/internal/platform/fault"
)

// Copy is an entity that was sent back with an old version in it. It must not change who has access.
type Copy struct {
	// Version is the one that was sent, and IsKnown whether the server still has that one.
	Version int64
	IsKnown bool
	// edited is the first field of access that the sender changed in their copy.
	edited string
}

// Keep sets a field that decides access back to its current value. copied is its value at the copy's version.
func Keep[V any](c *Copy, name string, sent *V, current, copied V) {
	isEdited := c.IsKnown && !reflect.DeepEqual(*sent, copied) && !reflect.DeepEqual(*sent, current)
	if isEdited && c.edited == "" {
		c.edited = name
	}
	*sent = current
}

// KeepText keeps a copy from putting back a text that its sender did not edit. It is for entities that have no history.
func (c *Copy) KeepText(sent *string, current, copied string) {
	if c.IsKnown && *sent == copied {
		*sent = current
	}
}

// Refusal returns an error if the sender meant to change access, which must not be passed over in silence.
func (c *Copy) Refusal(current any) error {
	if c.edited == "" {
		return nil
	}
	return Conflict(current,
		"%s cannot be changed in a copy of version %d, which is out of date", c.edited, c.Version).At(c.edited)
}

// Conflict refuses a write, and shows the writer the server's copy.
func Conflict(current any, format string, args ...any) *fault.Error {
	refusal := fault.New(fault.Conflict, "version_conflict", format, args...)
	refusal.Current = current
	return refusal
}
