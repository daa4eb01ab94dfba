package httpapi

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"runtime/debug"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/platform/disk"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// request is what the middleware and a handler tell each other.
type request struct {
	actor   access.Actor
	until   time.Time // when the actor's token expires
	client  account.Client
	failure *fault.Error
	disks   disk.Reserve
	// isCutShort is set when an answer failed after it had begun.
	// Breaking the connection is the only way left to say so.
	isCutShort bool
}

type requestKey struct{}

func requestOf(ctx context.Context) *request {
	if r, ok := ctx.Value(requestKey{}).(*request); ok {
		return r
	}
	return &request{}
}

// RequestCounter is told of each request that was answered. The route is its pattern.
type RequestCounter func(method, route string, status int, took time.Duration)

// statusCallerLeft is logged and counted, as nginx does, so that a closed tab does not look like a store that is down.
const statusCallerLeft = 499

// observe logs the route's pattern, never its URL, headers or body: those can hold tokens and users' text.
func observe(log *slog.Logger, count RequestCounter, disks disk.Reserve) echo.MiddlewareFunc {
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			started := time.Now()
			id := field.NewID()
			r := &request{disks: disks}
			ctx := context.WithValue(c.Request().Context(), requestKey{}, r)
			c.SetRequest(c.Request().WithContext(ctx))
			c.Response().Header().Set(echo.HeaderXRequestID, id)
			if err := next(c); err != nil {
				c.Error(err)
			}

			status := c.Response().Status
			if status == http.StatusServiceUnavailable && ctx.Err() != nil {
				status = statusCallerLeft
			}
			count(c.Request().Method, c.Path(), status, time.Since(started))
			level := slog.LevelInfo
			attrs := []slog.Attr{
				slog.String("id", id), slog.String("method", c.Request().Method), slog.String("route", c.Path()),
				slog.Int("status", status), slog.Float64("ms", float64(time.Since(started).Microseconds())/1000),
				slog.String("user", r.actor.UserID),
			}
			if r.failure != nil {
				attrs = append(attrs, slog.String("code", r.failure.Code))
			}
			if r.failure != nil && r.failure.Cause != nil && ctx.Err() == nil {
				level = slog.LevelError
				attrs = append(attrs, slog.String("error", r.failure.Cause.Error()))
			}
			log.LogAttrs(ctx, level, "request", attrs...)
			if r.isCutShort {
				panic(http.ErrAbortHandler)
			}
			return nil
		}
	}
}

func recoverPanics(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) (err error) {
		defer func() {
			if value := recover(); value != nil {
				err = fmt.Errorf("panic: %v\n%s", value, debug.Stack())
			}
		}()
		return next(c)
	}
}

func harden(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		header := c.Response().Header()
		header.Set(echo.HeaderCacheControl, "no-store")
		header.Set(echo.HeaderXContentTypeOptions, "nosniff")
		header.Set(echo.HeaderContentSecurityPolicy, "default-src 'none'; frame-ancestors 'none'")
		c.Response().Before(func() {
			switch c.Response().Status {
			case http.StatusUnauthorized:
				header.Set(echo.HeaderWWWAuthenticate, "Bearer")
			case http.StatusServiceUnavailable:
				header.Set(echo.HeaderRetryAfter, "1")
			}
		})
		// A body is JSON whatever it is called: curl -d calls it a form. No cookie signs anyone in,
		// and single-user mode checks Origin, so another site's form forges nothing.
		if !takesForm(c) {
			c.Request().Header.Set(echo.HeaderContentType, echo.MIMEApplicationJSON)
		}
		return next(c)
	}
}

// checkURL keeps from every handler the text that PostgreSQL would refuse.
func checkURL(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if err := field.Storable("path", c.Request().URL.Path); err != nil {
			return err
		}
		// Echo leaves a path's parameters escaped if the path has an unusual spelling, as a tag with a slash gives it.
		if c.Request().URL.RawPath != "" {
			for i, value := range c.ParamValues() {
				c.ParamValues()[i], _ = url.PathUnescape(value) // net/http has parsed the whole path already
			}
		}
		// Echo would drop a parameter that it cannot parse, and with it a filter or a cursor.
		query, err := url.ParseQuery(c.Request().URL.RawQuery)
		if err != nil {
			return fault.New(fault.Malformed, "malformed_query", "the query string is not URL-encoded correctly")
		}
		for name, values := range query {
			if err := field.Storable(name, strings.Join(values, " ")); err != nil {
				return err
			}
		}
		return next(c)
	}
}
