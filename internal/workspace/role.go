package workspace

import (
	"slices"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/field"
)

// Role is a member's relation to a workspace.
type Role string

// The roles.
const (
	Viewer      Role = "viewer"
	Participant Role = "participant"
	Editor      Role = "editor"
	Moderator   Role = "moderator"
	Admin       Role = "admin"
	Owner       Role = "owner"
)

const handOver access.Permission = "hand_over"

// Each role is known by the permission that it adds to the one before.
var (
	roles     = []Role{Viewer, Participant, Editor, Moderator, Admin, Owner}
	roleMarks = []access.Permission{access.Read, access.AddChild, "edit", "moderate", access.Manage, handOver}
)

func parseRole(value string) (Role, error) { return field.Enum("role", value, roles...) }

func (r Role) isBelow(other Role) bool { return slices.Index(roles, r) < slices.Index(roles, other) }

func (r Role) tuple(workspace, member access.Ref) access.Tuple {
	return access.Tuple{Resource: workspace, Relation: string(r), Subject: member}
}

// roleShownBy returns the highest role whose mark is among those held, or nil for a visitor.
func roleShownBy(held []access.Permission) *Role {
	if len(held) == 0 {
		return nil
	}
	return new(roles[slices.Index(roleMarks, held[len(held)-1])])
}
