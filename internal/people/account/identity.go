package account

import (
	"cmp"
	"context"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/people/names"
	"github.com/ambit/ambit/internal/people/oidc"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Methods are the ways to sign in beside a password.
type Methods struct {
	OIDC *string `json:"oidc" doc:"The identity provider's name, or null"`
}

// Methods is for anyone.
func (svc *Service) Methods(context.Context, access.Actor) (Methods, error) {
	return Methods{field.OrNil(svc.Provider.Name())}, nil
}

// LoginWithProvider is for anyone.
// The account is the one with the provider's issuer and subject, and is made at its first sign-in.
func (svc *Service) LoginWithProvider(ctx context.Context, client Client, answer oidc.Answer) (Session, error) {
	if err := svc.requireFewFailures(ctx, client); err != nil {
		return Session{}, err
	}
	identity, err := svc.Provider.Finish(ctx, answer)
	if fault.Is(err, fault.Unauthenticated) {
		return Session{}, cmp.Or(svc.countFailure(ctx, client), svc.recordFailure(ctx, client, "", err), err)
	}
	var session Session
	if err == nil {
		session, err = svc.signInAs(ctx, client, identity, answer.Invitation)
	}
	if fault.Is(err, fault.Forbidden) {
		return Session{}, cmp.Or(svc.recordFailure(ctx, client, "", err), err)
	}
	return session, err
}

func (svc *Service) signInAs(
	ctx context.Context, client Client, identity oidc.Identity, invitation string,
) (Session, error) {
	return access.Change(ctx, svc.Access, access.Actor{}, func(tx *access.Tx) (Session, error) {
		user, err := svc.accountOf(ctx, tx, identity, invitation)
		if err != nil {
			return Session{}, err
		}
		if !user.IsActive {
			return Session{}, fault.New(fault.Unauthenticated, "invalid_credentials", "this account is deactivated")
		}
		if identity.Groups != nil {
			if err := group.FollowProvider(ctx, tx, user.ID, identity.Groups); err != nil {
				return Session{}, err
			}
		}
		return svc.startSession(ctx, tx, user.ID, client, identity.ProvedAt)
	})
}

// accountOf takes an existing account for a new subject only if both sides have verified its address,
// and that passes by no second factor.
func (svc *Service) accountOf(
	ctx context.Context, tx *access.Tx, identity oidc.Identity, invitation string,
) (User, error) {
	id, err := holderOf(ctx, tx, identity)
	if err != nil {
		return User{}, err
	}
	if id != "" {
		return findUser(ctx, tx, id)
	}
	email, err := ParseEmail(identity.VerifiedEmail)
	if err != nil {
		email = ""
	}
	id, err = db.One(ctx, tx, pgx.RowTo[string], nil, `
		SELECT id FROM users WHERE email_key = $1 AND is_email_verified AND totp_secret IS NULL
			AND NOT EXISTS (SELECT FROM identities WHERE user_id = id AND issuer = $2)`,
		field.Fold(email), identity.Issuer)
	if err == nil && id == "" {
		id, err = svc.signUp(ctx, tx, identity.Name, email, invitation)
	}
	if err != nil {
		return User{}, err
	}
	if err := link(ctx, tx, identity, id); err != nil {
		return User{}, err
	}
	return findUser(ctx, tx, id)
}

// holderOf returns the id of the account that an identity signs in to, or "".
func holderOf(ctx context.Context, q db.Querier, identity oidc.Identity) (string, error) {
	return db.One(ctx, q, pgx.RowTo[string], nil,
		`SELECT user_id FROM identities WHERE issuer = $1 AND subject = $2`, identity.Issuer, identity.Subject)
}

func link(ctx context.Context, tx *access.Tx, identity oidc.Identity, userID string) error {
	tx.Audit("account.link", access.User.Ref(userID))
	_, err := tx.Exec(ctx, `INSERT INTO identities VALUES ($1, $2, $3)`, identity.Issuer, identity.Subject, userID)
	return err
}

// signUp uses the invitation up, so that one link makes one account.
func (svc *Service) signUp(ctx context.Context, tx *access.Tx, name, verifiedEmail, invitation string) (string, error) {
	claim, err := svc.ClaimInvitation(ctx, tx, invitation, verifiedEmail)
	if err == nil && claim == nil {
		err = svc.Provider.Config.RequireSignUp()
	}
	if err != nil {
		return "", err
	}
	id, err := createExternalUser(ctx, tx, name, verifiedEmail)
	if err == nil && claim != nil {
		err = claim(ctx, tx, id)
	}
	return id, err
}

// createExternalUser creates an account without a password.
// A name that is taken gets a number, and an address that is taken is left out.
func createExternalUser(ctx context.Context, tx *access.Tx, wanted, verifiedEmail string) (id string, err error) {
	const roomForNumber = 8
	// With an @, a name could keep somebody else from ever having their own address.
	wanted, _, _ = strings.Cut(names.Visible(wanted), "@")
	letters := []rune(wanted)
	wanted = cmp.Or(strings.TrimSpace(string(letters[:min(len(letters), maxUsername-roomForNumber)])), "user")
	a := Applicant{username: wanted, role: Regular}
	for number := 2; ; number++ {
		holder, err := idOf(ctx, tx, a.username)
		if err != nil {
			return "", err
		}
		hasLookAlike, err := usernames.IsTaken(ctx, tx, a.username, "")
		if err != nil {
			return "", err
		}
		if holder == "" && !hasLookAlike {
			break
		}
		a.username = wanted + "-" + strconv.Itoa(number)
	}
	if holder, err := idOf(ctx, tx, verifiedEmail); err != nil {
		return "", err
	} else if holder == "" {
		a.email = verifiedEmail
	}
	user, err := Admit(ctx, tx, a)
	if err == nil && a.email != "" {
		_, err = tx.Exec(ctx, `UPDATE users SET is_email_verified = true WHERE id = $1`, user.ID)
	}
	return user.ID, err
}
