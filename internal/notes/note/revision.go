package note

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/quota"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
)

const revisionColumns = `note_key, version, is_conflict, title, type, url, tags, is_pinned, sort_order,
		parent, is_private,
	edited_by, created_at, ` + storedTextColumns

// state is a note as it was at one version.
type state struct {
	Body
	Parent    access.Ref
	IsPrivate bool
}

// saveVersion keeps the note's current version as a revision, and makes body the next.
func saveVersion(ctx context.Context, tx *access.Tx, node access.Node, current Note, body Body) (Note, error) {
	if !body.equals(current.Body) {
		tx.AuditNode("update", node)
	} else if tx.IsDryRun() {
		return current, nil
	}
	// The statement that writes the next version gives it its number.
	const nextVersion = 0
	kept := replacedText(current.Version, current.Content, nextVersion, body.Content)
	return writeVersion(ctx, tx, node, current, body, kept)
}

// writeVersion returns the note with its new body, in the place that it had.
func writeVersion(
	ctx context.Context, tx *access.Tx, node access.Node, current Note, body Body, kept storedText,
) (Note, error) {
	if body.Content != current.Content {
		growth := len(body.Content) - len(current.Content) + kept.size()
		if err := quota.Charge(ctx, tx, node.AuthorID, node.WorkspaceID, int64(growth)); err != nil {
			return current, err
		}
	}
	tx.Announce(access.NoteUpdated, node)
	args := kept.args(body.args(tx, node))
	next := current
	next.Body, next.UpdatedAt = body, tx.Now

	// A column that is not assigned is not stored again.
	var setText string
	if body.Content != current.Content || body.Type != current.Type {
		setText = `content = @content, content_plain = @plain, is_unindexed = false,`
		plain := body.plain()
		next.ContentPlain = *cmp.Or(plain, &body.Content)
		args["content"], args["plain"] = body.Content, plain
	}
	var batch pgx.Batch
	var wasTyped bool
	batch.Queue(`
		WITH kept AS (
			INSERT INTO revisions (`+revisionColumns+`)
			SELECT key, version, false, title, type, url, tags, is_pinned, sort_order, @parent, @isPrivate,
				edited_by, updated_at,
				@storedContent, CASE WHEN @base::bigint IS NOT NULL THEN last_revision + 1 END, @spans, @texts, @bytes
			FROM notes WHERE key = @key RETURNING version)
		UPDATE notes SET `+setText+` title = @title, type = @type, url = @url, tags = @tags, is_pinned = @isPinned,
			sort_order = @sortOrder, version = last_revision + 1, last_revision = last_revision + 1,
				edited_by = @editor, updated_at = @now
		WHERE key = @key
		RETURNING version, EXISTS (SELECT FROM typing_runs JOIN kept USING (version) WHERE note_key = @key)`, args).
		QueryRow(func(row pgx.Row) error { return row.Scan(&next.Version, &wasTyped) })
	if !body.hasWordsOf(current.Body) {
		queueIndex(&batch, node.Key, body, &next.ContentPlain)
	}
	if !body.hasOrderOf(current.Body) {
		batch.Queue(copyOrder, []int64{node.Key})
	}
	synclog.QueueStamp(&batch, node.Key, body.bytes())
	if err := tx.SendBatch(ctx, &batch).Close(); err != nil || !wasTyped {
		return next, err
	}
	return next, shrinkTypingStart(ctx, tx, current)
}

// args are the values of a version that the actor writes now, but for its content.
func (b Body) args(tx *access.Tx, node access.Node) pgx.NamedArgs {
	return pgx.NamedArgs{
		"key": node.Key, "parent": node.Parent, "isPrivate": node.IsPrivate(), "editor": tx.Actor.UserID, "now": tx.Now,
		"title":     b.Title,
		"type":      b.Type,
		"url":       field.OrZero(b.URL),
		"tags":      b.Tags,
		"isPinned":  b.IsPinned,
		"sortOrder": b.SortOrder,
	}
}

// keepConflict stores a pushed text that lost, under a number of its own. The note and its version stay as they are.
// It ends a run of typing, so that the version which it lost to becomes a revision.
func keepConflict(ctx context.Context, tx *access.Tx, node access.Node, current Note, lost Body) error {
	kept := textAgainst(current.Version, current.Content, lost.Content)
	if err := quota.Charge(ctx, tx, node.AuthorID, node.WorkspaceID, int64(kept.size())); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `
		WITH numbered AS (UPDATE notes SET last_revision = last_revision + 1 WHERE key = @key RETURNING last_revision),
			ended AS (UPDATE typing_runs SET started_at = 'epoch' WHERE note_key = @key)
		INSERT INTO revisions (`+revisionColumns+`)
		SELECT @key, last_revision, true, @title, @type, @url, @tags, @isPinned, @sortOrder, @parent, @isPrivate,
			@editor, @now,
			`+storedTextValues+` FROM numbered`,
		kept.args(lost.args(tx, node)))
	return err
}

// stateAt returns an earlier version of a note that is now as given, or nil if it never had that one,
// or has it no more.
func stateAt(ctx context.Context, q db.Querier, key, version int64, now state, currentVersion int64) (*state, error) {
	type numbered struct {
		Version int64
		state
	}
	next, err := db.One(ctx, q, pgx.RowToAddrOfStructByPos[numbered], nil, `
		SELECT version, title, '', type, nullif(url, ''), tags, is_pinned, sort_order, parent, is_private
		FROM revisions WHERE note_key = $1 AND version >= $2 AND NOT is_conflict
		ORDER BY version LIMIT 1`, key, version)
	if err != nil {
		return nil, err
	}
	if next == nil {
		return typedBack(ctx, q, key, version, now, currentVersion)
	}
	texts, err := textsAt(ctx, q, key, next.Version)
	if err != nil {
		return nil, err
	}
	next.Content = texts[next.Version]
	if next.Version > version {
		return typedBack(ctx, q, key, version, next.state, next.Version)
	}
	return &next.state, nil
}
