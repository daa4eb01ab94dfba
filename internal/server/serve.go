package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/ambit/ambit/internal/people/account"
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
		return fmt.Errorf("refusing to listen on %s while %s has the default password: set %s, "+
			"or change it on a loopback address first",
			listener.Addr(), account.FirstAdmin, AdminPasswordVariable)
	}
	server := &http.Server{
		Handler:           app.Router,
		ReadHeaderTimeout: 10 * time.Second,
		// A route that reads a body sets its own deadlines.
		ReadTimeout:    20 * time.Second,
		IdleTimeout:    2 * time.Minute,
		MaxHeaderBytes: 64 << 10,
		ErrorLog:       slog.NewLogLogger(app.log.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(steadyListener{listener}) }()
	app.log.Info("serving", "url", "http://"+listener.Addr().String())
	if app.HasDefaultPassword && !app.isSingleUser {
		app.log.Warn("the first admin still has the default password; sign in to change it", "username",
			account.FirstAdmin)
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
	// Shutdown does not wait for sockets, which have their reason for closing to send.
	for patience := time.Now().Add(time.Second); app.Feed.Count()+app.Live.Count() > 0 && time.Now().Before(patience); {
		time.Sleep(10 * time.Millisecond)
	}
	return nil
}

// steadyListener's connections fail when their client stops reading, however long an answer may take as a whole.
type steadyListener struct{ net.Listener }

func (l steadyListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if tcp, isTCP := conn.(*net.TCPConn); isTCP {
		return steadyConn{tcp, tcp}, nil
	}
	return conn, err
}

type steadyConn struct {
	net.Conn
	// net/http closes this half first, so that a refusal reaches a client that is still sending.
	halfCloser
}

type halfCloser interface{ CloseWrite() error }

func (c steadyConn) Write(p []byte) (written int, err error) {
	const piece, patience = 64 << 10, 20 * time.Second
	for chunk := range slices.Chunk(p, piece) {
		if err := c.SetWriteDeadline(time.Now().Add(patience)); err != nil {
			return written, err
		}
		n, err := c.Conn.Write(chunk)
		written += n
		if err != nil {
			return written, err
		}
	}
	return written, nil
}
