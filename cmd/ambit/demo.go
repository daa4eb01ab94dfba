package main

import (
	"context"
	"log/slog"
	"os"

	"github.com/ambit/ambit/internal/demo"
	"github.com/ambit/ambit/internal/server"
)

type demoCommand struct{ storeFlags }

func (c demoCommand) Run(ctx context.Context, log *slog.Logger) error {
	return c.besideServer().withApp(ctx, server.Config{Log: log, IsCommand: true}, func(app *server.App) error {
		return demo.Load(ctx, app.Services, os.Stdout)
	})
}
