package httpapi

import (
	"cmp"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"

	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/platform/fault"
)

// publicRoutes need no sign-in, nor do visitorRoutes. Every other route does.
var publicRoutes = map[string]bool{
	"GET /healthz":               true,
	"GET /readyz":                true,
	"GET /openapi.json":          true,
	"POST /api/auth/login":       true,
	"POST /api/auth/refresh":     true,
	"GET /api/sync/epoch":        true,
	"GET /api/auth/methods":      true,
	"POST /api/auth/oidc/start":  true,
	"POST /api/auth/oidc/finish": true,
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
	"GET /api/invites/:token":         true,
	"POST /api/invites/:token/accept": true,
	// Without a token it carries nothing, until its first frame brings one.
	"GET /ws": true,
}

// defaultPasswordRoutes are all that the first admin can use until they choose a password.
var defaultPasswordRoutes = map[string]bool{
	"PUT /api/auth/password": true,
	"GET /api/auth/me":       true,
	"POST /api/auth/logout":  true,
}

// busyRoutes need no elevation, and show or change nothing except in a transaction of the access engine.
var busyRoutes = map[string]bool{
	"GET /api/notes":        true,
	"GET /api/notes/search": true,
	"GET /api/notes/:id":    true,
	"PUT /api/notes/:id":    true,
	"GET /api/sync/pull":    true,
	readingPost:             true,
}

// readingPost is the one route that only reads and is no GET.
const readingPost = "POST /api/access/check"

func authenticate(router *echo.Echo, accounts *account.Service, isSingleUser bool) echo.MiddlewareFunc {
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
			r := requestOf(c.Request().Context())
			r.client = account.Client{Address: c.RealIP(), UserAgent: c.Request().UserAgent()}
			if isSingleUser {
				if err := requireLocalCaller(c.Request()); err != nil {
					return err
				}
			}
			// What is not registered has only Echo's own 404 or 405 behind it.
			if publicRoutes[route] || !registered()[route] {
				return next(c)
			}
			caller, err := identify(c.Request(), accounts, isSingleUser, route)
			if err != nil {
				return err
			}
			r.actor, r.until = caller.Actor, caller.Until
			if err := caller.RequireOwnPassword(); err != nil && !defaultPasswordRoutes[route] {
				return err
			}
			if err := caller.Assured(access.Standard); err != nil && caller.UserID != "" &&
				c.Request().Method != http.MethodGet && route != readingPost {
				return err
			}
			return next(c)
		}
	}
}

func identify(
	request *http.Request, accounts *account.Service, isSingleUser bool, route string,
) (account.Caller, error) {
	scheme, token, _ := strings.Cut(
		cmp.Or(request.Header.Get(echo.HeaderAuthorization), bearerOfSubprotocol(request)), " ")
	switch {
	case isSingleUser:
		return accounts.SoleUser(request.Context())
	case scheme == "" && visitorRoutes[route]:
		return account.Caller{}, nil
	case strings.EqualFold(scheme, "Bearer") && busyRoutes[route]:
		return accounts.Recognize(request.Context(), strings.TrimSpace(token))
	case strings.EqualFold(scheme, "Bearer"):
		return accounts.Authenticate(request.Context(), strings.TrimSpace(token))
	default:
		return account.Caller{}, fault.SignedOut()
	}
}

// addressReader believes X-Forwarded-For only as far back as it was written by the given proxies.
func addressReader(proxies []netip.Prefix) echo.IPExtractor {
	trust := []echo.TrustOption{echo.TrustLoopback(false), echo.TrustLinkLocal(false), echo.TrustPrivateNet(false)}
	for _, proxy := range proxies {
		network := proxy.Masked().Addr()
		trust = append(trust, echo.TrustIPRange(&net.IPNet{
			IP: network.AsSlice(), Mask: net.CIDRMask(proxy.Bits(), network.BitLen()),
		}))
	}
	return echo.ExtractIPFromXFFHeader(trust...)
}
