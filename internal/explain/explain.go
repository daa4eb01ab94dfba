package explain

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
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
			`SELECT id, username, username_key, is_active FROM users WHERE id = $1`,
			cmp.Or(question.UserID, actor.UserID))
		if err != nil || !user.IsActive {
			return Explanation{Reason: "That account is deactivated."}, err
		}
		in := &trace{userID: user.ID, permission: asked.Permission}
		if in.isAllowed, err = s.CheckFor(ctx, asked.Subject, node.Ref, asked.Permission); err != nil {
			return none, err
		}
		told, err := describeRoutes(ctx, s, node, in)
		if err != nil {
			return none, err
		}
		steps := told.steps(in)
		return Explanation{in.isAllowed, told.sentence(user.Username, in, steps), steps}, nil
	})
}

func describeRoutes(ctx context.Context, s *access.Scope, node access.Node, traces ...*trace) (describer, error) {
	path, err := pathOf(ctx, s, node)
	if err != nil {
		return describer{}, err
	}
	if err := findRoutes(ctx, s, path, traces); err != nil {
		return describer{}, err
	}
	return newDescriber(ctx, s, path, traces)
}
