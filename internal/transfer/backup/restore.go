package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/notes/upload"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/progress"
)

// staging is the schema in which an older backup's rows are migrated.
const staging = "ambit_restore"

var errNotEmpty = errors.New(
	"this instance holds data, and restoring never overwrites any: restore into a new data folder or database")

// IsEmpty reports whether an instance holds no more than its first start made.
func IsEmpty(ctx context.Context, q db.Querier) (bool, error) {
	return db.Value[bool](ctx, q, `
		SELECT (SELECT count(*) FROM users) = 1 AND (SELECT count(*) FROM groups) = 1
			AND NOT EXISTS (SELECT FROM sync_log) AND NOT EXISTS (SELECT FROM api_keys)
			AND NOT EXISTS (SELECT FROM task_templates) AND NOT EXISTS (SELECT FROM automation_rules)`)
}

func requireEmpty(ctx context.Context, q db.Querier) error {
	isEmpty, err := IsEmpty(ctx, q)
	if err == nil && !isEmpty {
		return errNotEmpty
	}
	return err
}

// Restore fills an empty instance, which other nodes may be serving.
// The rows arrive in one transaction, after the files.
// If it is cut off after that, the next node to run writes the tuples.
func (a *Archive) Restore(
	ctx context.Context, engine *access.Engine, files *upload.Store, meter *progress.Meter,
) error {
	if err := requireEmpty(ctx, engine.Pool); err != nil {
		return err
	}
	if err := a.copyUploads(ctx, files, meter); err != nil {
		return err
	}
	fill := func(q db.Querier) error { return a.copyTables(ctx, q, meter) }
	if a.Version < db.NewestVersion() {
		defer func() {
			_, _ = engine.Pool.Exec(context.WithoutCancel(ctx),
				`DROP SCHEMA IF EXISTS `+staging+` CASCADE`) // the next restore tries again
		}()
		migrated, err := a.stage(ctx, engine, meter)
		if err != nil {
			return err
		}
		fill = func(q db.Querier) error { return adopt(ctx, q, migrated, meter) }
	}
	err := engine.EditUnflushed(ctx, access.Actor{}, func(tx *access.Tx) error {
		if err := tx.RequireAlone(); err != nil {
			return err
		}
		if err := requireEmpty(ctx, tx); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, `
			SET LOCAL statement_timeout = 0; SET LOCAL ambit.may_delete_audit = on; DELETE FROM audit;
			DELETE FROM tuples; DELETE FROM nodes; DELETE FROM groups; DELETE FROM users;
			DELETE FROM settings; DELETE FROM blobs; DELETE FROM journal; DELETE FROM journal_key`)
		if err != nil {
			return err
		}
		tx.Audit("backup.restore", access.Instance, "createdAt", a.CreatedAt)
		if err := fill(tx.Querier); err != nil {
			return err
		}
		return access.BeginEpoch(ctx, tx)
	})
	if err != nil {
		return err
	}
	if _, err := engine.Pool.Exec(ctx, `ANALYZE `+strings.Join(Tables, ", ")); err != nil {
		return err
	}
	if err := engine.Drain(ctx, meter); err != nil {
		return err
	}
	// The store of uploads may be the one from before, with what was revoked after the backup.
	_, err = engine.RedoLost(ctx)
	return err
}

func (a *Archive) copyUploads(ctx context.Context, files *upload.Store, meter *progress.Meter) error {
	meter.Begin("Restoring uploads", a.Uploads)
	var copied int64
	for _, file := range a.files.File {
		id, isUpload := strings.CutPrefix(file.Name, uploadsFolder)
		if !isUpload || id == "" {
			continue
		}
		if field.ID("id", id) != nil {
			return fmt.Errorf("%w: it has a file %q", ErrNotABackup, file.Name)
		}
		content, err := file.Open()
		if err == nil {
			_, err = files.Put(ctx, id, content)
			err = errors.Join(err, content.Close())
		}
		if err != nil {
			return fmt.Errorf("restore %s: %w", file.Name, err)
		}
		copied++
		meter.Add(1)
	}
	if copied != a.Uploads {
		return fmt.Errorf("%w: it has %d of its %d uploads", ErrNotABackup, copied, a.Uploads)
	}
	return nil
}

// copyTables runs in a transaction, on tables of the archive's version.
func (a *Archive) copyTables(ctx context.Context, q db.Querier, meter *progress.Meter) error {
	meter.Begin("Restoring rows", a.Rows())
	for _, table := range a.Tables {
		content, err := a.files.Open(tablesFolder + table.Name)
		if err != nil {
			return fmt.Errorf("%w: %w", ErrNotABackup, err)
		}
		copied, err := db.ConnOf(q).PgConn().CopyFrom(ctx, io.TeeReader(content, lineCounter{meter}),
			`COPY `+table.Name+` (`+table.columnList()+`) FROM STDIN`)
		if err = errors.Join(err, content.Close()); err != nil {
			return fmt.Errorf("restore the table %s: %w", table.Name, err)
		}
		if copied.RowsAffected() != table.Rows {
			return fmt.Errorf("%w: it has %d of the %d rows of %s", ErrNotABackup, copied.RowsAffected(),
				table.Rows, table.Name)
		}
	}
	return resumeSequences(ctx, q, a.Manifest)
}

func resumeSequences(ctx context.Context, q db.Querier, m Manifest) error {
	for _, table := range m.Tables {
		counted, err := db.All(ctx, q, pgx.RowTo[string], `SELECT attname::text FROM pg_attribute
			WHERE attrelid = to_regclass($1) AND attidentity <> ''`, table.Name)
		if err != nil {
			return err
		}
		for _, column := range counted {
			if _, err := q.Exec(ctx, `SELECT setval(pg_get_serial_sequence($1, $2), max(`+column+`)) FROM `+table.Name,
				table.Name, column); err != nil {
				return err
			}
		}
	}
	_, err := q.Exec(ctx, `SELECT setval('entity_keys', greatest($1, last_value)) FROM entity_keys`, m.LastKey)
	return err
}

// stage loads an older archive into tables of its own version, and migrates those as a start would.
func (a *Archive) stage(
	ctx context.Context, engine *access.Engine, meter *progress.Meter,
) (migrated Manifest, _ error) {
	if _, err := engine.Pool.Exec(ctx,
		`DROP SCHEMA IF EXISTS `+staging+` CASCADE; CREATE SCHEMA `+staging); err != nil {
		return migrated, err
	}
	pool, err := db.Open(ctx, db.InSchema(engine.Pool.Config().ConnString(), staging), 2)
	if err != nil {
		return migrated, err
	}
	defer pool.Close()
	if err := db.MigrateTo(ctx, pool, a.Version); err != nil {
		return migrated, err
	}
	if err := pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error { return a.copyTables(ctx, tx, meter) }); err != nil {
		return migrated, err
	}
	if err := db.Migrate(ctx, pool); err != nil {
		return migrated, err
	}
	return describe(ctx, pool)
}

func adopt(ctx context.Context, q db.Querier, staged Manifest, meter *progress.Meter) error {
	meter.Begin("Moving the migrated rows into place", staged.Rows())
	for _, table := range staged.Tables {
		_, err := q.Exec(ctx, fmt.Sprintf(`INSERT INTO %[1]s (%[2]s) OVERRIDING SYSTEM VALUE SELECT %[2]s
			FROM %[3]s.%[1]s`, table.Name, table.columnList(), staging))
		if err != nil {
			return err
		}
		meter.Add(table.Rows)
	}
	return resumeSequences(ctx, q, staged)
}
