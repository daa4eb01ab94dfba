package upload

import (
	"context"
	"io"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/audit"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/disk"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/seal"
)

// Service is everything that can be done with files.
type Service struct {
	Access  *access.Engine
	Cursors *seal.Box
	Store   *Store
	Reserve disk.Reserve
}

// Download is for those who may view the file's note. The caller closes the reader.
func (svc *Service) Download(
	ctx context.Context, actor access.Actor, name string,
) (Attachment, io.ReadSeekCloser, error) {
	a, err := access.Query(ctx, svc.Access, actor, func(s *access.Scope) (Attachment, error) {
		return open(ctx, s, name, "")
	})
	if err == nil {
		err = audit.Read(ctx, svc.Access, actor, "file.read", a.holder, "fileId", a.ID)
	}
	if err != nil {
		return a, nil, err
	}
	content, err := svc.Store.Open(ctx, a.ID)
	return a, content, err
}

// List is for those who may view the note.
func (svc *Service) List(
	ctx context.Context, actor access.Actor, noteID string, request page.Request,
) (page.List[Attachment], error) {
	listing := page.Of(svc.Cursors, EntityName, request, func(a Attachment) int64 { return a.Key })
	return access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[int64]) ([]Attachment, error) {
			note, err := tree.Open(ctx, s, access.Note.Ref(noteID), access.View)
			if err != nil {
				return nil, err
			}
			return db.All(ctx, s, scan, selection+` WHERE a.holder_key = $1 AND a.key > $2 ORDER BY a.key LIMIT $3`,
				note.Key, pager.After, pager.Fetch())
		})
}

// Update is for those who hold write on the file's note, or for its uploader while it has none.
func (svc *Service) Update(ctx context.Context, actor access.Actor, name string, patch Patch) (Attachment, error) {
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Attachment, error) {
		current, err := openToWrite(ctx, tx, name)
		if err != nil {
			return current, err
		}
		return update(ctx, tx, current, patch)
	})
}

// Delete is for the same people as Update.
func (svc *Service) Delete(ctx context.Context, actor access.Actor, name string) error {
	_, err := access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Attachment, error) {
		current, err := openToWrite(ctx, tx, name)
		if err != nil {
			return current, err
		}
		return current, remove(ctx, tx, current)
	})
	return err
}

// HasWrongStore reports whether the database names files, and the store has none of a sample of them.
func (svc *Service) HasWrongStore(ctx context.Context) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	sample, err := db.All(ctx, svc.Access.Pool, pgx.RowTo[string], `SELECT id FROM attachments ORDER BY id LIMIT 20`)
	for _, id := range sample {
		if isThere, err := svc.Store.Has(ctx, id); err != nil || isThere {
			return false, err
		}
	}
	return len(sample) > 0, err
}
