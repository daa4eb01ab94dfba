package sharing

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
)

// RedoGrants ends and changes grants as a lost transaction did. It gives a new one only to a user who reads
// the resource anyway, since that may be a limit, and to the successor of an admin.
func RedoGrants(ctx context.Context, tx *access.Tx, holdings []access.Holding) error {
	var inquiries []access.Inquiry
	for _, h := range holdings {
		if h.Grant != nil && h.Subject.Kind() == access.User && h.Resource.Kind() != access.Group {
			inquiries = append(inquiries, reading(h))
		}
	}
	reads, err := tx.CheckAll(ctx, inquiries)
	if err != nil {
		return err
	}
	// New admins come first, so that the old ones can go.
	for _, isAdmin := range []bool{true, false} {
		for _, h := range holdings {
			if (h.Grant != nil && governs(h, h.Grant.Relation)) != isAdmin {
				continue
			}
			if err := redoHolding(ctx, tx, h, reads[reading(h)] || isAdmin); err != nil {
				return err
			}
		}
	}
	return nil
}

func reading(h access.Holding) access.Inquiry {
	return access.Inquiry{Subject: h.Subject, Resource: h.Resource, Permission: access.Read}
}

func governs(h access.Holding, relation string) bool {
	return h.Resource.Kind() != access.Note && h.Subject.Kind() == access.User &&
		(relation == "admin" || relation == "owner")
}

// restored is what the rewound database has of a Holding.
type restored struct {
	Exists, HasRole, IsKeeper, IsLastAdmin bool
	GiverID                                *string
	Others                                 []string
}

func findRestored(ctx context.Context, q db.Querier, h access.Holding) (restored, error) {
	var giverID, roleID *string
	if h.Grant != nil {
		giverID, roleID = h.Grant.GrantedBy, h.Grant.RoleID
	}
	return db.One(ctx, q, pgx.RowToStructByPos[restored], pgx.ErrNoRows, `
		SELECT (EXISTS (SELECT FROM nodes WHERE ref = $1) OR EXISTS (SELECT FROM groups WHERE 'group:' || id = $1))
				AND (EXISTS (SELECT FROM users WHERE id = $3) OR EXISTS (SELECT FROM groups WHERE id = $3)),
			EXISTS (SELECT FROM roles WHERE id = $5),
			EXISTS (SELECT FROM tuples JOIN keepers USING (grant_id) WHERE resource = $1 AND subject = $2),
			EXISTS (SELECT FROM nodes WHERE ref = $1 AND parent IS NULL) AND NOT EXISTS (
				SELECT FROM tuples
				WHERE resource = $1 AND relation IN ('admin', 'owner') AND subject LIKE 'user:%' AND subject <> $2),
			(SELECT id FROM users WHERE id = $4),
			ARRAY(SELECT relation FROM tuples
				WHERE resource = $1 AND subject = $2 AND grant_id IS NULL AND relation NOT IN ('author', 'creator'))`,
		h.Resource, h.Subject, h.Subject.ID(), giverID, roleID)
}

// redoHolding leaves a keeper to the cascade, and spares a last admin whose successor's account was lost.
func redoHolding(ctx context.Context, tx *access.Tx, h access.Holding, mayGive bool) error {
	found, err := findRestored(ctx, tx, h)
	if err != nil || !found.Exists || found.IsKeeper {
		return err
	}
	held, err := tx.GrantTo(ctx, h.Resource, h.Subject)
	if err != nil {
		return err
	}
	if h.Grant != nil && (held == nil && !mayGive || h.Grant.ExpiresAt != nil && !h.Grant.ExpiresAt.After(tx.Now)) {
		h.Grant = nil
	}
	if held != nil && found.IsLastAdmin && governs(h, held.Relation) &&
		(h.Grant == nil || !governs(h, h.Grant.Relation)) {
		return nil
	}
	if h.Grant == nil || !found.HasRole {
		h.Others = slices.DeleteFunc(h.Others, func(r string) bool { return strings.HasPrefix(r, "custom_") })
	}
	for _, relation := range slices.Concat(found.Others, h.Others) {
		tuple := access.Tuple{Resource: h.Resource, Relation: relation, Subject: h.Subject}
		if err := tx.LinkIf(ctx, slices.Contains(h.Others, relation), tuple); err != nil {
			return err
		}
	}
	return redoGrant(ctx, tx, h, held, found)
}

func redoGrant(ctx context.Context, tx *access.Tx, h access.Holding, held *access.Grant, found restored) error {
	if held != nil {
		_, err := tx.Exec(ctx, `DELETE FROM role_holders WHERE grant_id = $1`, held.ID)
		if err != nil {
			return err
		}
		if h.Grant == nil {
			return tx.Unlink(ctx, held.Tuple)
		}
	}
	if h.Grant == nil {
		return nil
	}
	tuple := access.Tuple{Resource: h.Resource, Relation: h.Grant.Relation, Subject: h.Subject}
	given, err := tx.GrantFrom(ctx, found.GiverID, tuple, h.Grant.ExpiresAt)
	if err == nil && found.HasRole {
		_, err = tx.Exec(ctx, `INSERT INTO role_holders (grant_id, role_id) VALUES ($1, $2)`, given.ID, h.Grant.RoleID)
	}
	return err
}
