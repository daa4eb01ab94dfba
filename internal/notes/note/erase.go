package note

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// EraseRevision is for those who hold share_admin.
// It also erases the typing that led to the revision or started from it.
func (svc *Service) EraseRevision(ctx context.Context, actor access.Actor, id string, version int64) error {
	return svc.eraseHistory(ctx, actor, id, func(tx *access.Tx, node access.Node, current Note) error {
		if version == current.Version {
			return fault.New(fault.Conflict, "current_version",
				"the current version cannot be erased: change the note first")
		}
		if err := detachRevision(ctx, tx, node.Key, version); err != nil {
			return err
		}
		tx.AuditNode("erase_revision", node, "version", version)
		_, err := tx.Exec(ctx, `
			WITH erased AS (DELETE FROM revisions WHERE note_key = $1 AND version = $2),
				others AS (SELECT version FROM revisions WHERE note_key = $1 AND NOT is_conflict)
			DELETE FROM interim_versions WHERE note_key = $1
				AND version > coalesce((SELECT max(version) FROM others WHERE version < $2), 0)
				AND version < coalesce((SELECT min(version) FROM others WHERE version > $2), $3)`,
			node.Key, version, current.Version)
		return err
	})
}

// EraseHistory is for those who hold share_admin. Only the current version stays.
func (svc *Service) EraseHistory(ctx context.Context, actor access.Actor, id string) error {
	return svc.eraseHistory(ctx, actor, id, func(tx *access.Tx, node access.Node, _ Note) error {
		tx.AuditNode("erase_history", node)
		_, err := tx.Exec(ctx, `
			WITH typed AS (DELETE FROM interim_versions WHERE note_key = $1),
				of_parts AS (DELETE FROM sync_bases WHERE anchor = $1)
			DELETE FROM revisions WHERE note_key = $1`, node.Key)
		return err
	})
}

func (svc *Service) eraseHistory(
	ctx context.Context, actor access.Actor, id string, erase func(*access.Tx, access.Node, Note) error,
) error {
	_, err := access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Note, error) {
		node, err := tree.Open(ctx, tx.Scope, access.Note.Ref(id), access.ShareAdmin)
		if err != nil {
			return Note{}, err
		}
		current, err := Hold(ctx, tx, node.Key)
		if err != nil {
			return current, err
		}
		if err := erase(tx, node, current); err != nil {
			return current, err
		}
		if err := indexTyped(ctx, tx, node.Key); err != nil {
			return current, err
		}
		return current, svc.CompactDocument(ctx, tx, current)
	})
	return err
}

// detachRevision stores anew the revisions whose base is about to be erased.
func detachRevision(ctx context.Context, q db.Querier, key, version int64) error {
	base, err := db.One(ctx, q, pgx.RowTo[*int64], fault.Missing("revision"),
		`SELECT base FROM revisions WHERE note_key = $1 AND version = $2`, key, version)
	if err != nil {
		return err
	}
	dependents, err := db.All(ctx, q, pgx.RowTo[int64],
		`SELECT version FROM revisions WHERE note_key = $1 AND base = $2`, key, version)
	if err != nil {
		return err
	}
	for _, dependent := range dependents {
		texts, err := textsAt(ctx, q, key, dependent, *cmp.Or(base, &dependent))
		if err != nil {
			return err
		}
		stored := wholeText(texts[dependent])
		if base != nil {
			stored = textAgainst(*base, texts[*base], texts[dependent])
		}
		if err := rewriteText(ctx, q, key, dependent, stored); err != nil {
			return err
		}
	}
	return nil
}
