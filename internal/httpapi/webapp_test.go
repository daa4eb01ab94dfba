package httpapi

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/fstest"

	"github.com/labstack/echo/v4"
	"github.com/stretchr/testify/require"
)

func fetchFrom(t *testing.T, files fs.FS, path string, header http.Header) *httptest.ResponseRecorder {
	router, response := echo.New(), httptest.NewRecorder()
	router.Use(serveApp(files))
	request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil)
	request.Header = header
	router.ServeHTTP(response, request)
	return response
}

var fromBrowser = http.Header{"Accept": {"text/html,*/*"}, "Accept-Encoding": {"gzip, br"}}

func TestTheAppAnswersBrowsersOutsideTheAPI(t *testing.T) {
	files := fstest.MapFS{
		"index.html":     {Data: []byte("page")},
		"assets/a.js":    {Data: []byte("plain")},
		"assets/a.js.gz": {Data: []byte("packed")},
	}
	for path, body := range map[string]string{
		"/": "page", "/notes/some-id": "page", "/assets": "page", "/../web.go": "page", "/assets/a.js": "packed",
	} {
		response := fetchFrom(t, files, path, fromBrowser)
		require.Equal(t, body, response.Body.String(), path)
		require.Equal(t, appPolicy, response.Header().Get("Content-Security-Policy"), path)
	}
	require.Equal(t, "/invite#secret",
		fetchFrom(t, files, "/api/invites/secret/accept", fromBrowser).Header().Get("Location"))
	require.Equal(t, "plain", fetchFrom(t, files, "/assets/a.js", nil).Body.String())
	require.Equal(t, http.StatusNotFound, fetchFrom(t, files, "/assets/gone.js", nil).Code)
	require.Equal(t, http.StatusNotFound, fetchFrom(t, files, "/api/nothing", fromBrowser).Code)
}

func TestABinaryWithoutTheAppSaysHowToGetIt(t *testing.T) {
	require.Contains(t, fetchFrom(t, fstest.MapFS{}, "/", nil).Body.String(), "make build")
}
