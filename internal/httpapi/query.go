package httpapi

import (
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/danielgtaylor/huma/v2"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/platform/fault"
)

var withoutSeparators = strings.NewReplacer("_", "", "-", "")

func foldQueryName(name string) string { return strings.ToLower(withoutSeparators.Replace(name)) }

// queryNames returns the spelling of every parameter that a route takes, by its folded name.
func queryNames(document *huma.OpenAPI) map[string]string {
	// The audit log's short form of actorId is not in the document.
	names := map[string]string{"actor": "actor"}
	for _, path := range document.Paths {
		for _, op := range []*huma.Operation{path.Get, path.Post, path.Put, path.Delete} {
			if op == nil {
				continue
			}
			for _, parameter := range op.Parameters {
				if parameter.In == "query" {
					names[foldQueryName(parameter.Name)] = parameter.Name
				}
			}
		}
	}
	// These are refused in a query, however they are spelled.
	for _, form := range formRoutes {
		for _, name := range form.fields {
			names[foldQueryName(name)] = name
		}
	}
	return names
}

// respellQuery matches query names without regard to case, _ or -. A filter that was ignored would widen the answer.
func respellQuery(document *huma.OpenAPI) echo.MiddlewareFunc {
	// The routes are registered after the middleware.
	known := sync.OnceValue(func() map[string]string { return queryNames(document) })
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			target := c.Request().URL
			if target.RawQuery == "" {
				return next(c)
			}
			respelled := url.Values{}
			for sent, values := range target.Query() {
				name, isKnown := known()[foldQueryName(sent)]
				if !isKnown {
					name = sent
				}
				if earlier, isRepeat := respelled[name]; isRepeat && !slices.Equal(earlier, values) {
					return fault.New(fault.Malformed, "malformed_query",
						"%s is given twice, with different values", name).At(name)
				}
				respelled[name] = values
			}
			target.RawQuery = respelled.Encode()
			return next(c)
		}
	}
}
