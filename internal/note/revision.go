package note

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/field"
	"github.com/ambit/ambit/internal/synclog"
)

const revisionColumns = `note_key, version, is_conflict, title, content, type, url, tags, is_pinned, sort_order, parent, is_private,
	edited_by, created_at`

// state is a note as it was at one version.
type state struct {
	Body
	Parent    access.Ref
	IsPrivate bool
}

// saveVersion keeps the note's current version as a revision, and makes body the next.
func saveVersion(ctx context.Context, tx *access.Tx, node access.Node, before, body Body) error {
	if !body.equals(before) {
		tx.AuditNode("update", node)
	}
	return writeVersion(ctx, tx, node, before, body, true)
}

func writeVersion(ctx context.Context, tx *access.Tx, node access.Node, before, body Body, keepsRevision bool) error {
	tx.Announce(access.NoteUpdated, node)
	plain := body.plain()
	_, err := tx.Exec(ctx, `
		WITH kept AS (
			INSERT INTO revisions (`+revisionColumns+`)
			SELECT key, version, false, title, content, type, url, tags, is_pinned, sort_order, $10, $13, edited_by, updated_at
			FROM notes WHERE key = $1 AND $14)
		UPDATE notes SET title = $2, content = $3, content_plain = $4, type = $5, url = $6, tags = $7, is_pinned = $8, sort_order = $9,
			version = last_revision + 1, last_revision = last_revision + 1, edited_by = $11, updated_at = $12
		WHERE key = $1`,
		node.Key, body.Title, body.Content, plain, body.Type, field.OrZero(body.URL), body.Tags, body.IsPinned, body.SortOrder,
		node.Parent, tx.Actor.UserID, tx.Now, node.IsPrivate(), keepsRevision)
	if err == nil && !body.hasWordsOf(before) {
		err = index(ctx, tx, node.Key, body, plain)
	}
	if err == nil && !body.hasOrderOf(before) {
		_, err = tx.Exec(ctx, copyOrder, []int64{node.Key})
	}
	if err != nil {
		return err
	}
	return synclog.Stamp(ctx, tx, node.Key, body.bytes())
}

// keepConflict stores a pushed text that lost, under a number of its own. The note and its version stay as they are.
func keepConflict(ctx context.Context, tx *access.Tx, node access.Node, body Body) error {
	_, err := tx.Exec(ctx, `
		WITH numbered AS (UPDATE notes SET last_revision = last_revision + 1 WHERE key = $1 RETURNING last_revision)
		INSERT INTO revisions (`+revisionColumns+`) SELECT $1, last_revision, true, $2, $3, $4, $5, $6, $7, $8, $9, $12, $10, $11 FROM numbered`,
		node.Key, body.Title, body.Content, body.Type, field.OrZero(body.URL), body.Tags, body.IsPinned, body.SortOrder,
		node.Parent, tx.Actor.UserID, tx.Now, node.IsPrivate())
	return err
}

// stateAt returns an earlier version of a note that is now as given, or nil if it never had that one.
func stateAt(ctx context.Context, q db.Querier, key, version int64, now state, currentVersion int64) (*state, error) {
	type numbered struct {
		Version int64
		state
	}
	next, err := db.One(ctx, q, pgx.RowToAddrOfStructByPos[numbered], nil, `
		SELECT version, title, content, type, nullif(url, ''), tags, is_pinned, sort_order, parent, is_private
		FROM revisions WHERE note_key = $1 AND version >= $2 AND NOT is_conflict ORDER BY version LIMIT 1`, key, version)
	switch {
	case err != nil:
		return nil, err
	case next == nil:
		return typedBack(ctx, q, key, version, now, currentVersion)
	case next.Version > version:
		return typedBack(ctx, q, key, version, next.state, next.Version)
	}
	return &next.state, nil
}
