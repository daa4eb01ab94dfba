package sharing

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
)

// selfArranged is a grant by which its giver can get in without anybody's help: one to a group of their own,
// their role in a notebook that they made in a workspace, or their grant as a private note's keeper.
// That of a suspended keeper has no relation.
type selfArranged struct {
	access.Tuple
	Giver     string
	Key       int64
	Depth     int
	IsToGroup bool
}

// EndSelfArranged is the engine's Cascade. When a change takes access from a user, it ends the grants by which
// they would keep that access through their own doing.
func EndSelfArranged(ctx context.Context, tx *access.Tx) error {
	grants, err := findConcerned(ctx, tx)
	if err != nil || len(grants) == 0 {
		return err
	}
	gifts, err := loadGifts(ctx, tx, grants)
	if err != nil {
		return err
	}
	grants = slices.DeleteFunc(grants, func(g selfArranged) bool {
		return g.IsToGroup && !gifts[gift{g.Giver, g.Resource, g.Subject}]
	})

	// Each is judged by what is left above it, and a grant to a group also by its giver's own on the same node.
	for len(grants) > 0 {
		size := slices.IndexFunc(grants, func(g selfArranged) bool {
			return g.Depth != grants[0].Depth || g.IsToGroup != grants[0].IsToGroup
		})
		if size < 0 {
			size = len(grants)
		}
		if err := (&round{gifts: gifts}).judge(ctx, tx, grants[:size]); err != nil {
			return err
		}
		grants = grants[size:]
	}
	return nil
}

// findConcerned returns what those whose access has changed gave there, to themselves or to any group,
// from the top of the tree down.
func findConcerned(ctx context.Context, tx *access.Tx) ([]selfArranged, error) {
	var subjects, resources []access.Ref
	var isEverywhere, isMove bool
	for _, t := range tx.Changes() {
		subjects = append(subjects, t.Subject)
		resources = append(resources, t.Resource)
		isEverywhere = isEverywhere || t.Resource.Kind() == access.Group
		isMove = isMove || t.IsParent()
	}
	grants, err := db.All(ctx, tx, pgx.RowToStructByPos[selfArranged], `
		WITH changed AS MATERIALIZED (SELECT ARRAY(SELECT users_within($1)) AS users), arranged AS (
			SELECT resource, relation, subject, granted_by FROM changed, tuples
			WHERE granted_by = ANY(users) AND (subject LIKE 'group:%' OR subject = 'user:' || granted_by)
				AND updated_at <> $4
			UNION ALL
			SELECT ref, '', 'user:' || suspended_user_id, suspended_user_id FROM changed, keepers
			JOIN nodes ON key = note_key
			WHERE suspended_user_id = ANY(users)
				AND NOT EXISTS (SELECT FROM tuples
					WHERE resource = ref AND subject = 'user:' || suspended_user_id AND grant_id IS NOT NULL))
		SELECT t.*, n.key, cardinality(n.path), t.subject LIKE 'group:%' FROM arranged t
		JOIN nodes n ON n.ref = t.resource
		WHERE (t.subject LIKE 'group:%' OR n.parent IS NOT NULL)
			AND ($2 OR n.path && ARRAY(SELECT key FROM nodes WHERE ref = ANY($3)))
		ORDER BY 6, 7`, subjects, isEverywhere, resources, tx.Now)
	// A move, or privacy further up, takes nobody's private notes or notebooks from them,
	// and nothing from its own maker.
	return slices.DeleteFunc(grants, func(g selfArranged) bool {
		return isMove && (!g.IsToGroup || g.Giver == tx.Actor.UserID)
	}), err
}

// gift is a grant to a group.
type gift struct {
	Giver           string
	Resource, Group access.Ref
}

// loadGifts returns every gift by the givers of some grants, with whether it is self-arranged:
// its giver controls the group, or is in it and keeps the private note that it lies within,
// so that no revoker could be told of it.
func loadGifts(ctx context.Context, tx *access.Tx, grants []selfArranged) (map[gift]bool, error) {
	given, err := db.All(ctx, tx, pgx.RowToStructByPos[struct {
		gift
		IsHidden bool
	}], `
		SELECT t.granted_by, t.resource, t.subject, EXISTS (
			SELECT FROM keepers k JOIN nodes root ON root.key = k.note_key
			WHERE k.note_key = n.lineage[1] AND (k.suspended_user_id = t.granted_by OR EXISTS (
				SELECT FROM tuples WHERE resource = root.ref AND subject = 'user:' || t.granted_by
					AND grant_id = k.grant_id)))
		FROM tuples t JOIN nodes n ON n.ref = t.resource
		WHERE t.granted_by = ANY($1) AND t.subject LIKE 'group:%'`, giversOf(grants))
	if err != nil {
		return nil, err
	}
	var inquiries []access.Inquiry
	for _, g := range given {
		inquiries = append(inquiries, controlOf(g.Giver, g.Group))
		if g.IsHidden {
			inquiries = append(inquiries, membershipOf(g.Giver, g.Group))
		}
	}
	holds, err := tx.Before().CheckAll(ctx, inquiries)
	gifts := map[gift]bool{}
	for _, g := range given {
		gifts[g.gift] = holds[controlOf(g.Giver, g.Group)] || g.IsHidden && holds[membershipOf(g.Giver, g.Group)]
	}
	return gifts, err
}

func membershipOf(userID string, group access.Ref) access.Inquiry {
	return access.Inquiry{
		Subject: access.User.Ref(userID), Resource: access.Group.Ref(group.ID()), Permission: access.Member,
	}
}

func giversOf(grants []selfArranged) (userIDs []string) {
	for _, g := range grants {
		userIDs = append(userIDs, g.Giver)
	}
	slices.Sort(userIDs)
	return slices.Compact(userIDs)
}

func controlOf(userID string, group access.Ref) access.Inquiry {
	return access.Inquiry{
		Subject: access.User.Ref(userID), Resource: access.Group.Ref(group.ID()), Permission: access.Control,
	}
}
