// Package backup writes an instance to one archive, and restores an empty instance from it.
//
// The archive is a zip: manifest.json, tables/NAME in the text format of COPY, and uploads/ID.
// It holds nothing of SpiceDB's or of PostgreSQL's own, so it moves between stores and their versions.
package backup

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
)

const (
	format           = 1
	manifestName     = "manifest.json"
	maxManifestBytes = 1 << 20
	tablesFolder     = "tables/"
	uploadsFolder    = "uploads/"
)

// Tables are those that a backup holds, each after those that it refers to.
var Tables = []string{
	"users", "api_keys", "groups", "settings", "tuples", "nodes", "sync_log", "sync_bases", "push_receipts",
	"workspaces", "invites", "notebooks", "notes", "revisions", "search_parts", "keepers", "attributes", "branches",
	"tag_colors",
	"blobs", "attachments", "shapes", "canvas_deliveries", "tasks", "task_templates", "automation_rules",
	"automation_runs", "notifications",
	"roles", "role_holders", "audit", "live_updates", "interim_versions", "identities", "waiting_roles",
	"journal", "journal_key",
}

// LeftOut are the tables that belong to one installation: its signing keys, sessions and bookkeeping.
var LeftOut = []string{
	"secrets", "sessions", "refresh_tokens", "address_failures",
	"ambit_migrations", "outbox", "relay", "access_gate", "sync_epoch", "sync_checkpoints", "announcements", "chores",
	"typing_runs", "last_pulls", "usage_estimates", "node_changes",
}

// Manifest describes an archive.
type Manifest struct {
	Format int `json:"ambitBackup"`
	// Version is the last migration that the rows have had.
	Version   int64     `json:"version"`
	CreatedAt time.Time `json:"createdAt"`
	Tables    []Table   `json:"tables"`
	LastKey   int64     `json:"lastKey"`
	Uploads   int64     `json:"uploads"`
	// Lost are the ids of the uploads that were skipped.
	Lost []string `json:"-"`
}

// Table describes one file of rows.
type Table struct {
	Name    string   `json:"name"`
	Columns []string `json:"columns"`
	Rows    int64    `json:"rows"`
}

func (t Table) columnList() string {
	quoted := make([]string, len(t.Columns))
	for i, column := range t.Columns {
		quoted[i] = pgx.Identifier{column}.Sanitize()
	}
	return strings.Join(quoted, ", ")
}

// Rows counts the rows of all tables.
func (m Manifest) Rows() (rows int64) {
	for _, table := range m.Tables {
		rows += table.Rows
	}
	return rows
}

// Archive is a backup that this program can restore.
type Archive struct {
	Manifest
	files *zip.Reader
}

// ErrNotABackup is Open's error for a file that is something else, or was cut short.
var ErrNotABackup = errors.New("this is not a whole Ambit backup")

// Open reads an archive's manifest.
func Open(file io.ReaderAt, size int64) (*Archive, error) {
	files, err := zip.NewReader(file, size)
	if err != nil {
		return nil, ErrNotABackup
	}
	entry, err := files.Open(manifestName)
	if err != nil {
		return nil, ErrNotABackup
	}
	defer entry.Close()
	a := &Archive{files: files}
	if err := json.UnmarshalRead(io.LimitReader(entry, maxManifestBytes), &a.Manifest); err != nil || a.Format < 1 ||
		a.Version < 1 {
		return nil, ErrNotABackup
	}
	if a.Format > format || a.Version > db.NewestVersion() {
		return nil, errors.New("a newer Ambit made this backup: restore it with that one")
	}
	for _, table := range a.Tables {
		if !slices.Contains(Tables, table.Name) {
			return nil, fmt.Errorf("%w: it has a table %q", ErrNotABackup, table.Name)
		}
	}
	return a, nil
}
