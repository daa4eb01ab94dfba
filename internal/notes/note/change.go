package note

import (
	"context"
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/notes/sharing"
)

// change is what a note is to become. Every route that alters a note ends in one.
type change struct {
	body      Body
	isPrivate bool
	// dest is nil if the note stays where it is. The caller has checked add_child on it.
	dest *access.Node
}

// apply makes a new version if anything differs. Moves and privacy count too, so that a device
// which pushes the old parent is known to be behind, and not to want it back.
func (c change) apply(ctx context.Context, tx *access.Tx, node access.Node, current Note) (Note, error) {
	changesPrivacy := c.isPrivate != node.IsPrivate()
	if c.body.equals(current.Body) && !changesPrivacy && c.dest == nil {
		return current, nil
	}
	placement, err := c.authorize(ctx, tx, node)
	if err != nil {
		return Note{}, err
	}
	saved, err := saveVersion(ctx, tx, node, current, c.body)
	if err != nil || !changesPrivacy && c.dest == nil {
		return saved, err
	}
	if changesPrivacy {
		if err := sharing.SetPrivate(ctx, tx, node, c.isPrivate); err != nil {
			return Note{}, err
		}
	}
	if c.dest != nil {
		moving, err := tree.Find(ctx, tx, node.Ref)
		if err != nil {
			return Note{}, err
		}
		if err := tree.Move(ctx, tx, moving, *c.dest); err != nil {
			return Note{}, err
		}
		if err := placement.RequireNoGain(ctx, tx); err != nil {
			return Note{}, err
		}
	}
	return load(ctx, tx, node.Key)
}

func (c change) authorize(ctx context.Context, tx *access.Tx, node access.Node) (none sharing.Placement, _ error) {
	changesPrivacy := c.isPrivate != node.IsPrivate()
	if !changesPrivacy && c.dest == nil {
		return none, nil
	}
	if err := tx.Claim(ctx, access.Subtree(node.Ref)); err != nil {
		return none, err
	}
	if changesPrivacy {
		if err := sharing.RequireMaySetPrivate(ctx, tx.Scope, node); err != nil {
			return none, err
		}
	}
	if c.dest != nil {
		if err := tree.RequireMayLeave(ctx, tx.Scope, node, *c.dest); err != nil {
			return none, err
		}
		if slices.Contains(c.dest.Path, node.Key) {
			return none, tree.Cycle()
		}
		return sharing.AuthorizePlacement(ctx, tx.Scope, node, *c.dest, c.isPrivate)
	}
	if c.isPrivate {
		return none, nil
	}
	parent, err := tree.Find(ctx, tx, node.Parent)
	if err != nil {
		return none, err
	}
	return sharing.AuthorizePlacement(ctx, tx.Scope, node, parent, false)
}
