package importexport

import (
	"context"
	"io"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/progress"
	"github.com/ambit/ambit/internal/transfer/formats"
)

// Export writes a zip of what the actor reads, or of a note, notebook or workspace that they read. It asks again
// for each file and after each MiB, so what the actor loses on the way is left out.
func (svc *Service) Export(
	ctx context.Context, actor access.Actor, place Place, out io.Writer, meter *progress.Meter,
) (written int, _ error) {
	end, err := svc.exports.Acquire(actor.UserID)
	if err != nil {
		return 0, err
	}
	defer end()
	o, err := access.Query(ctx, svc.access, actor, func(s *access.Scope) (*outline, error) {
		return readOutline(ctx, s, place)
	})
	if err != nil {
		return 0, err
	}
	if err := access.Record(ctx, svc.access.Pool, actor, svc.access.Now(), "export.download", o.top, "notes",
		len(o.notes)); err != nil {
		return 0, err
	}
	meter.Begin("Writing notes", int64(len(o.notes)))
	var batch struct {
		texts   map[int64]text
		writing int64
	}
	zip := formats.NewWriter(access.Guard(out, func() error {
		return svc.dropLost(ctx, actor, batch.texts, batch.writing)
	}), o.notes)
	for left := o.notes; len(left) > 0; {
		var keys []int64
		for bytes := 0; len(keys) < min(batchNotes, len(left)) && bytes < batchBytes; {
			h := o.heads[left[len(keys)]]
			keys = append(keys, h.Key)
			bytes += h.Bytes
		}
		batch.texts, err = svc.readTexts(ctx, actor, keys, wholeText)
		if err != nil {
			return written, err
		}
		for i, key := range keys {
			if found, isReadable := batch.texts[key]; isReadable {
				batch.writing = key
				if err := svc.writeNote(ctx, actor, zip, left[i], found.Content); err != nil {
					return written, err
				}
				written++
			}
		}
		meter.Add(int64(len(keys)))
		left = left[len(keys):]
	}
	return written, zip.Close()
}

type text struct {
	Key     int64
	Content string
}

// What readTexts selects. A notebook's or a workspace's text is its description.
const (
	wholeText = `coalesce(c.content, b.description, w.description)`
	noText    = `''`
)

// readTexts leaves out the keys that the actor does not read now.
func (svc *Service) readTexts(
	ctx context.Context, actor access.Actor, keys []int64, column string,
) (map[int64]text, error) {
	return access.Query(ctx, svc.access, actor, func(s *access.Scope) (map[int64]text, error) {
		filter, err := s.Readable(ctx)
		if err != nil {
			return nil, err
		}
		texts, err := db.All(ctx, s, pgx.RowToStructByPos[text],
			`SELECT n.key, `+column+` FROM `+exported+` WHERE n.key = ANY(@keys) AND `+filter.SQL("n"),
			db.Replan, filter.Args(pgx.NamedArgs{"keys": keys}))
		return db.ByKey(texts, func(t text) int64 { return t.Key }), err
	})
}

// dropLost removes the texts that the actor no longer reads.
// It fails on the one being written, since half a note cannot be left out.
func (svc *Service) dropLost(ctx context.Context, actor access.Actor, texts map[int64]text, writing int64) error {
	kept, err := svc.readTexts(ctx, actor, slices.Collect(maps.Keys(texts)), noText)
	if err != nil {
		return err
	}
	for key := range texts {
		if _, isKept := kept[key]; isKept {
			continue
		}
		if key == writing {
			return fault.New(fault.Conflict, "access_changed",
				"a note was deleted or unshared while it was being written: export again")
		}
		delete(texts, key)
	}
	return nil
}

func (svc *Service) writeNote(
	ctx context.Context, actor access.Actor, zip *formats.Writer, n *formats.Note, content string,
) error {
	if err := zip.WriteNote(n, content); err != nil {
		return err
	}
	for _, file := range n.Files {
		_, stored, err := svc.uploads.Download(ctx, actor, file.ID)
		if fault.Is(err, fault.NotFound) {
			continue
		}
		if err != nil {
			return err
		}
		err = zip.WriteFile(n, file, stored)
		_ = stored.Close()
		if err != nil { // it was only read
			return err
		}
	}
	return nil
}
