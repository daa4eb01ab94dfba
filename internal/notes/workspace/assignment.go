package workspace

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// findAssignment returns the built-in role of that name, or the workspace's custom role of that name or id.
func findAssignment(ctx context.Context, q db.Querier, node access.Node, name string) (assignment, error) {
	if role, err := field.Enum("role", name, roles...); err == nil {
		return assignment{base: role}, nil
	}
	unknown := fault.Field("role",
		"must be viewer, participant, editor, moderator, admin, owner, or the name or id of a custom role")
	role, err := db.One(ctx, q, pgx.RowToStructByPos[CustomRole], unknown,
		`SELECT `+roleColumns+` FROM roles WHERE workspace_key = $1 AND (id = $2 OR name_key = $3) ORDER BY id <> $2`,
		node.Key, name, field.Fold(name))
	return role.assignment(), err
}

// assignmentsOf returns what each membership was given as.
func assignmentsOf(ctx context.Context, q db.Querier, grants ...access.Grant) (map[string]assignment, error) {
	assignments := map[string]assignment{}
	ids := make([]string, len(grants))
	for i, grant := range grants {
		assignments[grant.ID] = assignment{base: Role(grant.Relation)}
		ids[i] = grant.ID
	}
	held, err := db.All(ctx, q, pgx.RowToStructByPos[struct {
		GrantID string
		CustomRole
	}], `SELECT grant_id, `+roleColumns+` FROM role_holders JOIN roles ON id = role_id WHERE grant_id = ANY($1)`, ids)
	for _, h := range held {
		// Inheriting a workspace replaces the grant and leaves this row.
		if p := h.assignment(); p.base == assignments[h.GrantID].base {
			assignments[h.GrantID] = p
		}
	}
	return assignments, err
}

// RoleNames returns the name of the role of each membership, by its id.
func RoleNames(ctx context.Context, q db.Querier, grants ...access.Grant) (map[string]string, error) {
	assignments, err := assignmentsOf(ctx, q, grants...)
	names := make(map[string]string, len(assignments))
	for id, p := range assignments {
		names[id] = p.name()
	}
	return names, err
}

// directAssignment returns the zero assignment for someone who is no direct member.
func directAssignment(ctx context.Context, s *access.Scope, node access.Node, member access.Ref) (assignment, error) {
	grant, err := s.GrantTo(ctx, node.Ref, member)
	if err != nil || grant == nil {
		return assignment{}, err
	}
	assignments, err := assignmentsOf(ctx, s, *grant)
	return assignments[grant.ID], err
}

func (p assignment) holder(ctx context.Context, q db.Querier, grant access.Grant) (group.Holder, error) {
	return group.RoleNamer(func(access.Grant) string { return p.name() }).Holder(ctx, q, grant)
}

// give writes a member's tuples, in place of any that they had.
func (p assignment) give(
	ctx context.Context, tx *access.Tx, giverID *string, workspace, member access.Ref,
) (access.Grant, error) {
	grant, err := tx.GrantFrom(ctx, giverID, p.base.tuple(workspace, member), nil)
	if err != nil {
		return grant, err
	}
	if err := dropCustomRole(ctx, tx, grant); err != nil || p.custom == nil {
		return grant, err
	}
	tx.Audit("member.role", workspace, "subject", member.Kind().Ref(member.ID()), "roleId", p.custom.ID)
	if _, err := tx.Exec(ctx, `INSERT INTO role_holders (grant_id, role_id) VALUES ($1, $2)`,
		grant.ID, p.custom.ID); err != nil {
		return grant, err
	}
	beyondBase := slices.DeleteFunc(slices.Clone(p.capabilities()), func(c Capability) bool {
		return slices.Contains(assignment{base: p.base}.capabilities(), c)
	})
	return grant, tx.Link(ctx, capabilityTuples(grant, beyondBase)...)
}

func dropCustomRole(ctx context.Context, tx *access.Tx, membership access.Grant) error {
	if _, err := tx.Exec(ctx, `DELETE FROM role_holders WHERE grant_id = $1`, membership.ID); err != nil {
		return err
	}
	return tx.Unlink(ctx, capabilityTuples(membership, capabilities)...)
}

func capabilityTuples(membership access.Grant, capabilities []Capability) (tuples []access.Tuple) {
	for _, c := range capabilities {
		tuples = append(tuples, access.Tuple{
			Resource: membership.Resource, Relation: "custom_" + string(c), Subject: membership.Subject,
		})
	}
	return tuples
}
