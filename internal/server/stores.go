package server

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/notes/notebook"
	"github.com/ambit/ambit/internal/notes/sharing"
	"github.com/ambit/ambit/internal/notes/upload"
	"github.com/ambit/ambit/internal/notes/workspace"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/pubsub"
	"github.com/ambit/ambit/internal/tasks/task"
)

const (
	poolSize     = 16
	sidePoolSize = 4
)

// redo has each kind of journal entry. The kinds without a constant are written by triggers.
var redo = map[string]access.Redo{
	access.GrantsEntry:        access.RedoOf(sharing.RedoGrants),
	tree.PlaceEntry:           access.RedoOf(sharing.RedoPlace),
	tree.EraseEntry:           tree.RedoErase,
	tree.TrashEntry:           tree.RedoTrash,
	workspace.VisibilityEntry: workspace.RedoVisibility,
	notebook.VisibilityEntry:  notebook.RedoVisibility,
	task.PeopleEntry:          task.RedoPeople,

	"secrets":      account.RedoSecrets,
	"role":         account.RedoRole,
	"session":      access.RedoDeletion("sessions", "auth.logout", ofUser),
	"key":          access.RedoDeletion("api_keys", "key.revoke", ofUser),
	"identity":     access.RedoDeletion("identities", "account.unlink", ofUser),
	"invite":       access.RedoDeletion("invites", "invite.withdraw", refOf("workspace_key")),
	"waiting role": access.RedoDeletion("waiting_roles", "notebook.withdraw", refOf("notebook_key")),
}

const ofUser = `'user:' || user_id`

func refOf(key string) string { return `(SELECT ref FROM nodes WHERE key = ` + key + `)` }

// Stores are the connections to an instance's data. Opening them changes none of it.
type Stores struct {
	Pool   *pgxpool.Pool
	Files  *upload.Store
	Engine *access.Engine

	sidePool *pgxpool.Pool
	watchdog db.Watchdog
}

// OpenStores connects. Without a SpiceDB in config, the engine cannot be used.
func OpenStores(ctx context.Context, config Config) (_ *Stores, err error) {
	s := &Stores{}
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	var engine atomic.Pointer[access.Engine]
	checked := db.OnConnect(func(ctx context.Context, conn *pgx.Conn) error {
		if engine := engine.Load(); engine != nil {
			return engine.CheckConnection(ctx, conn)
		}
		return nil
	})
	if s.Pool, err = db.Open(ctx, config.DatabaseURL, poolSize, s.watchdog.Watch, checked); err != nil {
		return nil, err
	}
	if s.sidePool, err = db.Open(ctx, config.DatabaseURL, sidePoolSize, s.watchdog.Watch, checked); err != nil {
		return nil, err
	}
	if s.Files, err = upload.OpenStore(ctx, config.Uploads); err != nil {
		return nil, fmt.Errorf("open the store of uploads: %w", err)
	}
	s.Engine = access.New(access.Config{
		Pool:     s.Pool,
		SidePool: s.sidePool,
		SpiceDB:  config.SpiceDB,
		Bus:      pubsub.New(s.sidePool),
		Now:      config.Now,
		Log:      config.Log,
		Cascade:  sharing.EndSelfArranged,
		Journal:  s.Files.Journal(),
		Redo:     redo,
	})
	engine.Store(s.Engine)
	return s, nil
}

// Close disconnects.
func (s *Stores) Close() {
	if s.Files != nil {
		_ = s.Files.Close() // it holds nothing unwritten
	}
	for _, pool := range []*pgxpool.Pool{s.Pool, s.sidePool} {
		if pool != nil {
			pool.Close()
		}
	}
}
