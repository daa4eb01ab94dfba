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

// compactEvery is how many stored updates are replaced by one that holds the whole document.
const compactEvery = 500

const codeInvalidUpdate = "invalid_update"

// document is this node's copy of a note's shared document.
//
// A client's update and the content that it leads to commit together. So a note whose content
// differs from its document was edited in another way since, and that edit is made in the document too.
type document struct {
	engine *access.Engine
	node   access.Node
	epoch  int64

	// doc is nil until it is loaded, and again after it took a change that was not committed.
	doc  *ydoc.Doc
	text string
	// place is that of the last stored update that doc holds, and version the note's at that point.
	place, version int64
	// news are the committed changes that peers have yet to get.
	news [][]byte
}

// follow takes in what other nodes, REST and sync have written.
func (d *document) follow(ctx context.Context) error {
	return d.transact(ctx, access.Actor{}, func(tx *access.Tx, work *draft) error {
		current, err := note.Hold(ctx, tx, d.node.Key)
		if err != nil {
			return err
		}
		work.version = current.Version
		return work.catchUp(ctx, tx, current.Content)
	})
}

// write stores an actor's updates if they hold write at this moment.
func (d *document) write(ctx context.Context, actor access.Actor, updates [][]byte) error {
	return d.transact(ctx, actor, func(tx *access.Tx, work *draft) error {
		typing, err := note.OpenToType(ctx, tx, d.node.Ref.ID())
		if err != nil {
			return err
		}
		quotas, err := quota.Load(ctx, tx)
		if err != nil {
			return err
		}
		work.node = typing.Node
		if err := work.catchUp(ctx, tx, typing.Content); err != nil {
			return err
		}
		var typed note.Keystrokes
		if err := work.accept(ctx, tx, typing, updates, quotas, &typed); err != nil {
			return err
		}
		typed.Queue(tx, work.writes)
		return nil
	})
}

// accept takes a client's updates into a document that has caught up. After an error it has queued nothing.
func (w *draft) accept(
	ctx context.Context, tx *access.Tx, typing note.Typing, updates [][]byte,
	quotas quota.Quotas, typed *note.Keystrokes,
) error {
	w.from.doc = nil
	change, err := w.doc.Accept(updates...)
	if err != nil {
		return fault.New(fault.Invalid, codeInvalidUpdate,
			"an update must change only the plain text named content, and build on what the server has")
	}
	if w.text, err = w.doc.Text(); err != nil {
		return err
	}
	w.version = typing.Version
	if w.text != typing.Content {
		if err := typed.Type(ctx, tx, typing, w.text, quotas); err != nil {
			return err
		}
		w.version = typing.NextVersion
	}
	return w.store(change)
}

// draft is a document within a transaction.
type draft struct {
	document
	from *document
	// writes are sent before the commit.
	writes *pgx.Batch
}

func (d *document) transact(ctx context.Context, actor access.Actor, fn func(*access.Tx, *draft) error) error {
	work, err := access.Edit(ctx, d.engine, actor, func(tx *access.Tx) (*draft, error) {
		if tx.Epoch != d.epoch {
			return nil, access.ErrRestored
		}
		work := &draft{*d, d, &pgx.Batch{}}
		if err := fn(tx, work); err != nil {
			return nil, err
		}
		return work, tx.SendBatch(ctx, work.writes).Close()
	})
	if err == nil {
		*d = work.document
	}
	return err
}

// catchUp needs the note's row to be locked.
func (w *draft) catchUp(ctx context.Context, tx *access.Tx, content string) (err error) {
	// Yjs cannot roll back, so the document gets its copy again only with the commit.
	w.from.doc = nil
	if w.doc == nil {
		if w.doc, err = ydoc.New(); err != nil {
			return err
		}
		w.place = 0
	}
	var updates [][]byte
	var data []byte
	rows, err := tx.Query(ctx, `SELECT place, data FROM live_updates WHERE note_key = $1 AND place > $2 ORDER BY place`,
		w.node.Key, w.place)
	if err != nil {
		return err
	}
	if _, err := pgx.ForEachRow(rows, []any{&w.place, &data}, func() error {
		updates = append(updates, data)
		return nil
	}); err != nil {
		return err
	}
	loaded, err := w.doc.Load(updates...)
	if err != nil {
		return err
	}
	if len(loaded) > 0 {
		w.news = append(w.news, loaded)
	}
	rewritten, err := w.doc.RewriteAsServer(content, tx.Epoch)
	if err != nil {
		return err
	}
	w.text = content
	return w.store(rewritten)
}

func (w *draft) store(change []byte) error {
	if len(change) == 0 {
		return nil
	}
	w.news = append(w.news, change)
	if (w.place+1)%compactEvery == 0 {
		return w.compact()
	}
	w.place++
	w.writes.Queue(`INSERT INTO live_updates VALUES ($1, $2, $3)`, w.node.Key, w.place, change)
	return nil
}

// compact replaces the stored updates by the whole document, in which deleted text leaves only its length.
func (w *draft) compact() error {
	whole, err := w.doc.Whole()
	if err != nil {
		return err
	}
	w.place++
	w.writes.Queue(`
		WITH replaced AS (DELETE FROM live_updates WHERE note_key = $1)
		INSERT INTO live_updates VALUES ($1, $2, $3)`, w.node.Key, w.place, whole)
	return nil
}

// Compact drops all deleted text from the stored document of a note whose row is locked.
// The document stays the same one, so open sockets and unsent edits go on.
func Compact(ctx context.Context, tx *access.Tx, current note.Note) error {
	exists, err := db.Value[bool](ctx, tx, `SELECT EXISTS (SELECT FROM live_updates WHERE note_key = $1)`,
		current.Key())
	if err != nil || !exists {
		return err
	}
	if !ydoc.IsBuilt() {
		return errNotBuilt
	}
	stored := &document{node: access.Node{Key: current.Key()}}
	work := &draft{*stored, stored, &pgx.Batch{}}
	if err := work.catchUp(ctx, tx, current.Content); err != nil {
		return err
	}
	if err := work.compact(); err != nil {
		return err
	}
	return tx.SendBatch(ctx, work.writes).Close()
}
