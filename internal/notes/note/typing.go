package note

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/quota"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/text/linemerge"
)

// Typing makes several versions a second. History shows the last of each run, which ends at any of these.
const (
	longestRun   = 10 * time.Minute
	longestPause = time.Minute
	largeRemoval = 200
)

type typingRun struct {
	StartedAt time.Time
	Typists   []string
}

// interim turns a version's content into that of the one before.
type interim struct {
	Version    int64
	Head, Tail int
	Middle     string
}

// Hold returns a note without asking who may see it, and keeps edits of it waiting until the transaction ends.
func Hold(ctx context.Context, tx *access.Tx, key int64) (Note, error) {
	if tx.IsDryRun() {
		return load(ctx, tx, key)
	}
	return db.Only(Select(ctx, tx, `n.key = $1 FOR NO KEY UPDATE OF c`, key))
}

// Typing is a note whose row is locked, as far as typing in it needs to know.
type Typing struct {
	Node    access.Node
	Version int64
	// NextVersion is the one that a change will have.
	NextVersion int64
	Content     string

	titleBytes int
	updatedAt  time.Time
	run        typingRun
}

const typingColumns = `c.key, c.version, c.last_revision + 1, octet_length(c.title), c.updated_at,
	coalesce(r.started_at, 'epoch'), r.typists`

const typingTables = `notes c LEFT JOIN typing_runs r ON r.note_key = c.key AND r.version = c.version`

func (t *Typing) fields() []any {
	return []any{
		&t.Node.Key, &t.Version, &t.NextVersion, &t.titleBytes, &t.updatedAt, &t.run.StartedAt, &t.run.Typists,
	}
}

// OpenToType is for those who hold write. It keeps other edits of the note waiting until the transaction ends.
func OpenToType(ctx context.Context, tx *access.Tx, id string) (t Typing, _ error) {
	node, current, err := openToWrite(ctx, tx, id)
	if err != nil {
		return t, err
	}
	t = Typing{Node: node, Content: current.Content}
	err = tx.QueryRow(ctx, `SELECT `+typingColumns+` FROM `+typingTables+` WHERE c.key = $1`, node.Key).
		Scan(t.fields()...)
	return t, err
}

// HoldToType locks those of some notes that nobody else is writing, without asking who may. It returns them by key,
// without their nodes and contents.
func HoldToType(ctx context.Context, tx *access.Tx, keys []int64) (map[int64]Typing, error) {
	// Apart, since a join would not show the run of a note that was changed just before it was locked.
	locked, err := db.All(ctx, tx, pgx.RowTo[int64], `
		SELECT c.key FROM unnest($1::bigint[]) wanted,
			LATERAL (SELECT key FROM notes WHERE key = wanted FOR NO KEY UPDATE SKIP LOCKED) c`, keys)
	if err != nil {
		return nil, err
	}
	held, err := db.All(ctx, tx, func(row pgx.CollectableRow) (t Typing, err error) {
		err = row.Scan(t.fields()...)
		return t, err
	}, `SELECT held.* FROM unnest($1::bigint[]) wanted,
		LATERAL (SELECT `+typingColumns+` FROM `+typingTables+` WHERE c.key = wanted OFFSET 0) held`, locked)
	return db.ByKey(held, func(t Typing) int64 { return t.Node.Key }), err
}

// Keystrokes gathers typing in many notes, to store it with one statement. Its zero value is empty.
type Keystrokes struct {
	keys, versions      []int64
	heads, tails, sizes []int
	middles, contents   []string
	// leads are nil where the beginning of the text is as it was.
	leads     []*string
	typistIDs []string
}

