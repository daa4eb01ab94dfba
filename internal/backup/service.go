package backup

import (
	"cmp"
	"context"
	"io"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/upload"
)

// Service makes backups for callers of the API.
type Service struct {
	Access *access.Engine
	Files  *upload.Store
}

// Download is for admins with an elevated credential, since a backup holds everybody's notes.
func (svc *Service) Download(ctx context.Context, actor access.Actor, out io.Writer) error {
	_, err := access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (struct{}, error) {
		tx.Audit("backup.download", access.Instance)
		return struct{}{}, cmp.Or(tx.Require(ctx, access.Instance, access.Administer, "admins download a backup"), actor.Assured(access.Elevated))
	})
	if err == nil {
		_, err = Write(ctx, svc.Access.Pool, svc.Files, false, out, nil)
	}
	return err
}
