package note

import (
	"cmp"
	"context"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/field"
	"github.com/ambit/ambit/internal/synclog"
	"github.com/ambit/ambit/internal/tree"
)

// Draft is a new note, or a device's copy of one.
type Draft struct {
	ID string `json:"id,omitempty" pattern:"^[A-Za-z0-9_-]{8,64}$" doc:"Chosen by the server if absent"`
	BodyPatch
	Place
	IsPrivate *bool `json:"isPrivate,omitempty"`
	ServerFields
}

// ServerFields are accepted and ignored, so that a note can be sent back as it was received.
type ServerFields struct {
	ContentPlain  jsontext.Value `json:"contentPlain,omitempty" hidden:"true"`
	AuthorID      jsontext.Value `json:"authorId,omitempty" hidden:"true"`
	CanvasSlug    jsontext.Value `json:"canvasSlug,omitempty" hidden:"true"`
	CanvasShapeID jsontext.Value `json:"canvasShapeId,omitempty" hidden:"true"`
	Version       jsontext.Value `json:"version,omitempty" hidden:"true"`
	CreatedAt     jsontext.Value `json:"createdAt,omitempty" hidden:"true"`
	UpdatedAt     jsontext.Value `json:"updatedAt,omitempty" hidden:"true"`
	Can           jsontext.Value `json:"can,omitempty" hidden:"true"`
}

// Edit changes the fields that it holds. Its id and place, if sent, must be the note's own.
type Edit struct {
	Draft
	ExpectedVersion *int64 `json:"expectedVersion,omitempty" doc:"Refuse with 409 unless the note is at this version"`
}

// Create is for those who hold add_child on the parent.
func (svc *Service) Create(ctx context.Context, actor access.Actor, draft Draft) (Note, error) {
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Note, error) {
		parent, err := draft.openExactly(ctx, tx.Scope)
		if err != nil {
			return Note{}, err
		}
		return create(ctx, tx, parent, draft)
	})
}

func create(ctx context.Context, tx *access.Tx, parent access.Node, draft Draft) (Note, error) {
	id := cmp.Or(draft.ID, field.NewID())
	if err := field.ID("id", id); err != nil {
		return Note{}, err
	}
	if err := draft.checkPrivacy(); err != nil {
		return Note{}, err
	}
	body, err := draft.applyTo(Body{Type: Plain, Tags: []string{}})
	if err != nil {
		return Note{}, err
	}
	key, err := synclog.NewKey(ctx, tx)
	if err != nil {
		return Note{}, err
	}
	if err := synclog.Add(ctx, tx, synclog.Entity{Key: key, Name: EntityName, ID: id, Anchor: key, Bytes: body.bytes()}); err != nil {
		return Note{}, err
	}
	if _, err := tree.AddNote(ctx, tx, key, id, parent); err != nil {
		return Note{}, err
	}
	_, err = tx.Exec(ctx, `
		INSERT INTO notes (key, title, content, content_plain, type, url, tags, is_pinned, sort_order,
			version, last_revision, edited_by, created_at, updated_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, 1, 1, $10, $11, $11)`,
		key, body.Title, body.Content, body.plain(), body.Type, field.OrZero(body.URL), body.Tags, body.IsPinned, body.SortOrder,
		tx.Actor.UserID, tx.Now)
	if err != nil {
		return Note{}, err
	}
	return load(ctx, tx, key)
}

// checkPrivacy refuses what cannot be honoured: ignoring it would leave a note open that its writer thinks is closed.
func (d Draft) checkPrivacy() error {
	if field.OrZero(d.IsPrivate) {
		return fault.Field("isPrivate", "must be false: private notes are not supported")
	}
	return nil
}

