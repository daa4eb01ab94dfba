package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/progress"
	"github.com/ambit/ambit/internal/server"
	"github.com/ambit/ambit/internal/transfer/formats"
	"github.com/ambit/ambit/internal/transfer/importexport"
)

// transferFlags say as whom, and where.
type transferFlags struct {
	storeFlags
	Owner     string `placeholder:"USER" help:"The username or e-mail address of the user to act as (default: the oldest active admin)."`
	Parent    string `placeholder:"ID" xor:"place" help:"Under this note."`
	Notebook  string `placeholder:"ID" xor:"place" help:"In this notebook."`
	Workspace string `placeholder:"ID" xor:"place" help:"In this workspace."`
}

func (f transferFlags) asOwner(
	ctx context.Context, log *slog.Logger, fn func(*importexport.Service, access.Actor, importexport.Place) error,
) error {
	return f.withExisting(ctx, log, func(config server.Config, _ int64) error {
		return f.withAppOn(ctx, config, func(app *server.App) error {
			actor, err := app.Accounts.ActAs(ctx, f.Owner)
			if err != nil {
				return fmt.Errorf("--owner: %w", err)
			}
			return fn(app.ImportExport, actor, importexport.Place{
				ParentID: f.Parent, NotebookID: f.Notebook, WorkspaceID: f.Workspace,
			})
		})
	})
}

type importCommand struct {
	transferFlags
	Source      string `arg:"" help:"A folder or a zip of Markdown, a Trilium export, an .enex file or a .md file."`
	Encoding    string `placeholder:"NAME" help:"The code page of any text that is not Unicode, such as windows-1250 (default: guessed)."`
	LimitFactor int    `default:"1" placeholder:"N" help:"Allow N times the usual size, for a large collection that you trust."`
}

func (c importCommand) Run(ctx context.Context, log *slog.Logger) error {
	if c.LimitFactor < 1 || c.LimitFactor > 1000 {
		return errors.New("--limit-factor must be from 1 to 1000")
	}
	source, read, err := c.open()
	if err != nil {
		return err
	}
	defer source.Close()
	return c.asOwner(ctx, log, func(service *importexport.Service, actor access.Actor, place importexport.Place) error {
		fmt.Fprintln(os.Stderr, "Reading", c.Source)
		report, err := service.Import(ctx, actor, place, progress.New(os.Stderr), read)
		if err != nil {
			return err
		}
		// Quoted, since a name in an archive can hold a terminal's commands.
		for _, remark := range report.Warnings {
			fmt.Printf("Changed %q: %s\n", remark.Name, remark.Reason)
		}
		for _, remark := range report.Skipped {
			fmt.Printf("Skipped %q: %s\n", remark.Name, remark.Reason)
		}
		fmt.Printf("Imported %d notes and %d files, and skipped %d.\n", report.Imported, report.Files,
			len(report.Skipped))
		return nil
	})
}

func (c importCommand) open() (io.Closer, func() (*formats.Collection, error), error) {
	options := formats.Options{Limits: formats.DefaultLimits.Times(c.LimitFactor), Encoding: c.Encoding}
	info, err := os.Stat(c.Source)
	if err != nil {
		return nil, nil, err
	}
	if info.IsDir() {
		root, err := os.OpenRoot(c.Source)
		return root, func() (*formats.Collection, error) { return formats.ReadFolder(root, options) }, err
	}
	file, err := os.Open(c.Source)
	return file, func() (*formats.Collection, error) {
		return formats.Read(info.Name(), file, info.Size(), options)
	}, err
}

type exportCommand struct {
	transferFlags
	File string `arg:"" help:"The zip to write, which must not exist, or - for standard output."`
}

func (c exportCommand) Run(ctx context.Context, log *slog.Logger) error {
	if _, err := os.Lstat(c.File); err == nil && c.File != "-" {
		return fmt.Errorf("refusing to replace %s", c.File)
	}
	return c.asOwner(ctx, log, func(service *importexport.Service, actor access.Actor, place importexport.Place) error {
		written := 0
		err := writeWhole(c.File, func(out io.Writer) (err error) {
			written, err = service.Export(ctx, actor, place, out, progress.New(os.Stderr))
			return err
		})
		if err == nil {
			fmt.Fprintf(os.Stderr, "Exported %d notes.\n", written)
		}
		return err
	})
}
