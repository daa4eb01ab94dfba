package note

import (
	"slices"

	"github.com/ambit/ambit/internal/platform/text/linemerge"
)

// mergeBodies combines what the server and a device each made of base: field by field, and content line by line.
func mergeBodies(base, server, device Body) (merged Body, ok bool) {
	ok = true
	merged = Body{
		Title:     pick(base.Title, server.Title, device.Title, same, &ok),
		Type:      pick(base.Type, server.Type, device.Type, same, &ok),
		URL:       pick(base.URL, server.URL, device.URL, sameURL, &ok),
		Tags:      pick(base.Tags, server.Tags, device.Tags, slices.Equal, &ok),
		IsPinned:  pick(base.IsPinned, server.IsPinned, device.IsPinned, same, &ok),
		SortOrder: pick(base.SortOrder, server.SortOrder, device.SortOrder, same, &ok),
	}
	contentFits := true
	merged.Content = pick(base.Content, server.Content, device.Content, same, &contentFits)
	if !contentFits {
		merged.Content, contentFits = linemerge.Merge(base.Content, server.Content, device.Content)
	}
	return merged, ok && contentFits && merged.validate() == nil
}

// pick returns the side that changed a value. If both did, differently, it clears ok.
func pick[T any](base, server, device T, equal func(T, T) bool, ok *bool) T {
	if equal(server, base) {
		return device
	}
	if !equal(device, base) && !equal(device, server) {
		*ok = false
	}
	return server
}

func same[T comparable](a, b T) bool { return a == b }
