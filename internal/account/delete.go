package account

import (
	"context"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/group"
	"github.com/ambit/ambit/internal/tree"
)

// Delete is for admins. The notes in the user's home and the groups that they created go to heirID,
// which may be empty only if there are none.
func (svc *Service) Delete(ctx context.Context, actor access.Actor, id, heirID string) error {
	return svc.Access.Apply(ctx, actor, func(tx *access.Tx) error {
		if err := requireAdminOf(ctx, tx.Scope, id, "admins delete users"); err != nil {
			return err
		}
		// Asked early, since "name an heir" would be the wrong advice for the last admin.
		if _, err := tx.Exec(ctx, `UPDATE users SET is_active = false WHERE id = $1`, id); err != nil {
			return err
		}
		if err := requireAnAdmin(ctx, tx); err != nil {
			return err
		}
		if err := handOver(ctx, tx, id, heirID); err != nil {
			return err
		}
		if err := tree.RemoveUser(ctx, tx, id); err != nil {
			return err
		}
		if err := tx.Forget(ctx, access.User.Ref(id), access.Account.Ref(id)); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, `DELETE FROM users WHERE id = $1`, id)
		return err
	})
}

func handOver(ctx context.Context, tx *access.Tx, id, heirID string) error {
	if heirID == "" {
		ownsAnything, err := db.Value[bool](ctx, tx, `
			SELECT EXISTS (SELECT FROM nodes WHERE parent = $1) OR EXISTS (SELECT FROM groups WHERE created_by = $2)`, access.Home.Ref(id), id)
		if err == nil && ownsAnything {
			return fault.New(fault.Conflict, "transfer_required", "this user owns something: name who gets it in transferTo").At("transferTo")
		}
		return err
	}
	heirsHome, err := tree.HomeOfActive(ctx, tx, "transferTo", heirID)
	if err != nil {
		return err
	}
	if err := tree.MoveChildren(ctx, tx, access.Home.Ref(id), heirsHome); err != nil {
		return err
	}
	return group.HandOver(ctx, tx, id, heirID)
}