// Type makes content the note's next version, which is stored by Queue at the latest. The actor must hold write.
func (k *Keystrokes) Type(ctx context.Context, tx *access.Tx, t Typing, content string, quotas quota.Quotas) error {
	if err := validateContent(content); err != nil {
		return err
	}
	head, tail := linemerge.CommonEnds(t.Content, content)
	removed := t.Content[head : len(t.Content)-tail]
	if tx.Now.Sub(t.run.StartedAt) >= longestRun || tx.Now.Sub(t.updatedAt) >= longestPause ||
		len(removed) >= largeRemoval {
		return startRun(ctx, tx, t, content)
	}
	err := quotas.Charge(ctx, tx, t.Node.AuthorID, t.Node.WorkspaceID, int64(len(content)-len(t.Content)))
	if err != nil {
		return err
	}
	if !slices.Contains(t.run.Typists, tx.Actor.UserID) {
		tx.AuditNode("update", t.Node)
	}
	tx.Announce(access.NoteUpdated, t.Node)
	k.keys = append(k.keys, t.Node.Key)
	k.versions = append(k.versions, t.Version)
	k.heads = append(k.heads, head)
	k.tails = append(k.tails, tail)
	k.middles = append(k.middles, removed)
	k.contents = append(k.contents, content)
	k.leads = append(k.leads, nil)
	if head < leadBytes {
		k.leads[len(k.leads)-1] = new(plainLead(content))
	}
	k.sizes = append(k.sizes, t.titleBytes+len(content))
	k.typistIDs = append(k.typistIDs, tx.Actor.UserID)
	return nil
}

func startRun(ctx context.Context, tx *access.Tx, t Typing, content string) error {
	current, err := load(ctx, tx, t.Node.Key)
	if err != nil {
		return err
	}
	body := current.Body
	body.Content = content
	if _, err := writeVersion(ctx, tx, t.Node, current, body, wholeText(current.Content)); err != nil {
		return err
	}
	tx.AuditNode("update", t.Node)
	_, err = tx.Exec(ctx, `
		INSERT INTO typing_runs SELECT key, version, $2, ARRAY[$3] FROM notes WHERE key = $1
		ON CONFLICT (note_key) DO UPDATE SET version = excluded.version, started_at = $2, typists = excluded.typists`,
		t.Node.Key, tx.Now, tx.Actor.UserID)
	return err
}

// Queue adds the statements that store the keystrokes. What follows from the text is left to indexTyped.
func (k *Keystrokes) Queue(tx *access.Tx, batch *pgx.Batch) {
	if len(k.keys) == 0 {
		return
	}
	batch.Queue(`INSERT INTO interim_versions SELECT *, $6
		FROM unnest($1::bigint[], $2::bigint[], $3::int[], $4::int[], $5::text[])`,
		k.keys, k.versions, k.heads, k.tails, k.middles, tx.Now)
	batch.Queue(`
		WITH written AS (
			UPDATE notes SET content = t.content,
				content_plain = CASE WHEN type <> 'CODE' THEN coalesce(t.lead, content_plain) END,
				is_unindexed = true, version = last_revision + 1, last_revision = last_revision + 1,
				edited_by = t.typist, updated_at = $5
			FROM unnest($1::bigint[], $2::text[], $3::text[], $4::text[]) t (key, content, lead, typist)
			WHERE notes.key = t.key AND notes.key = ANY($1) RETURNING notes.key, version, typist)
		UPDATE typing_runs SET version = written.version, typists = array_remove(typists, typist) || typist
		FROM written WHERE note_key = written.key AND note_key = ANY($1)`,
		k.keys, k.contents, k.leads, k.typistIDs, tx.Now)
	synclog.QueueStamps(batch, k.keys, k.sizes)
}

// typedBack takes the state at a later version back to one that typing passed through,
// or returns nil if there was none such.
func typedBack(ctx context.Context, q db.Querier, key, version int64, later state, laterVersion int64) (*state, error) {
	steps, err := db.All(ctx, q, pgx.RowToStructByPos[interim], `
		SELECT version, head, tail, middle FROM interim_versions WHERE note_key = $1 AND version >= $2 AND version < $3
		ORDER BY version DESC`,
		key, version, laterVersion)
	if err != nil || len(steps) == 0 || steps[len(steps)-1].Version != version {
		return nil, err
	}
	content := []byte(later.Content)
	for _, step := range steps {
		content = slices.Replace(content, step.Head, len(content)-step.Tail, []byte(step.Middle)...)
	}
	later.Content = string(content)
	return &later, nil
}
