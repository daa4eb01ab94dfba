package httpapi

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/notes/workspace"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/field"
)

type memberAndBody[B any] struct {
	ID       string `path:"id"`
	MemberID string `path:"memberId" doc:"The id of the user or group"`
	Body     B
}

func (a *api) workspaceRoutes() {
	a.tag = "Workspaces"
	answer(a, "GET /api/workspaces", "List your workspaces", fromPage(a.Workspaces.List))
	answerVersioned(a, "POST /api/workspaces", "Create a workspace", fromBody(a.Workspaces.Create), created)
	answerVersioned(a, "GET /api/workspaces/{id}", "Read a workspace", fromID(a.Workspaces.Get))
	answerVersioned(a, "PUT /api/workspaces/{id}", "Change a workspace",
		fromIDAndBody(a.Workspaces.Update), conditional)
	perform(a, "DELETE /api/workspaces/{id}", "Move a workspace to the trash", onID(a.Workspaces.Delete), conditional)
	answer(a, "POST /api/workspaces/{id}/restore",
		"Bring a workspace back from the trash", fromID(a.Workspaces.Restore))
	answer(a, "POST /api/workspaces/{id}/join", "Join an open workspace", fromID(a.Workspaces.Join))

	answer(a, "GET /api/workspaces/{id}/members", "List a workspace's members", fromIDAndPage(a.Workspaces.Members))
	answer(a, "POST /api/workspaces/{id}/members",
		"Give a user or a group a role", fromIDAndBody(a.Workspaces.AddMember), created)
	answer(a, "PUT /api/workspaces/{id}/members/{memberId}", "Change a member's role",
		func(ctx context.Context, actor access.Actor, in *memberAndBody[workspace.RoleChoice]) (group.Holder, error) {
			return a.Workspaces.SetRole(ctx, actor, in.ID, in.MemberID, in.Body)
		})
	perform(a, "DELETE /api/workspaces/{id}/members/{memberId}", "Remove a member, or leave",
		onMember(a.Workspaces.RemoveMember))
}

func (a *api) roleRoutes() {
	type byRoleID struct {
		ID     string `path:"id"`
		RoleID string `path:"roleId"`
	}
	type change struct {
		ID     string `path:"id"`
		RoleID string `path:"roleId"`
		Body   workspace.RolePatch
	}

	a.tag = "Workspaces"
	answer(a, "GET /api/workspaces/{id}/roles", "List a workspace's custom roles", fromIDAndPage(a.Workspaces.Roles))
	answer(a, "POST /api/workspaces/{id}/roles", "Define a custom role",
		fromIDAndBody(a.Workspaces.CreateRole), created)
	answer(a, "PUT /api/workspaces/{id}/roles/{roleId}", "Change a custom role",
		func(ctx context.Context, actor access.Actor, in *change) (workspace.CustomRole, error) {
			return a.Workspaces.UpdateRole(ctx, actor, in.ID, in.RoleID, in.Body)
		})
	perform(a, "DELETE /api/workspaces/{id}/roles/{roleId}", "Delete a custom role",
		func(ctx context.Context, actor access.Actor, in *byRoleID) error {
			return a.Workspaces.DeleteRole(ctx, actor, in.ID, in.RoleID)
		})
}

func (a *api) inviteRoutes() {
	type byInviteID struct {
		ID       string `path:"id"`
		InviteID string `path:"inviteId"`
	}
	type byToken struct {
		Token string `path:"token"`
	}
	type acceptance struct {
		Token string `path:"token"`
		Body  *workspace.Signup
	}

	a.tag = "Invitations"
	answer(a, "POST /api/workspaces/{id}/invites",
		"Make a single-use invitation link", fromIDAndBody(a.Workspaces.Invite), created)
	answer(a, "GET /api/workspaces/{id}/invites", "List open invitations", fromIDAndPage(a.Workspaces.Invites))
	perform(a, "DELETE /api/workspaces/{id}/invites/{inviteId}", "Withdraw an invitation",
		func(ctx context.Context, actor access.Actor, in *byInviteID) error {
			return a.Workspaces.Withdraw(ctx, actor, in.ID, in.InviteID)
		})
	answer(a, "GET /api/invites/{token}", "See what an invitation offers",
		func(ctx context.Context, actor access.Actor, in *byToken) (workspace.Offer, error) {
			return a.Workspaces.Offer(ctx, actor, in.Token)
		})
	answer(a, "POST /api/invites/{token}/accept", "Accept an invitation, with your account or a new one",
		func(ctx context.Context, actor access.Actor, in *acceptance) (workspace.Acceptance, error) {
			return a.Workspaces.Accept(ctx, actor, in.Token, field.OrZero(in.Body))
		})
}
