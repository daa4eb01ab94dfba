package server

import (
	"context"
	"errors"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/audit"
	"github.com/ambit/ambit/internal/authz/notification"
	"github.com/ambit/ambit/internal/authz/quota"
	"github.com/ambit/ambit/internal/authz/settings"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/explain"
	"github.com/ambit/ambit/internal/httpapi"
	"github.com/ambit/ambit/internal/notes/attribute"
	"github.com/ambit/ambit/internal/notes/branch"
	"github.com/ambit/ambit/internal/notes/canvas"
	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/notes/notebook"
	"github.com/ambit/ambit/internal/notes/sharing"
	"github.com/ambit/ambit/internal/notes/tag"
	"github.com/ambit/ambit/internal/notes/trash"
	"github.com/ambit/ambit/internal/notes/upload"
	"github.com/ambit/ambit/internal/notes/voice"
	"github.com/ambit/ambit/internal/notes/workspace"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/people/oidc"
	"github.com/ambit/ambit/internal/people/password"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/seal"
	"github.com/ambit/ambit/internal/sync/devicesync"
	"github.com/ambit/ambit/internal/sync/feed"
	"github.com/ambit/ambit/internal/sync/live"
	"github.com/ambit/ambit/internal/tasks/automation"
	"github.com/ambit/ambit/internal/tasks/task"
	"github.com/ambit/ambit/internal/transfer/backup"
	"github.com/ambit/ambit/internal/transfer/importexport"
)

func newServices(
	ctx context.Context, engine *access.Engine, files *upload.Store, config Config,
) (httpapi.Services, error) {
	tokenKey, tokenErr := db.Secret(ctx, engine.Pool, "access tokens")
	cursorKey, cursorErr := db.Secret(ctx, engine.Pool, "cursors")
	if err := errors.Join(tokenErr, cursorErr); err != nil {
		return httpapi.Services{}, err
	}
	cursors, err := seal.New(cursorKey)
	accounts := &account.Service{
		Access: engine, Cursors: cursors, TokenKey: tokenKey, Hasher: password.NewHasher(config.PasswordCost),
		Provider: &oidc.Provider{Config: config.OIDC, Attempts: cursors, Now: engine.Now}, EncryptID: config.EncryptID,
		BeforeDelete:    []func(context.Context, *access.Tx, string, string) error{upload.HandOver, task.Release},
		ClaimForDID:     notebook.TakeWaiting,
		ClaimInvitation: workspace.TakeInvitation,
	}
	notes := &note.Service{Access: engine, Cursors: cursors, CompactDocument: live.Compact}
	uploads := &upload.Service{Access: engine, Cursors: cursors, Store: files, Reserve: config.Reserve}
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
		Attributes: &note.PartService[attribute.Attribute, attribute.Patch]{
			Access: engine, Cursors: cursors, Parts: attribute.Parts,
		},
		Branches: &note.PartService[branch.Branch, branch.Patch]{
			Access: engine, Cursors: cursors, Parts: branch.Parts,
		},
		Tasks:        tasks,
		Templates:    automation.NewTemplates(engine, cursors, tasks),
		Rules:        rules,
		Settings:     &settings.Service{Access: engine},
		Storage:      quota.Service{Access: engine, Reserve: config.Reserve},
		Inbox:        &notification.Service{Access: engine, Cursors: cursors},
		Feed:         feed.NewHub(engine),
		Live:         live.NewHub(engine),
		ImportExport: importexport.New(engine, notes, uploads),
		Voice:        voice.New(config.Voice),
		Backups:      &backup.Service{Access: engine, Files: files},
		Explain:      &explain.Service{Access: engine, Cursors: cursors},
		Audit:        &audit.Service{Access: engine, Cursors: cursors},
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
