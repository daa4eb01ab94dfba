package main

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/ambit/ambit/internal/server"
)

type adminCommands struct {
	ResetPassword resetPasswordCommand `cmd:"" help:"Give a user a new random password, unlock them, and end their sessions."`
}

type resetPasswordCommand struct {
	storeFlags
	User       string `arg:"" help:"Their username or e-mail address."`
	RemoveTOTP bool   `name:"remove-totp" help:"Also turn their second factor off."`
}

func (c resetPasswordCommand) Run(ctx context.Context, log *slog.Logger) error {
	return c.withExisting(ctx, log, func(config server.Config, _ int64) error {
		return c.withAppOn(ctx, config, func(app *server.App) error {
			password, err := app.Accounts.ResetPassword(ctx, c.User, c.RemoveTOTP)
			if err == nil {
				_, err = fmt.Println(password)
			}
			return err
		})
	})
}
