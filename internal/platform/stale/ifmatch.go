package stale

import (
	"context"
	"strconv"
	"strings"

	"github.com/ambit/ambit/internal/platform/fault"
)

// Versioned is an entity whose version is its ETag.
type Versioned interface{ CurrentVersion() int64 }

// ETag returns the value of that header.
func ETag(entity Versioned) string { return `"` + strconv.FormatInt(entity.CurrentVersion(), 10) + `"` }

type ifMatchKey struct{}

// WithIfMatch returns a context under which RequireMatch holds a write to that header.
func WithIfMatch(ctx context.Context, header string) context.Context {
	return context.WithValue(ctx, ifMatchKey{}, header)
}

// IsConditional reports whether the request has an If-Match header.
func IsConditional(ctx context.Context) bool { return ctx.Value(ifMatchKey{}) != nil }

// RequireMatch refuses a request whose If-Match names other versions than the current one.
// Call it once the actor's right is checked and other writers are kept out.
func RequireMatch(ctx context.Context, current Versioned) error {
	header, isSent := ctx.Value(ifMatchKey{}).(string)
	if !isSent {
		return nil
	}
	for tag := range strings.SplitSeq(header, ",") {
		// A proxy that compresses marks the tag as weak.
		tag = strings.TrimPrefix(strings.TrimSpace(tag), "W/")
		if tag == "*" || tag == ETag(current) {
			return nil
		}
	}
	refusal := Conflict(current, "If-Match does not hold the current ETag, which is %s", ETag(current)).At("If-Match")
	refusal.Kind = fault.PreconditionFailed
	return refusal
}
