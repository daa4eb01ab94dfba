package server

import (
	"errors"
	"net"
	"net/http"
	"net/http/pprof"
	"time"
)

// ServeMetrics serves profiles, on a listener of their own since they need no sign-in.
func (app *App) ServeMetrics(listener net.Listener) (stop func()) {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /debug/pprof/", pprof.Index)
	routes.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
	server := &http.Server{Handler: routes, ReadHeaderTimeout: 10 * time.Second}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			app.log.Error("metrics are no longer served", "error", err)
		}
	}()
	return func() { _ = server.Close() } // its listener may be closed already
}
