package upload

import (
	"bufio"
	"context"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"time"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/field"
	"github.com/ambit/ambit/internal/synclog"
)

// MaxBytes is the largest file.
const MaxBytes = 50 << 20

const maxNoteID = 256

// TooLarge refuses a file over MaxBytes.
func TooLarge() error {
	return fault.New(fault.TooLarge, "too_large", "file must be at most 50 MiB").At("file")
}

func broken(cause error) error {
	if _, isOverLimit := errors.AsType[*http.MaxBytesError](cause); isOverLimit {
		return TooLarge()
	}
	return fault.New(fault.Malformed, "malformed_upload", "file did not arrive whole: the multipart body is malformed or broke off").At("file")
}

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
	err := svc.readForm(ctx, actor, form, a)
	var attachment Attachment
	if err == nil {
		attachment, err = access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Attachment, error) { return a.record(ctx, tx) })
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
	for {
		part, err := form.NextRawPart()
		switch {
		case err == io.EOF && a.id == "": //nolint:errorlint // a wrapped EOF is a body that broke off
			return fault.Field("file", "is required")
		case err == io.EOF: //nolint:errorlint // as above
			return nil
		case err != nil:
			return broken(err)
		case part.FormName() == "file" && a.id == "":
			err = svc.readFile(ctx, part, a)
		case part.FormName() == "noteId" && a.holder.Kind() == access.Home:
			err = svc.readNoteID(ctx, actor, part, a)
		default:
			return fault.Field(part.FormName(), "is not a field of this request, or came twice")
		}
		if err != nil {
			return err
		}
	}
}

// readNoteID checks the right at once, which spares the transfer if the note is named before the file.
func (svc *Service) readNoteID(ctx context.Context, actor access.Actor, part io.Reader, a *arrival) error {
	id, err := io.ReadAll(io.LimitReader(part, maxNoteID))
	if err != nil {
		return broken(err)
	}
	if err := field.Storable("noteId", string(id)); err != nil || len(id) == 0 {
		return err
	}
	a.holder = access.Note.Ref(string(id))
	return svc.Access.Look(ctx, actor, func(s *access.Scope) error {
		_, err := openHolder(ctx, s, a.holder)
		return err
	})
}

func (svc *Service) readFile(ctx context.Context, part *multipart.Part, a *arrival) (err error) {
	if a.originalName, err = field.Name("file's name", part.FileName(), maxName); err != nil {
		return err
	}
	content := bufio.NewReader(&boundedFile{source: part})
	start, err := content.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	a.mimeType, a.id = typeOf(start, a.originalName, part.Header.Get("Content-Type")), field.NewID()
	if _, err := svc.Access.Pool.Exec(ctx, `INSERT INTO blobs (id, created_at) VALUES ($1, $2)`, a.id, svc.Access.Now()); err != nil {
		return err
	}
	a.size, err = svc.Store.Put(ctx, a.id, content)
	return err
}

// boundedFile turns a file that is too long, or that breaks off, into a refusal.
type boundedFile struct {
	source io.Reader
	read   int64
}

func (f *boundedFile) Read(p []byte) (int, error) {
	n, err := f.source.Read(p)
	if f.read += int64(n); f.read > MaxBytes {
		return 0, TooLarge()
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return n, broken(err)
	}
	return n, err
}

// record checks the right again, as it may have ended during the transfer.
func (a *arrival) record(ctx context.Context, tx *access.Tx) (Attachment, error) {
	holder, err := openHolder(ctx, tx.Scope, a.holder)
	if err != nil {
		return Attachment{}, err
	}
	entity, err := synclog.Add(ctx, tx, synclog.Entity{Name: EntityName, ID: a.id, Anchor: holder.Key})
	if err != nil {
		return Attachment{}, err
	}
	_, err = tx.Exec(ctx, `
		INSERT INTO attachments (key, id, holder_key, extension, original_name, mime_type, size, uploaded_by, version, created_at, used_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, 1, $9, $9)`,
		entity.Key, a.id, holder.Key, extensionOf(a.originalName), a.originalName, a.mimeType, a.size, tx.Actor.UserID, tx.Now)
	if err != nil {
		return Attachment{}, err
	}
	tx.Audit("file.create", holder.Ref, "fileId", a.id)
	return db.Only(findAll(ctx, tx, []int64{entity.Key}))
}
