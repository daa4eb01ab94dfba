package live

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/quota"
	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/sync/ydoc"
)

// Most writes are a few keys in a small document that is up to date. Those of many rooms share one transaction.
const (
	fewKeys = 4 << 10
	// With several, one queue's keys are merged while another's are stored.
	writeQueues = 3
)

// submission is one room's write. Its room waits, and leaves the document alone, until it is settled.
type submission struct {
	document *document
	actor    access.Actor
	updates  [][]byte

	// Neither is set if it needs a transaction of its own.
	stored  *draft
	refusal error
}

// write stores an actor's updates if they hold write at this moment.
func (h *Hub) write(ctx context.Context, d *document, actor access.Actor, updates [][]byte) error {
	if d.doc == nil || len(d.text) > ydoc.SmallDoc || ydoc.Size(updates) > fewKeys {
		return d.write(ctx, actor, updates)
	}
	s := &submission{document: d, actor: actor, updates: updates}
	switch err := h.writes[d.node.Key%writeQueues].Do(s, h.writeTogether); {
	case err == nil && s.stored != nil:
		*d = s.stored.document
		return nil
	case err == nil && s.refusal != nil:
		return s.refusal
	default:
		// If the commit went through after all, Yjs makes nothing of the same updates a second time.
		return d.write(ctx, actor, updates)
	}
}

func (h *Hub) writeTogether(submissions []*submission) error {
	ctx, cancel := context.WithTimeout(context.Background(), roundTimeout)
	defer cancel()
	writers := make([]access.Writer, len(submissions))
	for i, s := range submissions {
		writers[i] = access.Writer{Actor: s.actor, Node: s.document.node}
	}
	return h.access.EditTogether(ctx, writers, func(all *access.Tx, parts []*access.Tx) error {
		var keys []int64
		for i, s := range submissions {
			s.stored, s.refusal = nil, nil
			if parts[i] != nil {
				keys = append(keys, s.document.node.Key)
			}
		}
		held, err := holdAll(ctx, all, keys)
		if err != nil {
			return err
		}
		var writes pgx.Batch
		var typed note.Keystrokes
		for i, s := range submissions {
			if parts[i] == nil || !held.isAsIn(s.document) || s.document.epoch != all.Epoch {
				continue
			}
			if err := s.accept(ctx, parts[i], held, &typed, &writes); err != nil {
				return err
			}
		}
		typed.Queue(all, &writes)
		return all.SendBatch(ctx, &writes).Close()
	})
}

func (s *submission) accept(
	ctx context.Context, tx *access.Tx, held heldNotes, typed *note.Keystrokes, writes *pgx.Batch,
) error {
	work := &draft{*s.document, s.document, writes}
	typing := held.notes[work.node.Key]
	typing.Node, typing.Content = work.node, work.text
	err := work.accept(ctx, tx, typing, s.updates, held.quotas, typed)
	switch {
	case err == nil:
		s.stored = work
	case fault.IsRefusal(err):
		s.refusal = err
	default:
		return err
	}
	return nil
}

// heldNotes are notes whose rows are locked, and the place of each one's last stored update, by key.
type heldNotes struct {
	notes  map[int64]note.Typing
	places map[int64]int64
	quotas quota.Quotas
}

func holdAll(ctx context.Context, tx *access.Tx, keys []int64) (held heldNotes, err error) {
	if held.notes, err = note.HoldToType(ctx, tx, keys); err != nil {
		return held, err
	}
	places, err := db.All(ctx, tx, pgx.RowTo[int64], `
		SELECT coalesce((SELECT place FROM live_updates WHERE note_key = wanted ORDER BY place DESC LIMIT 1), 0)
		FROM unnest($1::bigint[]) wanted`, keys)
	if err != nil {
		return held, err
	}
	held.places = make(map[int64]int64, len(keys))
	for i, place := range places {
		held.places[keys[i]] = place
	}
	held.quotas, err = quota.Load(ctx, tx)
	return held, err
}

// isAsIn reports whether nothing was written to a note that its document lacks.
func (held heldNotes) isAsIn(d *document) bool {
	typing, isHeld := held.notes[d.node.Key]
	return isHeld && d.doc != nil && typing.Version == d.version && held.places[d.node.Key] == d.place
}
