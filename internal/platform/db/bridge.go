package db

import (
	"context"
	"errors"
	"io"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

// Bridge is a private socket that leads to a database. It is for a library that takes only a URL, and whose settings
// a pooler would refuse there: the bridge signs in and makes the settings, and then only passes bytes.
type Bridge struct {
	// URL connects through the bridge.
	URL string

	upstream *pgconn.Config
	folder   string
	listener net.Listener
	stop     context.CancelFunc
	clients  sync.WaitGroup
}

// OpenBridge starts a bridge to the database, and the settings, that a connection string names.
func OpenBridge(ctx context.Context, connection string) (_ *Bridge, err error) {
	config, err := parse(connection)
	if err != nil {
		return nil, err
	}
	b := &Bridge{upstream: &config.ConnConfig.Config}
	// Only this user may enter the folder.
	if b.folder, err = os.MkdirTemp("", "ambit-bridge-"); err != nil {
		return nil, err
	}
	b.listener, err = new(net.ListenConfig).Listen(ctx, "unix", filepath.Join(b.folder, ".s.PGSQL.5432"))
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(b.folder))
	}
	b.URL = "postgres://ambit@/ambit?" + url.Values{"host": {b.folder}, "port": {"5432"}}.Encode()
	ctx, b.stop = context.WithCancel(context.WithoutCancel(ctx))
	b.clients.Go(func() { b.accept(ctx) })
	return b, nil
}

// Close ends every connection.
func (b *Bridge) Close() error {
	b.stop()
	err := b.listener.Close()
	b.clients.Wait()
	return errors.Join(err, os.RemoveAll(b.folder))
}

func (b *Bridge) accept(ctx context.Context) {
	for ctx.Err() == nil {
		client, err := b.listener.Accept()
		if err != nil {
			time.Sleep(10 * time.Millisecond) // it is closing, or out of file handles
			continue
		}
		b.clients.Go(func() {
			defer client.Close()
			defer context.AfterFunc(ctx, func() { _ = client.Close() })()
			b.serve(ctx, client)
		})
	}
}

// serve tells the client of a failure, or else just hangs up on it.
func (b *Bridge) serve(ctx context.Context, client net.Conn) {
	backend := pgproto3.NewBackend(client, client)
	first, err := backend.ReceiveStartupMessage()
	if _, isStartup := first.(*pgproto3.StartupMessage); err != nil || !isStartup {
		return // a request to cancel is dropped, and its query runs to its end
	}
	server, err := b.connect(ctx)
	if err != nil {
		backend.Send(&pgproto3.ErrorResponse{Severity: "FATAL", Code: "08006", Message: err.Error()})
		_ = backend.Flush()
		return
	}
	defer server.Conn.Close()
	backend.Send(&pgproto3.AuthenticationOk{})
	for name, value := range server.ParameterStatuses {
		backend.Send(&pgproto3.ParameterStatus{Name: name, Value: value})
	}
	backend.Send(&pgproto3.BackendKeyData{ProcessID: server.PID, SecretKey: server.SecretKey})
	backend.Send(&pgproto3.ReadyForQuery{TxStatus: server.TxStatus})
	if backend.Flush() != nil {
		return
	}
	b.clients.Go(func() {
		_, _ = io.Copy(client, server.Conn)
		_ = client.Close()
	})
	_, _ = io.Copy(server.Conn, client)
}

func (b *Bridge) connect(ctx context.Context) (*pgconn.HijackedConn, error) {
	conn, err := pgconn.ConnectConfig(ctx, b.upstream)
	if err != nil {
		return nil, err
	}
	if err := conn.SyncConn(ctx); err != nil {
		return nil, errors.Join(err, conn.Close(ctx))
	}
	return conn.Hijack()
}
