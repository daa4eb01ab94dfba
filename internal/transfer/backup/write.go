package backup

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/ambit/ambit/internal/notes/upload"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/progress"
)

// Write makes a backup from one snapshot, beside whatever else is running. It changes nothing and needs no SpiceDB.
// If the store has lost files it writes nothing, unless it may skip them.
func Write(
	ctx context.Context, pool *pgxpool.Pool, files *upload.Store, maySkip bool, out io.Writer, meter *progress.Meter,
) (m Manifest, err error) {
	conn, err := pgx.ConnectConfig(ctx, pool.Config().ConnConfig)
	if err != nil {
		return m, err
	}
	defer conn.Close(context.WithoutCancel(ctx))
	// Before the snapshot, so that every file which it names stays until it has been copied.
	isOnly, err := upload.KeepAll(ctx, conn)
	if err != nil {
		return m, err
	}
	if !isOnly {
		return m, fault.New(fault.Conflict, "backup_running", "another backup is being made")
	}
	// Closing the connection would free the locks only a moment after a next backup may have asked.
	defer func() { _, _ = conn.Exec(ctx, `SELECT pg_advisory_unlock_all()`) }()
	w := writer{zip.NewWriter(out), time.Now().UTC(), meter}
	w.RegisterCompressor(zip.Deflate, func(out io.Writer) (io.WriteCloser, error) {
		return flate.NewWriter(out, flate.BestSpeed)
	})

	var uploadIDs []string
	err = pgx.BeginTxFunc(ctx, conn, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly},
		func(pgx.Tx) (err error) {
			// COPY spells values by the first two settings, which a server may have changed.
			_, err = conn.Exec(ctx, `
				SET DateStyle = ISO;
				SET extra_float_digits = 3;
				SET statement_timeout = 0;
				SET idle_in_transaction_session_timeout = 0`)
			if err != nil {
				return err
			}
			if m, err = describe(ctx, conn); err != nil {
				return err
			}
			if uploadIDs, m.Lost, err = findUploads(ctx, conn, files, meter); err != nil {
				return err
			}
			if len(m.Lost) > 0 && !maySkip {
				return fault.New(fault.Conflict, "upload_missing",
					"the store of uploads lacks %d files, such as %s: check --data and --uploads, "+
						"or run `ambit backup --skip-missing-uploads`", len(m.Lost), m.Lost[0])
			}
			return w.copyTables(ctx, conn, m)
		})
	if err != nil {
		return m, err
	}
	if err := w.copyUploads(ctx, files, uploadIDs); err != nil {
		return m, err
	}
	m.CreatedAt = w.at
	m.Uploads = int64(len(uploadIDs))
	entry, err := w.add(manifestName, zip.Deflate)
	if err != nil {
		return m, err
	}
	if err := json.MarshalWrite(entry, m, jsontext.Multiline(true)); err != nil {
		return m, err
	}
	return m, w.Close()
}

func findUploads(
	ctx context.Context, q db.Querier, files *upload.Store, meter *progress.Meter,
) (present, lost []string, _ error) {
	ids, err := db.All(ctx, q, pgx.RowTo[string], `SELECT id FROM attachments ORDER BY id`)
	meter.Begin("Finding uploads", int64(len(ids)))
	for _, id := range ids {
		isThere, err := files.Has(ctx, id)
		if err != nil {
			return nil, nil, err
		}
		meter.Add(1)
		if isThere {
			present = append(present, id)
		} else {
			lost = append(lost, id)
		}
	}
	return present, lost, err
}

// describe reads the tables as this database has them, which may be as an older program left them.
func describe(ctx context.Context, q db.Querier) (m Manifest, err error) {
	m.Format = format
	if m.Version, err = db.Version(ctx, q); err != nil {
		return m, err
	}
	// Transaction ids mean nothing in another cluster.
	m.Tables, err = db.All(ctx, q, pgx.RowToStructByPos[Table], `
		SELECT name, array_agg(attname::text ORDER BY attnum), 0::bigint
		FROM unnest($1::text[]) WITH ORDINALITY t (name, place) JOIN pg_attribute ON attrelid = to_regclass(name)
		WHERE attnum > 0 AND NOT attisdropped AND attgenerated = '' AND attname <> 'xid' GROUP BY name, place
		ORDER BY place`, Tables)
	if err != nil {
		return m, err
	}
	for i, table := range m.Tables {
		if m.Tables[i].Rows, err = db.Value[int64](ctx, q, `SELECT count(*) FROM `+table.Name); err != nil {
			return m, err
		}
	}
	m.LastKey, err = db.Value[int64](ctx, q, `SELECT last_value FROM entity_keys`)
	return m, err
}

type writer struct {
	*zip.Writer
	at    time.Time
	meter *progress.Meter
}

func (w writer) add(name string, method uint16) (io.Writer, error) {
	return w.CreateHeader(&zip.FileHeader{Name: name, Method: method, Modified: w.at})
}

func (w writer) copyTables(ctx context.Context, conn *pgx.Conn, m Manifest) error {
	w.meter.Begin("Saving rows", m.Rows())
	for _, table := range m.Tables {
		entry, err := w.add(tablesFolder+table.Name, zip.Deflate)
		if err != nil {
			return err
		}
		if _, err := conn.PgConn().CopyTo(ctx, io.MultiWriter(entry, lineCounter{w.meter}),
			`COPY `+table.Name+` (`+table.columnList()+`) TO STDOUT`); err != nil {
			return err
		}
	}
	return nil
}

func (w writer) copyUploads(ctx context.Context, files *upload.Store, ids []string) error {
	w.meter.Begin("Saving uploads", int64(len(ids)))
	for _, id := range ids {
		content, err := files.Open(ctx, id)
		if err != nil {
			return fmt.Errorf("read the upload %s: %w", id, err)
		}
		entry, err := w.add(uploadsFolder+id, zip.Store)
		if err == nil {
			_, err = io.Copy(entry, content)
		}
		_ = content.Close()
		if err != nil { // it was only read
			return err
		}
		w.meter.Add(1)
	}
	return nil
}

// lineCounter counts the rows that pass in COPY's text format.
type lineCounter struct{ meter *progress.Meter }

func (c lineCounter) Write(p []byte) (int, error) {
	c.meter.Add(int64(bytes.Count(p, []byte{'\n'})))
	return len(p), nil
}
