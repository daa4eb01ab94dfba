package workspace

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/people/names"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/stale"
)

const (
	maxRoleName = 64
	roleColumns = `id, name, capabilities, created_at, updated_at`
)

// CustomRole is a named set of capabilities in one workspace.
type CustomRole struct {
	ID           string       `json:"id"`
	Name         string       `json:"name"`
	Capabilities []Capability `json:"capabilities" nullable:"false"`
	CreatedAt    time.Time    `json:"createdAt"`
	UpdatedAt    time.Time    `json:"updatedAt"`
}

// RolePatch sets the fields that it holds. A new role needs both.
type RolePatch struct {
	Name         *string  `json:"name,omitempty"`
	Capabilities []string `json:"capabilities,omitempty" enum:"read,create,edit_own,delete_own,edit_any,delete_any,manage" doc:"read is always among them"`
	ID           string   `json:"id,omitempty" hidden:"true"`
	field.Stamps
}

func (p RolePatch) applyTo(r CustomRole) (_ CustomRole, err error) {
	field.Assign(&r.Name, p.Name)
	if r.Name, err = field.Name("name", r.Name, maxRoleName); err != nil {
		return r, err
	}
	if p.Capabilities == nil && r.Capabilities != nil {
		return r, nil
	}
	if p.Capabilities == nil {
		return r, fault.Field("capabilities", "is required")
	}
	chosen := map[Capability]bool{access.Read: true}
	for _, name := range p.Capabilities {
		capability, err := field.Enum("capabilities", name, capabilities...)
		if err != nil {
			return r, err
		}
		chosen[capability] = true
	}
	// Whoever may do a thing to anyone's notes may do it to their own.
	chosen["edit_own"], chosen["delete_own"] = chosen["edit_own"] || chosen["edit_any"], chosen["delete_own"] ||
		chosen["delete_any"]
	r.Capabilities = slices.DeleteFunc(slices.Clone(capabilities), func(c Capability) bool { return !chosen[c] })
	if chosen[access.Manage] && len(r.Capabilities) < len(capabilities) {
		return r, fault.Field("capabilities",
			"can hold manage only with all the others, since a manager has full control")
	}
	return r, nil
}

// Roles is for the workspace's members. It lists the custom ones.
func (svc *Service) Roles(
	ctx context.Context, actor access.Actor, id string, request page.Request,
) (page.List[CustomRole], error) {
	listing := page.Of(svc.Cursors, "roles", request, func(r CustomRole) string { return field.Fold(r.Name) })
	return access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[string]) ([]CustomRole, error) {
			node, err := tree.Open(ctx, s, access.Workspace.Ref(id), access.Read)
			if err != nil {
				return nil, err
			}
			return db.All(ctx, s, pgx.RowToStructByPos[CustomRole],
				`SELECT `+roleColumns+` FROM roles WHERE workspace_key = $1 AND name_key > $2
				ORDER BY name_key LIMIT $3`,
				node.Key, pager.After, pager.Fetch())
		})
}

// CreateRole is for those who manage the workspace. They hold every capability, so no role exceeds its maker.
func (svc *Service) CreateRole(
	ctx context.Context, actor access.Actor, id string, patch RolePatch,
) (CustomRole, error) {
	return access.Change(ctx, svc.Access, actor, func(tx *access.Tx) (CustomRole, error) {
		node, err := tree.OpenToGovern(ctx, tx.Scope, access.Workspace.Ref(id))
		if err != nil {
			return CustomRole{}, err
		}
		return saveRole(ctx, tx, node, CustomRole{ID: field.NewID()}, patch)
	})
}

// UpdateRole is for those who manage the workspace. It holds at once for all who have the role.
func (svc *Service) UpdateRole(
	ctx context.Context, actor access.Actor, id, roleID string, patch RolePatch,
) (CustomRole, error) {
	return access.Change(ctx, svc.Access, actor, func(tx *access.Tx) (CustomRole, error) {
		node, before, holders, err := openRole(ctx, tx.Scope, id, roleID)
		if err != nil {
			return before, err
		}
		after, err := saveRole(ctx, tx, node, before, patch)
		if err != nil || slices.Equal(before.Capabilities, after.Capabilities) {
			return after, err
		}
		for _, holder := range holders {
			if err := authorizeRole(ctx, tx.Scope, node, holder.Subject, before.assignment(),
				after.assignment()); err != nil {
				return after, err
			}
		}
		for _, holder := range holders {
			if _, err := after.assignment().give(ctx, tx, holder.GrantedBy, node.Ref, holder.Subject); err != nil {
				return after, err
			}
		}
		return after, tree.RequireAdmin(ctx, tx, node.Ref)
	})
}

