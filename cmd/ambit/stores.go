package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/ambit/ambit/internal/authz/spicedb"
	"github.com/ambit/ambit/internal/people/password"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/disk"
	"github.com/ambit/ambit/internal/platform/localpg"
	"github.com/ambit/ambit/internal/server"
)

// storeFlags say where the data lives. Every command takes them.
type storeFlags struct {
	Data            string `default:"ambit-data" placeholder:"DIR" help:"The folder for uploads and Ambit's own PostgreSQL (default: ${default})."`
	DatabaseURL     string `placeholder:"URL" help:"An existing PostgreSQL database to use instead."`
	Uploads         string `placeholder:"DIR|URL" help:"Another folder for uploads, or an s3://bucket URL."`
	DiskReserve     uint32 `default:"512" placeholder:"MIB" help:"Refuse uploads and imports while fewer MiB are free (default: ${default})."`
	SpicedbEndpoint string `placeholder:"HOST:PORT" help:"An existing SpiceDB to use instead of running one in this process."`
	SpicedbToken    string `placeholder:"KEY" help:"That SpiceDB's preshared key."`
	SpicedbTLS      string `enum:"auto,on,off" default:"auto" help:"Whether to reach it over TLS: on, off, or auto for on except on loopback."`
	SpicedbCA       string `placeholder:"FILE" help:"The PEM certificates to trust for it, in place of the system's. It turns auto into on."`
}

// besideServer points a command at the PostgreSQL of a server that is running on the data folder, if one is.
func (f storeFlags) besideServer() storeFlags {
	f.DatabaseURL = cmp.Or(f.DatabaseURL, localpg.RunningURL(f.Data))
	return f
}

// withDatabase starts Ambit's own PostgreSQL unless a database was given, completes config, runs fn,
// and stops it again.
func (f storeFlags) withDatabase(ctx context.Context, config server.Config, fn func(server.Config) error) (err error) {
	if (f.SpicedbEndpoint == "") != (f.SpicedbToken == "") {
		return errors.New("--spicedb-endpoint and --spicedb-token go together")
	}
	config.DatabaseURL = f.DatabaseURL
	config.Uploads = cmp.Or(f.Uploads, filepath.Join(f.Data, "uploads"))
	config.Reserve = disk.Reserve{Folders: []string{config.Uploads}, Bytes: int64(f.DiskReserve) << 20}
	if localpg.Exists(f.Data) || f.DatabaseURL == "" {
		config.Reserve.Folders = append(config.Reserve.Folders, f.Data)
	}
	config.AdminPassword = os.Getenv(server.AdminPasswordVariable)
	config.PasswordCost = password.OWASP
	config.Now = time.Now
	if f.DatabaseURL == "" {
		postgres, startErr := localpg.Start(ctx, f.Data, config.Log)
		if startErr != nil {
			return startErr
		}
		defer func() { err = errors.Join(err, postgres.Close()) }()
		config.DatabaseURL = postgres.URL
	}
	return fn(config)
}

// withExisting is withDatabase for a command that must not make a new instance where a flag was mistyped.
// It also passes on the version of the data.
func (f storeFlags) withExisting(
	ctx context.Context, log *slog.Logger, fn func(config server.Config, version int64) error,
) error {
	f = f.besideServer()
	if f.DatabaseURL == "" && !localpg.Exists(f.Data) {
		return fmt.Errorf("%s holds no Ambit data: name its folder with --data, or its database with --database-url",
			f.Data)
	}
	return f.withDatabase(ctx, server.Config{Log: log, IsCommand: true}, func(config server.Config) error {
		pool, err := db.Open(ctx, config.DatabaseURL, 1)
		if err != nil {
			return err
		}
		version, err := db.Version(ctx, pool)
		pool.Close()
		if err != nil {
			return err
		}
		if version == 0 {
			return errors.New("the database holds no Ambit data")
		}
		return fn(config, version)
	})
}

// withSpiceDB runs one in this process unless one was given, adds it to config, runs fn, and stops it again.
func (f storeFlags) withSpiceDB(ctx context.Context, config server.Config, fn func(server.Config) error) error {
	if f.SpicedbEndpoint == "" {
		embedded, err := spicedb.Embed(ctx, config.DatabaseURL)
		if err != nil {
			return err
		}
		config.SpiceDB = embedded.Conn
		return errors.Join(fn(config), embedded.Close())
	}
	secure, err := f.spicedbTLS()
	if err != nil {
		return err
	}
	conn, err := spicedb.Dial(f.SpicedbEndpoint, f.SpicedbToken, secure)
	if err != nil {
		return err
	}
	config.SpiceDB = conn
	return errors.Join(fn(config), conn.Close())
}

// withApp runs fn on a node, with whatever stores that needs.
func (f storeFlags) withApp(ctx context.Context, config server.Config, fn func(*server.App) error) error {
	return f.withDatabase(ctx, config, func(config server.Config) error { return f.withAppOn(ctx, config, fn) })
}

func (f storeFlags) withAppOn(ctx context.Context, config server.Config, fn func(*server.App) error) error {
	return f.withSpiceDB(ctx, config, func(config server.Config) error {
		app, err := server.Open(ctx, config)
		if err != nil {
			return err
		}
		defer app.Close()
		return fn(app)
	})
}

// spicedbTLS returns nil for plain text.
func (f storeFlags) spicedbTLS() (*tls.Config, error) {
	host, _, _ := net.SplitHostPort(f.SpicedbEndpoint) // a malformed endpoint is not loopback
	isLoopback := host == "localhost" || net.ParseIP(host).IsLoopback()
	if f.SpicedbTLS == "off" || f.SpicedbTLS == "auto" && isLoopback && f.SpicedbCA == "" {
		return nil, nil
	}
	secure := &tls.Config{MinVersion: tls.VersionTLS12}
	if f.SpicedbCA == "" {
		return secure, nil
	}
	certificates, err := os.ReadFile(f.SpicedbCA)
	secure.RootCAs = x509.NewCertPool()
	if err == nil && !secure.RootCAs.AppendCertsFromPEM(certificates) {
		err = fmt.Errorf("%s holds no PEM certificate", f.SpicedbCA)
	}
	return secure, err
}
