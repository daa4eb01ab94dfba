package access

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"
)

// NodeColumns selects a Node from nodes under the alias n.
const NodeColumns = `n.key, n.ref, coalesce(n.parent, ''), n.path, n.lineage, coalesce(n.notebook_id, ''),
	coalesce(n.workspace_id, ''), coalesce(n.author_id, ''), n.trashed_with IS NOT NULL`

// Fields are where a row of NodeColumns is scanned to.
func (n *Node) Fields() []any {
	return []any{
		&n.Key, (*string)(&n.Ref), (*string)(&n.Parent), &n.Path, &n.Lineage, &n.NotebookID, &n.WorkspaceID,
		&n.AuthorID, &n.IsTrashed,
	}
}

const selectNode = `SELECT ` + NodeColumns + ` FROM nodes n WHERE n.ref = $1`

// Finder is a Scope or a Tx.
type Finder interface {
	Find(ctx context.Context, ref Ref) (_ Node, exists bool, _ error)
}

// Find returns a node without asking who may see it. In a write, it then stays where it is until the end.
func (s *Scope) Find(ctx context.Context, ref Ref) (node Node, exists bool, err error) {
	if s.mode.pins() {
		return s.lockAndFind(ctx, ref, nil)
	}
	err = s.QueryRow(ctx, selectNode, ref).Scan(node.Fields()...)
	return node, err == nil, unlessAbsent(err)
}

func unlessAbsent(err error) error {
	if errors.Is(err, pgx.ErrNoRows) {
		return nil
	}
	return err
}
