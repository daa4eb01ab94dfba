package sharing

import (
	"cmp"
	"context"
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// RedoPlace moves a note or a notebook, or makes a note private, as a lost transaction did.
// If its new place is gone or has other readers, it inherits nothing: a note becomes private
// as near to that place as it can be, and a notebook stands alone.
func RedoPlace(ctx context.Context, tx *access.Tx, place tree.Place) error {
	node, err := tree.Find(ctx, tx, place.Ref)
	if err != nil {
		return unlessRefused(err)
	}
	mayInherit := !place.IsPrivate
	if len(place.Above) == 0 || place.Above[len(place.Above)-1] != node.Parent {
		isSafe, err := redoMove(ctx, tx, node, place)
		if err != nil {
			return err
		}
		if node, err = tree.Find(ctx, tx, place.Ref); err != nil {
			return err
		}
		mayInherit = mayInherit && isSafe
	}
	switch {
	case mayInherit || node.IsPrivate():
		return nil
	case node.Ref.Kind() == access.Notebook:
		return standAlone(ctx, tx, node, place.ActorID)
	default:
		return makePrivateFor(ctx, tx, node, place.ActorID)
	}
}

func unlessRefused(err error) error {
	if fault.IsRefusal(err) {
		return nil
	}
	return err
}

// redoMove reports whether the node is in its new place, and that lets nobody in.
func redoMove(ctx context.Context, tx *access.Tx, node access.Node, place tree.Place) (isSafe bool, _ error) {
	above, err := tree.Named(ctx, tx, place.Above...)
	above = slices.DeleteFunc(above, func(n access.Node) bool { return n.IsTrashed })
	if err != nil || len(above) == 0 {
		return false, err
	}
	dest := above[len(above)-1]
	isSafe = dest.Ref == place.Above[len(place.Above)-1]
	if isSafe && dest.Ref.Kind() != access.Home {
		letsIn, err := hasOtherReaders(ctx, tx.Scope, node, dest)
		if err = cmp.Or(err, requireNoMoreVisitors(ctx, tx.Scope, node, dest)); unlessRefused(err) != nil {
			return false, err
		}
		isSafe = !letsIn && err == nil
	}
	if dest.Ref == node.Parent {
		return false, nil
	}
	err = tree.Move(ctx, tx, node, dest)
	return isSafe && err == nil, unlessRefused(err)
}

func standAlone(ctx context.Context, tx *access.Tx, notebook access.Node, moverID string) error {
	if err := tree.Move(ctx, tx, notebook, access.Node{}); err != nil {
		return err
	}
	if err := tree.RequireAdmin(ctx, tx, notebook.Ref); !fault.IsRefusal(err) {
		return err
	}
	if _, err := tree.HomeOfActive(ctx, tx, "actor", moverID); err != nil {
		return unlessRefused(err)
	}
	owner := access.Tuple{Resource: notebook.Ref, Relation: "owner", Subject: access.User.Ref(moverID)}
	_, err := tx.Grant(ctx, owner, nil)
	return err
}

// makePrivateFor leaves the note without a keeper if that user is gone. The managers above it then name one.
func makePrivateFor(ctx context.Context, tx *access.Tx, node access.Node, keeperID string) error {
	_, err := tree.HomeOfActive(ctx, tx, "actor", keeperID)
	if err == nil {
		_, err = appoint(ctx, tx, node, &keeperID, Write.tuple(node.Ref, access.User.Ref(keeperID)))
	} else if fault.IsRefusal(err) {
		_, err = tx.Exec(ctx, `INSERT INTO keepers (note_key, grant_id) VALUES ($1, $2)`, node.Key, field.NewID())
	}
	if err != nil {
		return err
	}
	return tree.SetPrivate(ctx, tx, node, true)
}
