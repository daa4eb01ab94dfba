package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/progress"
	"github.com/ambit/ambit/internal/server"
)

type verifyCommand struct {
	storeFlags
	Repair bool `help:"Make SpiceDB follow the database, and verify again."`
}

func (c verifyCommand) Run(ctx context.Context, log *slog.Logger) error {
	return c.withExisting(ctx, log, func(config server.Config, version int64) error {
		if version != db.NewestVersion() {
			return errors.New(
				"an older Ambit last used this database: verify with that one, or start this one's server first")
		}
		return c.withSpiceDB(ctx, config, func(config server.Config) error {
			stores, err := server.OpenStores(ctx, config)
			if err != nil {
				return err
			}
			defer stores.Close()
			return c.verify(ctx, stores.Engine)
		})
	})
}

func (c verifyCommand) verify(ctx context.Context, engine *access.Engine) error {
	meter := progress.New(os.Stderr)
	found, err := engine.Verify(ctx, c.Repair, meter)
	if err == nil && c.Repair && !found.IsSound() {
		describe(found)
		fmt.Println("Repaired. Verifying again.")
		found, err = engine.Verify(ctx, false, meter)
	}
	if err != nil {
		return err
	}
	describe(found)
	if !found.IsSound() {
		return errors.New("SpiceDB differs from the database: `ambit verify --repair` makes it follow")
	}
	return nil
}

func describe(found access.Findings) {
	for _, example := range found.Examples {
		fmt.Println(example)
	}
	if found.IsDetached {
		fmt.Println("SpiceDB has lost its place in this database's outbox: it was emptied, restored or replaced.")
	}
	fmt.Printf("%d tuples: %d missing from SpiceDB, %d extra.\n", found.Tuples, found.Missing, found.Extra)
}
