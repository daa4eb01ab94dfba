package note

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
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

// Retype is for those who hold write.
// It stores the content that typed makes of the note, and returns the note's version.
func Retype(
	ctx context.Context, tx *access.Tx, id string, typed func(Note) (string, error),
) (version int64, err error) {
	node, current, err := openToWrite(ctx, tx, id)
	if err != nil {
		return 0, err
	}
	body := current.Body
	if body.Content, err = typed(current); err != nil || body.Content == current.Content {
		return current.Version, err
	}
	if err := body.validate(); err != nil {
		return 0, err
	}
	run, err := db.One(ctx, tx, pgx.RowToStructByPos[typingRun], nil,
		`SELECT started_at, typists FROM typing_runs WHERE note_key = $1 AND version = $2`, node.Key, current.Version)
	if err != nil {
		return 0, err
	}
	head, tail := linemerge.CommonEnds(current.Content, body.Content)
	removed := current.Content[head : len(current.Content)-tail]
	continues := tx.Now.Sub(run.StartedAt) < longestRun && tx.Now.Sub(current.UpdatedAt) < longestPause &&
		len(removed) < largeRemoval
	var kept *storedText
	if continues {
		_, err = tx.Exec(ctx, `INSERT INTO interim_versions VALUES ($1, $2, $3, $4, $5, $6)`,
			node.Key, current.Version, head, tail, removed, tx.Now)
	} else {
		run = typingRun{StartedAt: tx.Now}
		kept = new(wholeText(current.Content))
	}
	if err != nil {
		return 0, err
	}
	if !slices.Contains(run.Typists, tx.Actor.UserID) {
		run.Typists = append(run.Typists, tx.Actor.UserID)
		tx.AuditNode("update", node)
	}
	if err := writeVersion(ctx, tx, node, current, body, kept); err != nil {
		return 0, err
	}
	return db.Value[int64](ctx, tx, `
		INSERT INTO typing_runs SELECT key, version, $2, $3 FROM notes WHERE key = $1
		ON CONFLICT (note_key) DO UPDATE SET version = excluded.version, started_at = $2, typists = $3
		RETURNING version`,
		node.Key, run.StartedAt, run.Typists)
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
