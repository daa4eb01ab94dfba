package tree

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/field"
	"github.com/ambit/ambit/internal/synclog"
)

// RequireMayLeave refuses unless the actor may take a node from its place to dest: they need delete
// throughout it, and to manage its realm (the root of its path) if dest lies in another.
func RequireMayLeave(ctx context.Context, s *access.Scope, node, dest access.Node) error {
	if err := RequireThroughout(ctx, s, node, access.Delete); err != nil || node.Path[0] == dest.Path[0] {
		return err
	}
	realm, err := db.One(ctx, s, pgx.RowToStructByPos[access.Node], pgx.ErrNoRows, `SELECT `+Columns+` FROM nodes n WHERE n.key = $1`, node.Path[0])
	if err != nil {
		return err
	}
	manages, err := s.Holds(ctx, realm, access.Manage)
	if err == nil && !manages {
		return fault.Denied("only those who manage a %s take a %s out of it", realm.Ref.Kind(), node.Ref.Kind())
	}
	return err
}

// Move puts a note, with all beneath it, under dest. The caller has checked the rights.
func Move(ctx context.Context, tx *access.Tx, node, dest access.Node) error {
	if err := tx.Alone(); err != nil {
		return err
	}
	if slices.Contains(dest.Path, node.Key) {
		return fault.New(fault.Conflict, "cycle", "parentId is the note itself or lies beneath it").At("parentId")
	}
	// Trashed notes count, as they may come back.
	longestPath, err := db.Value[int](ctx, tx, `SELECT max(cardinality(n.path)) FROM nodes n WHERE `+Within, db.Replan, pgx.NamedArgs{"path": node.Path})
	if err != nil {
		return err
	}
	if noteDepth(dest)+1+longestPath-len(node.Path) > MaxDepth {
		return tooDeep()
	}

	// A lineage that does not reach the old parent starts at a private note, and stays as it is.
	moved, err := db.All(ctx, tx, pgx.RowTo[int64], `
		UPDATE nodes n SET
			parent = CASE WHEN n.key = @key THEN @dest ELSE n.parent END,
			path = @destPath::bigint[] || n.path[@depth:],
			lineage = CASE WHEN @oldParent = ANY(n.lineage) THEN @destLineage::bigint[] || n.path[@depth:] ELSE n.lineage END,
			notebook_id = @notebook, workspace_id = @workspace
		WHERE `+Within+` RETURNING n.key`, db.Replan, pgx.NamedArgs{
		"key": node.Key, "path": node.Path, "depth": len(node.Path), "oldParent": node.Path[len(node.Path)-2],
		"dest": dest.Ref, "destPath": dest.Path, "destLineage": dest.Lineage,
		"notebook": field.OrNil(dest.NotebookID), "workspace": field.OrNil(dest.WorkspaceID),
	})
	if err != nil {
		return err
	}
	if err := tx.Unlink(ctx, parentTuple(node, node.Parent)); err != nil {
		return err
	}
	if err := tx.Link(ctx, parentTuple(node, dest.Ref)); err != nil {
		return err
	}
	if err := tx.TouchHolders(ctx, slices.Concat(node.Path, dest.Path, moved)); err != nil {
		return err
	}
	return synclog.StampAnchored(ctx, tx, moved)
}

// Trash hides a node and all beneath it, if the actor holds delete on each. Its tuples stay, for whoever may restore it.
func Trash(ctx context.Context, tx *access.Tx, node access.Node) error {
	if err := tx.Alone(); err != nil {
		return err
	}
	if err := RequireThroughout(ctx, tx.Scope, node, access.Delete); err != nil {
		return err
	}
	trashed, err := db.All(ctx, tx, pgx.RowTo[int64], `
		UPDATE nodes n SET trashed_with = @key, trashed_at = @now WHERE `+Within+` AND n.trashed_with IS NULL RETURNING n.key`,
		db.Replan, pgx.NamedArgs{"key": node.Key, "path": node.Path, "now": tx.Now})
	if err != nil {
		return err
	}
	return synclog.StampAnchored(ctx, tx, trashed)
}
