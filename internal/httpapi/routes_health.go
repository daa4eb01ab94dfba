package httpapi

import (
	"context"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
)

// Health is the answer of a healthy server.
type Health struct {
	Status string `json:"status" enum:"ok"`
}

func (a *api) healthRoutes() {
	a.tag = "Health"
	answer(a, "GET /healthz", "Whether the process is up",
		func(context.Context, access.Actor, *noInput) (Health, error) {
			return Health{"ok"}, nil
		})
	answer(a, "GET /readyz", "Whether PostgreSQL and SpiceDB answer",
		func(ctx context.Context, _ access.Actor, _ *noInput) (Health, error) {
			ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
			defer cancel()
			return Health{"ok"}, a.Access.Ready(ctx)
		})
}
