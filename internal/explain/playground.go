package explain

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/schema"
)

// maxAsserted bounds the users about whom a file asserts anything.
const maxAsserted = 50

// Playground is for whoever runs the server. It returns a validation file: the schema, the tuples that
// decide access to a resource, and as assertions what the live SpiceDB says of the people in them.
func (svc *Service) Playground(ctx context.Context, resource string) (string, error) {
	ref, err := ParseResource("resource", resource)
	if err != nil {
		return "", err
	}
	return access.Query(ctx, svc.Access, access.Actor{}, func(s *access.Scope) (string, error) {
		node, err := tree.Find(ctx, s, ref)
		if err != nil {
			return "", err
		}
		tuples, err := db.All(ctx, s, pgx.RowToStructByPos[struct {
			access.Tuple
			ExpiresAt *time.Time
		}], `
			WITH RECURSIVE around AS (
				SELECT t.resource, t.relation, t.subject, t.expires_at FROM nodes n JOIN tuples t ON t.resource = n.ref
				WHERE n.key = ANY($1)
				UNION SELECT t.resource, t.relation, t.subject, t.expires_at FROM around a
				JOIN tuples t ON t.resource = split_part(a.subject, '#', 1) AND t.relation = 'member'
				WHERE a.subject LIKE 'group:%')
			SELECT * FROM around ORDER BY 1, 2, 3`, node.Path)
		if err != nil {
			return "", err
		}
		var file strings.Builder
		fmt.Fprintf(&file, "# Access to %s at %s.\nschema: |-\n", ref, s.Now.Format(time.RFC3339))
		for line := range strings.Lines(schema.Text) {
			file.WriteString(strings.TrimRight("  "+line, " \n") + "\n")
		}
		file.WriteString("relationships: |-\n")
		named := map[access.Ref]bool{}
		for _, t := range tuples {
			fmt.Fprintf(&file, "  %s#%s@%s", t.Resource, t.Relation, t.Subject)
			if t.ExpiresAt != nil {
				fmt.Fprintf(&file, "[expiration:%s]", t.ExpiresAt.Format(time.RFC3339Nano))
			}
			file.WriteByte('\n')
			if t.Subject.Kind() == access.User && t.Subject != access.AnyUser {
				named[t.Subject] = true
			}
		}
		users := slices.Sorted(maps.Keys(named))
		assertions, err := assert(ctx, s, ref, users[:min(len(users), maxAsserted)])
		return file.String() + assertions, err
	})
}

func assert(ctx context.Context, s *access.Scope, resource access.Ref, users []access.Ref) (string, error) {
	var inquiries []access.Inquiry
	for _, user := range users {
		for _, permission := range kinds[resource.Kind()].levels {
			inquiries = append(inquiries, access.Inquiry{Subject: user, Resource: resource, Permission: permission})
		}
	}
	allowed, err := s.CheckAll(ctx, inquiries)
	lines := map[bool]string{}
	for _, in := range inquiries {
		lines[allowed[in]] += fmt.Sprintf("    - %s#%s@%s\n", in.Resource, in.Permission, in.Subject)
	}
	return "assertions:\n  assertTrue:\n" + lines[true] + "  assertFalse:\n" + lines[false], err
}
