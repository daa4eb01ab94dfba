package note

import (
	"cmp"
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Place names a parent: the first of its fields that has a value, or with none the caller's home.
type Place struct {
	ParentID    field.Clearable `json:"parentId,omitempty"`
	NotebookID  field.Clearable `json:"notebookId,omitempty"`
	WorkspaceID field.Clearable `json:"workspaceId,omitempty"`
}

func (p Place) parent(actor access.Actor) access.Ref {
	switch {
	case p.ParentID.Value != "":
		return access.Note.Ref(p.ParentID.Value)
	case p.NotebookID.Value != "":
		return access.Notebook.Ref(p.NotebookID.Value)
	case p.WorkspaceID.Value != "":
		return access.Workspace.Ref(p.WorkspaceID.Value)
	default:
		return access.Home.Ref(actor.UserID)
	}
}

// Open returns the parent, if the actor may add a note to it.
func (p Place) Open(ctx context.Context, s *access.Scope) (access.Node, error) {
	parent := p.parent(s.Actor)
	name := map[access.Kind]string{
		access.Note: "parentId", access.Notebook: "notebookId", access.Workspace: "workspaceId",
	}[parent.Kind()]
	return tree.OpenAs(ctx, s, name, parent, access.AddChild)
}

// notBlank keeps a move with a missing id from taking a note home.
func (p Place) notBlank() error {
	return cmp.Or(p.ParentID.NotBlank("parentId"), p.NotebookID.NotBlank("notebookId"),
		p.WorkspaceID.NotBlank("workspaceId"))
}

// OpenExactly is Open for a request that was written by hand, where fields that disagree are a mistake.
// A device's copy may just be out of date about the notebook around a parent.
func (p Place) OpenExactly(ctx context.Context, s *access.Scope) (access.Node, error) {
	parent, err := p.Open(ctx, s)
	switch {
	case err != nil:
		return parent, err
	case p.NotebookID.Value != "" && p.NotebookID.Value != parent.NotebookID:
		return parent, fault.Field("notebookId", "is not the notebook that the parent is in")
	case p.WorkspaceID.Value != "" && p.WorkspaceID.Value != parent.WorkspaceID:
		return parent, fault.Field("workspaceId", "is not the workspace that the parent is in")
	}
	return parent, nil
}

// isAt reports whether the fields that were sent describe the place of a note, when its parent was the one given.
// The fields of containers further up are judged against the node as it is now.
func (p Place) isAt(parent access.Ref, node access.Node) bool {
	for _, level := range []struct {
		sent   field.Clearable
		kind   access.Kind
		around string
	}{
		{p.ParentID, access.Note, ""}, {p.NotebookID, access.Notebook, node.NotebookID},
		{p.WorkspaceID, access.Workspace, node.WorkspaceID},
	} {
		if !level.sent.Sent {
			continue
		}
		if level.kind == parent.Kind() {
			return level.sent.Value == parent.ID()
		}
		if level.sent.Value != "" && level.sent.Value != level.around {
			return false
		}
	}
	return true
}