// DeleteRole is for those who manage the workspace, once nobody has the role.
func (svc *Service) DeleteRole(ctx context.Context, actor access.Actor, id, roleID string) error {
	return svc.Access.Apply(ctx, actor, func(tx *access.Tx) error {
		node, _, holders, err := openRole(ctx, tx.Scope, id, roleID)
		if err != nil {
			return err
		}
		if len(holders) > 0 {
			return fault.New(fault.Conflict, "role_in_use", "some members hold this role: give them another first")
		}
		tx.Audit("role.delete", node.Ref, "roleId", roleID)
		_, err = tx.Exec(ctx, `DELETE FROM roles WHERE id = $1`, roleID)
		return err
	})
}

func openRole(
	ctx context.Context, s *access.Scope, id, roleID string,
) (node access.Node, role CustomRole, holders []access.Grant, err error) {
	if node, err = tree.OpenToGovern(ctx, s, access.Workspace.Ref(id)); err != nil {
		return node, role, nil, err
	}
	role, err = db.One(ctx, s, pgx.RowToStructByPos[CustomRole], fault.Missing("role"),
		`SELECT `+roleColumns+` FROM roles WHERE workspace_key = $1 AND id = $2`, node.Key, roleID)
	if err != nil {
		return node, role, nil, err
	}
	holders, err = s.GrantsWhere(ctx,
		`resource = $1 AND relation = $2 AND grant_id IN (SELECT grant_id FROM role_holders WHERE role_id = $3)`,
		node.Ref, role.assignment().base, roleID)
	return node, role, holders, err
}

func saveRole(
	ctx context.Context, tx *access.Tx, node access.Node, before CustomRole, patch RolePatch,
) (CustomRole, error) {
	role, err := patch.applyTo(before)
	if err != nil {
		return role, err
	}
	if patch.IsUpdatedBefore(before.UpdatedAt) && !slices.Equal(role.Capabilities, before.Capabilities) {
		return role, stale.Conflict(before,
			"capabilities cannot be changed in a copy whose updatedAt is out of date").At("capabilities")
	}
	if role.Name != before.Name {
		if err := requireOwnRoleName(ctx, tx, node, role); err != nil {
			return role, err
		}
	}
	tx.Audit("role.save", node.Ref, "roleId", role.ID, "capabilities", role.Capabilities)
	return db.Only(db.All(ctx, tx, pgx.RowToStructByPos[CustomRole], `
		INSERT INTO roles (id, workspace_key, name, name_key, capabilities, created_at, updated_at)
		VALUES ($1, $2, $3, $4, $5, $6, $6)
		ON CONFLICT (id) DO UPDATE SET name = $3, name_key = $4, capabilities = $5, updated_at = $6
		RETURNING `+roleColumns,
		role.ID, node.Key, role.Name, field.Fold(role.Name), role.Capabilities, tx.Now))
}

// requireOwnRoleName refuses a new name by which a role could pass for another.
func requireOwnRoleName(ctx context.Context, tx *access.Tx, node access.Node, role CustomRole) error {
	if err := names.RequireVisible("name", role.Name); err != nil {
		return err
	}
	if slices.ContainsFunc(roles, func(builtIn Role) bool { return names.LookAlike(string(builtIn), role.Name) }) {
		return fault.Field("name", "is that of a built-in role, or looks like it")
	}
	others, err := db.All(ctx, tx, pgx.RowTo[string], `SELECT name FROM roles WHERE workspace_key = $1 AND id <> $2`,
		node.Key, role.ID)
	if slices.ContainsFunc(others, func(other string) bool { return names.LookAlike(other, role.Name) }) {
		return names.Taken("role_name_taken", "name")
	}
	return err
}
