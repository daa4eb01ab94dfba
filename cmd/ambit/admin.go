package main

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/server"
)

type adminCommands struct {
	ResetPassword   resetPasswordCommand   `cmd:"" help:"Give a user a new random password, unlock them, and end their sessions."`
	Resync          resyncCommand          `cmd:"" help:"After putting back an earlier copy of the data: repair SpiceDB, and have every device sync from scratch."`
	UpgradePostgres upgradePostgresCommand `cmd:"" help:"Move a stopped data folder to the newest PostgreSQL, and keep the old database."`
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

type resyncCommand struct{ storeFlags }

func (c resyncCommand) Run(ctx context.Context, log *slog.Logger) error {
	return c.withExisting(ctx, log, func(config server.Config, _ int64) error {
		return c.withAppOn(ctx, config, func(app *server.App) error {
			if err := access.MarkRewound(ctx, app.Stores.Pool); err != nil {
				return err
			}
			if err := app.Access.Recover(ctx); err != nil {
				return err
			}
			_, err := fmt.Println("SpiceDB follows the database, and every device will sync from scratch.\n" +
				"Revocations since the copy hold only if the folder journal among the uploads is the newest one.")
			return err
		})
	})
}
