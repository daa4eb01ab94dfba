package db

import (
	"context"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	pingEvery   = 2 * time.Second
	pingTimeout = 10 * time.Second
)

// Watchdog cuts a node's connections when PostgreSQL falls silent, so that what waits on them fails soon.
// A timeout on each query could not tell a silent server from a long move or a wait for a lock.
type Watchdog struct{ conns sync.Map }

// Watch is an Option that puts a pool's connections under the watchdog.
func (w *Watchdog) Watch(config *pgxpool.Config) {
	dial := config.ConnConfig.DialFunc
	config.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		watched := &watchedConn{conn, w}
		w.conns.Store(watched, nil)
		return watched, nil
	}
}

type watchedConn struct {
	net.Conn
	watchdog *Watchdog
}

func (c *watchedConn) Close() error {
	c.watchdog.conns.Delete(c)
	return c.Conn.Close()
}

// Run pings the pool's server on a connection of its own, which no request can be holding, until ctx ends.
func (w *Watchdog) Run(ctx context.Context, pool *pgxpool.Pool, log *slog.Logger) {
	config := pool.Config().ConnConfig.Config
	config.ConnectTimeout = 0
	var conn *pgconn.PgConn
	defer func() {
		if conn != nil {
			_ = conn.Close(ctx) // it holds nothing
		}
	}()
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pingEvery):
		}
		asking, cancel := context.WithTimeout(ctx, pingTimeout)
		var err error
		if conn == nil || conn.IsClosed() {
			conn, err = pgconn.ConnectConfig(asking, &config)
		} else {
			err = conn.Ping(asking)
		}
		cancel()
		if pgconn.Timeout(err) && ctx.Err() == nil {
			log.Error("PostgreSQL does not answer; closing the connections to it")
			w.cutAll()
		}
	}
}

func (w *Watchdog) cutAll() {
	for conn := range w.conns.Range {
		_ = conn.(net.Conn).Close() // its user gets the error
	}
}
