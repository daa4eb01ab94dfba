package httpapi

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/notification"
	"github.com/ambit/ambit/internal/page"
)

const zipType = "application/zip"

func (a *api) settingsRoutes() {
	a.tag = "Instance"
	answer(a, "GET /api/settings", "Read the instance's settings", fromActor(a.Settings.Get))
	answer(a, "PUT /api/settings", "Change the instance's settings", fromBody(a.Settings.Update))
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
	router.GET("/api/backup", func(c echo.Context) error {
		ctx, header := c.Request().Context(), c.Response().Header()
		c.Response().Before(func() {
			if c.Response().Status == http.StatusOK {
				header.Set(echo.HeaderContentType, zipType)
				header.Set(echo.HeaderContentDisposition, `attachment; filename="ambit-`+a.Access.Now().UTC().Format("2006-01-02-150405")+`.zip"`)
			}
		})
		return a.Backups.Download(ctx, requestOf(ctx).actor, c.Response())
	})
	op := a.operation("GET /api/backup", "Download a backup of the whole instance", nil)
	op.Responses = map[string]*huma.Response{"200": {Description: "OK", Content: map[string]*huma.MediaType{zipType: {}}}}
	a.huma.OpenAPI().AddOperation(&op)
}
