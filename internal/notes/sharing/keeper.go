package sharing

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// A private note inherits nothing, so someone must hold it directly: its keeper.

// RequireMaySetPrivate refuses unless the actor may make a note private, or let it inherit again.
func RequireMaySetPrivate(ctx context.Context, s *access.Scope, node access.Node) error {
	if err := tree.Require(ctx, s, node, access.Share); err != nil {
		return err
	}
	return tree.RequireThroughout(ctx, s, node, access.Delete)
}

// MakeNewPrivate is SetPrivate, with its check, for a note that this transaction created.
func MakeNewPrivate(ctx context.Context, tx *access.Tx, node access.Node) error {
	if err := tx.Claim(ctx, access.Subtree(node.Ref)); err != nil {
		return err
	}
	held, err := tx.WillHold(ctx, node, access.Share, access.Delete)
	if err != nil {
		return err
	}
	if len(held) < 2 {
		return fault.Denied("only those who may share and delete a note make it private").At("isPrivate")
	}
	return SetPrivate(ctx, tx, node, true)
}

// SetPrivate makes a note private with the actor as its keeper, or ends that. The caller has checked the right.
func SetPrivate(ctx context.Context, tx *access.Tx, node access.Node, isPrivate bool) error {
	if err := tx.Claim(ctx, access.Subtree(node.Ref)); err != nil {
		return err
	}
	change := dismissKeeper
	if isPrivate {
		change = appointActor
	}
	if err := change(ctx, tx, node); err != nil {
		return err
	}
	return tree.SetPrivate(ctx, tx, node, isPrivate)
}

func appointActor(ctx context.Context, tx *access.Tx, node access.Node) error {
	held, err := tx.WillHold(ctx, node, access.ShareAdmin)
	if err != nil {
		return err
	}
	level, restsOn := Write, access.Share
	if len(held) > 0 {
		level, restsOn = Admin, access.ShareAdmin
	}
	ends, err := tx.NoLaterThanHeld(ctx, node, restsOn, nil)
	if err != nil {
		return err
	}
	if ends != nil {
		return fault.New(fault.Forbidden, "right_expires",
			"your access to this note expires, so you cannot keep it private").At("isPrivate")
	}
	_, err = appoint(ctx, tx, node, &tx.Actor.UserID, level.tuple(node.Ref, tx.Actor.Subject()))
	return err
}

func appoint(
	ctx context.Context, tx *access.Tx, node access.Node, giverID *string, keeper access.Tuple,
) (access.Grant, error) {
	earlier, err := tx.GrantTo(ctx, node.Ref, keeper.Subject)
	if err != nil {
		return access.Grant{}, err
	}
	if earlier == nil {
		earlier = &access.Grant{}
	}
	grant, err := tx.GrantFrom(ctx, giverID, keeper, nil)
	if err != nil {
		return grant, err
	}
	_, err = tx.Exec(ctx, `
		INSERT INTO keepers (note_key, grant_id, earlier_relation, earlier_expires_at, earlier_granted_by)
		VALUES ($1, $2, nullif($3, ''), $4, $5)`,
		node.Key, grant.ID, earlier.Relation, earlier.ExpiresAt, earlier.GrantedBy)
	return grant, err
}

// dismissKeeper puts the keeper's grant back as it was, unless it has ended meanwhile, as by leaving the workspace.
func dismissKeeper(ctx context.Context, tx *access.Tx, node access.Node) error {
	var grantID string
	var relation, grantedBy *string
	var expiresAt *time.Time
	err := tx.QueryRow(ctx, `DELETE FROM keepers WHERE note_key = $1
		RETURNING grant_id, earlier_relation, earlier_expires_at, earlier_granted_by`, node.Key).
		Scan(&grantID, &relation, &expiresAt, &grantedBy)
	if err != nil {
		return err
	}
	grant, err := tx.GrantByID(ctx, node.Ref, grantID)
	if err != nil || grant == nil {
		return err
	}
	if relation == nil || expiresAt != nil && !expiresAt.After(tx.Now) {
		return tx.Unlink(ctx, grant.Tuple)
	}
	grant.Relation = *relation
	_, err = tx.GrantFrom(ctx, grantedBy, grant.Tuple, expiresAt)
	return err
}

