package main

import (
	"context"
	"log/slog"
	"net"

	"github.com/ambit/ambit/internal/server"
)

type serveCommand struct {
	storeFlags
	Listen string `default:"127.0.0.1:3003" placeholder:"ADDR" help:"The address to serve HTTP on (default: ${default})."`
}

func (c serveCommand) Run(ctx context.Context, log *slog.Logger) error {
	// First, so that a port in use is reported before anything is created.
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", c.Listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	return c.withApp(ctx, log, func(app *server.App) error { return app.Serve(ctx, listener) })
}
