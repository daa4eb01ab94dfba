// Package server wires the services to their stores, and serves them.
package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/bell"
	"github.com/ambit/ambit/internal/canvas"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/httpapi"
	"github.com/ambit/ambit/internal/password"
	"github.com/ambit/ambit/internal/synclog"
	"github.com/ambit/ambit/internal/upload"
)

// AdminPasswordVariable sets the first admin's password in place of the default.
const AdminPasswordVariable = "AMBIT_ADMIN_PASSWORD"

const (
	poolSize     = 16
	sidePoolSize = 4
	tidyEvery    = time.Hour
)

// Config is what an App needs from outside.
type Config struct {
	DatabaseURL string
	SpiceDB     access.Conn
	// Uploads is a folder or an s3:// URL.
	Uploads string
	// With RSpaceURL set, the canvases of bound notebooks are delivered there.
	RSpaceURL, RSpaceKey string
	Trust                httpapi.Trust
	AdminPassword        string
	PasswordCost         password.Cost
	Now                  func() time.Time
	Log                  *slog.Logger
}

// App is one node of Ambit.
type App struct {
	httpapi.Services
	Router *echo.Echo
	// HasDefaultPassword is whether the first admin's password was still the default at the start.
	HasDefaultPassword bool

	log            *slog.Logger
	isSingleUser   bool
	pool, sidePool *pgxpool.Pool
	files          *upload.Store
	courier        *canvas.Courier
	stopWorkers    context.CancelFunc
	workers        sync.WaitGroup
}

// Open brings both stores up to date and starts the background work.
func Open(ctx context.Context, config Config) (*App, error) {
	app := &App{log: config.Log, isSingleUser: config.Trust.SingleUser}
	if err := db.Alone(ctx, config.DatabaseURL, func() error { return app.prepare(ctx, config) }); err != nil {
		app.Close()
		return nil, err
	}
	app.Router = httpapi.New(app.Services, config.Trust, config.Log)

	working, stop := context.WithCancel(context.WithoutCancel(ctx))
	app.stopWorkers = stop
	app.workers.Go(func() { app.Access.Run(working) })
	app.workers.Go(func() { app.Access.Bell.Run(working, config.Log) })
	app.workers.Go(func() { app.Feed.Run(working) })
	app.workers.Go(func() { app.Sync.Run(working) })
	app.workers.Go(func() { app.Rules.Run(working) })
	app.workers.Go(func() { app.keepTidy(working) })
	if app.courier != nil {
		app.workers.Go(func() { app.courier.Run(working) })
	}
	return app, nil
}

func (app *App) prepare(ctx context.Context, config Config) (err error) {
	if app.pool, err = db.Open(ctx, config.DatabaseURL, poolSize); err != nil {
		return err
	}
	if app.sidePool, err = db.Open(ctx, config.DatabaseURL, sidePoolSize); err != nil {
		return err
	}
	if err := db.Migrate(ctx, app.pool); err != nil {
		return err
	}
	if err := synclog.Prepare(ctx, app.pool); err != nil {
		return err
	}
	engine, err := access.Start(ctx, access.Config{
		Pool: app.pool, SidePool: app.sidePool, SpiceDB: config.SpiceDB, Bell: bell.New(app.sidePool), Now: config.Now, Log: config.Log,
	})
	if err != nil {
		return err
	}
	if app.files, err = upload.OpenStore(ctx, config.Uploads); err != nil {
		return fmt.Errorf("open the store of uploads: %w", err)
	}
	if config.RSpaceURL != "" {
		if app.courier, err = canvas.NewCourier(engine, config.RSpaceURL, config.RSpaceKey); err != nil {
			return err
		}
	}
	if app.Services, err = newServices(ctx, engine, app.files, config); err != nil {
		return err
	}
	app.HasDefaultPassword, err = app.Accounts.Bootstrap(ctx, AdminPasswordVariable, config.AdminPassword)
	return err
}

// Tidy deletes what has outlived its use.
func (app *App) Tidy(ctx context.Context) error {
	return errors.Join(app.Accounts.Tidy(ctx), app.Sync.Tidy(ctx), app.Workspaces.Tidy(ctx),
		app.Feed.Tidy(ctx), app.Inbox.Tidy(ctx), app.Uploads.Collect(ctx))
}

func (app *App) keepTidy(ctx context.Context) {
	for {
		if err := app.Tidy(ctx); err != nil && ctx.Err() == nil {
			app.log.Warn("tidying failed", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(tidyEvery):
		}
	}
}

// Drain ends the sockets and the pulls that are waiting, which would keep the server from stopping.
func (app *App) Drain() {
	app.Sync.Drain()
	app.Feed.Drain()
}

// Close stops the background work and disconnects from PostgreSQL.
func (app *App) Close() {
	if app.stopWorkers != nil {
		app.stopWorkers()
	}
	app.workers.Wait()
	if app.files != nil {
		_ = app.files.Close() // it holds nothing unwritten
	}
	for _, pool := range []*pgxpool.Pool{app.pool, app.sidePool} {
		if pool != nil {
			pool.Close()
		}
	}
}
