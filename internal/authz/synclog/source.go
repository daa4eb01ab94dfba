package synclog

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
)

// Status is what became of a pushed change.
type Status string

// The outcomes of a push.
const (
	Applied  Status = "applied"
	Merged   Status = "merged"
	Conflict Status = "conflict"
	Rejected Status = "rejected"
)

// Push is one change from a device.
type Push struct {
	EntityID string
	// BaseVersion is the version that the device changed. Without it, an upsert creates.
	BaseVersion *int64
	// Entity is JSON, not yet validated.
	Entity []byte
}

// Source is a kind of entity that travels in sync. An error from Upsert or Remove rejects the change.
type Source interface {
	// Load returns the entities with those keys, which the caller has found to be readable.
	Load(ctx context.Context, s *access.Scope, keys []int64) (map[int64]any, error)
	// Upsert and Remove apply the rules of the matching REST routes, and return the server's copy if there is one.
	Upsert(ctx context.Context, tx *access.Tx, push Push) (Status, any, error)
	Remove(ctx context.Context, tx *access.Tx, push Push) (Status, any, error)
}

// BulkSource is a Source that can create many entities in one transaction.
type BulkSource interface {
	// CreateLeading does what Upsert would for as many of the first pushes as it finds sure to be applied,
	// and returns their entities.
	CreateLeading(ctx context.Context, tx *access.Tx, pushes []Push) ([]any, error)
}

// Entities converts what a Source loaded.
func Entities[T any](byKey map[int64]T) map[int64]any {
	entities := make(map[int64]any, len(byKey))
	for key, entity := range byKey {
		entities[key] = entity
	}
	return entities
}
