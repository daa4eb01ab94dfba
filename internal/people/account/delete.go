package account

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Delete is for admins. What the user owns goes to heirID, which may be empty only if that is nothing:
// the notes and files in their home, the groups and tasks that they created, and their workspaces and notebooks.
func (svc *Service) Delete(ctx context.Context, actor access.Actor, id, heirID string) error {
	return svc.Access.Apply(ctx, actor, func(tx *access.Tx) error {
		if err := tx.RequireAlone(); err != nil {
			return err
		}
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
		for _, release := range svc.BeforeDelete {
			if err := release(ctx, tx, id, heirID); err != nil {
				return err
			}
		}
		if err := tree.RemoveUser(ctx, tx, id); err != nil {
			return err
		}
		if err := tx.Forget(ctx, access.User.Ref(id), access.Account.Ref(id)); err != nil {
			return err
		}
		tx.Audit("account.delete", access.User.Ref(id), "transferTo", field.OrNil(heirID))
		_, err := tx.Exec(ctx, `DELETE FROM users WHERE id = $1`, id)
		return err
	})
}

func handOver(ctx context.Context, tx *access.Tx, id, heirID string) error {
	if heirID == "" {
		return requireNothingOwned(ctx, tx, id)
	}
	heirsHome, err := tree.HomeOfActive(ctx, tx, "transferTo", heirID)
	if err != nil {
		return err
	}
	if err := tree.HandOver(ctx, tx, id, heirsHome); err != nil {
		return err
	}
	if err := group.HandOver(ctx, tx, id, heirID); err != nil {
		return err
	}
	return tree.RequireAdminsBeside(ctx, tx, id)
}

func requireNothingOwned(ctx context.Context, tx *access.Tx, id string) error {
	if err := tree.RequireAdminsBeside(ctx, tx, id); err != nil {
		return err
	}
	ownsAnything, err := db.Value[bool](ctx, tx, `
		SELECT EXISTS (SELECT FROM nodes WHERE parent = $1) OR EXISTS (SELECT FROM groups WHERE created_by = $2)
			OR EXISTS (SELECT FROM tasks WHERE created_by = $2)
			OR EXISTS (SELECT FROM attachments a JOIN nodes home ON home.key = a.holder_key WHERE home.ref = $1)
			OR EXISTS (SELECT FROM tuples WHERE subject = $3 AND relation = 'owner' AND resource <> $1)`,
		access.Home.Ref(id), id, access.User.Ref(id))
	if err == nil && ownsAnything {
		return fault.New(fault.Conflict, "transfer_required",
			"this user owns something: name who gets it in transferTo").At("transferTo")
	}
	return err
}
