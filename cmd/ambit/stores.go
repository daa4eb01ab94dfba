package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/localpg"
	"github.com/ambit/ambit/internal/password"
	"github.com/ambit/ambit/internal/server"
	"github.com/ambit/ambit/internal/spicedb"
)

// storeFlags say where the data lives. Every command takes them.
type storeFlags struct {
	Data            string `default:"ambit-data" placeholder:"DIR" help:"The folder for uploads and Ambit's own PostgreSQL (default: ${default})."`
	DatabaseURL     string `placeholder:"URL" help:"An existing PostgreSQL database to use instead."`
	Uploads         string `placeholder:"DIR|URL" help:"Another folder for uploads, or an s3://bucket URL."`
	SpicedbEndpoint string `placeholder:"HOST:PORT" help:"An existing SpiceDB to use instead of running one in this process."`
	SpicedbToken    string `placeholder:"KEY" help:"That SpiceDB's preshared key."`
	SpicedbTLS      string `enum:"auto,on,off" default:"auto" help:"Whether to reach it over TLS: on, off, or auto for on except on loopback."`
}

// besideServer points a command at the PostgreSQL of a server that is running on the data folder, if one is.
func (f storeFlags) besideServer() storeFlags {
	f.DatabaseURL = cmp.Or(f.DatabaseURL, localpg.RunningURL(f.Data))
	return f
}

// requireInstance keeps a command that is meant for existing data from making a new instance where a flag was mistyped.
func (f storeFlags) requireInstance(ctx context.Context) error {
	if f.DatabaseURL == "" {
		if !localpg.Exists(f.Data) {
			return fmt.Errorf("%s holds no Ambit data: name its folder with --data, or its database with --database-url", f.Data)
		}
		return nil
	}
	pool, err := db.Open(ctx, f.DatabaseURL, 1)
	if err != nil {
		return err
	}
	defer pool.Close()
	isAmbits, err := db.Value[bool](ctx, pool, `SELECT to_regclass('access_gate') IS NOT NULL`)
	if err == nil && !isAmbits {
		return errors.New("the database of --database-url holds no Ambit data")
	}
	return err
}

// withApp starts the stores that were not given, completes config with them, runs fn, and stops them again.
func (f storeFlags) withApp(ctx context.Context, config server.Config, fn func(*server.App) error) (err error) {
	if (f.SpicedbEndpoint == "") != (f.SpicedbToken == "") {
		return errors.New("--spicedb-endpoint and --spicedb-token go together")
	}
	config.DatabaseURL, config.Uploads = f.DatabaseURL, cmp.Or(f.Uploads, filepath.Join(f.Data, "uploads"))
	config.AdminPassword, config.PasswordCost, config.Now = os.Getenv(server.AdminPasswordVariable), password.OWASP, time.Now

	if f.DatabaseURL == "" {
		postgres, startErr := localpg.Start(ctx, f.Data, config.Log)
		if startErr != nil {
			return startErr
		}
		defer func() { err = errors.Join(err, postgres.Close()) }()
		config.DatabaseURL = postgres.URL
	}

	if f.SpicedbEndpoint == "" {
		embedded, startErr := spicedb.Embed(ctx, config.DatabaseURL)
		if startErr != nil {
			return startErr
		}
		defer func() { err = errors.Join(err, embedded.Close()) }()
		config.SpiceDB = embedded.Conn
	} else {
		conn, dialErr := spicedb.Dial(f.SpicedbEndpoint, f.SpicedbToken, f.usesTLS())
		if dialErr != nil {
			return dialErr
		}
		defer func() { err = errors.Join(err, conn.Close()) }()
		config.SpiceDB = conn
	}

	app, err := server.Open(ctx, config)
	if err != nil {
		return err
	}
	defer app.Close()
	return fn(app)
}

func (f storeFlags) usesTLS() bool {
	if f.SpicedbTLS != "auto" {
		return f.SpicedbTLS == "on"
	}
	host, _, _ := net.SplitHostPort(f.SpicedbEndpoint) // a malformed endpoint is not loopback
	return host != "localhost" && !net.ParseIP(host).IsLoopback()
}
