package account

import (
	"cmp"
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/people/password"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
)

// The account that the first start creates.
const (
	FirstAdmin      = "admin"
	DefaultPassword = "admin123"
)

const (
	maxUsername = 64
	maxEmail    = 254
)

// NewUser is a request for an account.
type NewUser struct {
	Username string `json:"username"`
	Password string `json:"password"`
	Email    string `json:"email,omitempty"`
	Role     string `json:"role,omitempty" enum:"admin,manager,developer,user,viewer"`
}

// Applicant is a valid NewUser whose password is hashed: the slow part, done before a transaction.
type Applicant struct {
	username, email, passwordHash string
	role                          Role
}

// Create is for admins.
func (svc *Service) Create(ctx context.Context, actor access.Actor, input NewUser) (User, error) {
	authorize := func(s *access.Scope) error {
		return cmp.Or(s.Require(ctx, access.Instance, access.Administer, "admins create users"), actor.RequireFullKey())
	}
	// Asked before hashing too, so that others cannot keep the hasher busy.
	if err := svc.Access.Look(ctx, actor, authorize); err != nil {
		return User{}, err
	}
	applicant, err := svc.Vet(ctx, input)
	if err != nil {
		return User{}, err
	}
	return access.Change(ctx, svc.Access, actor, func(tx *access.Tx) (User, error) {
		if err := authorize(tx.Scope); err != nil {
			return User{}, err
		}
		return Admit(ctx, tx, applicant)
	})
}

// Vet validates a request for an account.
func (svc *Service) Vet(ctx context.Context, input NewUser) (a Applicant, err error) {
	if a.username, err = field.Name("username", input.Username, maxUsername); err != nil {
		return a, err
	}
	if a.email, err = ParseEmail(input.Email); err != nil {
		return a, err
	}
	if err := requireVisible(User{}, User{Username: a.username, Email: field.OrNil(a.email)}); err != nil {
		return a, err
	}
	if a.role, err = parseRole(cmp.Or(input.Role, string(Regular))); err != nil {
		return a, err
	}
	if err := password.Check("password", input.Password); err != nil {
		return a, err
	}
	a.passwordHash, err = svc.Hasher.Hash(ctx, input.Password)
	return a, err
}

// Admit creates an account, its home and its membership of "All Users". The caller has checked the right.
func Admit(ctx context.Context, tx *access.Tx, a Applicant) (User, error) {
	id := field.NewID()
	if err := requireFreeUsername(ctx, tx, a.username, id); err != nil {
		return User{}, err
	}
	_, err := tx.Exec(ctx, `
		INSERT INTO users (id, username, username_key, email, email_key, role, password_hash, password_changed_at,
			created_at, updated_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $8, $8)`,
		id, a.username, field.Fold(a.username), field.OrNil(a.email), field.OrNil(field.Fold(a.email)), a.role,
		a.passwordHash, tx.Now)
	if err != nil {
		return User{}, explainTaken(err)
	}
	if err := requireOwnSignInNames(ctx, tx, id); err != nil {
		return User{}, err
	}
	tx.Audit("account.create", access.User.Ref(id), "role", a.role)
	err = tx.Link(ctx, append(a.role.tuples(id),
		access.Tuple{Resource: access.Account.Ref(id), Relation: "instance", Subject: access.Instance},
		access.Tuple{Resource: access.Account.Ref(id), Relation: "holder", Subject: access.User.Ref(id)})...)
	if err != nil {
		return User{}, err
	}
	if err := tree.AddHome(ctx, tx, id); err != nil {
		return User{}, err
	}
	if err := group.AddToAllUsers(ctx, tx, id); err != nil {
		return User{}, err
	}
	return findUser(ctx, tx, id)
}

// Bootstrap creates the first admin on an empty instance, and reports whether the default password stands.
// A chosen password replaces the default, then or later, but never one that a person set.
func (svc *Service) Bootstrap(ctx context.Context, chosenName, chosen string) (hasDefaultPassword bool, err error) {
	var isEmpty bool
	err = svc.Access.Pool.QueryRow(ctx,
		`SELECT count(*) = 0, coalesce(bool_or(has_default_password), false) FROM users`).
		Scan(&isEmpty, &hasDefaultPassword)
	if needsPassword := isEmpty || hasDefaultPassword && chosen != ""; err != nil || !needsPassword {
		return hasDefaultPassword, err
	}
	if chosen != "" {
		if err := password.Check(chosenName, chosen); err != nil {
			return false, err
		}
	}
	hash, err := svc.Hasher.Hash(ctx, cmp.Or(chosen, DefaultPassword))
	if err != nil {
		return false, err
	}
	return chosen == "", svc.Access.Apply(ctx, access.Actor{}, func(tx *access.Tx) error {
		if !isEmpty {
			id, err := db.Value[string](ctx, tx, `SELECT id FROM users WHERE has_default_password`)
			if err != nil {
				return err
			}
			return storePassword(ctx, tx, id, hash)
		}
		if err := group.CreateAllUsers(ctx, tx); err != nil {
			return err
		}
		admin, err := Admit(ctx, tx, Applicant{username: FirstAdmin, role: Admin, passwordHash: hash})
		if err != nil {
			return err
		}
		_, err = tx.Exec(ctx, `UPDATE users SET has_default_password = $2 WHERE id = $1`, admin.ID, chosen == "")
		return err
	})
}
