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
	answer(a, "POST /api/sync/push", "Apply changes made on a device", fromBody(a.Sync.Push), large)
}
