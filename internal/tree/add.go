package tree

import (
	"cmp"
	"context"
	"slices"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/field"
	"github.com/ambit/ambit/internal/synclog"
)

// MaxDepth is how deeply notes nest. With the deepest nesting of groups it fits SpiceDB's default depth of 50.
const MaxDepth = 32

// Add places a new workspace, notebook, note or task by the actor, under parent or, for the zero Node, at the root.
// An empty id is chosen here. The caller has checked add_child.
func Add(ctx context.Context, tx *access.Tx, kind access.Kind, id string, parent access.Node, bytes int) (access.Node, error) {
	if kind == access.Note && noteDepth(parent) >= MaxDepth {
		return access.Node{}, tooDeep()
	}
	entity, err := synclog.Add(ctx, tx, synclog.Entity{Name: EntityName(kind), ID: id, Bytes: bytes})
	if err != nil {
		return access.Node{}, err
	}
	node, err := insert(ctx, tx, access.Node{Key: entity.Key, Ref: kind.Ref(entity.ID), AuthorID: tx.Actor.UserID}, parent)
	if err != nil {
		return access.Node{}, err
	}
	tuples := parentTuples(node.Ref, parent.Ref, false)
	if kind == access.Note {
		tuples = append(tuples, access.Tuple{Resource: node.Ref, Relation: "author", Subject: tx.Actor.Subject()})
		tx.Announce(access.NoteCreated, access.Node{Ref: node.Ref})
	}
	return node, tx.Attach(ctx, tuples...)
}

// EntityName is what sync calls the nodes of a kind.
func EntityName(kind access.Kind) string { return string(kind) + "s" }

func insert(ctx context.Context, tx *access.Tx, node, parent access.Node) (access.Node, error) {
	node = placed(node, parent, false)
	_, err := tx.Exec(ctx, `
		INSERT INTO nodes (key, ref, parent, path, lineage, notebook_id, workspace_id, author_id) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
		node.Key, node.Ref, field.OrNil(string(node.Parent)), node.Path, node.Lineage,
		field.OrNil(node.NotebookID), field.OrNil(node.WorkspaceID), field.OrNil(node.AuthorID))
	return node, err
}

// placed returns node as it is under parent. A notebook and a workspace each count as inside themselves.
func placed(node, parent access.Node, isPrivate bool) access.Node {
	node.Parent, node.Path, node.Lineage = parent.Ref, append(slices.Clone(parent.Path), node.Key), []int64{node.Key}
	if !isPrivate {
		node.Lineage = append(slices.Clone(parent.Lineage), node.Key)
	}
	own := map[access.Kind]string{node.Ref.Kind(): node.Ref.ID()}
	node.NotebookID, node.WorkspaceID = cmp.Or(own[access.Notebook], parent.NotebookID), cmp.Or(own[access.Workspace], parent.WorkspaceID)
	return node
}

// parentTuples returns the tuple that ties a node to its parent, if it has one.
func parentTuples(node, parent access.Ref, isPrivate bool) []access.Tuple {
	relation := "parent"
	switch {
	case parent == "" || parent == access.Instance:
		return nil
	case node.Kind() == access.Task:
		relation = "team"
	case node.Kind() == access.Notebook:
		relation = "workspace"
	case isPrivate:
		relation = "guardian"
	}
	return []access.Tuple{{Resource: node, Relation: relation, Subject: parent}}
}

// noteDepth counts the notes on a node's path. Above them is one container, or a notebook in a workspace.
func noteDepth(node access.Node) int {
	if node.NotebookID != "" && node.WorkspaceID != "" {
		return len(node.Path) - 2
	}
	return len(node.Path) - 1
}

func tooDeep() error {
	return fault.New(fault.Invalid, "too_deep", "parentId would nest notes more than %d deep", MaxDepth).At("parentId")
}
