package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/ambit/ambit/internal/platform/localpg"
	"github.com/ambit/ambit/internal/server"
	"github.com/ambit/ambit/internal/transfer/backup"
)

type upgradePostgresCommand struct{ storeFlags }

func (c upgradePostgresCommand) Run(ctx context.Context, log *slog.Logger) error {
	if c.DatabaseURL != "" || c.SpicedbEndpoint != "" {
		return errors.New("this is for a data folder with Ambit's own PostgreSQL and SpiceDB: " +
			"move other stores with `ambit backup` and `ambit restore`")
	}
	if !localpg.Exists(c.Data) {
		return fmt.Errorf("%s holds no Ambit data: name its folder with --data", c.Data)
	}
	done, err := localpg.Upgrade(ctx, c.Data, log, func(oldURL, newURL string) error {
		return c.copyRows(ctx, log, oldURL, newURL)
	})
	switch {
	case err != nil:
		return err
	case done.From == done.To:
		fmt.Printf("The data is on PostgreSQL %d already.\n", done.To)
	default:
		fmt.Printf("Moved the data from PostgreSQL %d to %d. Everyone signs in again.\n", done.From, done.To)
		fmt.Printf("The old database is in %s. Delete it once you trust the new one.\n", done.Kept)
	}
	return nil
}

// copyRows goes through a backup. The uploads stay where they are, so both sides get an empty folder for theirs.
func (c upgradePostgresCommand) copyRows(ctx context.Context, log *slog.Logger, oldURL, newURL string) error {
	work, err := os.MkdirTemp(c.Data, "upgrade-rows-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	rows := filepath.Join(work, "rows.zip")
	log.Info("copying the rows into the new database; the uploads stay where they are")

	old := storeFlags{DatabaseURL: oldURL, Uploads: work}
	err = old.withExisting(ctx, log, func(config server.Config, _ int64) error {
		stores, err := server.OpenStores(ctx, config)
		if err != nil {
			return err
		}
		defer stores.Close()
		return writeWhole(rows, func(out io.Writer) error {
			_, err := backup.Write(ctx, stores.Pool, stores.Files, true, out, nil)
			return err
		})
	})
	if err != nil {
		return err
	}

	file, archive, err := openArchive(rows)
	if err != nil {
		return err
	}
	defer file.Close()
	next := storeFlags{DatabaseURL: newURL, Uploads: work}
	return next.withApp(ctx, server.Config{Log: log, IsCommand: true}, func(app *server.App) error {
		return archive.Restore(ctx, app.Access, app.Stores.Files, nil)
	})
}
