// Package upload keeps files.
// One that is attached to a note follows that note's access; any other is its uploader's alone.
package upload

import (
	"cmp"
	"context"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// EntityName is what sync calls files.
const EntityName = "attachments"

const (
	// URLPrefix starts the address of every file.
	URLPrefix = "/api/uploads/"
	// MaxName is the longest name of a file, in characters.
	MaxName = 255

	selection = `
		SELECT a.key, a.version, a.id, a.extension, n.ref, a.original_name, a.size, a.mime_type,
			a.uploaded_by, a.created_at
		FROM attachments a JOIN nodes n ON n.key = a.holder_key`
)

// Attachment describes an uploaded file.
type Attachment struct {
	synclog.Row
	ID           string    `json:"id"`
	NoteID       *string   `json:"noteId"`
	Filename     string    `json:"filename"`
	URL          string    `json:"url"`
	OriginalName string    `json:"originalName"`
	Size         int64     `json:"size"`
	MimeType     string    `json:"mimeType"`
	UploadedBy   *string   `json:"uploadedBy"`
	CreatedAt    time.Time `json:"createdAt"`

	// holder is the note, or the uploader's home.
	holder access.Ref
}

// Patch renames a file, or attaches one that has no note yet. Its other fields are the server's, and are ignored.
type Patch struct {
	NoteID       *string `json:"noteId,omitempty"`
	OriginalName *string `json:"originalName,omitempty"`

	ID         jsontext.Value `json:"id,omitempty" hidden:"true"`
	Filename   jsontext.Value `json:"filename,omitempty" hidden:"true"`
	URL        jsontext.Value `json:"url,omitempty" hidden:"true"`
	Size       jsontext.Value `json:"size,omitempty" hidden:"true"`
	MimeType   jsontext.Value `json:"mimeType,omitempty" hidden:"true"`
	UploadedBy jsontext.Value `json:"uploadedBy,omitempty" hidden:"true"`
	field.Stamps
}

// Source carries files' descriptions in sync. Their bytes are fetched from their url.
var Source = synclog.Versioned[Attachment, Patch]{
	Find: findAll, Open: openToWrite, Update: update, Delete: remove,
	Create: func(context.Context, *access.Tx, string, Patch) (Attachment, error) {
		return Attachment{}, fault.Field("baseVersion", "is required: files are created only by POST /api/uploads")
	},
}

// URLOf returns the address that a file will have.
func URLOf(id, name string) string { return URLPrefix + id + extensionOf(name) }

func scan(row pgx.CollectableRow) (a Attachment, err error) {
	var extension string
	err = row.Scan(&a.Key, &a.Version, &a.ID, &extension, &a.holder, &a.OriginalName, &a.Size, &a.MimeType,
		&a.UploadedBy, &a.CreatedAt)
	a.Filename, a.URL = a.ID+extension, URLPrefix+a.ID+extension
	if a.holder.Kind() == access.Note {
		a.NoteID = new(a.holder.ID())
	}
	return a, err
}

func findAll(ctx context.Context, q db.Querier, keys []int64) ([]Attachment, error) {
	return db.All(ctx, q, scan, selection+` WHERE a.key = ANY($1)`, keys)
}

// open returns a file, by its id or its filename, if the actor may view what holds it.
func open(ctx context.Context, s *access.Scope, name, locking string) (Attachment, error) {
	missing := fault.Missing("file")
	a, err := db.One(ctx, s, scan, missing,
		selection+` WHERE a.id = split_part($1, '.', 1) AND $1 IN (a.id, a.id || a.extension)`+locking, name)
	if err == nil {
		_, err = tree.Open(ctx, s, a.holder, access.View)
	}
	if fault.Is(err, fault.NotFound) {
		return Attachment{}, missing
	}
	return a, err
}

func openToWrite(ctx context.Context, tx *access.Tx, name string) (Attachment, error) {
	return open(ctx, tx.Scope, name, ` FOR NO KEY UPDATE OF a`)
}

// openHolder returns a note or a home, if the actor may change its files.
func openHolder(ctx context.Context, s *access.Scope, holder access.Ref) (access.Node, error) {
	if holder.Kind() == access.Home {
		return tree.Open(ctx, s, holder, access.Manage)
	}
	return tree.OpenAs(ctx, s, "noteId", holder, access.Write)
}

func update(ctx context.Context, tx *access.Tx, current Attachment, patch Patch) (Attachment, error) {
	holder, err := openHolder(ctx, tx.Scope, current.holder)
	if err != nil {
		return current, err
	}
	if noteID := field.OrZero(patch.NoteID); current.NoteID != nil {
		err = field.Unchanged("noteId", noteID, *current.NoteID)
	} else if noteID != "" {
		holder, err = openHolder(ctx, tx.Scope, access.Note.Ref(noteID))
	}
	name, nameErr := field.Name("originalName", *cmp.Or(patch.OriginalName, &current.OriginalName), MaxName)
	if err = cmp.Or(err, nameErr); err != nil || name == current.OriginalName && holder.Ref == current.holder {
		return current, err
	}
	if err := synclog.Supersede(ctx, tx, current); err != nil {
		return current, err
	}
	if err := synclog.Reanchor(ctx, tx, current.Key, holder.Key, nil); err != nil {
		return current, err
	}
	_, err = tx.Exec(ctx, `UPDATE attachments SET holder_key = $2, original_name = $3, version = version + 1
		WHERE key = $1`, current.Key, holder.Key, name)
	if err != nil {
		return current, err
	}
	return db.Only(findAll(ctx, tx, []int64{current.Key}))
}

// remove leaves the bytes to Collect.
func remove(ctx context.Context, tx *access.Tx, a Attachment) error {
	if _, err := openHolder(ctx, tx.Scope, a.holder); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, `DELETE FROM attachments WHERE key = $1`, a.Key); err != nil {
		return err
	}
	tx.Audit("file.delete", a.holder, "fileId", a.ID)
	return synclog.Tombstone(ctx, tx, a.Key)
}

// HandOver gives an heir the files of a user that no note holds.
func HandOver(ctx context.Context, tx *access.Tx, userID, heirID string) error {
	if heirID == "" {
		return nil
	}
	heirsHome, err := tree.Find(ctx, tx, access.Home.Ref(heirID))
	if err != nil {
		return err
	}
	keys, err := db.All(ctx, tx, pgx.RowTo[int64],
		`UPDATE attachments SET holder_key = $2 WHERE holder_key = (SELECT key FROM nodes WHERE ref = $1)
		RETURNING key`, access.Home.Ref(userID), heirsHome.Key)
	for _, key := range keys {
		err = cmp.Or(err, synclog.Reanchor(ctx, tx, key, heirsHome.Key, nil))
	}
	return err
}
