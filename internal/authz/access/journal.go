package access

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/seal"
)

// The journal keeps what ended or narrowed somebody's access outside the database, so that a rewind cannot undo it.

const (
	journalLife    = 90 * 24 * time.Hour
	journalTimeout = 5 * time.Second
	entriesPerFile = 1000
	// journalTime begins a file's name, so that names sort by age.
	journalTime    = "20060102T150405Z"
	journalPurpose = "journal"
)

// Files is where the journal is kept.
type Files interface {
	Write(ctx context.Context, name string, data []byte) error
	Read(ctx context.Context, name string) ([]byte, error)
	List(ctx context.Context) (names []string, _ error)
	Delete(ctx context.Context, name string) error
}

type journalEntry struct {
	ID   string         `json:"id"`
	At   time.Time      `json:"at"`
	Kind string         `json:"kind"`
	Fact jsontext.Value `json:"fact"`

	file string
}

// Journal notes a fact about access that must outlast a rewind. The engine's Redo for its kind is given it after one.
func (tx *Tx) Journal(ctx context.Context, kind string, fact any) error {
	if tx.isRedo {
		return nil
	}
	encoded, err := json.Marshal(fact)
	if err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `INSERT INTO journal (kind, fact) VALUES ($1, $2)`, kind, string(encoded))
	return err
}

// GrantsEntry is the kind of entry whose fact is a list of Holdings.
const GrantsEntry = "grants"

// Holding is all that one user or group holds directly on a resource.
type Holding struct {
	Resource, Subject Ref
	// Grant is nil if there is none.
	Grant *struct {
		Relation  string
		ExpiresAt *time.Time
		GrantedBy *string
		RoleID    *string
	}
	// Others are the relations of the tuples that are no grant.
	Others []string
}

// queueHoldings journals how the changed tuples have left their holders.
// Erasing a node is left out: after a rewind it is back whole, in the trash.
func (tx *Tx) queueHoldings(last *pgx.Batch) {
	changed := slices.DeleteFunc(slices.Clone(tx.changed), func(t Tuple) bool {
		return !t.namesPeople() || t.Relation == "creator" || t.Resource == allUsers ||
			!slices.Contains([]Kind{Note, Notebook, Workspace, Group}, t.Resource.Kind())
	})
	if len(changed) == 0 || tx.isRedo {
		return
	}
	last.Queue(`
		INSERT INTO journal (kind, fact)
		SELECT '`+GrantsEntry+`', jsonb_agg(jsonb_build_object('Resource', resource, 'Subject', subject,
			'Grant', (
				SELECT jsonb_build_object('Relation', relation, 'ExpiresAt', expires_at, 'GrantedBy', granted_by,
					'RoleID', (SELECT role_id FROM role_holders WHERE grant_id = t.grant_id))
				FROM tuples t WHERE (resource, subject) = (c.resource, c.subject) AND grant_id IS NOT NULL),
			'Others', ARRAY(
				SELECT relation FROM tuples
				WHERE (resource, subject) = (c.resource, c.subject) AND grant_id IS NULL
					AND relation NOT IN ('author', 'creator'))))
		FROM (SELECT DISTINCT resource COLLATE "C", subject COLLATE "C"
			FROM `+tupleRows+` t (resource, relation, subject)) c (resource, subject)
		WHERE resource LIKE 'group:%' OR (SELECT true FROM nodes WHERE ref = resource)
		HAVING count(*) > 0`, columnsOf(changed)...)
}

const allUsers Ref = "group:all-users"

// FlushJournal returns once the files hold every entry that was committed before the call.
func (e *Engine) FlushJournal(ctx context.Context) error {
	return e.journalWrites.Do(ctx, func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, journalTimeout)
		defer cancel()
		for {
			if isAll, err := e.writeJournalFile(ctx); err != nil || isAll {
				return err
			}
		}
	})
}

// Two nodes may each write an entry. Its id makes it count once.
func (e *Engine) writeJournalFile(ctx context.Context) (isAll bool, _ error) {
	entries, err := db.All(ctx, e.SidePool, pgx.RowToStructByPos[journalEntry],
		`SELECT id, at, kind, convert_to(fact::text, 'UTF8') FROM journal WHERE file IS NULL ORDER BY at LIMIT $1`,
		entriesPerFile)
	if err != nil || len(entries) == 0 {
		return true, err
	}
	box, boxErr := e.journalBox(ctx)
	encoded, err := json.Marshal(entries)
	if err := errors.Join(boxErr, err); err != nil {
		return false, err
	}
	name := entries[0].At.UTC().Format(journalTime) + "-" + field.NewID()
	if err := e.Journal.Write(ctx, name, []byte(box.Seal(journalPurpose, encoded))); err != nil {
		return false, err
	}
	// Losing this commit in a crash only repeats the file, so it need not wait for the disk.
	_, err = e.SidePool.Exec(ctx, `
		UPDATE journal SET file = $1, fact = NULL
		WHERE id = ANY($2) AND set_config('synchronous_commit', 'off', true) = 'off'`, db.Replan, name, idsOf(entries))
	return len(entries) < entriesPerFile, err
}

func idsOf(entries []journalEntry) (ids []string) {
	for _, entry := range entries {
		ids = append(ids, entry.ID)
	}
	return ids
}

func (e *Engine) journalBox(ctx context.Context) (*seal.Box, error) {
	key, err := db.Value[[]byte](ctx, e.SidePool, `SELECT value FROM journal_key`)
	if err != nil {
		return nil, err
	}
	return seal.New(key)
}

func (e *Engine) oldestJournalFile() string {
	return e.Now().Add(-journalLife).UTC().Format(journalTime)
}

// CleanUp deletes the journal's old entries. Their rows stay a day longer, so that no node takes a file for lost.
func (e *Engine) CleanUp(ctx context.Context) error {
	names, err := e.Journal.List(ctx)
	if err != nil {
		return err
	}
	for _, name := range names {
		if name < e.oldestJournalFile() {
			if err := e.Journal.Delete(ctx, name); err != nil {
				return err
			}
		}
	}
	_, err = e.Pool.Exec(ctx, `DELETE FROM journal WHERE at < $1`, e.Now().Add(-journalLife-24*time.Hour))
	return err
}
