// Package tree keeps the tree that access flows down, and its parent tuples, in step.
package tree

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/stale"
)

// Columns selects an access.Node from nodes under the alias n.
const Columns = access.NodeColumns

// Within is the SQL condition that n is the node with the path @path or lies beneath it.
const Within = `(n.path >= @path::bigint[] AND n.path < @path::bigint[] || 9223372036854775807)`

// Find returns a node without asking who may see it. In a write, it then stays where it is until the end.
func Find(ctx context.Context, in access.Finder, ref access.Ref) (access.Node, error) {
	node, exists, err := in.Find(ctx, ref)
	if err == nil && !exists {
		err = missing(ref)
	}
	return node, err
}

// Named returns those of the nodes that exist, in order, without asking who may see them.
func Named(ctx context.Context, q db.Querier, refs ...access.Ref) ([]access.Node, error) {
	return db.All(ctx, q, pgx.RowToStructByPos[access.Node],
		`SELECT `+Columns+` FROM `+db.Each("$1::text[]")+` wanted,
			LATERAL (SELECT * FROM nodes WHERE ref = wanted OFFSET 0) n`,
		refs)
}

// Select returns the nodes n that meet an SQL condition, without asking who may see them.
func Select(ctx context.Context, q db.Querier, where string, args pgx.NamedArgs) ([]access.Node, error) {
	return db.All(ctx, q, pgx.RowToStructByPos[access.Node],
		`SELECT `+Columns+` FROM nodes n WHERE `+where, db.Replan, args)
}

// Open returns a node on which the actor holds a permission. One that they may not view, or that is
// in the trash, is as absent as one that never was.
func Open(ctx context.Context, s *access.Scope, ref access.Ref, permission access.Permission) (access.Node, error) {
	node, err := Find(ctx, s, ref)
	if err != nil {
		return access.Node{}, err
	}
	if node.IsTrashed {
		return access.Node{}, missing(ref)
	}
	visible, err := s.Holds(ctx, node, access.View)
	if err != nil {
		return access.Node{}, err
	}
	if !visible {
		return access.Node{}, missing(ref)
	}
	if permission == access.View {
		return node, nil
	}
	return node, Require(ctx, s, node, permission)
}

// RequireMatch holds a write to its If-Match, after the right to it. load returns the entity at the node.
// Call it while other writers are kept from that entity.
func RequireMatch[T stale.Versioned](
	ctx context.Context, s *access.Scope, ref access.Ref, permission access.Permission,
	load func(context.Context, db.Querier, access.Node) (T, error),
) error {
	if !stale.IsConditional(ctx) {
		return nil
	}
	node, err := Open(ctx, s, ref, permission)
	if err != nil {
		return err
	}
	current, err := load(ctx, s, node)
	if err != nil {
		return err
	}
	return stale.RequireMatch(ctx, current)
}

// OpenToGovern is Open for managing who is in a workspace or a notebook, which also needs an elevated credential.
func OpenToGovern(ctx context.Context, s *access.Scope, ref access.Ref) (access.Node, error) {
	node, err := Open(ctx, s, ref, access.Manage)
	return node, cmp.Or(err, s.Actor.Assured(access.Elevated))
}

// OpenToRemove is OpenToGovern for removing a member, but for someone who removes themselves: they need only be in it.
func OpenToRemove(ctx context.Context, s *access.Scope, ref access.Ref, memberID string) (access.Node, error) {
	if memberID == s.Actor.UserID {
		return Open(ctx, s, ref, access.Read)
	}
	return OpenToGovern(ctx, s, ref)
}

// OpenAs is Open for an id that came in the named field of a body, which a refusal then names.
func OpenAs(
	ctx context.Context, s *access.Scope, name string, ref access.Ref, permission access.Permission,
) (access.Node, error) {
	node, err := Open(ctx, s, ref, permission)
	if fault.Is(err, fault.NotFound) {
		return node, fault.New(fault.NotFound, "not_found", "%s names no %s", name, ref.Kind()).At(name)
	}
	return node, err
}

// OpenGuarded is Open with the one exception to it: the managers above a private note may act on it by id,
// though they cannot view it.
func OpenGuarded(
	ctx context.Context, s *access.Scope, ref access.Ref, permission access.Permission,
) (access.Node, error) {
	node, err := Find(ctx, s, ref)
	if err != nil {
		return access.Node{}, err
	}
	if allowed, err := s.Holds(ctx, node, permission); err != nil || allowed && !node.IsTrashed {
		return node, err
	}
	return Open(ctx, s, ref, permission)
}

// Browsing returns the filter for a list within a node.
// One that is hidden or absent adds nothing to what the actor reads.
func Browsing(ctx context.Context, s *access.Scope, ref access.Ref) (access.Filter, error) {
	node, err := Find(ctx, s, ref)
	if fault.Is(err, fault.NotFound) {
		return s.Readable(ctx)
	}
	if err != nil {
		return access.Filter{}, err
	}
	return s.Browsing(ctx, node)
}

// Require refuses with 403 unless the actor holds a permission on a node that they may view.
func Require(ctx context.Context, s *access.Scope, node access.Node, permission access.Permission) error {
	allowed, err := s.Holds(ctx, node, permission)
	if err == nil && !allowed {
		return fault.Denied("this needs the permission %s on the %s", permission, node.Ref.Kind())
	}
	return err
}

// RequireThroughout refuses unless the actor holds a permission on a node and on all beneath it
// outside the trash. It names none of them, as some may be hidden.
func RequireThroughout(ctx context.Context, s *access.Scope, root access.Node, permission access.Permission) error {
	nodes, err := Select(ctx, s, Within+` AND n.trashed_with IS NULL`, pgx.NamedArgs{"path": root.Path})
	if err != nil {
		return err
	}
	allowed, err := s.Allowed(ctx, nodes, permission)
	if err == nil && slices.Contains(allowed, false) {
		return fault.Denied("this needs the permission %s on the %s and on every note beneath it", permission,
			root.Ref.Kind())
	}
	return err
}

func missing(ref access.Ref) error { return fault.Missing(string(ref.Kind())) }

// Keys returns the nodes' keys.
func Keys(nodes []access.Node) []int64 {
	keys := make([]int64, len(nodes))
	for i, node := range nodes {
		keys[i] = node.Key
	}
	return keys
}

// Literal spells a path as PostgreSQL reads an array. Paths of different lengths cannot travel as one array of arrays.
func Literal(path []int64) string {
	text := []byte{'{'}
	for i, key := range path {
		if i > 0 {
			text = append(text, ',')
		}
		text = strconv.AppendInt(text, key, 10)
	}
	return string(append(text, '}'))
}
