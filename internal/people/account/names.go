package account

import (
	"context"
	"net/mail"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/people/names"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

var usernames = names.Registry{Table: "users", Column: "username"}

// requireVisible judges only what changes, so that an account keeps a name that it already has.
func requireVisible(before, after User) error {
	if after.Username != before.Username {
		if err := names.RequireVisible("username", after.Username); err != nil {
			return err
		}
	}
	if after.Email == nil || *after.Email == field.OrZero(before.Email) {
		return nil
	}
	return names.RequireVisible("email", *after.Email)
}

func requireFreeUsername(ctx context.Context, tx *access.Tx, username, id string) error {
	isTaken, err := usernames.IsTaken(ctx, tx, username, id)
	if err == nil && isTaken {
		return names.Taken("username_taken", "username")
	}
	return err
}

// ParseEmail accepts a bare address, or nothing.
func ParseEmail(value string) (string, error) {
	value = strings.TrimSpace(value)
	if value == "" {
		return "", nil
	}
	if parsed, err := mail.ParseAddress(value); err != nil || parsed.Address != value {
		return "", fault.Field("email", "must be an address such as name@example.com")
	}
	return value, field.Text("email", value, maxEmail)
}

func explainTaken(err error) error {
	for _, name := range []string{"username", "email"} {
		if db.Violates(err, name+"_taken") {
			return taken(name)
		}
	}
	return err
}

func taken(name string) error {
	return fault.New(fault.Conflict, name+"_taken", "%s is already in use", name).At(name)
}

// requireOwnSignInNames keeps one user's username from being another's e-mail address, since either signs in.
func requireOwnSignInNames(ctx context.Context, tx *access.Tx, id string) error {
	clash, err := db.One(ctx, tx, pgx.RowTo[string], nil, `
		SELECT CASE WHEN other.email_key = u.username_key THEN 'username' ELSE 'email' END FROM users u, users other
		WHERE u.id = $1 AND other.id <> u.id
			AND (other.email_key = u.username_key OR other.username_key = u.email_key)`, id)
	if err == nil && clash != "" {
		return taken(clash)
	}
	return err
}
