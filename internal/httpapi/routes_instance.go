package httpapi

import (
	"context"

	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/notification"
	"github.com/ambit/ambit/internal/platform/page"
)

func (a *api) settingsRoutes() {
	a.tag = "Instance"
	answer(a, "GET /api/settings", "Read the instance's settings", fromActor(a.Settings.Get))
	answer(a, "PUT /api/settings", "Change the instance's settings", fromBody(a.Settings.Update))
	answer(a, "GET /api/storage", "See how much users and workspaces store", fromActor(a.Storage.Usage))
}

func (a *api) inboxRoutes() {
	type listing struct {
		Unread bool `query:"unread" doc:"Only those not marked as read"`
		page.Request
	}

	a.tag = "Events"
	answer(a, "GET /api/notifications", "List your notifications",
		func(ctx context.Context, actor access.Actor, in *listing) (page.List[notification.Notification], error) {
			return a.Inbox.List(ctx, actor, in.Unread, in.Request)
		})
	answer(a, "POST /api/notifications/{id}/read", "Mark a notification as read", fromID(a.Inbox.MarkRead))
}

func (a *api) backupRoute(router *echo.Echo) {
	a.tag = "Instance"
	a.answerZip(router, "/api/backup",
		"Download a backup of the whole instance", "ambit", func(c echo.Context, actor access.Actor) error {
			return a.Backups.Download(c.Request().Context(), actor, c.Response())
		})
}
