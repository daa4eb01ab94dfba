package httpapi

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/page"
)

func (a *api) groupRoutes() {
	type listing struct {
		Mine bool `query:"mine" doc:"Only groups that you created or are in"`
		page.Request
	}

	a.tag = "Groups"
	answer(a, "GET /api/groups", "List groups",
		func(ctx context.Context, actor access.Actor, in *listing) (page.List[group.Group], error) {
			return a.Groups.List(ctx, actor, in.Mine, in.Request)
		})
	answer(a, "POST /api/groups", "Create a group", fromBody(a.Groups.Create), created)
	answer(a, "GET /api/groups/{id}", "Read a group and its members", fromID(a.Groups.Get))
	answer(a, "PUT /api/groups/{id}", "Change a group", fromIDAndBody(a.Groups.Update))
	perform(a, "DELETE /api/groups/{id}", "Delete a group and its grants", onID(a.Groups.Delete))
	answer(a, "POST /api/groups/{id}/members", "Add a user or a group", fromIDAndBody(a.Groups.AddMember), created)
	perform(a, "DELETE /api/groups/{id}/members/{memberId}", "Remove a member", onMember(a.Groups.RemoveMember))
}
