// Package devicesync keeps each device holding exactly what its user may read.
package devicesync

import (
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/seal"
)

// The operations on an entity.
const (
	Upsert = "upsert"
	Remove = "remove"
)

// Service pulls and pushes.
type Service struct {
	access      *access.Engine
	cursors     *seal.Box
	sources     map[string]synclog.Source
	checkpoints *otter.Cache[string, deviceState]
	// noted holds the epoch in which each device's last pull was stored.
	noted      *otter.Cache[string, int64]
	draining   chan struct{}
	longPoller *longPoller
}

// New syncs the kinds of entity in sources, by their entityName, and no others.
func New(engine *access.Engine, cursors *seal.Box, sources map[string]synclog.Source) *Service {
	return &Service{
		access:     engine,
		cursors:    cursors,
		sources:    sources,
		draining:   make(chan struct{}),
		longPoller: newLongPoller(engine),
		noted: otter.Must(&otter.Options[string, int64]{
			MaximumSize: 20_000, ExpiryCalculator: otter.ExpiryWriting[string, int64](time.Minute),
		}),
		checkpoints: otter.Must(&otter.Options[string, deviceState]{
			MaximumWeight: 32 << 20,
			Weigher: func(_ string, l deviceState) uint32 {
				return uint32(512 + l.held.GetSizeInBytes() + l.send.GetSizeInBytes() + l.drop.GetSizeInBytes())
			},
		}),
	}
}

// Drain ends every waiting pull, so that the server can stop.
func (svc *Service) Drain() { close(svc.draining) }
