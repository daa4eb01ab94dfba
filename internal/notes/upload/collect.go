package upload

import (
	"cmp"
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/db"
)

const (
	// TransferTime is the longest that an upload or a download may take.
	TransferTime = 30 * time.Minute
	// looseLife is how long a file without a note is kept when no text mentions it.
	looseLife = 7 * 24 * time.Hour
)

// Collect deletes the files that nothing refers to.
func (svc *Service) Collect(ctx context.Context) error {
	if err := svc.dropUnmentioned(ctx); err != nil {
		return err
	}
	orphans, err := db.All(ctx, svc.Access.Pool, pgx.RowTo[string],
		`SELECT id FROM blobs b WHERE created_at < $1 AND NOT EXISTS (SELECT FROM attachments WHERE id = b.id)`,
		svc.Access.Now().Add(-2*TransferTime))
	if err != nil {
		return err
	}
	for _, id := range orphans {
		if err := svc.discard(ctx, id, `pg_try_advisory_xact_lock_shared(`+keepLock+`)`); err != nil {
			return err
		}
	}
	return nil
}

// discard deletes a blob unless an attachment has it, as after a commit whose answer was lost.
// The row goes only if the bytes did.
func (svc *Service) discard(ctx context.Context, id, condition string) error {
	return pgx.BeginFunc(ctx, svc.Access.Pool, func(tx pgx.Tx) error {
		deleted, err := tx.Exec(ctx, `DELETE FROM blobs
			WHERE id = $1 AND NOT EXISTS (SELECT FROM attachments WHERE id = $1) AND `+condition, id)
		if err != nil || deleted.RowsAffected() == 0 {
			return err
		}
		return svc.Store.remove(ctx, id)
	})
}

const keepLock = `hashtext('uploads'), 0`

// KeepAll stops the collection of files for as long as a connection lasts.
// It reports false if another connection has done so.
func KeepAll(ctx context.Context, conn *pgx.Conn) (bool, error) {
	if isFirst, err := db.Value[bool](ctx, conn,
		`SELECT pg_try_advisory_lock(hashtext('uploads'), 1)`); err != nil || !isFirst {
		return false, err
	}
	_, err := conn.Exec(ctx, `SELECT pg_advisory_lock(`+keepLock+`)`)
	return true, err
}

const isDue = `used_at < $1 AND holder_key IN (SELECT key FROM nodes WHERE ref >= 'home:' AND ref < 'home;')`

// dropUnmentioned looks for each file without a note in all notes, revisions and profiles. That reads
// every text, so it is done only when a file is due, outside any transaction, and once a week for each.
func (svc *Service) dropUnmentioned(ctx context.Context) error {
	now := svc.Access.Now()
	dueBefore := now.Add(-looseLife)
	if anyDue, err := db.Value[bool](ctx, svc.Access.Pool, `SELECT EXISTS (SELECT FROM attachments WHERE `+isDue+`)`,
		dueBefore); err != nil || !anyDue {
		return err
	}
	_, err := svc.Access.Pool.Exec(ctx, `
		WITH texts (text) AS (
			SELECT content || ' ' || url FROM notes
			UNION ALL SELECT concat_ws(' ', content, array_to_string(delta_texts, ' '), url) FROM revisions
			UNION ALL SELECT value FROM attributes UNION ALL SELECT profile::text || preferences::text FROM users)
		UPDATE attachments SET used_at = $2
		WHERE `+isDue+` AND id IN (SELECT (regexp_matches(text, '[a-z2-7]{26}', 'g'))[1] FROM texts)`, dueBefore, now)
	if err != nil {
		return err
	}
	return svc.Access.EditUnflushed(ctx, access.Actor{}, func(tx *access.Tx) error {
		keys, err := db.All(ctx, tx, pgx.RowTo[int64],
			`DELETE FROM attachments WHERE `+isDue+` RETURNING key`, dueBefore)
		for _, key := range keys {
			err = cmp.Or(err, synclog.Tombstone(ctx, tx, key))
		}
		return err
	})
}
