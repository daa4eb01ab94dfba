package workspace

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
)

const (
	inviteLife    = 7 * 24 * time.Hour
	inviteColumns = `i.id, n.workspace_id, i.role, i.email, i.sender_id, i.created_at, i.expires_at`
	inviteTables  = `invites i JOIN nodes n ON n.key = i.workspace_key`
)

// InviteRequest asks for an invitation.
type InviteRequest struct {
	Role  string `json:"role" enum:"viewer,participant,editor,moderator,admin"`
	Email string `json:"email,omitempty" doc:"Only an account with this address may accept"`
}

// Invite is an invitation that is still open.
type Invite struct {
	ID          string    `json:"id"`
	WorkspaceID string    `json:"workspaceId"`
	Role        Role      `json:"role"`
	Email       *string   `json:"email"`
	InvitedBy   string    `json:"invitedBy"`
	CreatedAt   time.Time `json:"createdAt"`
	ExpiresAt   time.Time `json:"expiresAt"`
}

// InviteLink is a new invitation. Its token is shown only this once.
type InviteLink struct {
	Invite
	Token string `json:"token"`
	URL   string `json:"url" doc:"The web app's page for it, to be put after the server's address"`
}

// Invite is for those who manage the workspace.
func (svc *Service) Invite(
	ctx context.Context, actor access.Actor, id string, request InviteRequest,
) (InviteLink, error) {
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (InviteLink, error) {
		node, err := tree.OpenToGovern(ctx, tx.Scope, access.Workspace.Ref(id))
		if err != nil {
			return InviteLink{}, err
		}
		role, err := field.Enum("role", request.Role, Viewer, Participant, Editor, Moderator, Admin)
		if err != nil {
			return InviteLink{}, err
		}
		email, err := account.ParseEmail(request.Email)
		if err != nil {
			return InviteLink{}, err
		}
		token := rand.Text()
		invite := Invite{field.NewID(), id, role, field.OrNil(email), actor.UserID, tx.Now, tx.Now.Add(inviteLife)}
		_, err = tx.Exec(ctx, `
			INSERT INTO invites (id, token_hash, workspace_key, role, email, sender_id, created_at, expires_at)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
			invite.ID, account.HashToken(token), node.Key, role, invite.Email, actor.UserID, invite.CreatedAt,
			invite.ExpiresAt)
		tx.Audit("invite.create", node.Ref, "inviteId", invite.ID, "role", role)
		return InviteLink{invite, token, "/invite#" + token}, err
	})
}

// Invites is for those who manage the workspace.
func (svc *Service) Invites(
	ctx context.Context, actor access.Actor, id string, request page.Request,
) (page.List[Invite], error) {
	listing := page.Of(svc.Cursors, "invites", request, func(i Invite) string { return i.ID })
	return access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[string]) ([]Invite, error) {
			node, err := tree.Open(ctx, s, access.Workspace.Ref(id), access.Manage)
			if err != nil {
				return nil, err
			}
			return db.All(ctx, s, pgx.RowToStructByPos[Invite], `
			SELECT `+inviteColumns+` FROM `+inviteTables+` WHERE n.key = $1 AND i.expires_at > $2 AND i.id > $3
			ORDER BY i.id LIMIT $4`,
				node.Key, s.Now, pager.After, pager.Fetch())
		})
}

// Withdraw is for those who manage the workspace.
func (svc *Service) Withdraw(ctx context.Context, actor access.Actor, id, inviteID string) error {
	return svc.Access.Apply(ctx, actor, func(tx *access.Tx) error {
		node, err := tree.OpenToGovern(ctx, tx.Scope, access.Workspace.Ref(id))
		if err != nil {
			return err
		}
		tx.Audit("invite.withdraw", node.Ref, "inviteId", inviteID)
		_, err = db.One(ctx, tx, pgx.RowTo[string], fault.Missing("invitation"),
			`DELETE FROM invites WHERE workspace_key = $1 AND id = $2 RETURNING id`, node.Key, inviteID)
		return err
	})
}

// CleanUp deletes invitations that have expired.
func (svc *Service) CleanUp(ctx context.Context) error {
	_, err := svc.Access.Pool.Exec(ctx, `DELETE FROM invites WHERE expires_at < $1`, svc.Access.Now())
	return err
}
