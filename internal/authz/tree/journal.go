package tree

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
)

// The kinds of journal entry about the tree.
const (
	PlaceEntry = "place"
	TrashEntry = "trash"
	EraseEntry = "erase"
)

// Place is where a user put a note or a notebook.
type Place struct {
	Ref access.Ref
	// Above are the nodes that it lies beneath, from the root down.
	Above     []access.Ref
	IsPrivate bool
	ActorID   string
}

func journalPlace(ctx context.Context, tx *access.Tx, node access.Node) error {
	if node.Ref.Kind() == access.Task {
		return nil
	}
	above, err := db.All(ctx, tx, pgx.RowTo[access.Ref],
		`SELECT ref FROM nodes WHERE key = ANY($1) ORDER BY cardinality(path)`, node.Path[:len(node.Path)-1])
	if err != nil {
		return err
	}
	return tx.Journal(ctx, PlaceEntry, Place{node.Ref, above, node.IsPrivate(), tx.Actor.UserID})
}

type trashing struct {
	// Refs are a node, and the older ones that were moved beneath it, which a rewind may leave without it.
	Refs      []access.Ref
	IsTrashed bool
}

// RedoTrash deletes or restores a node as a lost transaction did.
var RedoTrash = access.RedoOf(func(ctx context.Context, tx *access.Tx, done trashing) error {
	for _, ref := range done.Refs {
		nodes, err := Select(ctx, tx, `n.ref = @ref AND (n.trashed_with IS NULL) = @isTrashed
			AND NOT EXISTS (SELECT FROM nodes WHERE ref = n.parent AND trashed_with IS NOT NULL)`,
			pgx.NamedArgs{"ref": ref, "isTrashed": done.IsTrashed})
		if err != nil {
			return err
		}
		for _, node := range nodes {
			tx.AuditNode(map[bool]string{true: "delete", false: "restore"}[done.IsTrashed], node)
			if err := setTrashed(ctx, tx, node, done.IsTrashed); err != nil {
				return err
			}
		}
	}
	return nil
})

// RedoErase erases nothing, since a restore may be meant to get it back. It stays in the trash when its parent leaves.
var RedoErase = access.RedoOf(func(ctx context.Context, tx *access.Tx, ref access.Ref) error {
	_, err := tx.Exec(ctx, `
		UPDATE nodes n SET trashed_with = root.key FROM nodes root
		WHERE root.ref = $1 AND root.key = ANY(n.path) AND n.trashed_with = root.trashed_with`, ref)
	return err
})