// Update is for those who hold write.
func (svc *Service) Update(ctx context.Context, actor access.Actor, id string, edit Edit) (Note, error) {
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Note, error) {
		node, err := tree.Open(ctx, tx.Scope, access.Note.Ref(id), access.Write)
		if err != nil {
			return Note{}, err
		}
		current, err := loadLocked(ctx, tx, node.Key)
		if err != nil {
			return Note{}, err
		}
		if edit.ExpectedVersion != nil && *edit.ExpectedVersion != current.Version {
			stale := fault.New(fault.Conflict, "version_conflict",
				"expectedVersion is %d, but the note is at version %d", *edit.ExpectedVersion, current.Version).At("expectedVersion")
			stale.Current = current
			return Note{}, stale
		}
		if edit.ID != "" && edit.ID != id {
			return Note{}, fault.Field("id", "cannot be changed")
		}
		if !edit.isAt(node.Parent, node) {
			return Note{}, fault.Field("parentId", "and its like change only through POST /api/notes/{id}/move")
		}
		if err := edit.checkPrivacy(); err != nil {
			return Note{}, err
		}
		body, err := edit.applyTo(current.Body)
		if err != nil || body.equals(current.Body) {
			return current, err
		}
		if err := saveVersion(ctx, tx, node, body); err != nil {
			return Note{}, err
		}
		return load(ctx, tx, node.Key)
	})
}

// Move is for those who hold delete throughout the note and add_child at the place, and manage a realm that it leaves.
func (svc *Service) Move(ctx context.Context, actor access.Actor, id string, place Place) (Note, error) {
	return svc.relocate(ctx, actor, id, func(s *access.Scope, _ access.Node) (access.Node, error) { return place.openExactly(ctx, s) })
}

// Transfer hands a note from the actor's home to another user's. The actor keeps only what grants give them.
func (svc *Service) Transfer(ctx context.Context, actor access.Actor, id, newOwnerID string) (Note, error) {
	return svc.relocate(ctx, actor, id, func(s *access.Scope, node access.Node) (access.Node, error) {
		home, err := tree.Find(ctx, s, access.Home.Ref(actor.UserID))
		if err != nil {
			return home, err
		}
		if node.Path[0] != home.Key {
			return home, fault.Denied("only a note in your own home can be transferred")
		}
		if newOwnerID == actor.UserID {
			return home, fault.Field("newOwnerId", "must be the id of another active user")
		}
		return tree.HomeOfActive(ctx, s, "newOwnerId", newOwnerID)
	})
}

func (svc *Service) relocate(
	ctx context.Context, actor access.Actor, id string, destination func(*access.Scope, access.Node) (access.Node, error),
) (Note, error) {
	return access.Change(ctx, svc.Access, actor, func(tx *access.Tx) (Note, error) {
		node, err := tree.Open(ctx, tx.Scope, access.Note.Ref(id), access.Delete)
		if err != nil {
			return Note{}, err
		}
		dest, err := destination(tx.Scope, node)
		if err != nil {
			return Note{}, err
		}
		current, err := load(ctx, tx, node.Key)
		if err != nil || dest.Ref == node.Parent {
			return current, err
		}
		if err := move(ctx, tx, node, dest, current.Body); err != nil {
			return Note{}, err
		}
		return load(ctx, tx, node.Key)
	})
}

// move makes a new version, so that a device which pushes the old parent is known to be behind and not to want it back.
func move(ctx context.Context, tx *access.Tx, node, dest access.Node, body Body) error {
	if err := tree.RequireMayLeave(ctx, tx.Scope, node, dest); err != nil {
		return err
	}
	if err := saveVersion(ctx, tx, node, body); err != nil {
		return err
	}
	return tree.Move(ctx, tx, node, dest)
}

// Delete moves a note to the trash, for those who hold delete throughout it.
func (svc *Service) Delete(ctx context.Context, actor access.Actor, id string) error {
	return svc.Access.Apply(ctx, actor, func(tx *access.Tx) error {
		node, err := tree.Open(ctx, tx.Scope, access.Note.Ref(id), access.Delete)
		if err != nil {
			return err
		}
		return tree.Trash(ctx, tx, node)
	})
}
