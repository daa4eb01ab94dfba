package note

import (
	"context"
	"time"

	"github.com/ambit/ambit/internal/authz/settings"
	"github.com/ambit/ambit/internal/platform/db"
)

// interimLife is that of a sync cursor.
const interimLife = 90 * 24 * time.Hour

// CleanUp erases the history that the settings do not keep, and the versions between revisions that
// no device can build on any more.
// It goes by version within a note, since each needs those after it and the nodes' clocks may differ.
func (svc *Service) CleanUp(ctx context.Context) error {
	pool := svc.Access.Pool
	now := svc.Access.Now()
	chosen, err := settings.Load(ctx, pool)
	if err != nil {
		return err
	}
	interimsBefore := now.Add(-interimLife)
	if days := chosen.HistoryRetentionDays; days > 0 {
		before := now.AddDate(0, 0, -days)
		if err := eraseReplacedBefore(ctx, pool, before); err != nil {
			return err
		}
		if before.After(interimsBefore) {
			interimsBefore = before
		}
	}
	_, err = pool.Exec(ctx, `
		DELETE FROM interim_versions i
		USING (SELECT note_key, max(version) FROM interim_versions WHERE created_at < $1 GROUP BY note_key) aged
		WHERE i.note_key = aged.note_key AND i.version <= aged.max`, interimsBefore)
	return err
}

// eraseReplacedBefore keeps each note's version of that time and all later ones, so age counts from
// when a text was replaced.
func eraseReplacedBefore(ctx context.Context, q db.Querier, before time.Time) error {
	_, err := q.Exec(ctx, `
		WITH versions AS (
			SELECT note_key, version FROM revisions WHERE created_at < $1 AND NOT is_conflict
			UNION ALL SELECT key, version FROM notes WHERE updated_at < $1 AND last_revision > 1
		), oldest AS (
			SELECT note_key, max(version) AS kept FROM versions GROUP BY note_key
		), typed AS (
			DELETE FROM interim_versions i USING oldest WHERE i.note_key = oldest.note_key AND i.version < kept
		)
		DELETE FROM revisions r USING oldest
		WHERE r.note_key = oldest.note_key
			AND (r.version < kept OR r.base < kept OR r.is_conflict AND r.created_at < $1)`, before)
	return err
}
