package workspace

import (
	"context"
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
)

// VisibilityEntry is the kind of journal entry for a workspace that was closed further.
const VisibilityEntry = "workspace visibility"

type closing struct {
	Ref        access.Ref
	Visibility Visibility
}

func (v Visibility) isNarrowerThan(other Visibility) bool {
	order := []Visibility{MembersOnly, Authenticated, PublicRead, Public}
	return slices.Index(order, v) < slices.Index(order, other)
}

// RedoVisibility closes a workspace as a lost transaction did.
var RedoVisibility = access.RedoOf(func(ctx context.Context, tx *access.Tx, closed closing) error {
	nodes, err := tree.Named(ctx, tx, closed.Ref)
	if err != nil || len(nodes) == 0 {
		return err
	}
	w, err := load(ctx, tx, nodes[0])
	if err != nil || !closed.Visibility.isNarrowerThan(w.Visibility) {
		return err
	}
	w.Visibility = closed.Visibility
	tx.Audit("workspace.update", w.ref(), "visibility", w.Visibility)
	_, err = save(ctx, tx, w)
	return err
})
