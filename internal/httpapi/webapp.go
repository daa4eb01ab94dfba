package httpapi

import (
	"bytes"
	"io/fs"
	"mime"
	"net/http"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v4"
)

// appPolicy lets only the app's own files run or style, and lets nothing be loaded from or sent to another host.
// Files reach the page as blobs, since they are fetched with a token.
const appPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; media-src blob:; " +
	"connect-src 'self'; " +
	"worker-src 'self'; manifest-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

const withoutApp = `Ambit is running, and its API is described at /openapi.json.

This binary was built without the web app. To get it, install Node.js 20.19 or later and run "make build".
`

// apiRoots are never the app's.
var apiRoots = []string{"api", "ws", "healthz", "readyz", "openapi.json"}

// invitation is the url that the API gives out, which somebody may be sent as a link.
var invitation = regexp.MustCompile(`^api/invites/([\w-]+)/accept$`)

// serveApp answers with the app's files, which hold nobody's data, and with its page for any other
// address that a browser opens.
func serveApp(files fs.FS) echo.MiddlewareFunc {
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			request := c.Request()
			name := strings.TrimPrefix(c.Request().URL.Path, "/")
			root, _, _ := strings.Cut(name, "/")
			isPage := request.Method == http.MethodGet &&
				strings.Contains(request.Header.Get(echo.HeaderAccept), echo.MIMETextHTML)
			if token := invitation.FindStringSubmatch(name); token != nil && isPage {
				return c.Redirect(http.StatusSeeOther, "/invite#"+token[1])
			}
			if slices.Contains(apiRoots, root) ||
				request.Method != http.MethodGet && request.Method != http.MethodHead {
				return next(c)
			}
			if serveFile(c, files, name) {
				return nil
			}
			if name != "" && !isPage {
				return next(c)
			}
			if serveFile(c, files, "index.html") {
				return nil
			}
			return c.String(http.StatusOK, withoutApp)
		}
	}
}

func serveFile(c echo.Context, files fs.FS, name string) (exists bool) {
	content, err := fs.ReadFile(files, name)
	if err != nil {
		return false
	}
	c.SetPath("/*")
	header := c.Response().Header()
	header.Set(echo.HeaderContentSecurityPolicy, appPolicy)
	header.Set(echo.HeaderReferrerPolicy, "no-referrer")
	header.Set(echo.HeaderCacheControl, "no-cache")
	if strings.HasPrefix(name, "assets/") {
		// Their names change with their content.
		header.Set(echo.HeaderCacheControl, "public, max-age=31536000, immutable")
	}
	if packed, err := fs.ReadFile(files, name+".gz"); err == nil {
		header.Set(echo.HeaderVary, echo.HeaderAcceptEncoding)
		if strings.Contains(c.Request().Header.Get(echo.HeaderAcceptEncoding), "gzip") {
			header.Set(echo.HeaderContentEncoding, "gzip")
			header.Set(echo.HeaderContentType, mime.TypeByExtension(path.Ext(name)))
			content = packed
		}
	}
	http.ServeContent(c.Response(), c.Request(), name, time.Time{}, bytes.NewReader(content))
	return true
}
