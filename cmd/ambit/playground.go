package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/ambit/ambit/internal/server"
)

type playgroundCommand struct {
	storeFlags
	Resource string `arg:"" help:"note:ID, notebook:ID, workspace:ID or task:ID."`
	File     string `arg:"" optional:"" help:"A new file to write, in place of standard output."`
}

func (c playgroundCommand) Run(ctx context.Context, log *slog.Logger) error {
	return c.withExisting(ctx, log, func(config server.Config, _ int64) error {
		return c.withAppOn(ctx, config, func(app *server.App) error {
			text, err := app.Explain.Playground(ctx, c.Resource)
			if err != nil {
				return err
			}
			out := os.Stdout
			if c.File != "" {
				if out, err = os.OpenFile(c.File, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600); err != nil {
					return err
				}
			}
			_, err = fmt.Fprint(out, text)
			return errors.Join(err, out.Close())
		})
	})
}
