package tree

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// RequireMayLeave refuses unless the actor may take a node from its place to dest: they need delete
// throughout it, and to manage the root of its path if dest lies under another.
func RequireMayLeave(ctx context.Context, s *access.Scope, node, dest access.Node) error {
	if err := RequireThroughout(ctx, s, node, access.Delete); err != nil || slices.Contains(dest.Path, node.Path[0]) {
		return err
	}
	root, err := db.One(ctx, s, pgx.RowToStructByPos[access.Node], pgx.ErrNoRows,
		`SELECT `+Columns+` FROM nodes n WHERE n.key = $1`, node.Path[0])
	if err != nil {
		return err
	}
	manages, err := s.Holds(ctx, root, access.Manage)
	if err == nil && !manages {
		return fault.Denied("only those who manage a %s take a %s out of it", root.Ref.Kind(), node.Ref.Kind())
	}
	return err
}

// Move puts a note, notebook or task, with all beneath it, under dest. The zero Node makes a notebook stand alone.
// The caller has checked the rights.
func Move(ctx context.Context, tx *access.Tx, node, dest access.Node) error {
	if slices.Contains(dest.Path, node.Key) {
		return Cycle()
	}
	if node.Ref.Kind() == access.Note {
		// Trashed notes count, as they may come back.
		longestPath, err := db.Value[int](ctx, tx,
			`SELECT max(cardinality(n.path)) FROM nodes n WHERE `+Within, db.Replan, pgx.NamedArgs{"path": node.Path})
		if err != nil {
			return err
		}
		if noteDepth(dest)+1+longestPath-len(node.Path) > MaxDepth {
			return tooDeep()
		}
	}
	tx.AuditNode("move", node, "from", node.Parent, "to", dest.Ref)
	return rewrite(ctx, tx, node, placed(node, dest, node.IsPrivate()))
}

// Cycle refuses to put a note beneath itself.
func Cycle() error {
	return fault.New(fault.Conflict, "cycle", "parentId is the note itself or lies beneath it").At("parentId")
}

// SetPrivate cuts a note off from what it inherits, or joins it again. The caller has checked the rights.
func SetPrivate(ctx context.Context, tx *access.Tx, node access.Node, isPrivate bool) error {
	parent, err := Find(ctx, tx, node.Parent)
	if err != nil {
		return err
	}
	tx.AuditNode("privacy", node, "isPrivate", isPrivate)
	return rewrite(ctx, tx, node, placed(node, parent, isPrivate))
}

// rewrite replaces the start of every path and lineage in a subtree.
// A lineage that starts at a private note further down stays.
func rewrite(ctx context.Context, tx *access.Tx, before, after access.Node) error {
	if err := tx.Claim(ctx, access.Subtree(before.Ref)); err != nil {
		return err
	}
	subtree, err := db.All(ctx, tx, pgx.RowTo[int64], `
		UPDATE nodes n SET
			parent = CASE WHEN n.key = @key THEN @parent ELSE n.parent END,
			path = @newPath::bigint[] || n.path[@below:],
			lineage = CASE WHEN @key = ANY(n.lineage) THEN @newLineage::bigint[] || n.path[@below:] ELSE n.lineage END,
			notebook_id = @notebook, workspace_id = @workspace
		WHERE `+Within+` RETURNING n.key`, db.Replan, pgx.NamedArgs{
		"key": before.Key, "path": before.Path, "below": len(before.Path) + 1,
		"parent": field.OrNil(string(after.Parent)), "newPath": after.Path, "newLineage": after.Lineage,
		"notebook": field.OrNil(after.NotebookID), "workspace": field.OrNil(after.WorkspaceID),
	})
	if err != nil {
		return err
	}
	if err := tx.Unlink(ctx, access.ParentTuples(before.Ref, before.Parent, before.IsPrivate())...); err != nil {
		return err
	}
	if err := tx.Link(ctx, access.ParentTuples(after.Ref, after.Parent, after.IsPrivate())...); err != nil {
		return err
	}
	if err := journalPlace(ctx, tx, after); err != nil {
		return err
	}
	concerned := slices.Concat(before.Path, after.Path, subtree)
	if before.Ref.Kind() == access.Task {
		// A task stays under the instance, on which everybody holds a role.
		concerned = slices.Concat(before.Path[1:], after.Path[1:])
	}
	if err := tx.TouchHolders(ctx, before.Ref, concerned); err != nil {
		return err
	}
	tx.Announce(access.AccessChanged, before)
	return synclog.StampAnchored(ctx, tx, subtree)
}
