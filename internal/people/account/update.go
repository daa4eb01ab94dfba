package account

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

const maxObjectBytes = 16 << 10

// UserPatch changes the fields that it holds.
type UserPatch struct {
	Username        *string         `json:"username,omitempty"`
	Email           field.Clearable `json:"email,omitempty"`
	Role            *string         `json:"role,omitempty" enum:"admin,manager,developer,user,viewer"`
	IsActive        *bool           `json:"isActive,omitempty"`
	IsEmailVerified *bool           `json:"isEmailVerified,omitempty"`
	ProfilePatch
}

// ProfilePatch replaces each object that it holds.
type ProfilePatch struct {
	Profile     jsontext.Value `json:"profile,omitempty"`
	Preferences jsontext.Value `json:"preferences,omitempty"`
}

// Update needs, for each field that changes, the permission that authorizeChanges names.
func (svc *Service) Update(ctx context.Context, actor access.Actor, id string, patch UserPatch) (User, error) {
	return access.Change(ctx, svc.Access, actor, func(tx *access.Tx) (User, error) {
		before, err := openUser(ctx, tx.Scope, id)
		if err != nil {
			return User{}, err
		}
		after, err := patch.applyTo(before)
		if err != nil {
			return User{}, err
		}
		if err := cmp.Or(authorizeChanges(ctx, tx.Scope, before, after), requireVisible(before, after)); err != nil {
			return User{}, err
		}
		if after.Username != before.Username {
			if err := requireFreeUsername(ctx, tx, after.Username, id); err != nil {
				return User{}, err
			}
		}
		_, err = tx.Exec(ctx, `
			UPDATE users SET username = $2, username_key = $3, email = $4, email_key = $5, role = $6, is_active = $7,
				is_email_verified = $8, profile = $9, preferences = $10, updated_at = $11, name_skeletons = NULL
			WHERE id = $1`,
			id, after.Username, field.Fold(after.Username), after.Email,
			field.OrNil(field.Fold(field.OrZero(after.Email))),
			after.Role, after.IsActive, after.IsEmailVerified, string(after.Profile), string(after.Preferences), tx.Now)
		if err != nil {
			return User{}, explainTaken(err)
		}
		if err := requireOwnSignInNames(ctx, tx, id); err != nil {
			return User{}, err
		}
		if changed := changedFields(before, after); len(changed) > 0 {
			tx.Audit("account.update", access.User.Ref(id), "fields", changed, "role", after.Role, "isActive",
				after.IsActive)
		}
		if before.IsActive && !after.IsActive {
			if err := endSessions(ctx, tx, id); err != nil {
				return User{}, err
			}
			if err := tree.RequireAdminsBeside(ctx, tx, id); err != nil {
				return User{}, err
			}
		}
		if err := switchRole(ctx, tx, id, before.Role, after.Role); err != nil {
			return User{}, err
		}
		if err := requireAnAdmin(ctx, tx); err != nil {
			return User{}, err
		}
		return findUser(ctx, tx, id)
	})
}

func (p UserPatch) applyTo(user User) (_ User, err error) {
	if p.Username != nil {
		if user.Username, err = field.Name("username", *p.Username, maxUsername); err != nil {
			return user, err
		}
	}
	if p.Email.Sent {
		email, err := ParseEmail(p.Email.Value)
		if err != nil {
			return user, err
		}
		user.IsEmailVerified = user.IsEmailVerified && field.Fold(email) == field.Fold(field.OrZero(user.Email))
		user.Email = field.OrNil(email)
	}
	if p.Role != nil {
		if user.Role, err = parseRole(*p.Role); err != nil {
			return user, err
		}
	}
	field.Assign(&user.IsActive, p.IsActive)
	field.Assign(&user.IsEmailVerified, p.IsEmailVerified)
	if user.Profile, err = objectOr("profile", p.Profile, user.Profile); err != nil {
		return user, err
	}
	user.Preferences, err = objectOr("preferences", p.Preferences, user.Preferences)
	return user, err
}

func changedFields(before, after User) (names []string) {
	for name, isSame := range map[string]bool{
		"username": before.Username == after.Username, "email": field.OrZero(before.Email) == field.OrZero(after.Email),
		"role": before.Role == after.Role, "isActive": before.IsActive == after.IsActive,
		"isEmailVerified": before.IsEmailVerified == after.IsEmailVerified,
		"profile":         bytes.Equal(before.Profile, after.Profile),
	} {
		if !isSame {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

func objectOr(name string, sent, stored jsontext.Value) (jsontext.Value, error) {
	if sent == nil {
		return stored, nil
	}
	if sent.Kind() != jsontext.KindBeginObject || len(sent) > maxObjectBytes {
		return nil, fault.Field(name, "must be an object of at most %d bytes", maxObjectBytes)
	}
	return sent, nil
}

func authorizeChanges(ctx context.Context, s *access.Scope, before, after User) error {
	account := access.Account.Ref(before.ID)
	for _, rule := range []struct {
		applies    bool
		permission access.Permission
		reason     string
	}{
		{
			after.Username != before.Username || field.OrZero(after.Email) != field.OrZero(before.Email) ||
				after.IsEmailVerified != before.IsEmailVerified,
			access.Administer, "admins change username, email or isEmailVerified",
		},
		{after.Role != before.Role && !after.Role.isSupervised(), access.Administer, "admins make admins and managers"},
		{
			after.Role != before.Role || after.IsActive != before.IsActive, access.Supervise,
			"this user's supervisors change role or isActive",
		},
		{
			!bytes.Equal(after.Profile, before.Profile), access.EditProfile,
			"its holder and their supervisors change a profile",
		},
		{
			!bytes.Equal(after.Preferences, before.Preferences), access.EditProfile,
			"their holder and supervisors change preferences",
		},
	} {
		if !rule.applies {
			continue
		}
		if err := s.Require(ctx, account, rule.permission, rule.reason); err != nil {
			return err
		}
		if err := s.Actor.RequireFullKey(); err != nil && rule.permission != access.EditProfile {
			return err
		}
	}
	return nil
}
