package sharing

import (
	"context"
	"strings"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/db"
)

// Level is how much a grant gives.
type Level string

// The levels.
const (
	Read  Level = "read"
	Write Level = "write"
	Admin Level = "admin"
)

const groupPrefix = "group_"

var (
	relationOf      = map[Level]string{Read: "reader", Write: "writer", Admin: "admin"}
	levelOfRelation = map[string]Level{"reader": Read, "writer": Write, "admin": Admin}
)

func (l Level) tuple(note, grantee access.Ref) access.Tuple {
	relation := relationOf[l]
	if grantee.Kind() == access.Group {
		relation = groupPrefix + relation
	}
	return access.Tuple{Resource: note, Relation: relation, Subject: grantee}
}

func levelOf(grant access.Tuple) Level {
	return levelOfRelation[strings.TrimPrefix(grant.Relation, groupPrefix)]
}

// Grant gives a user or a group one level on a note and all beneath it.
type Grant struct {
	ID          string      `json:"id"`
	NoteID      string      `json:"noteId"`
	GranteeType access.Kind `json:"granteeType" enum:"user,group"`
	GranteeID   string      `json:"granteeId"`
	GranteeName string      `json:"granteeName"`
	Permission  Level       `json:"permission" enum:"read,write,admin"`
	ExpiresAt   *time.Time  `json:"expiresAt"`
	GrantedBy   *string     `json:"grantedBy"`
	CreatedAt   time.Time   `json:"createdAt"`
	UpdatedAt   time.Time   `json:"updatedAt"`
}

func describe(ctx context.Context, q db.Querier, stored ...access.Grant) ([]Grant, error) {
	names, err := group.Names(ctx, q, stored)
	grants := make([]Grant, len(stored))
	for i, g := range stored {
		grants[i] = Grant{
			ID:          g.ID,
			NoteID:      g.Resource.ID(),
			GranteeType: g.Subject.Kind(),
			GranteeID:   g.Subject.ID(),
			GranteeName: names[g.Subject],
			Permission:  levelOf(g.Tuple),
			ExpiresAt:   g.ExpiresAt,
			GrantedBy:   g.GrantedBy,
			CreatedAt:   g.CreatedAt,
			UpdatedAt:   g.UpdatedAt,
		}
	}
	return grants, err
}
