package httpapi

import (
	"context"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/group"
	"github.com/ambit/ambit/internal/page"
)

type byMemberID struct {
	ID       string `path:"id"`
	MemberID string `path:"memberId" doc:"The id of the user or group"`
}

func (a *api) groupRoutes() {
	type listing struct {
		Mine bool `query:"mine" doc:"Only groups that you created or are in"`
		page.Request
	}

	a.tag = "Groups"
	answer(a, "GET /api/groups", "List groups", func(ctx context.Context, actor access.Actor, in *listing) (page.List[group.Group], error) {
		return a.Groups.List(ctx, actor, in.Mine, in.Request)
	})
	answer(a, "POST /api/groups", "Create a group", func(ctx context.Context, actor access.Actor, in *withBody[group.Patch]) (group.Roster, error) {
		return a.Groups.Create(ctx, actor, in.Body)
	}, created)
	answer(a, "GET /api/groups/{id}", "Read a group and its members", func(ctx context.Context, actor access.Actor, in *byID) (group.Roster, error) {
		return a.Groups.Get(ctx, actor, in.ID)
	})
	answer(a, "PUT /api/groups/{id}", "Change a group",
		func(ctx context.Context, actor access.Actor, in *idAndBody[group.Patch]) (group.Roster, error) {
			return a.Groups.Update(ctx, actor, in.ID, in.Body)
		})
	perform(a, "DELETE /api/groups/{id}", "Delete a group and its grants", func(ctx context.Context, actor access.Actor, in *byID) error {
		return a.Groups.Delete(ctx, actor, in.ID)
	})
	answer(a, "POST /api/groups/{id}/members", "Add a user or a group",
		func(ctx context.Context, actor access.Actor, in *idAndBody[group.Party]) (group.Member, error) {
			return a.Groups.AddMember(ctx, actor, in.ID, in.Body)
		}, created)
	perform(a, "DELETE /api/groups/{id}/members/{memberId}", "Remove a member", func(ctx context.Context, actor access.Actor, in *byMemberID) error {
		return a.Groups.RemoveMember(ctx, actor, in.ID, in.MemberID)
	})
}
