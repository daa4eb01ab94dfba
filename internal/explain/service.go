// Package explain answers questions about access: whether, why, who, and what if.
// SpiceDB gives every answer, the real one or a scratch one.
// The tuples are read here only to put the questions and to word the result.
package explain

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/seal"
)

// Service is the questions.
type Service struct {
	Access  *access.Engine
	Cursors *seal.Box
}

// kind is what can be asked about one kind of resource.
type kind struct {
	permissions []access.Permission
	// toAskOfOthers is the right to share it.
	toAskOfOthers access.Permission
	// levels are the permissions that mark read, write and admin.
	levels []access.Permission
}

var levelNames = []string{"none", "read", "write", "admin"}

var kinds = map[access.Kind]kind{
	access.Note: {
		append([]access.Permission{access.View}, access.NotePermissions...),
		access.Share, []access.Permission{access.Read, access.Write, access.ShareAdmin},
	},
	access.Notebook: {
		[]access.Permission{
			access.View, access.Read, access.AddChild, access.Manage, access.Delete, access.Restore,
			"view_notebooks", "create_notebook", "edit_own_notes", "edit_any_notes", "manage_notebooks",
		},
		access.Manage, []access.Permission{access.Read, access.AddChild, access.Manage},
	},
	access.Workspace: {
		[]access.Permission{
			access.View, access.Read, access.AddChild, access.Manage, access.Delete, access.Restore,
			"hand_over", "create", "edit_own", "delete_own", "edit_any", "delete_any",
		},
		access.Manage, []access.Permission{access.Read, access.AddChild, access.Manage},
	},
	access.Task: {
		[]access.Permission{access.View, access.Read, access.Write, access.Delete, "hand_over"},
		access.Write, []access.Permission{access.Read, access.Write, access.Delete},
	},
}

// ParseResource accepts the name of a note, notebook, workspace or task, which need not exist.
func ParseResource(name, value string) (access.Ref, error) {
	spelled, id, _ := strings.Cut(value, ":")
	kind := access.Kind(strings.ToLower(spelled))
	if _, isKnown := kinds[kind]; !isKnown || id == "" {
		return "", fault.Field(name, "must be note:ID, notebook:ID, workspace:ID or task:ID")
	}
	return kind.Ref(id), nil
}

// Question asks whether a user holds a permission.
type Question struct {
	Resource   string `json:"resource" query:"resource" doc:"note:ID, notebook:ID, workspace:ID or task:ID"`
	Permission string `json:"permission" query:"permission"`
	UserID     string `json:"userId,omitempty" query:"userId" doc:"Yourself if absent. Another needs the right to share the resource"`
}

func (q Question) parse(path string, actor access.Actor) (in access.Inquiry, err error) {
	in.Subject = actor.Subject()
	if q.UserID != "" {
		in.Subject = access.User.Ref(q.UserID)
	}
	if in.Resource, err = ParseResource(path+"resource", q.Resource); err != nil {
		return in, err
	}
	in.Permission, err = field.Enum(path+"permission", q.Permission, kinds[in.Resource.Kind()].permissions...)
	return in, err
}

// activeUsers returns the names of those of the users who can sign in, by id.
// The others hold nothing, whatever their tuples say.
func activeUsers(ctx context.Context, q db.Querier, ids []string) (map[string]string, error) {
	return pairs[string](ctx, q, `SELECT id, username FROM users WHERE id = ANY($1) AND is_active`, ids)
}

func pairs[K comparable](ctx context.Context, q db.Querier, sql string, args ...any) (map[K]string, error) {
	rows, err := q.Query(ctx, sql, append([]any{db.Replan}, args...)...)
	if err != nil {
		return nil, err
	}
	found := map[K]string{}
	var key K
	var value string
	_, err = pgx.ForEachRow(rows, []any{&key, &value}, func() error { found[key] = value; return nil })
	return found, err
}

// titlesOf returns the title or name of each node, by key. The caller has found them readable.
func titlesOf(ctx context.Context, q db.Querier, keys []int64) (map[int64]string, error) {
	return pairs[int64](ctx, q, `
		SELECT key, coalesce(c.title, b.title, w.name, t.title, '') FROM unnest($1::bigint[]) n (key)
		LEFT JOIN notes c USING (key) LEFT JOIN notebooks b USING (key) LEFT JOIN workspaces w USING (key)
		LEFT JOIN tasks t USING (key)`, keys)
}

func at(list string, i int) string { return fmt.Sprintf("%s[%d].", list, i) }