// keeperOf returns the grant of a private note's keeper, or nil if there is none.
func keeperOf(ctx context.Context, s *access.Scope, node access.Node) (*access.Grant, error) {
	grantID, err := db.One(ctx, s, pgx.RowTo[string], nil, `SELECT grant_id FROM keepers WHERE note_key = $1`, node.Key)
	if err != nil {
		return nil, err
	}
	return s.GrantByID(ctx, node.Ref, grantID)
}

func requireNotKeepers(ctx context.Context, s *access.Scope, node access.Node, grant *access.Grant) error {
	if grant == nil || !node.IsPrivate() {
		return nil
	}
	keeper, err := keeperOf(ctx, s, node)
	if err == nil && keeper != nil && keeper.ID == grant.ID {
		return fault.New(fault.Forbidden, "keeper_grant",
			"the keeper's grant cannot be changed while the note is private")
	}
	return err
}

// EndGrantsOfLeaver deletes direct grants. Where one is a keeper's, they get the note back if they return.
func EndGrantsOfLeaver(ctx context.Context, tx *access.Tx, grants []access.Tuple) error {
	if len(grants) == 0 {
		return nil
	}
	var resources []access.Ref
	for _, grant := range grants {
		resources = append(resources, grant.Resource)
	}
	leaver := grants[0].Subject
	_, err := tx.Exec(ctx, `
		UPDATE keepers k SET suspended_user_id = $3, earlier_relation = NULL, earlier_expires_at = NULL,
			earlier_granted_by = NULL
		FROM tuples t JOIN nodes n ON n.ref = t.resource
		WHERE t.resource = ANY($1) AND t.subject = $2 AND k.note_key = n.key AND k.grant_id = t.grant_id`,
		resources, leaver, leaver.ID())
	if err != nil {
		return err
	}
	return tx.Unlink(ctx, grants...)
}

// NameKeeper is for the managers above a private note whose keeper has left, or was deactivated or deleted.
func (svc *Service) NameKeeper(ctx context.Context, actor access.Actor, noteID, userID string) (Grant, error) {
	region := access.GrantsUnder(access.Note.Ref(noteID))
	named, err := access.ChangeIn(ctx, svc.Access, actor, region, func(tx *access.Tx) ([]Grant, error) {
		node, err := tree.OpenGuarded(ctx, tx.Scope, access.Note.Ref(noteID), access.Restore)
		if err != nil {
			return nil, err
		}
		if err := requireKeeperGone(ctx, tx.Scope, node); err != nil {
			return nil, err
		}
		if _, err := tree.HomeOfActive(ctx, tx, "userId", userID); err != nil {
			return nil, err
		}
		if err := dismissKeeper(ctx, tx, node); err != nil {
			return nil, err
		}
		grant, err := appoint(ctx, tx, node, &actor.UserID, Admin.tuple(node.Ref, access.User.Ref(userID)))
		if err != nil {
			return nil, err
		}
		tx.AuditNode("keeper", node, "userId", userID)
		return describe(ctx, tx, grant)
	})
	if err != nil {
		return Grant{}, err
	}
	return named[0], nil
}

func requireKeeperGone(ctx context.Context, s *access.Scope, node access.Node) error {
	if !node.IsPrivate() {
		return fault.New(fault.Conflict, "not_private", "only a private note has a keeper")
	}
	keeper, err := keeperOf(ctx, s, node)
	if err != nil || keeper == nil {
		return err
	}
	isActive, err := db.Value[bool](ctx, s, `SELECT is_active FROM users WHERE id = $1`, keeper.Subject.ID())
	if err == nil && isActive {
		return fault.New(fault.Conflict, "has_keeper", "the note still has its keeper")
	}
	return err
}
