package access

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// A Redo makes a journal entry true again, after a rewind has lost its transaction. It runs alone, as nobody.
// It must show nobody anything new: the text has gone back too, and may hold what was taken out before a share.
type Redo func(ctx context.Context, tx *Tx, fact []byte) error

// RedoOf makes a Redo of a function that takes the decoded fact.
func RedoOf[F any](redo func(context.Context, *Tx, F) error) Redo {
	return func(ctx context.Context, tx *Tx, encoded []byte) error {
		var fact F
		if err := json.Unmarshal(encoded, &fact); err != nil {
			return err
		}
		return redo(ctx, tx, fact)
	}
}

// RedoDeletion is the Redo of a deleted row, whose fact holds the columns that name it.
// It is audited as an action on the resource that the SQL expression gives.
func RedoDeletion(table, action, resource string) Redo {
	return func(ctx context.Context, tx *Tx, fact []byte) error {
		resources, err := db.All(ctx, tx, pgx.RowTo[Ref],
			`DELETE FROM `+table+` t WHERE to_jsonb(t) @> $1::jsonb RETURNING `+resource, string(fact))
		for _, ref := range resources {
			tx.Audit(action, ref)
		}
		return err
	}
}

type redoKey struct{}

func isRedo(ctx context.Context) bool { return ctx.Value(redoKey{}) != nil }

// RedoLost does again what the journal holds and the database has lost, and returns how many entries that was.
// SpiceDB must hold the database's tuples. If it is cut off, the next call goes on.
func (e *Engine) RedoLost(ctx context.Context) (int, error) {
	lost, err := e.lostEntries(ctx)
	if err != nil {
		return 0, fmt.Errorf("read the journal: %w", err)
	}
	ctx = context.WithValue(ctx, redoKey{}, true)
	for _, entry := range lost {
		err := e.Apply(ctx, Actor{}, func(tx *Tx) error { return e.redo(ctx, tx, entry) })
		if fault.IsRefusal(err) {
			e.Log.Warn("a change of access cannot be done again",
				"kind", entry.Kind, "at", entry.At, "code", fault.From(err).Code)
			_, err = markDone(ctx, e.Pool, entry)
		}
		if err != nil {
			return 0, err
		}
	}
	return len(lost), nil
}

func (e *Engine) redo(ctx context.Context, tx *Tx, entry journalEntry) error {
	if err := tx.RequireAlone(); err != nil {
		return err
	}
	redo, isKnown := e.Redo[entry.Kind]
	if !isKnown {
		return fmt.Errorf("the journal has an entry of the kind %q, from a later Ambit", entry.Kind)
	}
	if isFirst, err := markDone(ctx, tx, entry); err != nil || !isFirst {
		return err
	}
	return redo(ctx, tx, entry.Fact)
}

// markDone also keeps the triggers from journaling what the rest of the transaction repeats.
func markDone(ctx context.Context, q db.Querier, entry journalEntry) (isFirst bool, _ error) {
	marked, err := q.Exec(ctx, `
		INSERT INTO journal (id, at, kind, file) SELECT $1, $2, $3, $4 FROM set_config('ambit.is_redo', 'on', true)
		ON CONFLICT DO NOTHING`, entry.ID, entry.At, entry.Kind, entry.file)
	return marked.RowsAffected() == 1, err
}

// lostEntries returns those that are in the files and not in the database, oldest first.
func (e *Engine) lostEntries(ctx context.Context) ([]journalEntry, error) {
	names, err := e.Journal.List(ctx)
	if err != nil || len(names) == 0 {
		return nil, err
	}
	names, err = db.All(ctx, e.SidePool, pgx.RowTo[string],
		`SELECT name FROM unnest($1::text[]) name WHERE name COLLATE "C" > $2 EXCEPT SELECT file FROM journal`,
		names, e.oldestJournalFile())
	if err != nil {
		return nil, err
	}
	entries, err := e.readJournal(ctx, names)
	if err != nil {
		return nil, err
	}
	ids, err := db.All(ctx, e.SidePool, pgx.RowTo[string],
		`SELECT unnest($1::text[]) EXCEPT SELECT id FROM journal`, idsOf(entries))
	isLost := map[string]bool{}
	for _, id := range ids {
		isLost[id] = true
	}
	var lost []journalEntry
	for _, entry := range entries {
		if isLost[entry.ID] {
			lost = append(lost, entry)
			delete(isLost, entry.ID)
		}
	}
	slices.SortStableFunc(lost, func(a, b journalEntry) int { return a.At.Compare(b.At) })
	return lost, err
}

// readJournal passes over the files of another instance, and any that a crash cut short.
func (e *Engine) readJournal(ctx context.Context, names []string) (entries []journalEntry, _ error) {
	box, err := e.journalBox(ctx)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		sealed, err := e.Journal.Read(ctx, name)
		if err != nil {
			return nil, err
		}
		encoded, isOurs := box.Open(journalPurpose, string(sealed))
		if !isOurs {
			continue
		}
		var read []journalEntry
		if err := json.Unmarshal(encoded, &read); err != nil {
			return nil, err
		}
		for _, entry := range read {
			entry.file = name
			entries = append(entries, entry)
		}
	}
	return entries, nil
}
