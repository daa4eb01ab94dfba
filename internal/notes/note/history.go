package note

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/stale"
)

// Revision is a note's body at one version, or a pushed text that lost a conflict.
type Revision struct {
	Version int64 `json:"version"`
	Body
	IsConflict bool      `json:"isConflict"`
	EditedBy   *string   `json:"editedBy"`
	CreatedAt  time.Time `json:"createdAt"`
}

// history is every revision of the note $1, the current one included, with the size of its content in place of that.
const history = `(
	SELECT version, title, type, url, tags, is_pinned, sort_order, is_conflict, edited_by, created_at,
		coalesce(content_bytes, octet_length(content)) AS bytes
	FROM revisions WHERE note_key = $1
	UNION ALL
	SELECT version, title, type, url, tags, is_pinned, sort_order, false, edited_by, updated_at, octet_length(content)
	FROM notes WHERE key = $1) history`

// Revisions is for those who read the note, not its visitors. The newest comes first.
func (svc *Service) Revisions(
	ctx context.Context, actor access.Actor, id string, request page.Request,
) (page.List[Revision], error) {
	type sized struct {
		Version int64
		Bytes   int
	}
	pager, err := page.Open[int64](svc.Cursors, "revisions", request)
	if err != nil {
		return page.List[Revision]{}, err
	}
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (list page.List[Revision], err error) {
		node, err := tree.Open(ctx, s, access.Note.Ref(id), access.Read)
		if err != nil {
			return list, err
		}
		found, err := db.All(ctx, s, pgx.RowToStructByPos[sized],
			`SELECT version, bytes FROM `+history+` WHERE version < $2 ORDER BY version DESC LIMIT $3`,
			node.Key, cmp.Or(pager.After, math.MaxInt64), pager.Fetch())
		if err != nil {
			return list, err
		}
		version := func(r sized) int64 { return r.Version }
		fitting, err := page.CutToFit(pager, found, version, func(r sized) int { return r.Bytes })
		if err != nil {
			return list, err
		}
		list.NextCursor = fitting.NextCursor
		list.Items, err = loadRevisions(ctx, s, node.Key, page.Map(fitting, version).Items...)
		return list, err
	})
}

// Revision is for those who read the note.
func (svc *Service) Revision(ctx context.Context, actor access.Actor, id string, version int64) (Revision, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (Revision, error) {
		node, err := tree.Open(ctx, s, access.Note.Ref(id), access.Read)
		if err != nil {
			return Revision{}, err
		}
		return findRevision(ctx, s, node, version)
	})
}

// RestoreRevision is for those who hold write.
// The revision's text becomes a new version; pin, order, place and privacy stay.
func (svc *Service) RestoreRevision(ctx context.Context, actor access.Actor, id string, version int64) (Note, error) {
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Note, error) {
		node, current, err := openToWrite(ctx, tx, id)
		if err != nil {
			return Note{}, err
		}
		revision, err := findRevision(ctx, tx, node, version)
		if err = cmp.Or(err, stale.RequireMatch(ctx, current)); err != nil {
			return Note{}, err
		}
		revision.IsPinned = current.IsPinned
		revision.SortOrder = current.SortOrder
		return change{body: revision.Body, isPrivate: current.IsPrivate}.apply(ctx, tx, node, current)
	})
}

func findRevision(ctx context.Context, q db.Querier, node access.Node, version int64) (Revision, error) {
	found, err := loadRevisions(ctx, q, node.Key, version)
	if err != nil || len(found) == 0 {
		return Revision{}, cmp.Or[error](err, fault.Missing("revision"))
	}
	return found[0], nil
}

// loadRevisions returns those of the versions that exist, the newest first.
func loadRevisions(ctx context.Context, q db.Querier, key int64, versions ...int64) ([]Revision, error) {
	revisions, err := db.All(ctx, q, pgx.RowToStructByPos[Revision], `
		SELECT version, title, '', type, nullif(url, ''), tags, is_pinned, sort_order, is_conflict,
			edited_by, created_at
		FROM `+history+` WHERE version = ANY($2) ORDER BY version DESC`, key, versions)
	if err != nil {
		return nil, err
	}
	var existing []int64
	for _, revision := range revisions {
		existing = append(existing, revision.Version)
	}
	texts, err := textsAt(ctx, q, key, existing...)
	for i := range revisions {
		revisions[i].Content = texts[revisions[i].Version]
	}
	return revisions, err
}
