package httpapi

import (
	"strings"
	"sync"

	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/account"
	"github.com/ambit/ambit/internal/fault"
)

// publicRoutes need no sign-in, nor do visitorRoutes. Every other route does.
var publicRoutes = map[string]bool{
	"GET /healthz":           true,
	"GET /readyz":            true,
	"GET /openapi.json":      true,
	"POST /api/auth/login":   true,
	"POST /api/auth/refresh": true,
}

// visitorRoutes take a caller without a token as anonymous, and show them what is public.
var visitorRoutes = map[string]bool{
	"GET /api/workspaces/:id":         true,
	"GET /api/notebooks":              true,
	"GET /api/notebooks/:id":          true,
	"GET /api/notebooks/:id/notes":    true,
	"GET /api/notebooks/:id/canvas":   true,
	"GET /api/notes":                  true,
	"GET /api/notes/search":           true,
	"GET /api/notes/:id":              true,
	"GET /api/notes/:id/attributes":   true,
	"GET /api/notes/:id/attachments":  true,
	"GET /api/uploads/:id":            true,
	"POST /api/invites/:token/accept": true,
}

// defaultPasswordRoutes are all that the first admin can use until they choose a password.
var defaultPasswordRoutes = map[string]bool{
	"PUT /api/auth/password": true,
	"GET /api/auth/me":       true,
	"POST /api/auth/logout":  true,
}

func authenticate(router *echo.Echo, accounts *account.Service) echo.MiddlewareFunc {
	registered := sync.OnceValue(func() map[string]bool {
		routes := map[string]bool{}
		for _, route := range router.Routes() {
			routes[route.Method+" "+route.Path] = true
		}
		return routes
	})
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			route := c.Request().Method + " " + c.Path()
			// What is not registered has only Echo's own 404 or 405 behind it.
			if publicRoutes[route] || !registered()[route] {
				return next(c)
			}
			scheme, token, _ := strings.Cut(c.Request().Header.Get(echo.HeaderAuthorization), " ")
			if scheme == "" && visitorRoutes[route] {
				return next(c)
			}
			if !strings.EqualFold(scheme, "Bearer") {
				return fault.SignedOut()
			}
			ctx := c.Request().Context()
			actor, mustChangePassword, err := accounts.Authenticate(ctx, strings.TrimSpace(token))
			if err != nil {
				return err
			}
			requestOf(ctx).actor = actor
			if mustChangePassword && !defaultPasswordRoutes[route] {
				return fault.New(fault.Forbidden, "password_change_required", "change the default password first, with PUT /api/auth/password")
			}
			return next(c)
		}
	}
}
