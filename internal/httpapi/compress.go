package httpapi

import (
	"net/http"

	"github.com/klauspost/compress/gzhttp"
	"github.com/klauspost/compress/gzip"
	"github.com/labstack/echo/v4"
)

// compressedRoutes have long answers. None holds a token, which the size of a compressed answer could give away.
var compressedRoutes = map[string]bool{
	"GET /api/sync/pull":           true,
	"GET /api/notes":               true,
	"GET /api/notes/search":        true,
	"GET /api/notes/accessible":    true,
	"GET /api/notes/:id/revisions": true,
	"GET /api/notebooks/:id/notes": true,
	"GET /api/tasks":               true,
	"GET /openapi.json":            true,
}

// compress is for clients that send Accept-Encoding.
func compress() echo.MiddlewareFunc {
	wrap, _ := gzhttp.NewWrapper(gzhttp.CompressionLevel(gzip.BestSpeed), gzhttp.EnableZstd(false)) // these are valid
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) (err error) {
			if !compressedRoutes[c.Request().Method+" "+c.Path()] {
				return next(c)
			}
			response := c.Response()
			plain := response.Writer
			defer func() { response.Writer = plain }()
			wrap(http.HandlerFunc(func(compressing http.ResponseWriter, _ *http.Request) {
				response.Writer = compressing
				err = next(c)
			})).ServeHTTP(plain, c.Request())
			return err
		}
	}
}
