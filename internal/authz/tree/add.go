package tree

import (
	"cmp"
	"context"
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/quota"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// MaxDepth is how deeply notes nest. With the deepest nesting of groups it fits SpiceDB's default depth of 50.
const MaxDepth = 32

// Add places a new workspace, notebook, note or task by the actor, under parent or, for the zero Node, at the root.
// An empty id is chosen here. The caller has checked add_child.
func Add(
	ctx context.Context, tx *access.Tx, kind access.Kind, id string, parent access.Node, bytes int,
) (access.Node, error) {
	key, err := synclog.NewKey(ctx, tx)
	if err != nil {
		return access.Node{}, err
	}
	node, err := Plan(tx.Actor, key, kind, id, parent)
	if err != nil {
		return node, err
	}
	return node, AddPlanned(ctx, tx, []access.Node{node}, []int{bytes})
}

// Plan returns the node that Add would make with a new key.
func Plan(author access.Actor, key int64, kind access.Kind, id string, parent access.Node) (access.Node, error) {
	if kind == access.Note && noteDepth(parent) >= MaxDepth {
		return access.Node{}, tooDeep()
	}
	id = cmp.Or(id, field.NewID())
	return placed(access.Node{Key: key, Ref: kind.Ref(id), AuthorID: author.UserID}, parent, false), field.ID("id", id)
}

// AddPlanned stores planned nodes of one kind, given the size of each.
func AddPlanned(ctx context.Context, tx *access.Tx, nodes []access.Node, bytes []int) error {
	if err := quota.ChargeNodes(ctx, tx, nodes, bytes); err != nil {
		return err
	}
	var ids []string
	var tuples []access.Tuple
	for _, node := range nodes {
		ids = append(ids, node.Ref.ID())
		tuples = append(tuples, access.ParentTuples(node.Ref, node.Parent, false)...)
		tx.AuditNode("create", node)
		if node.Ref.Kind() == access.Note {
			tuples = append(tuples, access.Tuple{Resource: node.Ref, Relation: "author", Subject: tx.Actor.Subject()})
			tx.Announce(access.NoteCreated, access.Node{Ref: node.Ref})
		}
	}
	if err := synclog.AddKeyed(ctx, tx, EntityName(nodes[0].Ref.Kind()), Keys(nodes), ids, bytes); err != nil {
		return err
	}
	if err := insert(ctx, tx, nodes...); err != nil {
		return err
	}
	return tx.Attach(ctx, tuples...)
}

// EntityName is what sync calls the nodes of a kind.
func EntityName(kind access.Kind) string { return string(kind) + "s" }

func insert(ctx context.Context, tx *access.Tx, nodes ...access.Node) error {
	tx.Created(nodes...)
	var columns [7][]string
	for _, n := range nodes {
		for i, value := range []string{
			string(n.Ref), string(n.Parent), Literal(n.Path), Literal(n.Lineage), n.NotebookID,
			n.WorkspaceID, n.AuthorID,
		} {
			columns[i] = append(columns[i], value)
		}
	}
	_, err := tx.Exec(ctx, `
		INSERT INTO nodes (key, ref, parent, path, lineage, notebook_id, workspace_id, author_id)
		SELECT key, ref, nullif(parent, ''), path::bigint[], lineage::bigint[], nullif(notebook, ''),
			nullif(workspace, ''), nullif(author, '')
		FROM unnest($1::bigint[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[], $7::text[], $8::text[])
			n (key, ref, parent, path, lineage, notebook, workspace, author)`,
		Keys(nodes), columns[0], columns[1], columns[2], columns[3], columns[4], columns[5], columns[6])
	return err
}

// placed returns node as it is under parent. A notebook and a workspace each count as inside themselves.
func placed(node, parent access.Node, isPrivate bool) access.Node {
	node.Parent = parent.Ref
	node.Path = append(slices.Clone(parent.Path), node.Key)
	node.Lineage = []int64{node.Key}
	if !isPrivate {
		node.Lineage = append(slices.Clone(parent.Lineage), node.Key)
	}
	own := map[access.Kind]string{node.Ref.Kind(): node.Ref.ID()}
	node.NotebookID = cmp.Or(own[access.Notebook], parent.NotebookID)
	node.WorkspaceID = cmp.Or(own[access.Workspace], parent.WorkspaceID)
	return node
}

// noteDepth counts the notes on a node's path. Above them is one container, or a notebook in a workspace.
func noteDepth(node access.Node) int {
	if node.NotebookID != "" && node.WorkspaceID != "" {
		return len(node.Path) - 2
	}
	return len(node.Path) - 1
}

// RoomBeneath returns how many levels of notes fit under a node.
func RoomBeneath(node access.Node) int { return MaxDepth - noteDepth(node) }

func tooDeep() error {
	return fault.New(fault.Invalid, "too_deep", "parentId would nest notes more than %d deep", MaxDepth).At("parentId")
}
