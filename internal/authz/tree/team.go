package tree

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/fault"
)

// Tasks lie under their team, and teams under the instance, so that managers and admins each enter once for many.

// TaskParent returns the node of a group's team or, for no group, of the instance. Each is made at its first use.
func TaskParent(ctx context.Context, tx *access.Tx, groupID string) (access.Node, error) {
	instance, err := findOrAdd(ctx, tx, access.Instance, access.Node{})
	if err != nil || groupID == "" {
		return instance, err
	}
	team := access.Team.Ref(groupID)
	return findOrAdd(ctx, tx, team, instance,
		access.Tuple{Resource: team, Relation: "instance", Subject: access.Instance},
		access.Tuple{Resource: team, Relation: access.Member, Subject: access.MembersOf(groupID)})
}

func findOrAdd(
	ctx context.Context, tx *access.Tx, ref access.Ref, parent access.Node, tuples ...access.Tuple,
) (access.Node, error) {
	node, err := Find(ctx, tx, ref)
	if !fault.Is(err, fault.NotFound) {
		return node, err
	}
	if err := tx.RequireOnlyChange(); err != nil {
		return node, err
	}
	if err := tx.Link(ctx, tuples...); err != nil {
		return node, err
	}
	key, err := synclog.NewKey(ctx, tx)
	if err != nil {
		return node, err
	}
	node = placed(access.Node{Key: key, Ref: ref}, parent, false)
	if err := insert(ctx, tx, node); err != nil {
		return node, err
	}
	return node, tx.TouchHolders(ctx, ref, []int64{key})
}

// Remove deletes for good a task, or a team that has none.
func Remove(ctx context.Context, tx *access.Tx, ref access.Ref) error {
	if err := tx.Claim(ctx, access.Subtree(ref)); err != nil {
		return err
	}
	if err := tx.Forget(ctx, ref); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `DELETE FROM nodes WHERE ref = $1`, ref)
	return err
}
