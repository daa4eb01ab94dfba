package explain

import (
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/page"
)

// Reader is someone who may read a resource.
type Reader struct {
	UserID     string `json:"userId"`
	Username   string `json:"username"`
	Permission string `json:"permission" enum:"read,write,admin"`
	Via        []Step `json:"via" nullable:"false" doc:"The steps that give that level"`
}

// Audience says who may view a resource without having been given access.
type Audience struct {
	Visitors access.Visitors `json:"visitors" enum:"none,signed_in,anyone"`
}

// Readers is a page of readers.
type Readers struct {
	page.List[Reader]
	Audience
}

// Visitors is for those who may view the resource: whoever writes in it should know who can look.
func (svc *Service) Visitors(ctx context.Context, actor access.Actor, resource string) (Audience, error) {
	ref, err := ParseResource("resource", resource)
	if err != nil {
		return Audience{}, err
	}
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (Audience, error) {
		node, err := tree.Open(ctx, s, ref, access.View)
		if err != nil {
			return Audience{}, err
		}
		visitors, err := s.VisitorsOf(ctx, node)
		return Audience{visitors}, err
	})
}

// Who is for those who may share the resource.
// It lists the active users who read it, by name, and says who may visit it.
func (svc *Service) Who(
	ctx context.Context, actor access.Actor, resource string, request page.Request,
) (Readers, error) {
	ref, err := ParseResource("resource", resource)
	if err != nil {
		return Readers{}, err
	}
	pager, err := page.Open[string](svc.Cursors, "readers", request)
	if err != nil {
		return Readers{}, err
	}
	levels := kinds[ref.Kind()].levels
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (none Readers, _ error) {
		node, err := tree.Open(ctx, s, ref, kinds[ref.Kind()].toAskOfOthers)
		if err != nil {
			return none, err
		}
		holders, err := s.Holders(ctx, node.Ref, levels...)
		if err != nil {
			return none, err
		}
		found, err := db.All(ctx, s, pgx.RowToStructByPos[person], `
			SELECT id, username, username_key, is_active FROM users
			WHERE id = ANY($1) AND is_active AND username_key > $2 ORDER BY 3 LIMIT $3`,
			db.Replan, slices.Collect(maps.Keys(holders[0])), pager.After, pager.Fetch())
		if err != nil {
			return none, err
		}
		people, err := page.Cut(pager, found, func(p person) string { return p.Key })
		if err != nil {
			return none, err
		}
		traces := map[string]*trace{}
		for _, p := range people.Items {
			traces[p.ID] = &trace{userID: p.ID, permission: levels[highest(holders, p.ID)], isAllowed: true}
		}
		told, err := describeRoutes(ctx, s, node, slices.Collect(maps.Values(traces))...)
		if err != nil {
			return none, err
		}
		visitors, err := s.VisitorsOf(ctx, node)
		return Readers{page.Map(people, func(p person) Reader {
			return Reader{p.ID, p.Username, levelNames[1+highest(holders, p.ID)], told.steps(traces[p.ID])}
		}), Audience{visitors}}, err
	})
}

// highest returns the index of the last set that holds the user.
func highest(holders []map[string]bool, userID string) (level int) {
	for i, set := range holders {
		if set[userID] {
			level = i
		}
	}
	return level
}
