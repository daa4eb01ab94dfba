package group

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/people/names"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
)

// FollowProvider makes a user a member of exactly those of the identity provider's groups that it names.
// They are never a group that a user made: anyone can make one of any name, and would then decide who else is in it.
func FollowProvider(ctx context.Context, tx *access.Tx, userID string, providerNames []string) error {
	user := access.User.Ref(userID)
	joined, err := db.All(ctx, tx, pgx.RowTo[string],
		`SELECT g.id FROM tuples t JOIN groups g ON 'group:' || g.id = t.resource
		WHERE t.subject = $1 AND t.relation = 'member' AND g.provider_name IS NOT NULL`, user)
	if err != nil {
		return err
	}
	named := map[string]bool{}
	for _, name := range providerNames {
		id, err := ofProvider(ctx, tx, name)
		if err == nil && id != "" && !slices.Contains(joined, id) {
			_, err = tx.Grant(ctx, membership(id, user), nil)
		}
		named[id] = true
		if err != nil {
			return err
		}
	}
	for _, id := range joined {
		if !named[id] {
			if err := tx.Unlink(ctx, membership(id, user)); err != nil {
				return err
			}
		}
	}
	return nil
}

// ofProvider makes the group at its first mention. It returns no id for a name that no group can have.
func ofProvider(ctx context.Context, tx *access.Tx, providerName string) (string, error) {
	const maxProviderName, roomForEnding = 500, 20
	name, invalid := field.Name("group", providerName, maxProviderName)
	if invalid != nil {
		return "", nil //nolint:nilerr // one odd name must not keep its members from signing in
	}
	id, err := db.One(ctx, tx, pgx.RowTo[string], nil, `SELECT id FROM groups WHERE provider_name = $1`, providerName)
	if err != nil || id != "" {
		return id, err
	}
	name = fmt.Sprintf("%.*s", maxName-roomForEnding, cmp.Or(names.Visible(name), "Group"))
	group := Group{ID: field.NewID(), GroupName: name, Description: "Its members come from the identity provider"}
	for number := 2; ; number++ {
		isTaken, err := groupNames.IsTaken(ctx, tx, group.GroupName, "")
		if err != nil {
			return "", err
		}
		if !isTaken {
			break
		}
		group.GroupName = fmt.Sprintf("%s (%d)", name, number)
	}
	if err := create(ctx, tx, group); err != nil {
		return "", err
	}
	_, err = tx.Exec(ctx, `UPDATE groups SET provider_name = $2 WHERE id = $1`, group.ID, providerName)
	return group.ID, err
}
