package httpapi

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/sync/devicesync"
)

func (a *api) syncRoutes() {
	a.tag = "Sync"
	answer(a, "GET /api/sync/pull", "Get what changed since a cursor",
		func(ctx context.Context, actor access.Actor, in *devicesync.PullRequest) (devicesync.Page, error) {
			return a.Sync.Pull(ctx, actor, *in)
		})
	answer(a, "GET /api/sync/epoch", "Tell whether the server's data has been restored or rewound",
		func(ctx context.Context, _ access.Actor, _ *noInput) (devicesync.Epoch, error) {
			return a.Sync.Epoch(ctx)
		})
	answer(a, "POST /api/sync/push", "Apply changes made on a device", fromBody(a.Sync.Push), large)
}
