package tree

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// AddHome gives a new user their personal space.
func AddHome(ctx context.Context, tx *access.Tx, userID string) error {
	home := access.Home.Ref(userID)
	key, err := synclog.NewKey(ctx, tx)
	if err != nil {
		return err
	}
	if err := insert(ctx, tx, placed(access.Node{Key: key, Ref: home}, access.Node{}, false)); err != nil {
		return err
	}
	return tx.Link(ctx, access.Tuple{Resource: home, Relation: "owner", Subject: access.User.Ref(userID)})
}

// HomeOfActive returns the home of the active user whose id was sent in the named field.
func HomeOfActive(ctx context.Context, q db.Querier, name, userID string) (access.Node, error) {
	return db.One(ctx, q, pgx.RowToStructByPos[access.Node], fault.Field(name, "must be the id of an active user"),
		`SELECT `+Columns+` FROM nodes n, users u WHERE n.ref = $1 AND u.id = $2 AND u.is_active`,
		access.Home.Ref(userID), userID)
}

// HandOver gives an heir what lies in a user's home, in the trash or not, and the workspaces and
// notebooks that they own.
func HandOver(ctx context.Context, tx *access.Tx, userID string, heirsHome access.Node) error {
	children, err := Select(ctx, tx, `n.parent = @home`, pgx.NamedArgs{"home": access.Home.Ref(userID)})
	if err != nil {
		return err
	}
	for _, child := range children {
		if err := Move(ctx, tx, child, heirsHome); err != nil {
			return err
		}
	}
	owned, err := db.All(ctx, tx, pgx.RowTo[access.Ref],
		`SELECT resource FROM tuples WHERE subject = $1 AND relation = 'owner' AND grant_id IS NOT NULL`,
		access.User.Ref(userID))
	if err != nil {
		return err
	}
	for _, resource := range owned {
		if _, err := tx.Grant(ctx, access.Tuple{
			Resource: resource, Relation: "owner", Subject: access.User.Ref(heirsHome.Ref.ID()),
		}, nil); err != nil {
			return err
		}
	}
	return nil
}

// RemoveUser deletes a user's home, which must be empty, and leaves the notes that they wrote without an author.
func RemoveUser(ctx context.Context, tx *access.Tx, userID string) error {
	home := access.Home.Ref(userID)
	authored, err := db.All(ctx, tx, pgx.RowTo[int64], `
		WITH removed AS (DELETE FROM nodes WHERE ref = $1)
		UPDATE nodes SET author_id = NULL WHERE author_id = $2 RETURNING key`, home, userID)
	if err != nil {
		return err
	}
	if err := tx.Forget(ctx, home); err != nil {
		return err
	}
	return synclog.StampAnchored(ctx, tx, authored)
}
