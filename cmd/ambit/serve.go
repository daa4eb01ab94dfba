package main

import (
	"context"
	"log/slog"
	"net"
	"net/netip"

	"github.com/ambit/ambit/internal/httpapi"
	"github.com/ambit/ambit/internal/server"
)

type serveCommand struct {
	storeFlags
	Listen         string         `default:"127.0.0.1:3003" placeholder:"ADDR" help:"The address to serve HTTP on (default: ${default})."`
	MetricsListen  string         `placeholder:"ADDR" help:"An address for Prometheus metrics and profiles. It needs no sign-in, so keep it private."`
	SingleUser     bool           `help:"No sign-in: every request is the admin's. Only on a loopback address."`
	TrustedProxies []netip.Prefix `placeholder:"CIDR" help:"Networks whose X-Forwarded-For is believed, such as 127.0.0.1/32."`
	RspaceURL      string         `placeholder:"URL" help:"An rSpace server to deliver bound notebooks' canvases to."`
	RspaceKey      string         `placeholder:"KEY" help:"Its internal key."`
}

func (c serveCommand) Run(ctx context.Context, log *slog.Logger) error {
	// First, so that a port in use is reported before anything is created.
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", c.Listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	var private net.Listener
	if c.MetricsListen != "" {
		if private, err = new(net.ListenConfig).Listen(ctx, "tcp", c.MetricsListen); err != nil {
			return err
		}
		defer private.Close()
	}
	go server.PaceCollector(ctx)
	config := server.Config{Log: log, RSpaceURL: c.RspaceURL, RSpaceKey: c.RspaceKey}
	config.Trust = httpapi.Trust{SingleUser: c.SingleUser, Proxies: c.TrustedProxies}
	return c.withApp(ctx, config, func(app *server.App) error {
		if private != nil {
			defer app.ServeMetrics(private)()
		}
		return app.Serve(ctx, listener)
	})
}
