package sharing

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
)

// selfArranged is a grant by which its giver can get in without anybody's help: one to a group that they control,
// their role in a notebook that they made in a workspace, or their grant as a private note's keeper.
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
	given, err := findGiven(ctx, tx)
	if err != nil || len(given) == 0 {
		return err
	}
	grants, err := keepSelfArranged(ctx, tx, given)
	if err != nil {
		return err
	}
	toGroups := map[gift]bool{}
	for _, g := range given {
		toGroups[gift{g.Giver, g.Resource, g.Subject}] = g.IsToGroup
	}
	// Each is judged by what is left above it, and a grant to a group also by its giver's own on the same node.
	for len(grants) > 0 {
		size := slices.IndexFunc(grants, func(g selfArranged) bool { return g.Depth != grants[0].Depth || g.IsToGroup != grants[0].IsToGroup })
		if size < 0 {
			size = len(grants)
		}
		if err := (&round{toGroups: toGroups}).judge(ctx, tx, grants[:size]); err != nil {
			return err
		}
		grants = grants[size:]
	}
	return nil
}

// findGiven returns what those whose access has changed gave there, to themselves or to any group, from the top of the tree down.
func findGiven(ctx context.Context, tx *access.Tx) ([]selfArranged, error) {
	var subjects, resources []access.Ref
	isEverywhere := false
	for _, t := range tx.Changes() {
		subjects, resources = append(subjects, t.Subject), append(resources, t.Resource)
		isEverywhere = isEverywhere || t.Resource.Kind() == access.Group
	}
	return db.All(ctx, tx, pgx.RowToStructByPos[selfArranged], `
		SELECT t.resource, t.relation, t.subject, t.granted_by, n.key, cardinality(n.path), t.subject LIKE 'group:%'
		FROM tuples t JOIN nodes n ON n.ref = t.resource
		WHERE t.granted_by = ANY(ARRAY(SELECT users_within($1)))
			AND (t.subject LIKE 'group:%' OR t.subject = 'user:' || t.granted_by)
			AND (t.subject LIKE 'group:%' OR n.parent IS NOT NULL)
			AND ($2 OR n.path && ARRAY(SELECT key FROM nodes WHERE ref = ANY($3)))
			AND t.updated_at <> $4
		ORDER BY 6, 7`, subjects, isEverywhere, resources, tx.Now)
}

// keepSelfArranged leaves out the grants to groups that somebody else controls.
func keepSelfArranged(ctx context.Context, tx *access.Tx, given []selfArranged) ([]selfArranged, error) {
	// A move, or privacy further up, takes nobody's private notes or notebooks from them, and nothing from its own maker.
	isMove := slices.ContainsFunc(tx.Changes(), access.Tuple.IsParent)
	grants := slices.DeleteFunc(slices.Clone(given), func(g selfArranged) bool { return isMove && (!g.IsToGroup || g.Giver == tx.Actor.UserID) })

	var inquiries []access.Inquiry
	for _, g := range grants {
		if g.IsToGroup {
			inquiries = append(inquiries, controlOf(g.Giver, g.Subject))
		}
	}
	controls, err := tx.Before().CheckAll(ctx, inquiries)
	return slices.DeleteFunc(grants, func(g selfArranged) bool { return g.IsToGroup && !controls[controlOf(g.Giver, g.Subject)] }), err
}

func controlOf(userID string, group access.Ref) access.Inquiry {
	return access.Inquiry{Subject: access.User.Ref(userID), Resource: access.Group.Ref(group.ID()), Permission: access.Control}
}
