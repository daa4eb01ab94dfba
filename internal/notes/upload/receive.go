package upload

import (
	"bufio"
	"context"
	"errors"
	"io"
	"mime/multipart"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/quota"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
)

// MaxBytes is the largest file.
const MaxBytes = 50 << 20

var oneFile = bound{"file", MaxBytes}

// arrival is an upload while it is being read.
type arrival struct {
	holder       access.Ref
	id           string // set once there may be bytes in the store
	originalName string
	mimeType     string
	size         int64
}

// Receive streams the part "file" of a form to the store. With a part "noteId" it needs write on that note.
// A refused upload leaves nothing behind.
func (svc *Service) Receive(ctx context.Context, actor access.Actor, form *multipart.Reader) (Attachment, error) {
	a := &arrival{holder: access.Home.Ref(actor.UserID)}
	return svc.finish(ctx, actor, a, svc.readForm(ctx, actor, form, a))
}

// Add is Receive for a file that is at hand, under a new id that the server has chosen.
func (svc *Service) Add(
	ctx context.Context, actor access.Actor, noteID, id, name, mimeType string, content io.Reader,
) (Attachment, error) {
	a := &arrival{holder: access.Note.Ref(noteID)}
	return svc.finish(ctx, actor, a, svc.store(ctx, a, id, name, mimeType, content))
}

// finish records a file that was read without an error, and otherwise discards it.
func (svc *Service) finish(ctx context.Context, actor access.Actor, a *arrival, err error) (Attachment, error) {
	var attachment Attachment
	if err == nil {
		attachment, err = access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Attachment, error) {
			return a.record(ctx, tx)
		})
	}
	if err != nil && a.id != "" {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
		defer cancel()
		if err := svc.discard(ctx, a.id, "true"); err != nil {
			svc.Access.Log.Warn("a refused upload is left for collection", "id", a.id, "error", err)
		}
	}
	return attachment, err
}

func (svc *Service) readForm(ctx context.Context, actor access.Actor, form *multipart.Reader, a *arrival) error {
	return oneFile.eachPart(form, func(part *multipart.Part) (bool, error) {
		switch {
		case part.FormName() == oneFile.name:
			return true, svc.store(ctx, a, field.NewID(), part.FileName(), part.Header.Get("Content-Type"), part)
		case part.FormName() == "noteId" && a.holder.Kind() == access.Home:
			return true, svc.readNoteID(ctx, actor, part, a)
		}
		return false, nil
	})
}

// readNoteID checks the right at once, which spares the transfer if the note is named before the file.
func (svc *Service) readNoteID(ctx context.Context, actor access.Actor, part *multipart.Part, a *arrival) error {
	id, err := oneFile.readField(part)
	if err != nil || id == "" {
		return err
	}
	a.holder = access.Note.Ref(id)
	return svc.Access.Look(ctx, actor, func(s *access.Scope) error {
		_, err := openHolder(ctx, s, a.holder)
		return err
	})
}

func (svc *Service) store(
	ctx context.Context, a *arrival, id, name, declaredType string, source io.Reader,
) (err error) {
	if a.originalName, err = field.Name("file's name", name, MaxName); err != nil {
		return err
	}
	if err := svc.Reserve.Require(); err != nil {
		return err
	}
	content := bufio.NewReader(&boundedFile{source: source, bound: oneFile})
	start, err := content.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	a.mimeType = typeOf(start, a.originalName, declaredType)
	a.id = id
	if _, err := svc.Access.Pool.Exec(ctx, `INSERT INTO blobs (id, created_at) VALUES ($1, $2)`,
		a.id, svc.Access.Now()); err != nil {
		return err
	}
	if a.size, err = svc.Store.Put(ctx, a.id, content); err != nil {
		return err
	}
	return svc.Reserve.Require()
}

// record checks the right again, as it may have ended during the transfer.
func (a *arrival) record(ctx context.Context, tx *access.Tx) (Attachment, error) {
	holder, err := openHolder(ctx, tx.Scope, a.holder)
	if err != nil {
		return Attachment{}, err
	}
	if err := quota.Charge(ctx, tx, tx.Actor.UserID, holder.WorkspaceID, a.size); err != nil {
		return Attachment{}, err
	}
	entity, err := synclog.Add(ctx, tx, synclog.Entity{Name: EntityName, ID: a.id, Anchor: holder.Key})
	if err != nil {
		return Attachment{}, err
	}
	_, err = tx.Exec(ctx, `
		INSERT INTO attachments (key, id, holder_key, extension, original_name, mime_type, size, uploaded_by, version,
			created_at, used_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, 1, $9, $9)`,
		entity.Key, a.id, holder.Key, extensionOf(a.originalName), a.originalName, a.mimeType, a.size,
		tx.Actor.UserID, tx.Now)
	if err != nil {
		return Attachment{}, err
	}
	tx.Audit("file.create", holder.Ref, "fileId", a.id)
	return db.Only(findAll(ctx, tx, []int64{entity.Key}))
}
