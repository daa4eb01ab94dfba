package sharing

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/field"
)

// revokeAsGuardian lets the managers above a private note end a grant that they gave there,
// or the one that its keeper had before.
// Otherwise a grantee could put their grant out of reach by making the note private. In any other case it does nothing.
func revokeAsGuardian(ctx context.Context, tx *access.Tx, ref access.Ref, grantID string) (isRevoked bool, _ error) {
	grant, err := tx.GrantByID(ctx, ref, grantID)
	if err != nil || grant == nil || grant.Subject == tx.Actor.Subject() {
		return false, err
	}
	node, err := tree.Find(ctx, tx, ref)
	if err != nil || node.IsTrashed || len(node.Lineage) == len(node.Path) {
		return false, err
	}
	if guards, err := tx.Holds(ctx, node, access.Restore); err != nil || !guards {
		return false, err
	}
	keeper, err := keeperOf(ctx, tx.Scope, node)
	switch {
	case err != nil:
		return false, err
	case keeper != nil && keeper.ID == grant.ID:
		return endReplacedGrant(ctx, tx, node, *keeper)
	case field.OrZero(grant.GrantedBy) == tx.Actor.UserID:
		return true, tx.Unlink(ctx, grant.Tuple)
	default:
		return false, nil
	}
}

// endReplacedGrant forgets the grant whose place, and id, the keeper's has taken.
// The cascade then judges the keeper's by what is left.
func endReplacedGrant(
	ctx context.Context, tx *access.Tx, node access.Node, keeper access.Grant,
) (isEnded bool, _ error) {
	ended, err := tx.Exec(ctx, `
		UPDATE keepers SET earlier_relation = NULL, earlier_expires_at = NULL, earlier_granted_by = NULL
		WHERE note_key = $1 AND earlier_relation IS NOT NULL`, node.Key)
	if err != nil || ended.RowsAffected() == 0 {
		return false, err
	}
	tx.Audit("grant.end", node.Ref, "subject", keeper.Subject)
	return true, tx.TouchHolders(ctx, node.Ref, []int64{node.Key})
}
