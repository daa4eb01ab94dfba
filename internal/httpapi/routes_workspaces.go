package httpapi

import (
	"context"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/field"
	"github.com/ambit/ambit/internal/group"
	"github.com/ambit/ambit/internal/workspace"
)

type memberAndBody[B any] struct {
	ID       string `path:"id"`
	MemberID string `path:"memberId" doc:"The id of the user or group"`
	Body     B
}

func (a *api) workspaceRoutes() {
	a.tag = "Workspaces"
	answer(a, "GET /api/workspaces", "List your workspaces", fromPage(a.Workspaces.List))
	answer(a, "POST /api/workspaces", "Create a workspace", fromBody(a.Workspaces.Create), created)
	answer(a, "GET /api/workspaces/{id}", "Read a workspace", fromID(a.Workspaces.Get))
	answer(a, "PUT /api/workspaces/{id}", "Change a workspace", fromIDAndBody(a.Workspaces.Update))
	perform(a, "DELETE /api/workspaces/{id}", "Move a workspace to the trash", onID(a.Workspaces.Delete))
	answer(a, "POST /api/workspaces/{id}/restore", "Bring a workspace back from the trash", fromID(a.Workspaces.Restore))
	answer(a, "POST /api/workspaces/{id}/join", "Join an open workspace", fromID(a.Workspaces.Join))

	answer(a, "GET /api/workspaces/{id}/members", "List a workspace's members", fromIDAndPage(a.Workspaces.Members))
	answer(a, "POST /api/workspaces/{id}/members", "Give a user or a group a role", fromIDAndBody(a.Workspaces.AddMember), created)
	answer(a, "PUT /api/workspaces/{id}/members/{memberId}", "Change a member's role",
		func(ctx context.Context, actor access.Actor, in *memberAndBody[workspace.RoleChoice]) (group.Holder, error) {
			return a.Workspaces.SetRole(ctx, actor, in.ID, in.MemberID, in.Body)
		})
	perform(a, "DELETE /api/workspaces/{id}/members/{memberId}", "Remove a member, or leave", onMember(a.Workspaces.RemoveMember))
}

func (a *api) inviteRoutes() {
	type byInviteID struct {
		ID       string `path:"id"`
		InviteID string `path:"inviteId"`
	}
	type acceptance struct {
		Token string `path:"token"`
		Body  *workspace.Signup
	}

	a.tag = "Invitations"
	answer(a, "POST /api/workspaces/{id}/invites", "Make a single-use invitation link", fromIDAndBody(a.Workspaces.Invite), created)
	answer(a, "GET /api/workspaces/{id}/invites", "List open invitations", fromIDAndPage(a.Workspaces.Invites))
	perform(a, "DELETE /api/workspaces/{id}/invites/{inviteId}", "Withdraw an invitation", func(ctx context.Context, actor access.Actor, in *byInviteID) error {
		return a.Workspaces.Withdraw(ctx, actor, in.ID, in.InviteID)
	})
	answer(a, "POST /api/invites/{token}/accept", "Accept an invitation, with your account or a new one",
		func(ctx context.Context, actor access.Actor, in *acceptance) (workspace.Acceptance, error) {
			return a.Workspaces.Accept(ctx, actor, in.Token, field.OrZero(in.Body))
		})
}
