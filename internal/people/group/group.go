// Package group manages groups of users, which nest.
package group

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/people/names"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/seal"
)

// AllUsersID is the group that holds every account.
const AllUsersID = "all-users"

const (
	maxName        = 100
	maxDescription = 2000
	columns        = `id, name, description, created_by, created_at, updated_at`
)

// Service is everything that can be done with groups.
type Service struct {
	Access  *access.Engine
	Cursors *seal.Box
	// BeforeDelete lets other features forget a group.
	BeforeDelete func(ctx context.Context, tx *access.Tx, groupID string) error
}

// Group is a group as it is listed.
type Group struct {
	ID          string    `json:"id"`
	GroupName   string    `json:"groupName"`
	Description string    `json:"description"`
	CreatedBy   *string   `json:"createdBy"`
	CreatedAt   time.Time `json:"createdAt"`
	UpdatedAt   time.Time `json:"updatedAt"`
}

// Roster is a group with its direct members.
type Roster struct {
	Group
	Members []Member `json:"members" nullable:"false"`
}

// Patch sets the fields that it holds. A new group needs a name.
type Patch struct {
	GroupName   *string         `json:"groupName,omitempty"`
	Description field.Clearable `json:"description,omitempty"`
}

func (p Patch) applyTo(g *Group) (err error) {
	field.Assign(&g.GroupName, p.GroupName)
	if g.GroupName, err = field.Name("groupName", g.GroupName, maxName); err != nil {
		return err
	}
	p.Description.AssignTo(&g.Description)
	return field.Text("description", g.Description, maxDescription)
}

// List is for anyone signed in. With mine, it holds the groups that the actor created or is in, however deeply.
func (svc *Service) List(
	ctx context.Context, actor access.Actor, mine bool, request page.Request,
) (page.List[Group], error) {
	listing := page.Of(svc.Cursors, "groups", request, func(g Group) string { return field.Fold(g.GroupName) })
	return access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[string]) (_ []Group, err error) {
			var joined []string
			if mine {
				if joined, err = s.Lookup(ctx, access.Group, access.Member); err != nil {
					return nil, err
				}
			}
			return db.All(ctx, s, pgx.RowToStructByPos[Group], `
			SELECT `+columns+` FROM groups WHERE (NOT $1 OR id = ANY($2) OR created_by = $3) AND name_key > $4
			ORDER BY name_key LIMIT $5`,
				mine, joined, actor.UserID, pager.After, pager.Fetch())
		})
}

// Get is for anyone signed in.
func (svc *Service) Get(ctx context.Context, actor access.Actor, id string) (Roster, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (Roster, error) { return roster(ctx, s, id) })
}

// Create is for anyone signed in. They manage the group, but are not a member until they add themselves.
func (svc *Service) Create(ctx context.Context, actor access.Actor, patch Patch) (Roster, error) {
	group := Group{ID: field.NewID(), CreatedBy: &actor.UserID}
	if err := patch.applyTo(&group); err != nil {
		return Roster{}, err
	}
	return access.Change(ctx, svc.Access, actor, func(tx *access.Tx) (Roster, error) {
		if err := requireOwnName(ctx, tx, group); err != nil {
			return Roster{}, err
		}
		if err := create(ctx, tx, group); err != nil {
			return Roster{}, err
		}
		return roster(ctx, tx.Scope, group.ID)
	})
}

func create(ctx context.Context, tx *access.Tx, group Group) error {
	if err := save(ctx, tx, group); err != nil {
		return err
	}
	tx.Audit("group.create", access.Group.Ref(group.ID))
	tuples := []access.Tuple{{Resource: access.Group.Ref(group.ID), Relation: "instance", Subject: access.Instance}}
	if group.CreatedBy != nil {
		tuples = append(tuples, creator(group.ID, *group.CreatedBy))
	}
	return tx.Link(ctx, tuples...)
}

