// Package account manages users, their passwords and their sessions.
package account

import (
	"context"
	"time"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/people/oidc"
	"github.com/ambit/ambit/internal/people/password"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/seal"
)

// Service is everything that can be done with accounts.
type Service struct {
	Access    *access.Engine
	Hasher    *password.Hasher
	Cursors   *seal.Box
	TokenKey  []byte
	Provider  *oidc.Provider
	EncryptID EncryptID
	// BeforeDelete lets the features that hold things of a user's pass them to the heir. Without one, heirID is empty.
	BeforeDelete []func(ctx context.Context, tx *access.Tx, userID, heirID string) error
	// ClaimForDID takes what has been waiting for a DID, before its account is made.
	ClaimForDID func(ctx context.Context, tx *access.Tx, did string) (Claim, error)
	// ClaimInvitation does the same for an invitation. The claim is nil unless that may create this account.
	ClaimInvitation func(ctx context.Context, tx *access.Tx, token, verifiedEmail string) (Claim, error)

	recent recentCallers
}

// Claim gives a new account what was waiting for it.
type Claim = func(ctx context.Context, tx *access.Tx, userID string) error

// User is an account, as its holder and their supervisors see it.
type User struct {
	ID                  string         `json:"id"`
	Username            string         `json:"username"`
	Email               *string        `json:"email"`
	Role                Role           `json:"role" enum:"admin,manager,developer,user,viewer"`
	IsActive            bool           `json:"isActive"`
	IsEmailVerified     bool           `json:"isEmailVerified"`
	DID                 *string        `json:"did"`
	Profile             jsontext.Value `json:"profile"`
	Preferences         jsontext.Value `json:"preferences"`
	CreatedAt           time.Time      `json:"createdAt"`
	UpdatedAt           time.Time      `json:"updatedAt"`
	LastLoginAt         *time.Time     `json:"lastLoginAt"`
	PasswordChangedAt   time.Time      `json:"passwordChangedAt"`
	FailedLoginAttempts int            `json:"failedLoginAttempts"`
	LockedUntil         *time.Time     `json:"lockedUntil"`
	MustChangePassword  bool           `json:"mustChangePassword"`
	HasPassword         bool           `json:"hasPassword"`
	HasTOTP             bool           `json:"hasTotp"`
	RecoveryCodesLeft   int            `json:"recoveryCodesLeft"`
}

// Person is what anyone signed in may know of a user.
type Person struct {
	ID       string `json:"id"`
	Username string `json:"username"`
}

const userColumns = `id, username, email, role, is_active, is_email_verified, did, profile, preferences,
		created_at, updated_at,
	last_login_at, password_changed_at, failed_login_attempts, locked_until, has_default_password,
	password_hash <> '', totp_secret IS NOT NULL, cardinality(recovery_codes)`

func findUser(ctx context.Context, q db.Querier, id string) (User, error) {
	return db.One(ctx, q, pgx.RowToStructByPos[User], fault.Missing("user"),
		`SELECT `+userColumns+` FROM users WHERE id = $1`, id)
}

// openUser returns a user whom the actor may view.
func openUser(ctx context.Context, s *access.Scope, id string) (User, error) {
	user, err := findUser(ctx, s, id)
	if err != nil {
		return User{}, err
	}
	visible, err := s.Check(ctx, access.Account.Ref(id), access.View)
	if err == nil && !visible {
		err = fault.Missing("user")
	}
	return user, err
}

// Me returns the actor's own account.
func (svc *Service) Me(ctx context.Context, actor access.Actor) (User, error) {
	return findUser(ctx, svc.Access.Pool, actor.UserID)
}

// Get is for the account's holder and its supervisors.
func (svc *Service) Get(ctx context.Context, actor access.Actor, id string) (User, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (User, error) { return openUser(ctx, s, id) })
}

// List is for admins and managers, and holds the accounts that they may view.
func (svc *Service) List(ctx context.Context, actor access.Actor, request page.Request) (page.List[User], error) {
	listing := page.Of(svc.Cursors, "users", request, func(u User) string { return field.Fold(u.Username) })
	return access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[string]) ([]User, error) {
			if err := s.Require(ctx, access.Instance, access.Supervise, "admins and managers list users"); err != nil {
				return nil, err
			}
			visible, err := s.Lookup(ctx, access.Account, access.View)
			if err != nil {
				return nil, err
			}
			return db.All(ctx, s, pgx.RowToStructByPos[User], `
			SELECT `+userColumns+` FROM users WHERE id = ANY($1) AND username_key > $2 ORDER BY username_key LIMIT $3`,
				db.Replan, visible, pager.After, pager.Fetch())
		})
}

// Search is for anyone signed in. It finds active users by a part of their username.
func (svc *Service) Search(ctx context.Context, query string, request page.Request) (page.List[Person], error) {
	listing := page.Of(svc.Cursors, "people", request, func(p Person) string { return field.Fold(p.Username) })
	return listing.Read(func(pager page.Pager[string]) ([]Person, error) {
		return db.All(ctx, svc.Access.Pool, pgx.RowToStructByPos[Person], `
			SELECT id, username FROM users WHERE is_active AND strpos(username_key, $1) > 0 AND username_key > $2
			ORDER BY username_key LIMIT $3`, field.Fold(query), pager.After, pager.Fetch())
	})
}
