package httpapi

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/people/account"
	"github.com/ambit/ambit/internal/people/oidc"
	"github.com/ambit/ambit/internal/platform/page"
)

// Renewal is a request for new tokens.
type Renewal struct {
	RefreshToken string `json:"refreshToken"`
}

func (a *api) authRoutes() {
	a.tag = "Sign-in"
	answer(a, "POST /api/auth/login", "Sign in",
		func(ctx context.Context, _ access.Actor, in *withBody[account.Credentials]) (account.Session, error) {
			return a.Accounts.Login(ctx, requestOf(ctx).client, in.Body)
		})
	answer(a, "POST /api/auth/refresh", "Trade a refresh token for new tokens",
		func(ctx context.Context, _ access.Actor, in *withBody[Renewal]) (account.Session, error) {
			return a.Accounts.Refresh(ctx, in.Body.RefreshToken)
		})
	perform(a, "POST /api/auth/logout", "End this session",
		func(ctx context.Context, actor access.Actor, _ *noInput) error {
			return a.Accounts.Logout(ctx, actor)
		})
	answer(a, "POST /api/auth/elevate", "Give your password again, for 15 minutes of elevation",
		func(ctx context.Context, actor access.Actor, in *withBody[account.Proof]) (account.Elevation, error) {
			return a.Accounts.Elevate(ctx, actor, requestOf(ctx).client, in.Body)
		})
	answer(a, "GET /api/auth/sessions", "List your sessions", fromPage(a.Accounts.Devices))
	perform(a, "DELETE /api/auth/sessions", "End all your sessions",
		func(ctx context.Context, actor access.Actor, _ *noInput) error {
			return a.Accounts.EndAllSessions(ctx, actor)
		})
	perform(a, "DELETE /api/auth/sessions/{id}", "End one of your sessions", onID(a.Accounts.EndSession))
	answer(a, "GET /api/auth/keys", "List your API keys", fromPage(a.Accounts.Keys))
	answer(a, "POST /api/auth/keys", "Create an API key", fromBody(a.Accounts.CreateKey), created)
	perform(a, "DELETE /api/auth/keys/{id}", "Revoke an API key", onID(a.Accounts.RevokeKey))
	answer(a, "GET /api/auth/me", "Read your account", fromActor(a.Accounts.Me))
	answer(a, "GET /api/auth/permissions", "Describe what your instance role allows", fromActor(a.Accounts.Permissions))
	answer(a, "PUT /api/auth/profile", "Change your profile or preferences",
		func(ctx context.Context, actor access.Actor, in *withBody[account.ProfilePatch]) (account.User, error) {
			return a.Accounts.Update(ctx, actor, actor.UserID, account.UserPatch{ProfilePatch: in.Body})
		})
	perform(a, "PUT /api/auth/password", "Change your password, ending all your sessions",
		func(ctx context.Context, actor access.Actor, in *withBody[account.PasswordChange]) error {
			return a.Accounts.ChangePassword(ctx, actor, requestOf(ctx).client, actor.UserID, in.Body)
		})
}

func (a *api) providerRoutes() {
	answer(a, "GET /api/auth/methods", "Name the ways to sign in", fromActor(a.Accounts.Methods))
	answer(a, "POST /api/auth/oidc/start", "Begin a sign-in with the identity provider",
		func(ctx context.Context, _ access.Actor, in *withBody[oidc.Request]) (oidc.Departure, error) {
			return a.Accounts.Provider.Start(ctx, in.Body)
		})
	answer(a, "POST /api/auth/oidc/finish", "Trade the identity provider's answer for a session",
		func(ctx context.Context, _ access.Actor, in *withBody[oidc.Answer]) (account.Session, error) {
			return a.Accounts.LoginWithProvider(ctx, requestOf(ctx).client, in.Body)
		})
	answer(a, "GET /api/auth/oidc/link", "Tell whether the identity provider signs you in", fromActor(a.Accounts.Link))
	answer(a, "POST /api/auth/oidc/link", "Link the identity provider's answer to your account",
		fromBody(a.Accounts.LinkProvider))
	perform(a, "DELETE /api/auth/oidc/link", "Unlink the identity provider",
		func(ctx context.Context, actor access.Actor, _ *noInput) error {
			return a.Accounts.UnlinkProvider(ctx, actor)
		})
}

func (a *api) totpRoutes() {
	answer(a, "POST /api/auth/totp", "Get a secret for an authenticator app", fromActor(a.Accounts.OfferTOTP))
	answer(a, "POST /api/auth/totp/confirm", "Turn the second factor on", fromBody(a.Accounts.ConfirmTOTP))
	answer(a, "POST /api/auth/totp/recovery-codes", "Replace your recovery codes",
		fromActor(a.Accounts.RenewRecoveryCodes))
	perform(a, "DELETE /api/users/{id}/totp", "Turn a user's second factor off", onID(a.Accounts.RemoveTOTP))
}

func (a *api) userRoutes() {
	type search struct {
		Query string `query:"q" doc:"Any part of a username"`
		page.Request
	}
	type deletion struct {
		ID         string `path:"id"`
		TransferTo string `query:"transferTo" doc:"The user who gets what this one owns"`
	}

	a.tag = "Users"
	answer(a, "GET /api/users", "List users", fromPage(a.Accounts.List))
	answer(a, "GET /api/users/search", "Find people to share with",
		func(ctx context.Context, _ access.Actor, in *search) (page.List[account.Person], error) {
			return a.Accounts.Search(ctx, in.Query, in.Request)
		})
	answer(a, "POST /api/users", "Create a user", fromBody(a.Accounts.Create), created)
	answer(a, "GET /api/users/{id}", "Read a user", fromID(a.Accounts.Get))
	answer(a, "PUT /api/users/{id}", "Change a user", fromIDAndBody(a.Accounts.Update))
	perform(a, "DELETE /api/users/{id}", "Delete a user",
		func(ctx context.Context, actor access.Actor, in *deletion) error {
			return a.Accounts.Delete(ctx, actor, in.ID, in.TransferTo)
		})
	perform(a, "POST /api/users/{id}/change-password", "Set a user's password, ending all their sessions",
		func(ctx context.Context, actor access.Actor, in *idAndBody[account.PasswordChange]) error {
			return a.Accounts.ChangePassword(ctx, actor, requestOf(ctx).client, in.ID, in.Body)
		})
	answer(a, "POST /api/users/{id}/unlock", "Unlock an account", fromID(a.Accounts.Unlock))
}
