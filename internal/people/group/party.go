package group

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// Party is a request's way to name either a user or a group.
type Party struct {
	UserID  string `json:"userId,omitempty"`
	GroupID string `json:"groupId,omitempty"`
}

// Subject returns the party as the subject of a tuple, if it exists.
func (p Party) Subject(ctx context.Context, q db.Querier) (access.Ref, error) {
	switch {
	case (p.UserID == "") == (p.GroupID == ""):
		return "", fault.Field("userId", "or groupId is required, and not both")
	case p.UserID != "":
		return Subject(ctx, q, "userId", access.User, p.UserID)
	default:
		return Subject(ctx, q, "groupId", access.Group, p.GroupID)
	}
}

// Subject returns the user or group whose id was sent in the named field, as the subject of a tuple.
func Subject(ctx context.Context, q db.Querier, name string, kind access.Kind, id string) (access.Ref, error) {
	subject := access.User.Ref(id)
	table := "users"
	if kind == access.Group {
		subject = access.MembersOf(id)
		table = "groups"
	}
	_, err := db.One(ctx, q, pgx.RowTo[string],
		fault.New(fault.NotFound, "not_found", "%s names no %s", name, kind).At(name),
		`SELECT id FROM `+table+` WHERE id = $1`, id)
	return subject, err
}

// Names returns the username or group name of each grant's subject.
func Names(ctx context.Context, q db.Querier, grants []access.Grant) (map[access.Ref]string, error) {
	ids := make([]string, len(grants))
	for i, grant := range grants {
		ids[i] = grant.Subject.ID()
	}
	rows, err := q.Query(ctx, `
		SELECT 'user:' || id, username FROM users WHERE id = ANY($1)
		UNION ALL SELECT 'group:' || id || '#member', name FROM groups WHERE id = ANY($1)`, ids)
	if err != nil {
		return nil, err
	}
	names := make(map[access.Ref]string, len(grants))
	var subject access.Ref
	var name string
	_, err = pgx.ForEachRow(rows, []any{&subject, &name}, func() error { names[subject] = name; return nil })
	return names, err
}
