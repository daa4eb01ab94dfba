package account

import (
	"cmp"
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/people/oidc"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// Link says whether the identity provider signs the caller in.
type Link struct {
	IsLinked bool `json:"isLinked"`
}

// isOurIssuer is SQL. The operator may have written the issuer with or without its last slash.
const isOurIssuer = `rtrim(issuer, '/') = rtrim($2, '/')`

// Link is for anyone signed in.
func (svc *Service) Link(ctx context.Context, actor access.Actor) (Link, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (Link, error) {
		isLinked, err := db.Value[bool](ctx, s,
			`SELECT EXISTS (SELECT FROM identities WHERE user_id = $1 AND `+isOurIssuer+`)`,
			actor.UserID, svc.Provider.Config.Issuer)
		return Link{isLinked}, err
	})
}

// requireFreshSession refuses a key, which could otherwise give its holder a session that outlasts it.
func requireFreshSession(actor access.Actor) error {
	if actor.SessionID == "" {
		return fault.Denied("only a session changes how its user signs in")
	}
	return actor.Assured(access.Elevated)
}

// LinkProvider is for an elevated session. From then on, whoever the provider's answer names signs in as its user.
func (svc *Service) LinkProvider(ctx context.Context, actor access.Actor, answer oidc.Answer) (Link, error) {
	if err := requireFreshSession(actor); err != nil {
		return Link{}, err
	}
	identity, err := svc.Provider.Finish(ctx, answer)
	if refusal := fault.From(err); fault.Is(err, fault.Unauthenticated) {
		// A 401 would say that the session has ended.
		return Link{}, fault.New(fault.Invalid, refusal.Code, "%s", refusal.Detail).At(refusal.Field).Because(err)
	}
	if err != nil {
		return Link{}, err
	}
	return access.Change(ctx, svc.Access, actor, func(tx *access.Tx) (Link, error) {
		holder, err := holderOf(ctx, tx, identity)
		if err != nil || holder == actor.UserID {
			return Link{true}, err
		}
		if holder != "" {
			return Link{}, fault.New(fault.Conflict, "identity_taken",
				"that sign-in belongs to another account here: ask an admin to delete it, with you as its heir")
		}
		err = link(ctx, tx, identity, actor.UserID)
		if db.Violates(err, "identities_user_id_issuer_key") {
			return Link{}, fault.New(fault.Conflict, "identity_taken",
				"your account is linked already: unlink it first")
		}
		return Link{true}, err
	})
}

// UnlinkProvider is for an elevated session of a user who has a password.
func (svc *Service) UnlinkProvider(ctx context.Context, actor access.Actor) error {
	return svc.Access.Apply(ctx, actor, func(tx *access.Tx) error {
		user, err := findUser(ctx, tx, actor.UserID)
		if err := cmp.Or(err, requireFreshSession(actor)); err != nil {
			return err
		}
		if !user.HasPassword {
			return fault.New(fault.Conflict, "no_password", "without a password you could not sign in again")
		}
		tx.Audit("account.unlink", actor.Subject())
		_, err = tx.Exec(ctx, `DELETE FROM identities WHERE user_id = $1 AND `+isOurIssuer,
			actor.UserID, svc.Provider.Config.Issuer)
		if err != nil {
			return err
		}
		// The provider could no longer take them out of its groups.
		return group.FollowProvider(ctx, tx, actor.UserID, nil)
	})
}
