package tree

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/synclog"
)

// Trash hides a node and all beneath it, if the actor holds delete on each. Its tuples stay, for whoever may restore it.
func Trash(ctx context.Context, tx *access.Tx, ref access.Ref) error {
	if err := tx.Alone(); err != nil {
		return err
	}
	node, err := OpenGuarded(ctx, tx.Scope, ref, access.Delete)
	if err != nil {
		return err
	}
	if err := cmp.Or(RequireThroughout(ctx, tx.Scope, node, access.Delete), assuredToDelete(tx.Actor, node)); err != nil {
		return err
	}
	return updateAndStamp(ctx, tx, `trashed_with = @key, trashed_at = @now`, `n.trashed_with IS NULL`, node)
}

// OpenTrashed returns a node in the trash that the actor may restore. To everyone else it does not exist.
func OpenTrashed(ctx context.Context, s *access.Scope, ref access.Ref) (access.Node, error) {
	node, err := Find(ctx, s, ref)
	if err != nil {
		return node, err
	}
	if !node.IsTrashed {
		if _, err := OpenGuarded(ctx, s, ref, access.Restore); err != nil {
			return node, err
		}
		return node, fault.New(fault.Conflict, "not_in_trash", "the %s is not in the trash", ref.Kind())
	}
	mayRestore, err := s.Holds(ctx, node, access.Restore)
	if err == nil && !mayRestore {
		return node, missing(ref)
	}
	return node, err
}

// Restore brings back a node with all that went to the trash along with it, if the actor holds restore.
func Restore(ctx context.Context, tx *access.Tx, ref access.Ref) (access.Node, error) {
	if err := tx.Alone(); err != nil {
		return access.Node{}, err
	}
	node, err := OpenTrashed(ctx, tx.Scope, ref)
	if err != nil {
		return node, err
	}
	parentIsTrashed, err := db.Value[bool](ctx, tx, `SELECT EXISTS (SELECT FROM nodes WHERE ref = $1 AND trashed_with IS NOT NULL)`, node.Parent)
	if err != nil {
		return node, err
	}
	if parentIsTrashed {
		return node, fault.New(fault.Conflict, "parent_in_trash", "the %s that holds this %s is in the trash: restore that first", node.Parent.Kind(), ref.Kind())
	}
	node.IsTrashed = false
	return node, updateAndStamp(ctx, tx, `trashed_with = NULL, trashed_at = NULL`, `n.trashed_with = @key`, node)
}

func assuredToDelete(actor access.Actor, node access.Node) error {
	if node.Ref.Kind() == access.Note {
		return nil
	}
	return actor.Assured(access.Elevated)
}

func updateAndStamp(ctx context.Context, tx *access.Tx, set, where string, root access.Node) error {
	keys, err := db.All(ctx, tx, pgx.RowTo[int64], `UPDATE nodes n SET `+set+` WHERE `+Within+` AND `+where+` RETURNING n.key`,
		db.Replan, pgx.NamedArgs{"key": root.Key, "path": root.Path, "now": tx.Now})
	if err != nil {
		return err
	}
	return synclog.StampAnchored(ctx, tx, keys)
}

// Erase deletes for good a node that OpenTrashed returned, and all beneath it. Devices lost it when it was trashed.
func Erase(ctx context.Context, tx *access.Tx, node access.Node) error {
	if err := assuredToDelete(tx.Actor, node); err != nil {
		return err
	}
	refs, err := db.All(ctx, tx, pgx.RowTo[access.Ref], `DELETE FROM nodes n WHERE `+Within+` RETURNING n.ref`, db.Replan, pgx.NamedArgs{"path": node.Path})
	if err != nil {
		return err
	}
	return tx.Forget(ctx, refs...)
}
