package insight

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/page"
	"github.com/ambit/ambit/internal/tree"
)

// Explanation says why a user has or lacks a permission.
type Explanation struct {
	Allowed bool   `json:"allowed"`
	Reason  string `json:"reason"`
	Path    []Step `json:"path" nullable:"false" doc:"The steps that give it, or the grant that lowers it"`
}

type person struct {
	ID, Username, Key string
	IsActive          bool
}

// Explain is for those who may view the resource, about themselves, and for those who may share it about others.
func (svc *Service) Explain(ctx context.Context, actor access.Actor, question Question) (Explanation, error) {
	asked, err := question.parse("", actor)
	if err != nil {
		return Explanation{}, err
	}
	needed := kinds[asked.Resource.Kind()].toAskOfOthers
	if asked.Subject == actor.Subject() {
		needed = access.View
	}
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (none Explanation, _ error) {
		node, err := tree.Open(ctx, s, asked.Resource, needed)
		if err != nil {
			return none, err
		}
		user, err := db.One(ctx, s, pgx.RowToStructByPos[person], fault.Field("userId", "must be the id of a user"),
			`SELECT id, username, username_key, is_active FROM users WHERE id = $1`, cmp.Or(question.UserID, actor.UserID))
		if err != nil || !user.IsActive {
			return Explanation{Reason: "That account is deactivated."}, err
		}
		in := &inquest{userID: user.ID, permission: asked.Permission}
		if in.isAllowed, err = s.CheckFor(ctx, asked.Subject, node.Ref, asked.Permission); err != nil {
			return none, err
		}
		told, err := narrate(ctx, s, node, in)
		if err != nil {
			return none, err
		}
		steps := told.steps(in)
		return Explanation{in.isAllowed, told.sentence(user.Username, in, steps), steps}, nil
	})
}

func narrate(ctx context.Context, s *access.Scope, node access.Node, inquests ...*inquest) (narrator, error) {
	path, err := pathOf(ctx, s, node)
	if err != nil {
		return narrator{}, err
	}
	if err := investigate(ctx, s, path, inquests); err != nil {
		return narrator{}, err
	}
	return newNarrator(ctx, s, path, inquests)
}

// Reader is someone who may read a resource.
type Reader struct {
	UserID     string `json:"userId"`
	Username   string `json:"username"`
	Permission string `json:"permission" enum:"read,write,admin"`
	Via        []Step `json:"via" nullable:"false" doc:"The steps that give that level"`
}

// Who is for those who may share the resource. It lists the active users who read it, by name, and not its visitors.
func (svc *Service) Who(ctx context.Context, actor access.Actor, resource string, request page.Request) (page.List[Reader], error) {
	ref, err := ParseResource("resource", resource)
	if err != nil {
		return page.List[Reader]{}, err
	}
	pager, err := page.Open[string](svc.Cursors, "readers", request)
	if err != nil {
		return page.List[Reader]{}, err
	}
	levels := kinds[ref.Kind()].levels
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (none page.List[Reader], _ error) {
		node, err := tree.Open(ctx, s, ref, kinds[ref.Kind()].toAskOfOthers)
		if err != nil {
			return none, err
		}
		holders, err := s.Holders(ctx, node.Ref, levels...)
		if err != nil {
			return none, err
		}
		found, err := db.All(ctx, s, pgx.RowToStructByPos[person], `
			SELECT id, username, username_key, is_active FROM users WHERE id = ANY($1) AND is_active AND username_key > $2 ORDER BY 3 LIMIT $3`,
			db.Replan, slices.Collect(maps.Keys(holders[0])), pager.After, pager.Fetch())
		if err != nil {
			return none, err
		}
		people, err := page.Cut(pager, found, func(p person) string { return p.Key })
		if err != nil {
			return none, err
		}
		inquests := map[string]*inquest{}
		for _, p := range people.Items {
			inquests[p.ID] = &inquest{userID: p.ID, permission: levels[highest(holders, p.ID)], isAllowed: true}
		}
		told, err := narrate(ctx, s, node, slices.Collect(maps.Values(inquests))...)
		if err != nil {
			return none, err
		}
		return page.Map(people, func(p person) Reader {
			return Reader{p.ID, p.Username, levelNames[1+highest(holders, p.ID)], told.steps(inquests[p.ID])}
		}), nil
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
