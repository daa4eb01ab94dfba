package server

import (
	"context"
	"errors"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/account"
	"github.com/ambit/ambit/internal/attribute"
	"github.com/ambit/ambit/internal/audit"
	"github.com/ambit/ambit/internal/automation"
	"github.com/ambit/ambit/internal/backup"
	"github.com/ambit/ambit/internal/branch"
	"github.com/ambit/ambit/internal/canvas"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/devicesync"
	"github.com/ambit/ambit/internal/feed"
	"github.com/ambit/ambit/internal/group"
	"github.com/ambit/ambit/internal/httpapi"
	"github.com/ambit/ambit/internal/insight"
	"github.com/ambit/ambit/internal/live"
	"github.com/ambit/ambit/internal/note"
	"github.com/ambit/ambit/internal/notebook"
	"github.com/ambit/ambit/internal/notification"
	"github.com/ambit/ambit/internal/oidc"
	"github.com/ambit/ambit/internal/password"
	"github.com/ambit/ambit/internal/porting"
	"github.com/ambit/ambit/internal/seal"
	"github.com/ambit/ambit/internal/settings"
	"github.com/ambit/ambit/internal/sharing"
	"github.com/ambit/ambit/internal/synclog"
	"github.com/ambit/ambit/internal/tag"
	"github.com/ambit/ambit/internal/task"
	"github.com/ambit/ambit/internal/trash"
	"github.com/ambit/ambit/internal/tree"
	"github.com/ambit/ambit/internal/upload"
	"github.com/ambit/ambit/internal/voice"
	"github.com/ambit/ambit/internal/workspace"
)

func newServices(ctx context.Context, engine *access.Engine, files *upload.Store, config Config) (httpapi.Services, error) {
	tokenKey, tokenErr := db.Secret(ctx, engine.Pool, "access tokens")
	cursorKey, cursorErr := db.Secret(ctx, engine.Pool, "cursors")
	if err := errors.Join(tokenErr, cursorErr); err != nil {
		return httpapi.Services{}, err
	}
	cursors, err := seal.New(cursorKey)
	accounts := &account.Service{
		Access: engine, Cursors: cursors, TokenKey: tokenKey, Hasher: password.NewHasher(config.PasswordCost),
		Provider: &oidc.Provider{Config: config.OIDC, Attempts: cursors, Now: engine.Now}, EncryptID: config.EncryptID,
		BeforeDelete: []func(context.Context, *access.Tx, string, string) error{upload.HandOver, task.Release},
		ClaimForDID:  notebook.TakeWaiting,
	}
	notes := &note.Service{Access: engine, Cursors: cursors, CompactDocument: live.Compact}
	uploads := &upload.Service{Access: engine, Cursors: cursors, Store: files}
	rules := automation.NewRules(engine, cursors)
	tasks := &task.Service{Access: engine, Cursors: cursors, Rules: rules}
	return httpapi.Services{
		Access:     engine,
		Accounts:   accounts,
		Groups:     &group.Service{Access: engine, Cursors: cursors, BeforeDelete: task.Disband},
		Notes:      notes,
		Sharing:    &sharing.Service{Access: engine, Cursors: cursors},
		Workspaces: &workspace.Service{Access: engine, Cursors: cursors, Accounts: accounts},
		Notebooks:  &notebook.Service{Access: engine, Cursors: cursors},
		Canvases:   &canvas.Service{Access: engine},
		Trash:      &trash.Service{Access: engine, Cursors: cursors},
		Tags:       &tag.Service{Access: engine, Cursors: cursors},
		Uploads:    uploads,
		Attributes: &note.PartService[attribute.Attribute, attribute.Patch]{Access: engine, Cursors: cursors, Parts: attribute.Parts},
		Branches:   &note.PartService[branch.Branch, branch.Patch]{Access: engine, Cursors: cursors, Parts: branch.Parts},
		Tasks:      tasks,
		Templates:  automation.NewTemplates(engine, cursors, tasks),
		Rules:      rules,
		Settings:   &settings.Service{Access: engine},
		Inbox:      &notification.Service{Access: engine, Cursors: cursors},
		Feed:       feed.NewHub(engine),
		Live:       live.NewHub(engine),
		Porting:    porting.New(engine, notes, uploads),
		Voice:      voice.New(config.Voice),
		Backups:    &backup.Service{Access: engine, Files: files},
		Insight:    &insight.Service{Access: engine, Cursors: cursors},
		Audit:      &audit.Service{Access: engine, Cursors: cursors},
		Sync: devicesync.New(engine, cursors, map[string]synclog.Source{
			tree.EntityName(access.Note):      note.Source{},
			tree.EntityName(access.Notebook):  notebook.Source,
			tree.EntityName(access.Workspace): workspace.Source,
			tree.EntityName(access.Task):      tasks.Source(),
			attribute.EntityName:              attribute.Source,
			branch.EntityName:                 branch.Source,
			upload.EntityName:                 upload.Source,
		}),
	}, err
}
