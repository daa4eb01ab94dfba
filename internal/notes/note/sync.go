package note

import (
	"cmp"
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/stale"
	"github.com/ambit/ambit/internal/platform/strictjson"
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
	draft, err := draftOf(push)
	if err != nil {
		return "", nil, err
	}
	if push.BaseVersion == nil {
		parent, err := draft.Open(ctx, tx.Scope)
		if err != nil {
			return "", nil, err
		}
		note, err := CreateUnder(ctx, tx, parent, draft)
		return synclog.Applied, note, err
	}
	return Revise(ctx, tx, *push.BaseVersion, draft)
}

func draftOf(push synclog.Push) (draft Draft, err error) {
	if err := strictjson.Decode(push.Entity, &draft); err != nil {
		return draft, err
	}
	if draft.ID != "" && draft.ID != push.EntityID {
		return draft, fault.Field("id", "must equal entityId")
	}
	draft.ID = push.EntityID
	return draft, nil
}

// CreateLeading implements synclog.BulkSource.
func (Source) CreateLeading(ctx context.Context, tx *access.Tx, pushes []synclog.Push) ([]any, error) {
	var drafts []Draft
	for _, push := range pushes {
		draft, refusal := draftOf(push)
		if refusal != nil {
			break
		}
		drafts = append(drafts, draft)
	}
	keys, err := CreateLeading(ctx, tx, drafts)
	if err != nil || len(keys) == 0 {
		return nil, err
	}
	notes, err := loadAll(ctx, tx, keys)
	created := make([]any, len(keys))
	for i, key := range keys {
		created[i] = notes[key]
	}
	return created, err
}

// Revise is for those who hold write.
// It merges the changes that a draft makes to an earlier version into the current one.
// After a conflict the note is as it was, and the draft is kept as a revision.
func Revise(ctx context.Context, tx *access.Tx, baseVersion int64, draft Draft) (synclog.Status, Note, error) {
	node, current, err := openToWrite(ctx, tx, draft.ID)
	if err != nil {
		return "", Note{}, err
	}
	status, base, err := baseOf(ctx, tx, node, current, baseVersion)
	if err != nil {
		return "", Note{}, err
	}
	pushed, err := draft.applyTo(base.Body)
	if err != nil {
		return "", Note{}, err
	}

	body, fits := mergeBodies(base.Body, current.Body, pushed)
	editsAccess, err := dropStaleAccess(ctx, tx, node, current, baseVersion, &draft)
	if err != nil {
		return "", Note{}, err
	}
	wantsMove := !draft.isAt(base.Parent, node) && draft.parent(tx.Actor) != node.Parent
	if status == synclog.Conflict || !fits || editsAccess || wantsMove && node.Parent != base.Parent {
		return synclog.Conflict, current, keepConflict(ctx, tx, node, current, pushed)
	}
	next := change{body: body, isPrivate: current.IsPrivate}
	if draft.IsPrivate != nil && *draft.IsPrivate != base.IsPrivate {
		next.isPrivate = *draft.IsPrivate
	}
	if wantsMove {
		dest, err := draft.Open(ctx, tx.Scope)
		if err = cmp.Or(draft.notBlank(), err); err != nil {
			return "", Note{}, err
		}
		next.dest = &dest
	}
	revised, err := next.apply(ctx, tx, node, current)
	return status, revised, err
}

// dropStaleAccess takes the place and the privacy out of a draft that is an older copy than its base version, as when
// a device answers a conflict by sending the same again. It reports whether the device had changed them in that copy.
func dropStaleAccess(
	ctx context.Context, tx *access.Tx, node access.Node, current Note, baseVersion int64, draft *Draft,
) (bool, error) {
	version, isStale := draft.VersionBefore(baseVersion)
	if !isStale {
		return false, nil
	}
	status, copied, err := baseOf(ctx, tx, node, current, version)
	editsPlace := !draft.isAt(copied.Parent, node) && !draft.isAt(node.Parent, node)
	editsPrivacy := draft.IsPrivate != nil && *draft.IsPrivate != copied.IsPrivate &&
		*draft.IsPrivate != current.IsPrivate
	draft.Place, draft.IsPrivate = Place{}, nil
	return status != synclog.Conflict && (editsPlace || editsPrivacy), err
}

// ReviseIfChanged is Revise for a draft that mostly repeats what a note says, and then needs no right but to view it.
// Without a base version it takes the current one. A conflict is an error.
func ReviseIfChanged(ctx context.Context, tx *access.Tx, node access.Node, baseVersion *int64, draft Draft) error {
	current, err := load(ctx, tx, node.Key)
	if err != nil {
		return err
	}
	version := *cmp.Or(baseVersion, &current.Version)
	_, base, err := baseOf(ctx, tx, node, current, version)
	if err != nil {
		return err
	}
	if body, err := draft.applyTo(base.Body); err != nil || body.equals(base.Body) {
		return err
	}
	status, current, err := Revise(ctx, tx, version, draft)
	if err == nil && status == synclog.Conflict {
		return versionConflict("noteVersion", version, current)
	}
	return err
}

func versionConflict(name string, sent int64, current Note) error {
	return stale.Conflict(current, "%s is %d, but the note is at version %d", name, sent, current.Version).At(name)
}

// baseOf returns the version that a device changed.
// With no such version there is nothing to merge against, which is a conflict.
func baseOf(
	ctx context.Context, tx *access.Tx, node access.Node, current Note, version int64,
) (synclog.Status, state, error) {
	now := state{current.Body, node.Parent, node.IsPrivate()}
	if version == current.Version {
		return synclog.Applied, now, nil
	}
	earlier, err := stateAt(ctx, tx, node.Key, version, now, current.Version)
	if err != nil || earlier == nil {
		return synclog.Conflict, now, err
	}
	return synclog.Merged, *earlier, nil
}

// Remove trashes a note, unless it has changed since the version that the device saw.
func (Source) Remove(ctx context.Context, tx *access.Tx, push synclog.Push) (synclog.Status, any, error) {
	ref := access.Note.Ref(push.EntityID)
	if err := tx.Claim(ctx, access.Subtree(ref)); err != nil {
		return "", nil, err
	}
	if push.BaseVersion != nil {
		node, err := tree.Open(ctx, tx.Scope, ref, access.Delete)
		if err != nil {
			return "", nil, err
		}
		if current, err := load(ctx, tx, node.Key); err != nil || current.Version != *push.BaseVersion {
			return synclog.Conflict, current, err
		}
	}
	return synclog.Applied, nil, tree.Trash(ctx, tx, ref)
}

// WithoutPlain returns the note as it goes to a device that has no use for contentPlain.
func (n Note) WithoutPlain() any {
	return struct {
		Note
		ContentPlain *string `json:"contentPlain,omitzero"`
	}{Note: n}
}
