package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/ambit/ambit/internal/account"
)

const drainTimeout = 20 * time.Second

// Serve answers requests until ctx ends, and then lets those under way finish.
func (app *App) Serve(ctx context.Context, listener net.Listener) error {
	address, isTCP := listener.Addr().(*net.TCPAddr)
	isExposed := !isTCP || !address.IP.IsLoopback()
	if isExposed && app.isSingleUser {
		return fmt.Errorf("refusing to listen on %s with --single-user, where nobody signs in", listener.Addr())
	}
	if isExposed && app.HasDefaultPassword {
		return fmt.Errorf("refusing to listen on %s while %s has the default password: set %s, or change it on a loopback address first",
			listener.Addr(), account.FirstAdmin, AdminPasswordVariable)
	}
	server := &http.Server{
		Handler:           app.Router,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       2 * time.Minute,
		WriteTimeout:      5 * time.Minute,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(app.log.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	app.log.Info("serving", "url", "http://"+listener.Addr().String())
	if app.HasDefaultPassword && !app.isSingleUser {
		app.log.Warn("the first admin still has the default password; see the README to change it", "username", account.FirstAdmin)
	}

	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	app.log.Info("stopping")
	app.Drain()
	draining, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
	defer cancel()
	if err := server.Shutdown(draining); err != nil {
		return errors.Join(fmt.Errorf("requests were still running after %s", drainTimeout), server.Close())
	}
	return nil
}
