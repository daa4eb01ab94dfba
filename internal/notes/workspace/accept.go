package workspace

import (
	"cmp"
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/settings"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Signup is the account that someone who is not signed in asks for with an invitation.
type Signup struct {
	Username string `json:"username,omitempty"`
	Password string `json:"password,omitempty"`
	Email    string `json:"email,omitempty" doc:"The invitation's, if it has one"`
}

// Acceptance is the membership that an invitation gave.
type Acceptance struct {
	WorkspaceID string `json:"workspaceId"`
	group.Holder
}

// Offer is what an invitation would give.
type Offer struct {
	WorkspaceName string    `json:"workspaceName"`
	Role          Role      `json:"role"`
	SenderName    string    `json:"senderName"`
	ExpiresAt     time.Time `json:"expiresAt"`
}

// Offer is for those who could accept the invitation now. Anyone else is refused as Accept would refuse them.
func (svc *Service) Offer(ctx context.Context, actor access.Actor, token string) (Offer, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (Offer, error) {
		invite, err := openInvite(ctx, s, token)
		if err != nil {
			return Offer{}, err
		}
		return db.Only(db.All(ctx, s, pgx.RowToStructByPos[Offer], `
			SELECT w.name, i.role, sender.username, i.expires_at
			FROM invites i JOIN workspaces w ON w.key = i.workspace_key JOIN users sender ON sender.id = i.sender_id
			WHERE i.id = $1`, invite.ID))
	})
}

// Accept uses up an invitation, for the actor or for a new account. It never lowers a role.
func (svc *Service) Accept(ctx context.Context, actor access.Actor, token string, signup Signup) (Acceptance, error) {
	// Checked before hashing too, so that only the holder of an invitation can keep the hasher busy.
	invite, err := access.Query(ctx, svc.Access, actor, func(s *access.Scope) (Invite, error) {
		return openInvite(ctx, s, token)
	})
	if err != nil {
		return Acceptance{}, err
	}
	var applicant account.Applicant
	if actor.UserID == "" {
		if signup == (Signup{}) {
			return Acceptance{}, fault.New(fault.Unauthenticated, "unauthenticated",
				"sign in to accept, or send a username and password for a new account")
		}
		newUser := account.NewUser{
			Username: signup.Username,
			Password: signup.Password,
			Email:    cmp.Or(field.OrZero(invite.Email), signup.Email),
		}
		if applicant, err = svc.Accounts.Vet(ctx, newUser); err != nil {
			return Acceptance{}, err
		}
	} else if signup != (Signup{}) {
		return Acceptance{}, fault.Field("username", "and password are only for someone who is not signed in")
	}

	return access.Change(ctx, svc.Access, actor, func(tx *access.Tx) (Acceptance, error) {
		invite, err := openInvite(ctx, tx.Scope, token)
		if err != nil {
			return Acceptance{}, err
		}
		userID := actor.UserID
		if userID == "" {
			user, err := account.Admit(ctx, tx, applicant)
			if err != nil {
				return Acceptance{}, err
			}
			userID = user.ID
		}
		holder, err := redeem(ctx, tx, invite, access.User.Ref(userID))
		return Acceptance{invite.WorkspaceID, holder}, err
	})
}

// TakeInvitation is Accept for an account that the identity provider is about to bring.
// It returns no claim for an invitation that could not create that account.
func TakeInvitation(ctx context.Context, tx *access.Tx, token, verifiedEmail string) (account.Claim, error) {
	invite, err := openInvite(ctx, tx.Scope, token)
	if fault.IsRefusal(err) || invite.Email != nil && field.Fold(*invite.Email) != field.Fold(verifiedEmail) {
		return nil, nil
	}
	return func(ctx context.Context, tx *access.Tx, userID string) error {
		_, err := redeem(ctx, tx, invite, access.User.Ref(userID))
		return err
	}, err
}

// openInvite returns an invitation that the actor may use now.
func openInvite(ctx context.Context, s *access.Scope, token string) (Invite, error) {
	invalid := fault.New(fault.NotFound, "not_found", "the invitation is unknown, used, expired or withdrawn")
	invite, err := db.One(ctx, s, pgx.RowToStructByPos[Invite], invalid, `
		SELECT `+inviteColumns+` FROM `+inviteTables+` JOIN users sender ON sender.id = i.sender_id
		WHERE i.token_hash = $1 AND i.expires_at > $2 AND n.trashed_with IS NULL AND sender.is_active
			AND $3 <> ALL(i.barred)`,
		account.HashToken(token), s.Now, s.Actor.UserID)
	if err != nil {
		return invite, err
	}
	sender := access.User.Ref(invite.InvitedBy)
	if mayInvite, err := s.CheckFor(ctx, sender, access.Workspace.Ref(invite.WorkspaceID),
		access.Manage); err != nil || !mayInvite {
		return invite, cmp.Or[error](err, invalid)
	}
	switch s.Actor.UserID {
	case "":
		return invite, requireMayCreateAccount(ctx, s, sender)
	case invite.InvitedBy:
		return invite, fault.New(fault.Forbidden, "self_grant",
			"this invitation is your own: send its link to somebody else")
	default:
		return invite, requireAddressee(ctx, s, invite)
	}
}

func requireMayCreateAccount(ctx context.Context, s *access.Scope, sender access.Ref) error {
	if chosen, err := settings.Load(ctx, s); err != nil || chosen.OpenInvites {
		return err
	}
	isAdmin, err := s.CheckFor(ctx, sender, access.Instance, access.Administer)
	if err == nil && !isAdmin {
		return fault.New(fault.Forbidden, "account_required",
			"this invitation cannot create an account: sign in to accept it")
	}
	return err
}

func requireAddressee(ctx context.Context, s *access.Scope, invite Invite) error {
	if invite.Email == nil {
		return nil
	}
	matches, err := db.Value[bool](ctx, s, `SELECT EXISTS (SELECT FROM users WHERE id = $1 AND email_key = $2)`,
		s.Actor.UserID, field.Fold(*invite.Email))
	if err == nil && !matches {
		return fault.Denied("this invitation is for an account with another e-mail address")
	}
	return err
}

func redeem(ctx context.Context, tx *access.Tx, invite Invite, user access.Ref) (none group.Holder, _ error) {
	if _, err := tx.Exec(ctx, `DELETE FROM invites WHERE id = $1`, invite.ID); err != nil {
		return none, err
	}
	node, err := tree.Find(ctx, tx, access.Workspace.Ref(invite.WorkspaceID))
	if err != nil {
		return none, err
	}
	held, err := directAssignment(ctx, tx.Scope, node, user)
	if err != nil {
		return none, err
	}
	if offered := (assignment{base: invite.Role}); held.isWithin(offered) && !offered.isWithin(held) {
		if err := recordDecision(ctx, tx, node, user, assignment{}, offered); err != nil {
			return none, err
		}
		if _, err := offered.give(ctx, tx, &invite.InvitedBy, node.Ref, user); err != nil {
			return none, err
		}
		held = offered
	}
	grant, err := group.GrantOf(ctx, tx.Scope, node.Ref, user.ID())
	if err != nil {
		return none, err
	}
	return held.holder(ctx, tx, grant)
}
