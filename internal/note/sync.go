package note

import (
	"context"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/strictjson"
	"github.com/ambit/ambit/internal/synclog"
	"github.com/ambit/ambit/internal/tree"
)

// Source carries notes in sync.
type Source struct{}

// Load implements synclog.Source.
func (Source) Load(ctx context.Context, s *access.Scope, keys []int64) (map[int64]any, error) {
	notes, err := loadAll(ctx, s, keys)
	return synclog.Entities(notes), err
}

// Upsert creates a note, or merges a device's changes to its body and place into the current version.
func (Source) Upsert(ctx context.Context, tx *access.Tx, push synclog.Push) (synclog.Status, any, error) {
	var draft Draft
	if err := strictjson.Decode(push.Entity, &draft); err != nil {
		return "", nil, err
	}
	if draft.ID != "" && draft.ID != push.EntityID {
		return "", nil, fault.Field("id", "must equal entityId")
	}
	draft.ID = push.EntityID

	if push.BaseVersion == nil {
		parent, err := draft.open(ctx, tx.Scope)
		if err != nil {
			return "", nil, err
		}
		note, err := create(ctx, tx, parent, draft)
		return synclog.Applied, note, err
	}
	node, err := tree.Open(ctx, tx.Scope, access.Note.Ref(draft.ID), access.Write)
	if err != nil {
		return "", nil, err
	}
	status, err := mergeDraft(ctx, tx, node, *push.BaseVersion, draft)
	if err != nil {
		return "", nil, err
	}
	note, err := load(ctx, tx, node.Key)
	return status, note, err
}

func mergeDraft(ctx context.Context, tx *access.Tx, node access.Node, baseVersion int64, draft Draft) (synclog.Status, error) {
	if err := draft.checkPrivacy(); err != nil {
		return "", err
	}
	current, err := loadLocked(ctx, tx, node.Key)
	if err != nil {
		return "", err
	}
	status, base := synclog.Applied, &state{current.Body, node.Parent}
	if baseVersion != current.Version {
		earlier, err := stateAt(ctx, tx, node.Key, baseVersion)
		if err != nil {
			return "", err
		}
		// With no such version there is nothing to merge against, but the text is still kept.
		if status = synclog.Conflict; earlier != nil {
			status, base = synclog.Merged, earlier
		}
	}
	pushed, err := draft.applyTo(base.Body)
	if err != nil {
		return "", err
	}

	body, fits := mergeBodies(base.Body, current.Body, pushed)
	wantsMove := !draft.isAt(base.Parent, node) && draft.parent(tx.Actor) != node.Parent
	switch {
	case status == synclog.Conflict || !fits || wantsMove && node.Parent != base.Parent:
		return synclog.Conflict, keepConflict(ctx, tx, node, pushed)
	case wantsMove:
		if err := tx.Alone(); err != nil {
			return "", err
		}
		dest, err := draft.open(ctx, tx.Scope)
		if err != nil {
			return "", err
		}
		return status, move(ctx, tx, node, dest, body)
	case body.equals(current.Body):
		return status, nil
	default:
		return status, saveVersion(ctx, tx, node, body)
	}
}

// Remove trashes a note, unless it has changed since the version that the device saw.
func (Source) Remove(ctx context.Context, tx *access.Tx, push synclog.Push) (synclog.Status, any, error) {
	if err := tx.Alone(); err != nil {
		return "", nil, err
	}
	node, err := tree.Open(ctx, tx.Scope, access.Note.Ref(push.EntityID), access.Delete)
	if err != nil {
		return "", nil, err
	}
	if push.BaseVersion != nil {
		if current, err := load(ctx, tx, node.Key); err != nil || current.Version != *push.BaseVersion {
			return synclog.Conflict, current, err
		}
	}
	return synclog.Applied, nil, tree.Trash(ctx, tx, node)
}
