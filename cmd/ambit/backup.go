package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/ambit/ambit/internal/platform/disk"
	"github.com/ambit/ambit/internal/platform/progress"
	"github.com/ambit/ambit/internal/server"
	"github.com/ambit/ambit/internal/transfer/backup"
)

type backupCommand struct {
	storeFlags
	File               string `arg:"" help:"Where to write it, or - for standard output. Only an earlier backup is replaced."`
	SkipMissingUploads bool   `help:"Go on without the files that the store of uploads has lost, and name them."`
}

func (c backupCommand) Run(ctx context.Context, log *slog.Logger) error {
	if earlier, _, err := openArchive(c.File); err == nil {
		_ = earlier.Close() // it was only read
	} else if !errors.Is(err, fs.ErrNotExist) && c.File != "-" {
		return fmt.Errorf("refusing to replace what is there: %w", err)
	}
	return c.withExisting(ctx, log, func(config server.Config, _ int64) error {
		stores, err := server.OpenStores(ctx, config)
		if err != nil {
			return err
		}
		defer stores.Close()
		var written backup.Manifest
		err = writeWhole(c.File, func(out io.Writer) (err error) {
			written, err = backup.Write(ctx, stores.Pool, stores.Files, c.SkipMissingUploads, out,
				progress.New(os.Stderr))
			return err
		})
		if err == nil {
			for _, id := range written.Lost {
				fmt.Fprintln(os.Stderr, "Skipped the missing upload", id)
			}
			fmt.Fprintf(os.Stderr, "Saved %d rows and %d uploads.\n", written.Rows(), written.Uploads)
		}
		return err
	})
}

// writeWhole leaves either the whole file, on the disk and private to its owner, or what was there before.
func writeWhole(path string, write func(io.Writer) error) error {
	if path == "-" {
		return write(os.Stdout)
	}
	partial, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".partial-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(partial.Name())
	buffered := bufio.NewWriterSize(partial, 1<<20)
	if err := errors.Join(write(buffered), buffered.Flush(), partial.Sync(), partial.Close()); err != nil {
		return err
	}
	if err := os.Rename(partial.Name(), path); err != nil {
		return err
	}
	return disk.Sync(filepath.Dir(path))
}

func openArchive(path string) (*os.File, *backup.Archive, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, nil, err
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	archive, err := backup.Open(file, info.Size())
	if err != nil {
		return nil, nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return file, archive, nil
}

type restoreCommand struct {
	storeFlags
	File string `arg:"" help:"The backup."`
}

func (c restoreCommand) Run(ctx context.Context, log *slog.Logger) error {
	file, archive, err := openArchive(c.File)
	if err != nil {
		return err
	}
	defer file.Close()
	return c.besideServer().withApp(ctx, server.Config{Log: log, IsCommand: true}, func(app *server.App) error {
		err := archive.Restore(ctx, app.Access, app.Stores.Files, progress.New(os.Stderr))
		if err == nil {
			fmt.Printf("Restored %d rows and %d uploads, as of %s. Everyone signs in again.\n",
				archive.Rows(), archive.Uploads, archive.CreatedAt.Format("2006-01-02 15:04:05 UTC"))
		}
		return err
	})
}
