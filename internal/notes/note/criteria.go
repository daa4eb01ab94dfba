package note

import (
	"cmp"
	"context"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Criteria narrows a list of notes. Empty fields match everything.
type Criteria struct {
	ParentID    string `query:"parentId" doc:"Only this note's children"`
	NotebookID  string `query:"notebookId" doc:"Only notes in this notebook, at any depth"`
	WorkspaceID string `query:"workspaceId" doc:"Only notes in this workspace, at any depth"`
	Type        string `query:"type"`
	Tag         string `query:"tag"`
	Pinned      string `query:"pinned" doc:"true or false"`
}

// selection is criteria as SQL.
type selection struct {
	filter access.Filter
	// where is the condition on nodes n, apart from the filter. With a place, an index can serve it.
	where    string
	hasPlace bool
	args     pgx.NamedArgs
}

func (c Criteria) selection(ctx context.Context, s *access.Scope) (selection, error) {
	noteType, err := parseType(cmp.Or(c.Type, string(Plain)))
	if err != nil {
		return selection{}, err
	}
	pinned, err := field.Enum("pinned", cmp.Or(c.Pinned, "true"), "true", "false")
	if err != nil {
		return selection{}, err
	}
	filter, branched, err := c.reach(ctx, s)
	if err != nil {
		return selection{}, err
	}

	container := access.Workspace.Ref(c.WorkspaceID)
	if c.NotebookID != "" {
		container = access.Notebook.Ref(c.NotebookID)
	}
	args := filter.Args(pgx.NamedArgs{
		"parent":    access.Note.Ref(c.ParentID),
		"workspace": c.WorkspaceID,
		"branched":  branched,
		"type":      noteType,
		"tag":       c.Tag,
		"pinned":    pinned == "true",
	})
	if container.ID() != "" {
		// A container that does not exist has a path that nothing lies beneath.
		if args["path"], err = db.Value[[]int64](ctx, s,
			`SELECT coalesce((SELECT path FROM nodes WHERE ref = $1), '{0}')`, container); err != nil {
			return selection{}, err
		}
	}
	place := allOf(when(c.ParentID, `n.parent = @parent`), when(container.ID(), tree.Within),
		when(c.WorkspaceID, `n.workspace_id = @workspace`))
	if len(branched) > 0 {
		place = `(` + place + ` OR n.key = ANY(@branched))`
	}
	content := allOf(when(c.Type, `c.type = @type`), when(c.Tag, `c.tags <> '{}' AND c.tags @> ARRAY[@tag::text]`))
	return selection{
		filter: filter, args: args, hasPlace: c.ParentID != "" || container.ID() != "",
		where: allOf(place, when(c.Pinned, `n.is_pinned = @pinned`),
			when(c.Type+c.Tag, `n.key IN (SELECT key FROM notes c WHERE `+content+`)`)),
	}, nil
}

func when(sent, condition string) string {
	if sent == "" {
		return "true"
	}
	return condition
}

func allOf(conditions ...string) string { return strings.Join(conditions, " AND ") }

// reach returns the filter for the place that the criteria name, and the notes that branches show there.
// Without a place it is what the actor reads, so public notes are in nobody's own lists.
func (c Criteria) reach(ctx context.Context, s *access.Scope) (filter access.Filter, branched []int64, err error) {
	readable, err := s.Readable(ctx)
	if err != nil {
		return filter, nil, err
	}
	if c.ParentID == "" && c.NotebookID == "" && c.WorkspaceID == "" {
		if s.Actor.UserID == "" {
			return filter, nil, fault.SignedOut()
		}
		return readable, nil, nil
	}
	place := Place{
		field.Clearable{Value: c.ParentID}, field.Clearable{Value: c.NotebookID}, field.Clearable{Value: c.WorkspaceID},
	}.parent(s.Actor)
	if filter, err = tree.Browsing(ctx, s, place); err != nil {
		return filter, nil, err
	}
	branched, err = db.All(ctx, s, pgx.RowTo[int64], `
		SELECT n.key FROM nodes place JOIN branches b ON b.place_key = place.key JOIN nodes n ON n.key = b.note_key
		WHERE place.ref = @place AND `+readable.SQL("place")+` AND `+readable.SQL("n"), db.Replan,
		readable.Args(pgx.NamedArgs{"place": place}))
	return filter, branched, err
}
