// Package tree keeps the tree that access flows down, and its parent tuples, in step.
package tree

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/field"
)

// MaxDepth is how deeply notes nest. With the deepest nesting of groups it fits SpiceDB's default depth of 50.
const MaxDepth = 32

// Columns selects an access.Node from nodes under the alias n.
const Columns = `n.key, n.ref, coalesce(n.parent, ''), n.path, n.lineage, coalesce(n.notebook_id, ''),
	coalesce(n.workspace_id, ''), coalesce(n.author_id, ''), n.trashed_with IS NOT NULL`

// Within is the SQL condition that n is the node with the path @path or lies beneath it.
const Within = `(n.path >= @path::bigint[] AND n.path < @path::bigint[] || 9223372036854775807)`

// Find returns a node without asking who may see it.
func Find(ctx context.Context, q db.Querier, ref access.Ref) (access.Node, error) {
	return db.One(ctx, q, pgx.RowToStructByPos[access.Node], missing(ref), `SELECT `+Columns+` FROM nodes n WHERE n.ref = $1`, ref)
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
	nodes, err := db.All(ctx, s, pgx.RowToStructByPos[access.Node],
		`SELECT `+Columns+` FROM nodes n WHERE `+Within+` AND n.trashed_with IS NULL`, db.Replan, pgx.NamedArgs{"path": root.Path})
	if err != nil {
		return err
	}
	allowed, err := s.Allowed(ctx, nodes, permission)
	if err == nil && slices.Contains(allowed, false) {
		return fault.Denied("this needs the permission %s on the %s and on every note beneath it", permission, root.Ref.Kind())
	}
	return err
}

// AddNote places a new note by the actor under parent. The caller has checked add_child.
func AddNote(ctx context.Context, tx *access.Tx, key int64, id string, parent access.Node) (access.Node, error) {
	if noteDepth(parent) >= MaxDepth {
		return access.Node{}, tooDeep()
	}
	node := access.Node{
		Key: key, Ref: access.Note.Ref(id), Parent: parent.Ref,
		Path: append(slices.Clone(parent.Path), key), Lineage: append(slices.Clone(parent.Lineage), key),
		NotebookID: parent.NotebookID, WorkspaceID: parent.WorkspaceID, AuthorID: tx.Actor.UserID,
	}
	_, err := tx.Exec(ctx, `
		INSERT INTO nodes (key, ref, parent, path, lineage, notebook_id, workspace_id, author_id) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
		key, node.Ref, node.Parent, node.Path, node.Lineage, field.OrNil(node.NotebookID), field.OrNil(node.WorkspaceID), node.AuthorID)
	if err != nil {
		return access.Node{}, err
	}
	return node, tx.Attach(ctx, parentTuple(node, parent.Ref), access.Tuple{Resource: node.Ref, Relation: "author", Subject: tx.Actor.Subject()})
}

func parentTuple(node access.Node, parent access.Ref) access.Tuple {
	return access.Tuple{Resource: node.Ref, Relation: "parent", Subject: parent}
}

// noteDepth counts the notes on a node's path. Above them is one container, or a notebook in a workspace.
func noteDepth(node access.Node) int {
	if node.NotebookID != "" && node.WorkspaceID != "" {
		return len(node.Path) - 2
	}
	return len(node.Path) - 1
}

func missing(ref access.Ref) error { return fault.Missing(string(ref.Kind())) }

func tooDeep() error {
	return fault.New(fault.Invalid, "too_deep", "parentId would nest notes more than %d deep", MaxDepth).At("parentId")
}

// Holding returns up to limit nodes of a kind that the actor reads and holds a permission on, in order of key.
func Holding(ctx context.Context, s *access.Scope, kind access.Kind, permission access.Permission, after int64, limit int) ([]access.Node, error) {
	filter, err := s.Readable(ctx)
	if err != nil {
		return nil, err
	}
	var held []access.Node
	for batch := limit; len(held) < limit; batch = max(batch, 5000) {
		readable, err := db.All(ctx, s, pgx.RowToStructByPos[access.Node], `
			SELECT `+Columns+` FROM nodes n WHERE n.kind = @kind AND n.key > @after AND `+filter.SQL("n")+` ORDER BY n.key LIMIT @batch`,
			db.Replan, filter.Args(pgx.NamedArgs{"kind": kind, "after": after, "batch": batch}))
		if err != nil {
			return nil, err
		}
		allowed, err := s.Allowed(ctx, readable, permission)
		if err != nil {
			return nil, err
		}
		for i, node := range readable {
			if after = node.Key; allowed[i] {
				held = append(held, node)
			}
		}
		if len(readable) < batch {
			break
		}
	}
	return held[:min(len(held), limit)], nil
}
