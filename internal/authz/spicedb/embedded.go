// Package spicedb provides a connection to SpiceDB: one that runs in this process, or an existing one.
package spicedb

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/authzed/spicedb/pkg/cmd/datastore"
	"github.com/authzed/spicedb/pkg/cmd/server"
	"github.com/authzed/spicedb/pkg/cmd/util"
	"github.com/authzed/spicedb/pkg/datastore/migration"
	"github.com/authzed/spicedb/pkg/migrate"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/ambit/ambit/internal/platform/db"
)

// Embedded is a SpiceDB in this process. It keeps its tables in the schema "spicedb" of Ambit's database.
type Embedded struct {
	Conn *grpc.ClientConn
	stop func() error
}

// Embed migrates and starts SpiceDB. By default it opens no port and reports to nobody.
func Embed(ctx context.Context, databaseURL string, overrides ...server.ConfigOption) (*Embedded, error) {
	// SpiceDB compares times that it stored in UTC with the session's clock.
	storeURL := db.WithSetting(db.InSchema(databaseURL, "spicedb"), "timezone", "UTC")
	isPooled, err := db.IsPooled(ctx, databaseURL)
	if err != nil {
		return nil, err
	}
	if !isPooled {
		return embed(ctx, databaseURL, storeURL, overrides)
	}
	bridge, err := db.OpenBridge(ctx, storeURL)
	if err != nil {
		return nil, err
	}
	embedded, err := embed(ctx, databaseURL, bridge.URL, overrides)
	if err != nil {
		return nil, errors.Join(err, bridge.Close())
	}
	stop := embedded.stop
	embedded.stop = func() error { return errors.Join(stop(), bridge.Close()) }
	return embedded, nil
}

func embed(ctx context.Context, databaseURL, storeURL string, overrides []server.ConfigOption) (*Embedded, error) {
	err := db.WithStartupLock(ctx, databaseURL, func() error {
		if err := createSchema(ctx, databaseURL); err != nil {
			return err
		}
		err := migration.Run(ctx, &migration.Config{
			DatastoreEngine: datastore.PostgresEngine, DatastoreURI: storeURL, Timeout: time.Hour, BatchSize: 1000,
		}, migrate.Head)
		if err != nil {
			return err
		}
		return addStatistics(ctx, databaseURL)
	})
	if err != nil {
		return nil, fmt.Errorf("prepare SpiceDB's tables: %w", err)
	}

	// SpiceDB outlives a cancelled start context: requests that are draining still need it.
	running, cancel := context.WithCancel(context.WithoutCancel(ctx))
	config := embeddedConfig(storeURL).WithOptions(overrides...)
	runnable, err := config.Complete(running)
	if err != nil {
		cancel()
		return nil, fmt.Errorf("start SpiceDB: %w", err)
	}
	stopped := make(chan error, 1)
	go func() { stopped <- runnable.Run(running) }()
	stop := func() error {
		cancel()
		if err := <-stopped; !errors.Is(err, context.Canceled) {
			return err
		}
		return nil
	}

	conn, err := runnable.NewClient(dialOptions(insecure.NewCredentials(), config.PresharedSecureKey[0])...)
	if err != nil {
		return nil, errors.Join(err, stop())
	}
	return &Embedded{Conn: conn, stop: stop}, nil
}

// Close stops SpiceDB and waits for it.
func (e *Embedded) Close() error {
	return errors.Join(e.Conn.Close(), e.stop())
}

func embeddedConfig(storeURL string) *server.Config {
	config := server.NewConfigWithOptionsAndDefaults()
	config.GRPCServer = util.GRPCServerConfig{Network: util.BufferedNetwork, Enabled: true}
	config.PresharedSecureKey = []string{rand.Text()}
	config.MetricsAPI.HTTPEnabled = false
	config.SilentlyDisableTelemetry = true
	config.DisableGRPCLatencyHistogram = true
	config.DispatchClientMetricsEnabled = false
	// It would judge the whole process's memory, most of which is not SpiceDB's.
	config.EnableMemoryProtectionMiddleware = false

	// The defaults are shares of the machine's memory.
	config.DispatchCacheConfig = server.CacheConfig{Name: "dispatch", Enabled: true, MaxCost: "32MiB"}
	config.NamespaceCacheConfig = server.CacheConfig{Name: "namespace", Enabled: true, MaxCost: "8MiB"}
	config.StoredSchemaCacheConfig = server.CacheConfig{Name: "stored_schema", Enabled: true, MaxCost: "8MiB"}
	config.LR3ResourceChunkCacheConfig.Enabled = false

	store := datastore.DefaultDatastoreConfig()
	store.Engine = datastore.PostgresEngine
	store.URI = storeURL
	store.GCWindow = time.Hour
	store.EnableDatastoreMetrics = false
	store.DisableWatchSupport = true
	store.ReadConnPool.MinOpenConns = 1
	store.ReadConnPool.MaxOpenConns = 12
	store.WriteConnPool.MinOpenConns = 1
	store.WriteConnPool.MaxOpenConns = 4
	config.DatastoreConfig = *store
	return config
}

// createSchema looks first, since IF NOT EXISTS would need the right to create it even if it is there.
func createSchema(ctx context.Context, databaseURL string) error {
	pool, err := db.Open(ctx, databaseURL, 1)
	if err != nil {
		return err
	}
	defer pool.Close()
	exists, err := db.Value[bool](ctx, pool, `SELECT to_regnamespace('spicedb') IS NOT NULL`)
	if err != nil || exists {
		return err
	}
	if _, err := pool.Exec(ctx, `CREATE SCHEMA spicedb`); err != nil {
		return fmt.Errorf("%w: make Ambit's user the owner of the database, or of a schema named spicedb in it", err)
	}
	return nil
}

// addStatistics tells the planner that a tuple's kinds and relations go together. Without that it finds
// what some groups hold by reading what all groups do.
func addStatistics(ctx context.Context, databaseURL string) error {
	pool, err := db.Open(ctx, databaseURL, 1)
	if err != nil {
		return err
	}
	defer pool.Close()
	// Creating them waits for a running VACUUM, even if they are there.
	exists, err := db.Value[bool](ctx, pool, `SELECT EXISTS (SELECT FROM pg_statistic_ext
		WHERE stxrelid = 'spicedb.relation_tuple'::regclass AND stxname = 'tuple_kinds')`)
	if err != nil || exists {
		return err
	}
	_, err = pool.Exec(ctx, `CREATE STATISTICS spicedb.tuple_kinds (mcv)
		ON namespace, relation, userset_namespace, userset_relation FROM spicedb.relation_tuple`)
	return err
}
