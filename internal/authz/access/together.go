package access

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"
)

// Writer is an actor who wants to write a node, which is given as they last found it.
type Writer struct {
	Actor Actor
	Node  Node
}

// EditTogether is Edit for many writers in one transaction, which saves each a commit. fn gets that transaction, and
// each writer's part of it. A part is nil unless SpiceDB's earlier answers settle that its actor holds write,
// and its node is where it was and waits for nobody. That writer then needs an Edit of their own.
func (e *Engine) EditTogether(ctx context.Context, writers []Writer, fn func(all *Tx, parts []*Tx) error) error {
	return e.EditUnflushed(ctx, Actor{}, func(all *Tx) error {
		areInPlace, err := all.pinAll(ctx, writers)
		if err != nil {
			return err
		}
		actors := make([]Actor, len(writers))
		for i, w := range writers {
			actors[i] = w.Actor
		}
		versions, err := all.VersionsOf(ctx, actors)
		if err != nil {
			return err
		}
		parts := make([]*Tx, len(writers))
		for i, w := range writers {
			entries, isCached := e.entries.GetIfPresent(w.Actor.UserID)
			if !areInPlace[i] || !isCached || entries.version != versions[i] {
				continue
			}
			part := *all.Scope
			part.Actor, part.Version, part.entries = w.Actor, versions[i], entries
			if len(part.Known(w.Node, Write)) > 0 {
				parts[i] = &Tx{Scope: &part}
				all.parts = append(all.parts, parts[i])
			}
		}
		return fn(all, parts)
	})
}

// pinAll reports for each writer whether their node is as they know it, and now stays so.
func (tx *Tx) pinAll(ctx context.Context, writers []Writer) ([]bool, error) {
	var keys, steps []int64
	for _, w := range writers {
		keys = append(keys, w.Node.Key)
		steps = append(steps, w.Node.Path...)
	}
	slices.Sort(steps)
	var busy []int64
	found := map[int64]Node{}
	var batch pgx.Batch
	batch.Queue(`SELECT ARRAY(SELECT step FROM unnest($1::bigint[]) step
		WHERE NOT pg_try_advisory_xact_lock_shared($2::bigint + 2 * step))`,
		slices.Compact(steps), int64(nodeLock(0, placeLock))).
		QueryRow(func(row pgx.Row) error { return row.Scan(&busy) })
	batch.Queue(`SELECT `+NodeColumns+`
		FROM unnest($1::bigint[]) wanted, LATERAL (SELECT * FROM nodes WHERE key = wanted OFFSET 0) n`, keys).
		Query(func(rows pgx.Rows) error {
			var node Node
			_, err := pgx.ForEachRow(rows, node.Fields(), func() error { found[node.Key] = node; return nil })
			return err
		})
	if err := tx.SendBatch(ctx, &batch).Close(); err != nil {
		return nil, err
	}
	areInPlace := make([]bool, len(writers))
	for i, w := range writers {
		now := found[w.Node.Key]
		areInPlace[i] = !now.IsTrashed && now.AuthorID == w.Node.AuthorID &&
			slices.Equal(now.Path, w.Node.Path) && slices.Equal(now.Lineage, w.Node.Lineage) &&
			!slices.ContainsFunc(now.Path, func(key int64) bool { return slices.Contains(busy, key) })
	}
	return areInPlace, nil
}

// queueParts is publish for the parts of a transaction.
func (tx *Tx) queueParts(last *pgx.Batch) error {
	locks := map[lockID]bool{}
	var actors []Actor
	var versions []int64
	var told []Announcement
	for _, part := range tx.parts {
		if err := queueAuditEntries(last, part.Actor, tx.Now, part.auditEntries); err != nil {
			return err
		}
		if len(part.events) > 0 {
			told = append(told, Announcement{ActorID: part.Actor.UserID, At: tx.Now, Events: part.events})
		}
		locks[userLock(part.Actor.UserID)] = false
		actors = append(actors, part.Actor)
		versions = append(versions, part.Version)
	}
	if err := tx.queueAnnouncements(last, told...); err != nil {
		return err
	}
	queueLocks(last, locks)
	last.Queue(`
		SELECT require_unchanged(array_agg(version) = $4::bigint[]) FROM (`+selectVersions+`) actors (version)`,
		append(credentialsOf(actors), versions)...)
	return nil
}
