// Package server wires the services to their stores, and serves them.
package server

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/httpapi"
	"github.com/ambit/ambit/internal/notes/canvas"
	"github.com/ambit/ambit/internal/notes/voice"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/people/oidc"
	"github.com/ambit/ambit/internal/people/password"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/disk"
)

// AdminPasswordVariable sets the first admin's password in place of the default.
const AdminPasswordVariable = "AMBIT_ADMIN_PASSWORD"

const cleanUpEvery = time.Hour

// Config is what an App needs from outside.
type Config struct {
	DatabaseURL string
	SpiceDB     access.Conn
	// Uploads is a folder or an s3:// URL.
	Uploads string
	// Reserve is the free space below which uploads and imports are refused.
	Reserve disk.Reserve
	// With RSpaceURL set, the canvases of bound notebooks are delivered there.
	RSpaceURL, RSpaceKey string
	OIDC                 oidc.Config
	EncryptID            account.EncryptID
	Voice                voice.Config
	Trust                httpapi.Trust
	AdminPassword        string
	// IsCommand leaves the tidying to the nodes that serve.
	IsCommand    bool
	PasswordCost password.Cost
	Now          func() time.Time
	Log          *slog.Logger
}

// App is one node of Ambit.
type App struct {
	httpapi.Services
	Stores *Stores
	Router *echo.Echo
	// HasDefaultPassword is whether the first admin's password was still the default at the start.
	HasDefaultPassword bool

	log          *slog.Logger
	isSingleUser bool
	metrics      *metrics
	canvasSender *canvas.Sender
	stopWorkers  context.CancelFunc
	workers      sync.WaitGroup
}

// Open brings both stores up to date and starts the background work.
func Open(ctx context.Context, config Config) (*App, error) {
	stores, err := OpenStores(ctx, config)
	if err != nil {
		return nil, err
	}
	app := &App{Stores: stores, log: config.Log, isSingleUser: config.Trust.SingleUser}
	if err := db.WithStartupLock(ctx, config.DatabaseURL, func() error {
		return app.prepare(ctx, config)
	}); err != nil {
		app.Close()
		return nil, err
	}
	app.metrics = newMetrics(app.Services)
	app.Router = httpapi.New(app.Services, config.Trust, config.Log, app.metrics.countRequest)

	working, stop := context.WithCancel(context.WithoutCancel(ctx))
	app.stopWorkers = stop
	app.workers.Go(func() { app.Access.Run(working) })
	app.workers.Go(func() { app.Access.Bus.Run(working, config.Log) })
	app.workers.Go(func() { stores.watchdog.Run(working, stores.Pool, config.Log) })
	app.workers.Go(func() { app.Feed.Run(working) })
	app.workers.Go(func() { app.Live.Run(working) })
	app.workers.Go(func() { app.Notes.Run(working) })
	app.workers.Go(func() { app.Sync.Run(working) })
	app.workers.Go(func() { app.Rules.Run(working) })
	if !config.IsCommand {
		app.workers.Go(func() { app.cleanUpHourly(working) })
	}
	if app.canvasSender != nil {
		app.workers.Go(func() { app.canvasSender.Run(working) })
	}
	return app, nil
}

func (app *App) prepare(ctx context.Context, config Config) (err error) {
	engine := app.Stores.Engine
	if err := db.Migrate(ctx, engine.Pool); err != nil {
		return err
	}
	if err := engine.Start(ctx); err != nil {
		return err
	}
	if config.OIDC.IsUnguarded() {
		config.Log.Warn(oidc.UnguardedAdvice)
	}
	if config.RSpaceURL != "" {
		if app.canvasSender, err = canvas.NewSender(engine, config.RSpaceURL, config.RSpaceKey); err != nil {
			return err
		}
	}
	if app.Services, err = newServices(ctx, engine, app.Stores.Files, config); err != nil {
		return err
	}
	app.HasDefaultPassword, err = app.Accounts.Bootstrap(ctx, AdminPasswordVariable, config.AdminPassword)
	return err
}

// CleanUp deletes what has outlived its use.
func (app *App) CleanUp(ctx context.Context) error {
	return errors.Join(app.Accounts.CleanUp(ctx), app.Sync.CleanUp(ctx), app.Workspaces.CleanUp(ctx),
		app.Notes.CleanUp(ctx), app.Access.CleanUp(ctx),
		app.Trash.CleanUp(ctx), app.Feed.CleanUp(ctx), app.Inbox.CleanUp(ctx), app.Audit.CleanUp(ctx),
		app.Uploads.Collect(ctx))
}

func (app *App) cleanUpHourly(ctx context.Context) {
	for {
		isOurs, err := db.ClaimJob(ctx, app.Stores.Pool, "tidy", app.Access.Now(), cleanUpEvery)
		if isOurs {
			app.log.Info("tidying")
			err = app.CleanUp(ctx)
		}
		if err != nil && ctx.Err() == nil {
			app.log.Warn("tidying failed", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(cleanUpEvery / 6):
		}
	}
}

// Drain ends the sockets and the pulls that are waiting, which would keep the server from stopping.
func (app *App) Drain() {
	app.Sync.Drain()
	app.Feed.Drain()
	app.Live.Drain()
}

// Close stops the background work and disconnects from PostgreSQL.
func (app *App) Close() {
	if app.stopWorkers != nil {
		app.stopWorkers()
	}
	app.workers.Wait()
	app.Stores.Close()
}
