package notebook

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
)

// VisibilityEntry is the kind of journal entry for a notebook that ceased to be public, or left its canvas.
const VisibilityEntry = "notebook visibility"

type closing struct {
	Ref                      access.Ref
	IsUnpublished, IsUnbound bool
}

func journalClosing(ctx context.Context, tx *access.Tx, before, after Notebook) error {
	closed := closing{
		Ref:           before.ref(),
		IsUnpublished: before.IsPublic && !after.IsPublic,
		IsUnbound:     before.CanvasSlug != nil && before.CanvasSlug != after.CanvasSlug,
	}
	if !closed.IsUnpublished && !closed.IsUnbound {
		return nil
	}
	return tx.Journal(ctx, VisibilityEntry, closed)
}

// RedoVisibility closes a notebook as a lost transaction did.
var RedoVisibility = access.RedoOf(func(ctx context.Context, tx *access.Tx, closed closing) error {
	nodes, err := tree.Named(ctx, tx, closed.Ref)
	if err != nil || len(nodes) == 0 {
		return err
	}
	before, err := Load(ctx, tx, nodes[0])
	if err != nil {
		return err
	}
	after := before
	after.IsPublic = before.IsPublic && !closed.IsUnpublished
	if closed.IsUnbound {
		after.CanvasSlug, after.CanvasShapeID = nil, nil
	}
	tx.AuditNode("update", nodes[0], "isPublic", after.IsPublic)
	_, err = save(ctx, tx, before, after)
	return err
})
