package backup

import (
	"cmp"
	"context"
	"io"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/notes/upload"
)

// Service makes backups for callers of the API.
type Service struct {
	Access *access.Engine
	Files  *upload.Store
}

// Download is for admins with an elevated credential, since a backup holds everybody's notes.
// It breaks off if they are demoted or signed out on the way.
func (svc *Service) Download(ctx context.Context, actor access.Actor, out io.Writer) error {
	requireAdmin := func(s *access.Scope) error {
		return s.Require(ctx, access.Instance, access.Administer, "admins download a backup")
	}
	_, err := access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (struct{}, error) {
		tx.Audit("backup.download", access.Instance)
		return struct{}{}, cmp.Or(requireAdmin(tx.Scope), actor.Assured(access.Elevated))
	})
	if err != nil {
		return err
	}
	guarded := access.Guard(out, func() error { return svc.Access.Look(ctx, actor, requireAdmin) })
	_, err = Write(ctx, svc.Access.Pool, svc.Files, false, guarded, nil)
	return err
}
