package tree

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// Trash hides a node and all beneath it, if the actor holds delete on each.
// Its tuples stay, for whoever may restore it.
func Trash(ctx context.Context, tx *access.Tx, ref access.Ref) error {
	if err := tx.Claim(ctx, access.Subtree(ref)); err != nil {
		return err
	}
	node, err := OpenGuarded(ctx, tx.Scope, ref, access.Delete)
	if err != nil {
		return err
	}
	if err := cmp.Or(RequireThroughout(ctx, tx.Scope, node, access.Delete),
		assuredToDelete(tx.Actor, node)); err != nil {
		return err
	}
	tx.AuditNode("delete", node)
	return setTrashed(ctx, tx, node, true)
}

// UndoTime is how long whoever trashed something may take that back.
const UndoTime = time.Hour

// MayUndo reports whether the actor trashed a node within UndoTime, and could still delete all that went with it.
func MayUndo(ctx context.Context, s *access.Scope, node access.Node) (bool, error) {
	nodes, err := Select(ctx, s, Within+` AND n.trashed_with = @key
		AND EXISTS (SELECT FROM nodes WHERE key = @key AND trashed_by = @actor AND trashed_at > @since)`,
		pgx.NamedArgs{"path": node.Path, "key": node.Key, "actor": s.Actor.UserID, "since": s.Now.Add(-UndoTime)})
	if err != nil || len(nodes) == 0 {
		return false, err
	}
	allowed, err := s.Allowed(ctx, nodes, access.Delete)
	return err == nil && !slices.Contains(allowed, false), err
}

// openToRestore is OpenTrashed that also lets the actor undo their own deletion.
func openToRestore(ctx context.Context, s *access.Scope, ref access.Ref) (access.Node, error) {
	node, refusal := OpenTrashed(ctx, s, ref)
	if !node.IsTrashed || !fault.Is(refusal, fault.NotFound) {
		return node, refusal
	}
	if mayUndo, err := MayUndo(ctx, s, node); err != nil || mayUndo {
		return node, err
	}
	return node, refusal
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

// Restore brings back a node with all that went to the trash along with it, if the actor holds
// restore or may undo its deletion.
func Restore(ctx context.Context, tx *access.Tx, ref access.Ref) (access.Node, error) {
	if err := tx.Claim(ctx, access.Subtree(ref)); err != nil {
		return access.Node{}, err
	}
	node, err := openToRestore(ctx, tx.Scope, ref)
	if err != nil {
		return node, err
	}
	parentIsTrashed, err := db.Value[bool](ctx, tx,
		`SELECT EXISTS (SELECT FROM nodes WHERE ref = $1 AND trashed_with IS NOT NULL)`, node.Parent)
	if err != nil {
		return node, err
	}
	if parentIsTrashed {
		return node, fault.New(fault.Conflict, "parent_in_trash",
			"the %s that holds this %s is in the trash: restore that first", node.Parent.Kind(), ref.Kind())
	}
	node.IsTrashed = false
	tx.AuditNode("restore", node)
	return node, setTrashed(ctx, tx, node, false)
}

func assuredToDelete(actor access.Actor, node access.Node) error {
	if node.Ref.Kind() == access.Note {
		return nil
	}
	return actor.Assured(access.Elevated)
}

// maxAnnounced bounds the events of one deletion. Beyond it, only those who enter further down need one of their own.
const maxAnnounced = 1000

func setTrashed(ctx context.Context, tx *access.Tx, root access.Node, isTrashed bool) error {
	set := `trashed_with = NULL, trashed_at = NULL, trashed_by = NULL`
	where := `n.trashed_with = @key`
	noteEvent := access.NoteCreated
	if isTrashed {
		set = `trashed_with = @key, trashed_at = @now, trashed_by = @actor`
		where = `n.trashed_with IS NULL`
		noteEvent = access.NoteDeleted
	}
	subtree, err := db.All(ctx, tx, pgx.RowToStructByPos[struct {
		access.Node
		HasGrants bool
	}], `
		WITH n AS (UPDATE nodes n SET `+set+` WHERE `+Within+` AND `+where+` RETURNING n.*)
		SELECT `+Columns+`, EXISTS (SELECT FROM tuples WHERE resource = n.ref AND grant_id IS NOT NULL) FROM n
		ORDER BY cardinality(n.path), n.key`,
		db.Replan, pgx.NamedArgs{"key": root.Key, "path": root.Path, "now": tx.Now, "actor": tx.Actor.UserID})
	if err != nil {
		return err
	}
	keys := make([]int64, len(subtree))
	tops := []access.Ref{root.Ref}
	for i, node := range subtree {
		keys[i] = node.Key
		if node.Key < root.Key && node.Path[len(node.Path)-2] >= root.Key {
			tops = append(tops, node.Ref)
		}
		if i >= maxAnnounced && !node.HasGrants {
			continue
		}
		event := access.Event{Type: access.AccessChanged, Subject: node.Ref}
		if node.Ref.Kind() == access.Note {
			event.Type = noteEvent
		}
		if isTrashed {
			event.Before = node.Lineage
		}
		tx.AnnounceEvent(event)
	}
	if err := tx.Journal(ctx, TrashEntry, trashing{tops, isTrashed}); err != nil {
		return err
	}
	return synclog.StampAnchored(ctx, tx, keys)
}

// Erase deletes for good a node that OpenTrashed returned, and all beneath it. Devices lost it when it was trashed.
func Erase(ctx context.Context, tx *access.Tx, node access.Node) error {
	if err := cmp.Or(assuredToDelete(tx.Actor, node), tx.Claim(ctx, access.Subtree(node.Ref))); err != nil {
		return err
	}
	refs, err := db.All(ctx, tx, pgx.RowTo[access.Ref], `DELETE FROM nodes n WHERE `+Within+` RETURNING n.ref`,
		db.Replan, pgx.NamedArgs{"path": node.Path})
	if err != nil {
		return err
	}
	tx.AuditNode("erase", node)
	if err := tx.Journal(ctx, EraseEntry, node.Ref); err != nil {
		return err
	}
	return tx.Forget(ctx, refs...)
}
