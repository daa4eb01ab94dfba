package workspace

import (
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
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
	roleMarks = []access.Permission{access.Read, "contribute", "edit", "moderate", access.Manage, handOver}
)

func (r Role) isBelow(other Role) bool { return slices.Index(roles, r) < slices.Index(roles, other) }

func (r Role) tuple(workspace, member access.Ref) access.Tuple {
	return access.Tuple{Resource: workspace, Relation: string(r), Subject: member}
}

// roleShownBy returns the highest role whose mark, and those of all below it, are held. A visitor has none.
func roleShownBy(held []access.Permission) (shown *Role) {
	for i := 0; i < len(roles) && slices.Contains(held, roleMarks[i]); i++ {
		shown = new(roles[i])
	}
	return shown
}

// Capability is one thing that a role allows. Each is also a permission on a workspace.
type Capability = access.Permission

// capabilities are in the order in which the built-in roles gain them, and covered says how many of them each role has.
var (
	capabilities = []Capability{
		access.Read, "create", "edit_own", "delete_own", "edit_any", "delete_any", access.Manage,
	}
	covered = map[Role]int{Viewer: 1, Participant: 4, Editor: 5, Moderator: 6, Admin: 7, Owner: 7}
)

// assignment is what a member can be given: a built-in role, or a custom one with the highest
// built-in role that it covers.
type assignment struct {
	base   Role
	custom *CustomRole
}

func (r CustomRole) assignment() assignment {
	p := assignment{base: Viewer, custom: &r}
	for _, role := range roles[:len(roles)-1] {
		if allOf(capabilities[:covered[role]], r.Capabilities) {
			p.base = role
		}
	}
	return p
}

func (p assignment) capabilities() []Capability {
	if p.custom != nil {
		return p.custom.Capabilities
	}
	return capabilities[:covered[p.base]]
}

func (p assignment) name() string {
	if p.custom != nil {
		return p.custom.Name
	}
	return string(p.base)
}

// isWithin reports whether the other allows all that p does.
func (p assignment) isWithin(other assignment) bool {
	return !other.base.isBelow(p.base) && allOf(p.capabilities(), other.capabilities())
}

func allOf(wanted, among []Capability) bool {
	return !slices.ContainsFunc(wanted, func(c Capability) bool { return !slices.Contains(among, c) })
}