// Update is for those who manage the group.
func (svc *Service) Update(ctx context.Context, actor access.Actor, id string, patch Patch) (Roster, error) {
	return access.Change(ctx, svc.Access, actor, func(tx *access.Tx) (Roster, error) {
		group, err := openToManage(ctx, tx.Scope, id)
		if err != nil {
			return Roster{}, err
		}
		oldName := group.GroupName
		if err := patch.applyTo(&group); err != nil {
			return Roster{}, err
		}
		if group.GroupName != oldName {
			if err := requireOwnName(ctx, tx, group); err != nil {
				return Roster{}, err
			}
		}
		if err := save(ctx, tx, group); err != nil {
			return Roster{}, err
		}
		return roster(ctx, tx.Scope, id)
	})
}

// Delete is for those who manage the group. Every grant to the group ends with it.
func (svc *Service) Delete(ctx context.Context, actor access.Actor, id string) error {
	return svc.Access.Apply(ctx, actor, func(tx *access.Tx) error {
		if _, err := openToManage(ctx, tx.Scope, id); err != nil {
			return err
		}
		if err := svc.BeforeDelete(ctx, tx, id); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, `DELETE FROM groups WHERE id = $1`, id); err != nil {
			return err
		}
		tx.Audit("group.delete", access.Group.Ref(id))
		return tx.Forget(ctx, access.Group.Ref(id))
	})
}

// CreateAllUsers makes the group that every account joins. It has no tuple that would let anyone manage it.
func CreateAllUsers(ctx context.Context, tx *access.Tx) error {
	return save(ctx, tx, Group{ID: AllUsersID, GroupName: "All Users", Description: "Every account on this instance"})
}

// HandOver makes heirID the creator of the groups of a user who is about to be deleted.
func HandOver(ctx context.Context, tx *access.Tx, userID, heirID string) error {
	ids, err := db.All(ctx, tx, pgx.RowTo[string],
		`UPDATE groups SET created_by = $2 WHERE created_by = $1 RETURNING id`, userID, heirID)
	if err != nil {
		return err
	}
	tuples := make([]access.Tuple, len(ids))
	for i, id := range ids {
		tuples[i] = creator(id, heirID)
	}
	return tx.Link(ctx, tuples...)
}

func creator(groupID, userID string) access.Tuple {
	return access.Tuple{Resource: access.Group.Ref(groupID), Relation: "creator", Subject: access.User.Ref(userID)}
}

func find(ctx context.Context, q db.Querier, id string) (Group, error) {
	return db.One(ctx, q, pgx.RowToStructByPos[Group], fault.Missing("group"),
		`SELECT `+columns+` FROM groups WHERE id = $1`, id)
}

func openToManage(ctx context.Context, s *access.Scope, id string) (Group, error) {
	group, err := find(ctx, s, id)
	if err != nil {
		return Group{}, err
	}
	reason := "its creator and admins manage a group"
	if id == AllUsersID {
		reason = "the server changes All Users, which holds every account"
	}
	return group, s.Require(ctx, access.Group.Ref(id), access.Manage, reason)
}

var groupNames = names.Registry{Table: "groups", Column: "name"}

// requireOwnName refuses a new name by which a group could pass for another.
func requireOwnName(ctx context.Context, tx *access.Tx, g Group) error {
	if err := names.RequireVisible("groupName", g.GroupName); err != nil {
		return err
	}
	isTaken, err := groupNames.IsTaken(ctx, tx, g.GroupName, g.ID)
	if err == nil && isTaken {
		return names.Taken("group_name_taken", "groupName")
	}
	return err
}

func save(ctx context.Context, tx *access.Tx, g Group) error {
	_, err := tx.Exec(ctx, `
		INSERT INTO groups (id, name, name_key, description, created_by, created_at, updated_at)
		VALUES ($1, $2, $3, $4, $5, $6, $6)
		ON CONFLICT (id) DO UPDATE
		SET name = $2, name_key = $3, description = $4, updated_at = $6, name_skeletons = NULL`,
		g.ID, g.GroupName, field.Fold(g.GroupName), g.Description, g.CreatedBy, tx.Now)
	return err
}
