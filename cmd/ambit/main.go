// Command ambit is a server where a team shares notes, with SpiceDB deciding who may do what.
package main

import (
	"cmp"
	"context"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/alecthomas/kong"
)

// version is set by the linker.
var version string

func currentVersion() string {
	if build, isKnown := debug.ReadBuildInfo(); isKnown {
		return cmp.Or(version, build.Main.Version)
	}
	return version
}

type commands struct {
	Version  kong.VersionFlag `env:"-" help:"Print the version."`
	LogLevel slog.Level       `default:"info" help:"The least severe messages to log: debug, info, warn or error."`

	Serve      serveCommand      `cmd:"" help:"Run the server."`
	Demo       demoCommand       `cmd:"" help:"Load an example team into an empty instance."`
	Verify     verifyCommand     `cmd:"" help:"Find the tuples that SpiceDB lacks or should not have."`
	Backup     backupCommand     `cmd:"" help:"Write the rows and uploads to one file."`
	Restore    restoreCommand    `cmd:"" help:"Fill an empty instance from a backup."`
	Import     importCommand     `cmd:"" help:"Bring in notes from Markdown, Evernote or Trilium."`
	Export     exportCommand     `cmd:"" help:"Write what a user reads as a zip of Markdown and files."`
	Playground playgroundCommand `cmd:"" help:"Write the schema and the tuples around one resource, for the SpiceDB playground or zed validate."`
	Admin      adminCommands     `cmd:"" help:"Look after accounts and the data folder."`
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)

	var cli commands
	parsed := kong.Parse(&cli, kong.Name("ambit"),
		kong.Description("Shared notes, with SpiceDB deciding who may do what."),
		kong.Vars{"version": "ambit " + currentVersion()},
		kong.DefaultEnvars("AMBIT"), kong.BindTo(ctx, (*context.Context)(nil)))
	log := slog.New(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: cli.LogLevel}))
	parsed.FatalIfErrorf(parsed.Run(log))
}
