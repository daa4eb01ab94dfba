package group

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// MaxNesting is the longest chain of groups, each inside the next.
const MaxNesting = 6

// Member is a user or a group that a grant names.
type Member struct {
	ID        string      `json:"id" doc:"The id of the user or group"`
	Type      access.Kind `json:"type" enum:"user,group,did" doc:"did only for a notebook role that waits for its account"`
	DID       string      `json:"did,omitempty"`
	UserID    string      `json:"userId,omitempty"`
	Username  string      `json:"username,omitempty"`
	GroupID   string      `json:"groupId,omitempty"`
	GroupName string      `json:"groupName,omitempty"`
	AddedBy   *string     `json:"addedBy"`
	AddedAt   time.Time   `json:"addedAt"`
}

// Describe returns the member that each grant names.
func Describe(ctx context.Context, q db.Querier, grants ...access.Grant) ([]Member, error) {
	names, err := Names(ctx, q, grants)
	members := make([]Member, len(grants))
	for i, grant := range grants {
		member := Member{
			ID: grant.Subject.ID(), Type: grant.Subject.Kind(), AddedBy: grant.GrantedBy, AddedAt: grant.CreatedAt,
		}
		switch member.Type {
		case access.User:
			member.UserID = member.ID
			member.Username = names[grant.Subject]
		case access.Group:
			member.GroupID = member.ID
			member.GroupName = names[grant.Subject]
		default:
			member.DID = member.ID
		}
		members[i] = member
	}
	return members, err
}

// AddMember is for those who manage the group. Adding a member again changes nothing.
func (svc *Service) AddMember(ctx context.Context, actor access.Actor, id string, party Party) (Member, error) {
	members, err := access.Change(ctx, svc.Access, actor, func(tx *access.Tx) ([]Member, error) {
		if _, err := openToManage(ctx, tx.Scope, id); err != nil {
			return nil, err
		}
		subject, err := party.Subject(ctx, tx)
		if err != nil {
			return nil, err
		}
		existing, err := tx.GrantTo(ctx, access.Group.Ref(id), subject)
		if err != nil {
			return nil, err
		}
		if existing != nil {
			return Describe(ctx, tx, *existing)
		}
		if subject.Kind() == access.Group {
			if err := checkNesting(ctx, tx, id, subject.ID()); err != nil {
				return nil, err
			}
		}
		grant, err := tx.Grant(ctx, membership(id, subject), nil)
		if err != nil {
			return nil, err
		}
		return Describe(ctx, tx, grant)
	})
	if err != nil {
		return Member{}, err
	}
	return members[0], nil
}

// RemoveMember is for those who manage the group.
func (svc *Service) RemoveMember(ctx context.Context, actor access.Actor, id, memberID string) error {
	return svc.Access.Apply(ctx, actor, func(tx *access.Tx) error {
		if _, err := openToManage(ctx, tx.Scope, id); err != nil {
			return err
		}
		grant, err := GrantOf(ctx, tx.Scope, access.Group.Ref(id), memberID)
		if err != nil {
			return err
		}
		return tx.Unlink(ctx, grant.Tuple)
	})
}

// AddToAllUsers enrols a new account.
func AddToAllUsers(ctx context.Context, tx *access.Tx, userID string) error {
	_, err := tx.Grant(ctx, membership(AllUsersID, access.User.Ref(userID)), nil)
	return err
}

func membership(groupID string, subject access.Ref) access.Tuple {
	return access.Tuple{Resource: access.Group.Ref(groupID), Relation: access.Member, Subject: subject}
}

func roster(ctx context.Context, s *access.Scope, id string) (Roster, error) {
	group, err := find(ctx, s, id)
	if err != nil {
		return Roster{}, err
	}
	grants, err := s.Grants(ctx, access.Group.Ref(id), "", math.MaxInt32)
	if err != nil {
		return Roster{}, err
	}
	members, err := Describe(ctx, s, grants...)
	slices.SortFunc(members, func(a, b Member) int {
		return cmp.Or(a.AddedAt.Compare(b.AddedAt), cmp.Compare(a.ID, b.ID))
	})
	return Roster{group, members}, err
}

func checkNesting(ctx context.Context, q db.Querier, outerID, innerID string) error {
	var isCycle bool
	var longestChain int
	err := q.QueryRow(ctx, `
		WITH RECURSIVE above (subject, length) AS (
			SELECT $1::text COLLATE "C", 1
			UNION SELECT t.resource || '#member', length + 1 FROM above a
			JOIN tuples t ON t.subject = a.subject AND t.relation = 'member'
			WHERE t.resource LIKE 'group:%'
		), below (subject, length) AS (
			SELECT $2::text COLLATE "C", 1
			UNION SELECT t.subject, length + 1 FROM below b
			JOIN tuples t ON t.resource = split_part(b.subject, '#', 1) AND t.relation = 'member'
				AND t.subject LIKE 'group:%'
		)
		SELECT EXISTS (SELECT FROM above WHERE subject = $2), (SELECT max(length) FROM above) + (SELECT max(length)
			FROM below)`,
		access.MembersOf(outerID), access.MembersOf(innerID)).Scan(&isCycle, &longestChain)
	switch {
	case err != nil:
		return err
	case isCycle:
		return fault.New(fault.Conflict, "cycle", "groupId is this group or already holds it").At("groupId")
	case longestChain > MaxNesting:
		return fault.New(fault.Invalid, "too_deep",
			"groupId would nest groups more than %d deep", MaxNesting).At("groupId")
	}
	return nil
}
