package account

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Role is a user's relation to the instance.
type Role string

// The instance roles.
const (
	Admin     Role = "admin"
	Manager   Role = "manager"
	Developer Role = "developer"
	Regular   Role = "user"
	Viewer    Role = "viewer"
)

func parseRole(value string) (Role, error) {
	return field.Enum("role", value, Admin, Manager, Developer, Regular, Viewer)
}

func (r Role) isSupervised() bool { return r != Admin && r != Manager }

// tuples are what holding the role consists of.
func (r Role) tuples(userID string) []access.Tuple {
	tuples := []access.Tuple{{Resource: access.Instance, Relation: string(r), Subject: access.User.Ref(userID)}}
	if r.isSupervised() {
		tuples = append(tuples, access.Tuple{
			Resource: access.Account.Ref(userID), Relation: "supervisor", Subject: access.Instance,
		})
	}
	return tuples
}

func switchRole(ctx context.Context, tx *access.Tx, userID string, from, to Role) error {
	if from == to {
		return nil
	}
	if err := tx.Unlink(ctx, from.tuples(userID)...); err != nil {
		return err
	}
	return tx.Link(ctx, to.tuples(userID)...)
}

// requireAnAdmin runs after a change to an account. Changes run one at a time, so two cannot both pass.
func requireAnAdmin(ctx context.Context, tx *access.Tx) error {
	remains, err := db.Value[bool](ctx, tx, `SELECT EXISTS (SELECT FROM users WHERE role = $1 AND is_active)`, Admin)
	if err == nil && !remains {
		return fault.New(fault.Conflict, "last_admin", "the instance must keep one active admin")
	}
	return err
}
