package account

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
)

// Entitlement is something that an instance role allows.
type Entitlement struct {
	Resource   string   `json:"resource"`
	Action     string   `json:"action"`
	Conditions []string `json:"conditions" nullable:"false" doc:"One of these must hold. With none, it is always allowed"`
}

// Entitlements describes a user's role, for a client to choose what to show. No request is decided by it.
type Entitlements struct {
	Role        Role          `json:"role" enum:"admin,manager,developer,user,viewer"`
	Permissions []Entitlement `json:"permissions" nullable:"false"`
}

// The permissions on the instance that only this description asks for.
const (
	work access.Permission = "work"
	use  access.Permission = "use"
)

var onTask = []string{"creator", "assignee", "collaborator", "watcher"}

// entitlements gives each action its conditions under the first permission on the instance that the user holds.
var entitlements = []struct {
	resource   string
	actions    []string
	needs      access.Permission
	conditions []string
}{
	{"tasks", []string{"create"}, access.CreateTask, nil},
	{"tasks", []string{"read", "update", "delete"}, access.Administer, nil},
	{"tasks", []string{"read"}, access.Supervise, append(onTask, "team")},
	{"tasks", []string{"read"}, use, onTask},
	{"tasks", []string{"update"}, access.Supervise, []string{"creator", "assignee", "team"}},
	{"tasks", []string{"update"}, work, []string{"creator", "assignee"}},
	{"tasks", []string{"delete"}, work, []string{"creator"}},
	{"users", []string{"create", "read", "update", "delete"}, access.Administer, nil},
	{"users", []string{"read", "update"}, access.Supervise, []string{"self", "supervised"}},
	{"users", []string{"read", "update"}, use, []string{"self"}},
	{"groups", []string{"create", "read"}, use, nil},
	{"groups", []string{"update", "delete"}, access.Administer, nil},
	{"groups", []string{"update", "delete"}, use, []string{"creator"}},
	{"templates", []string{"read"}, access.ReadAutomation, nil},
	{"templates", []string{"create", "update", "delete"}, access.ManageAutomation, nil},
	{"automation", []string{"read"}, access.ReadAutomation, nil},
	{"automation", []string{"create", "update", "delete"}, access.ManageAutomation, nil},
	{"analytics", []string{"read"}, access.Administer, nil},
	{"analytics", []string{"read"}, use, []string{"readable"}},
	{"settings", []string{"read", "update"}, access.Administer, nil},
	{"audit", []string{"read"}, access.Administer, nil},
	{"audit", []string{"read"}, use, []string{"workspace_admin"}},
	{"backup", []string{"read"}, access.Administer, nil},
}

// Permissions is for anyone signed in, about themselves.
func (svc *Service) Permissions(ctx context.Context, actor access.Actor) (Entitlements, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (described Entitlements, err error) {
		held := map[access.Permission]bool{}
		listed := map[[2]string]bool{}
		for _, row := range entitlements {
			if _, asked := held[row.needs]; !asked {
				if held[row.needs], err = s.Check(ctx, access.Instance, row.needs); err != nil {
					return described, err
				}
			}
			for _, action := range row.actions {
				if pair := [2]string{row.resource, action}; held[row.needs] && !listed[pair] {
					listed[pair] = true
					described.Permissions = append(described.Permissions,
						Entitlement{row.resource, action, row.conditions})
				}
			}
		}
		user, err := findUser(ctx, s, actor.UserID)
		described.Role = user.Role
		return described, err
	})
}
