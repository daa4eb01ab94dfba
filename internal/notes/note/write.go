package note

import (
	"cmp"
	"context"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/stale"
)

// Draft is a new note, or a device's copy of one.
type Draft struct {
	ID string `json:"id,omitempty" pattern:"^[A-Za-z0-9_-]{8,64}$" doc:"Chosen by the server if absent"`
	BodyPatch
	Place
	IsPrivate *bool `json:"isPrivate,omitempty"`
	ServerFields
	// Dates are set only by an import.
	Dates Dates `json:"-"`
}

// Dates are when a note was made and last changed, or zero for now.
type Dates struct{ Created, Updated time.Time }

// ServerFields are accepted and ignored, so that a note can be sent back as it was received.
type ServerFields struct {
	ContentPlain  jsontext.Value `json:"contentPlain,omitempty" hidden:"true"`
	AuthorID      jsontext.Value `json:"authorId,omitempty" hidden:"true"`
	CanvasSlug    jsontext.Value `json:"canvasSlug,omitempty" hidden:"true"`
	CanvasShapeID jsontext.Value `json:"canvasShapeId,omitempty" hidden:"true"`
	Can           jsontext.Value `json:"can,omitempty" hidden:"true"`
	field.Stamps
}

// Edit changes the fields that it holds. Its id and place, if sent, must be the note's own.
type Edit struct {
	Draft
	ExpectedVersion *int64 `json:"expectedVersion,omitempty" doc:"Refuse with 409 unless the note is at this version"`
}

// Update is for those who hold write. Changing isPrivate also needs share, delete throughout the note,
// and a copy that is not stale.
func (svc *Service) Update(ctx context.Context, actor access.Actor, id string, edit Edit) (Note, error) {
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Note, error) {
		node, current, err := openToWrite(ctx, tx, id)
		if err != nil {
			return Note{}, err
		}
		if err := stale.RequireMatch(ctx, current); err != nil {
			return Note{}, err
		}
		if edit.ExpectedVersion != nil && *edit.ExpectedVersion != current.Version {
			return Note{}, versionConflict("expectedVersion", *edit.ExpectedVersion, current)
		}
		if err := field.Unchanged("id", edit.ID, id); err != nil {
			return Note{}, err
		}
		if !edit.isAt(node.Parent, node) {
			return Note{}, fault.Field("parentId", "and its like change only through POST /api/notes/{id}/move")
		}
		next := change{isPrivate: current.IsPrivate}
		field.Assign(&next.isPrivate, edit.IsPrivate)
		if version, isStale := edit.VersionBefore(current.Version); isStale && next.isPrivate != current.IsPrivate {
			status, copied, err := baseOf(ctx, tx, node, current, version)
			c := &stale.Copy{Version: version, IsKnown: status != synclog.Conflict}
			stale.Keep(c, "isPrivate", &next.isPrivate, current.IsPrivate, copied.IsPrivate)
			if err = cmp.Or(err, c.Refusal(current)); err != nil {
				return Note{}, err
			}
		}
		if next.body, err = edit.applyTo(current.Body); err != nil {
			return Note{}, err
		}
		return next.apply(ctx, tx, node, current)
	})
}

// Move is for those who hold delete throughout the note and add_child at the place, and manage a root that it leaves.
// It must not let them share, publish or erase other people's notes if they may not already.
func (svc *Service) Move(ctx context.Context, actor access.Actor, id string, place Place) (Note, error) {
	if err := place.notBlank(); err != nil {
		return Note{}, err
	}
	return svc.relocate(ctx, actor, id, func(s *access.Scope, _ access.Node) (access.Node, error) {
		return place.OpenExactly(ctx, s)
	})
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
	ctx context.Context,
	actor access.Actor,
	id string,
	destination func(*access.Scope, access.Node) (access.Node, error),
) (Note, error) {
	region := access.Subtree(access.Note.Ref(id))
	return access.ChangeIn(ctx, svc.Access, actor, region, func(tx *access.Tx) (Note, error) {
		node, err := tree.Open(ctx, tx.Scope, access.Note.Ref(id), access.Delete)
		if err != nil {
			return Note{}, err
		}
		dest, err := destination(tx.Scope, node)
		if err != nil {
			return Note{}, err
		}
		current, err := load(ctx, tx, node.Key)
		if err = cmp.Or(err, stale.RequireMatch(ctx, current)); err != nil || dest.Ref == node.Parent {
			return current, err
		}
		return change{body: current.Body, isPrivate: current.IsPrivate, dest: &dest}.apply(ctx, tx, node, current)
	})
}

// Delete moves a note to the trash, for those who hold delete throughout it.
func (svc *Service) Delete(ctx context.Context, actor access.Actor, id string) error {
	region := access.Subtree(access.Note.Ref(id))
	return svc.Access.ApplyIn(ctx, actor, region, func(tx *access.Tx) error {
		if err := tree.RequireMatch(ctx, tx.Scope, access.Note.Ref(id), access.Delete, loadAt); err != nil {
			return err
		}
		return tree.Trash(ctx, tx, access.Note.Ref(id))
	})
}

// Restored is a note that is back from the trash. Of a private one, its managers get the id and author only.
type Restored struct {
	ID       string  `json:"id"`
	AuthorID *string `json:"authorId"`
	*Note
}

// Restore is for those who hold restore, and for an hour for whoever deleted the note, if they still could.
func (svc *Service) Restore(ctx context.Context, actor access.Actor, id string) (Restored, error) {
	region := access.Subtree(access.Note.Ref(id))
	return access.ChangeIn(ctx, svc.Access, actor, region, func(tx *access.Tx) (Restored, error) {
		node, err := tree.Restore(ctx, tx, access.Note.Ref(id))
		if err != nil {
			return Restored{}, err
		}
		restored := Restored{ID: id, AuthorID: field.OrNil(node.AuthorID)}
		if mayRead, err := tx.Holds(ctx, node, access.Read); err != nil || !mayRead {
			return restored, err
		}
		note, err := load(ctx, tx, node.Key)
		restored.Note = &note
		return restored, err
	})
}
