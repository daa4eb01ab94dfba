package importexport

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/transfer/formats"
)

// exported are the nodes with whatever they are: a notebook and a workspace leave as notes that hold their notes.
const exported = `nodes n LEFT JOIN notes c ON c.key = n.key LEFT JOIN notebooks b ON b.key = n.key
	LEFT JOIN workspaces w ON w.key = n.key`

// outline is all of an export but its texts and the bytes of its files, from one snapshot.
type outline struct {
	top    access.Ref
	topKey int64
	notes  []*formats.Note
	byKey  map[int64]*formats.Note
	heads  map[*formats.Note]head
}

type head struct {
	Key                  int64
	Ref                  access.Ref
	Path                 []int64
	Title, Type, URL     string
	Tags                 []string
	IsPinned, IsPrivate  bool
	SortOrder            float64
	CreatedAt, UpdatedAt time.Time
	Bytes                int
}

func (p Place) ref() access.Ref {
	switch {
	case p.ParentID != "":
		return access.Note.Ref(p.ParentID)
	case p.NotebookID != "":
		return access.Notebook.Ref(p.NotebookID)
	case p.WorkspaceID != "":
		return access.Workspace.Ref(p.WorkspaceID)
	}
	return ""
}

func readOutline(ctx context.Context, s *access.Scope, place Place) (*outline, error) {
	filter, err := s.Readable(ctx)
	if err != nil {
		return nil, err
	}
	top, err := tree.Open(ctx, s, cmp.Or(place.ref(), access.Home.Ref(s.Actor.UserID)), access.Read)
	if err != nil {
		return nil, err
	}
	where := filter.Finding("n")
	if place.ref() != "" {
		where = tree.Within + ` AND (n.path <> @path OR n.kind = 'note') AND ` + filter.SQL("n")
	}
	heads, err := db.All(ctx, s, pgx.RowToStructByPos[head], `
		SELECT n.key, n.ref, n.path, coalesce(c.title, b.title, w.name), coalesce(c.type, 'NOTE'), coalesce(c.url, ''),
			c.tags, n.is_pinned,
			n.kind = 'note' AND n.lineage[1] = n.key, n.sort_order, coalesce(c.created_at, b.created_at, w.created_at),
			coalesce(c.updated_at, b.updated_at, w.updated_at), coalesce(octet_length(c.content), 0)
		FROM `+exported+` WHERE n.kind IN ('note', 'notebook', 'workspace') AND `+where+`
		ORDER BY cardinality(n.path), n.sort_order, n.key`,
		db.Replan, filter.Args(pgx.NamedArgs{"path": top.Path}))
	if err != nil {
		return nil, err
	}
	o := &outline{top: top.Ref, topKey: top.Key, byKey: map[int64]*formats.Note{}, heads: map[*formats.Note]head{}}
	var keys []int64
	for _, h := range heads {
		o.add(h)
		keys = append(keys, h.Key)
	}
	return o, o.readParts(ctx, s, keys)
}

// add puts a note under its nearest ancestor in the export, so that a hidden one leaves no trace.
func (o *outline) add(h head) {
	n := &formats.Note{
		ID:        h.Ref.ID(),
		Title:     h.Title,
		Type:      h.Type,
		URL:       h.URL,
		Tags:      h.Tags,
		IsPinned:  h.IsPinned,
		IsPrivate: h.IsPrivate,
		SortOrder: h.SortOrder, CreatedAt: h.CreatedAt, UpdatedAt: h.UpdatedAt,
	}
	for _, key := range slices.Backward(h.Path) {
		n.Parent = cmp.Or(n.Parent, o.byKey[key])
	}
	o.notes = append(o.notes, n)
	o.byKey[h.Key] = n
	o.heads[n] = head{Key: h.Key, Bytes: h.Bytes}
}

// readParts keeps a relation or a branch only if both its ends are in the export.
func (o *outline) readParts(ctx context.Context, s *access.Scope, keys []int64) error {
	var key, far int64
	var id, name, value string
	var position float64
	batch := &pgx.Batch{}
	each := func(sql string, fields []any, take func(*formats.Note)) {
		batch.Queue(sql, keys).Query(func(rows pgx.Rows) error {
			_, err := pgx.ForEachRow(rows, append([]any{&key}, fields...), func() error {
				take(o.byKey[key])
				return nil
			})
			return err
		})
	}
	const wanted = ` JOIN unnest($1::bigint[]) wanted ON wanted = `
	each(`SELECT note_key, coalesce(target_key, 0), name, value FROM attributes`+wanted+`note_key ORDER BY key`,
		[]any{&far, &name, &value}, func(n *formats.Note) {
			if far == 0 {
				n.Labels = append(n.Labels, formats.Label{Name: name, Value: value})
			} else if o.byKey[far] != nil {
				n.Relations = append(n.Relations, formats.Relation{Name: name, Target: o.byKey[far]})
			}
		})
	each(`SELECT note_key, place_key, position FROM branches`+wanted+`note_key ORDER BY key`,
		[]any{&far, &position}, func(n *formats.Note) {
			if parent := o.byKey[far]; (parent != nil || far == o.topKey) && parent != n.Parent {
				n.Branches = append(n.Branches, formats.Branch{Parent: parent, Position: position})
			}
		})
	each(`SELECT holder_key, id, original_name, mime_type FROM attachments`+wanted+`holder_key ORDER BY key`,
		[]any{&id, &name, &value}, func(n *formats.Note) {
			n.Files = append(n.Files, &formats.File{ID: id, Name: name, MimeType: value})
		})
	return s.SendBatch(ctx, batch).Close()
}
