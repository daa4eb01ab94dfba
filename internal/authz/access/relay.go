package access

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/sync/singleflight"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/ambit/ambit/internal/platform/db"
)

// SpiceDB takes 1,000 updates in a write, and the fence needs two.
const changesPerBatch = 998

// relay carries the outbox to SpiceDB: in order, in batches, and by one node at a time.
type relay struct {
	pool   *pgxpool.Pool
	client *client
	turn   chan struct{}

	confirming singleflight.Group
	// confirmedAt is when SpiceDB was last seen to be where the database says.
	confirmedAt atomic.Pointer[time.Time]
}

func newRelay(pool *pgxpool.Pool, client *client) *relay {
	return &relay{pool: pool, client: client, turn: make(chan struct{}, 1)}
}

// start writes a batch even if it is empty. That tests the fence, and yields a token as new as the schema.
func (r *relay) start(ctx context.Context) error {
	if _, _, err := r.writeBatch(ctx); err != nil {
		return err
	}
	_, err := r.flush(ctx)
	return err
}

// flush returns a ZedToken that covers every tuple committed before the call.
func (r *relay) flush(ctx context.Context) (token string, err error) {
	var newest *int64
	err = r.pool.QueryRow(ctx, `SELECT zed_token, (SELECT max(id) FROM outbox) FROM relay`).Scan(&token, &newest)
	if err != nil || newest == nil {
		return token, err
	}

	// Whoever waits here usually finds that the batch before carried their tuples too.
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return "", spiceDBDown(ctx.Err())
	}
	for {
		var oldest *int64
		err := r.pool.QueryRow(ctx, `SELECT zed_token, (SELECT min(id) FROM outbox) FROM relay`).Scan(&token, &oldest)
		if err != nil || oldest == nil || *oldest > *newest {
			return token, err
		}
		// Others wait for this batch, so it goes on if this caller hangs up.
		if token, isAll, err := r.writeBatch(context.WithoutCancel(ctx)); err != nil || isAll {
			return token, err
		}
	}
}

// confirm returns an error unless SpiceDB is where the database says.
func (r *relay) confirm(ctx context.Context) error {
	var stored fence
	if err := r.pool.QueryRow(ctx, selectFence).Scan(stored.fields()...); err != nil {
		return err
	}
	found, err := r.client.findFence(ctx, stored.outbox)
	if err == nil && found != stored {
		// Another write may have come between. Only one that holds the relay's lock can tell.
		_, _, err = r.writeBatch(ctx)
	}
	if err == nil {
		r.confirmedAt.Store(new(time.Now()))
	}
	return err
}

// confirmRecently is confirm at most once a second. A SpiceDB that has gone back by itself would allow what was
// revoked, and no failover of its database is over that soon.
func (r *relay) confirmRecently(ctx context.Context) error {
	if at := r.confirmedAt.Load(); at != nil && time.Since(*at) < time.Second {
		return nil
	}
	_, err, _ := r.confirming.Do("", func() (any, error) {
		// Others wait for this too, so it goes on if this caller hangs up.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), callTimeout)
		defer cancel()
		return nil, r.confirm(ctx)
	})
	return err
}

type tupleChange struct {
	IsDelete bool
	Tuple
	ExpiresAt *time.Time
	Mark      string
}

// writeBatch also reports whether it took all that the outbox held.
func (r *relay) writeBatch(ctx context.Context) (token string, isAll bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	// Losing this commit in a crash only repeats the batch, so it need not wait for the disk.
	// The outbox is mostly empty, and a plan made for that would read all of a full one for each batch.
	first := db.Statements(`BEGIN`,
		`SELECT set_config('synchronous_commit', 'off', true), set_config('enable_seqscan', 'off', true)`)
	var at fence
	first.Queue(selectFence + ` FOR UPDATE`).QueryRow(func(row pgx.Row) error { return row.Scan(at.fields()...) })
	var changes []tupleChange
	first.Queue(`
		WITH taken AS (DELETE FROM outbox WHERE id = ANY(ARRAY(SELECT id FROM outbox ORDER BY id LIMIT $1)) RETURNING *)
		SELECT is_delete, resource, relation, subject, expires_at, `+markOfRow+` FROM taken
		ORDER BY id`, changesPerBatch).Query(func(rows pgx.Rows) (err error) {
		changes, err = pgx.CollectRows(rows, pgx.RowToStructByPos[tupleChange])
		return err
	})
	err = db.Transact(ctx, r.pool, first, func(q db.Querier, last *pgx.Batch) (err error) {
		updates := lastUpdates(changes)
		var mark string
		if len(changes) > 0 {
			mark = changes[len(changes)-1].Mark
		}
		token, err = r.client.writeBehind(ctx, at, at.next(mark), updates)
		if errors.Is(err, errFenceMoved) {
			if at, err = r.catchUp(ctx, q, at, changes); err != nil {
				return err
			}
			token, err = r.client.writeBehind(ctx, at, at.next(mark), updates)
		}
		if err != nil {
			return spiceDBDown(err)
		}
		next := at.next(mark)
		last.Queue(`UPDATE relay SET batch = $1, mark = $2, zed_token = $3`, next.batch, next.mark, token)
		return nil
	})
	if err == nil {
		r.confirmedAt.Store(new(time.Now()))
	}
	if errors.Is(err, errRewound) {
		err = cmp.Or(MarkRewound(ctx, r.pool), err)
	}
	return token, len(changes) < changesPerBatch, err
}

// catchUp returns where SpiceDB is, if only the answers to some writes were lost. All that those carried is then still
// in the outbox. A SpiceDB that is behind, or holds what this database never queued, means that one was rewound.
func (r *relay) catchUp(ctx context.Context, q db.Querier, stored fence, taken []tupleChange) (fence, error) {
	found, err := r.client.findFence(ctx, stored.outbox)
	if err != nil || found == stored {
		return found, err
	}
	if found.batch <= stored.batch {
		return found, errRewound
	}
	if found.mark == stored.next("").mark ||
		slices.ContainsFunc(taken, func(c tupleChange) bool { return c.Mark == found.mark }) {
		return found, nil
	}
	isQueued, err := db.Value[bool](ctx, q, `SELECT EXISTS (SELECT FROM outbox WHERE `+markOfRow+` = $1)`, found.mark)
	if err == nil && !isQueued {
		err = errRewound
	}
	return found, err
}

// lastUpdates lets each tuple's last change stand for all, since SpiceDB refuses a write that names one twice.
func lastUpdates(changes []tupleChange) (updates []*v1.RelationshipUpdate) {
	seen := map[Tuple]bool{}
	for _, change := range slices.Backward(changes) {
		if !seen[change.Tuple] {
			seen[change.Tuple] = true
			updates = append(updates, change.update())
		}
	}
	return updates
}

func (c tupleChange) update() *v1.RelationshipUpdate {
	update := &v1.RelationshipUpdate{
		Operation: v1.RelationshipUpdate_OPERATION_TOUCH,
		Relationship: &v1.Relationship{
			Resource: c.Resource.object(), Relation: c.Relation, Subject: c.Subject.subject(),
		},
	}
	if c.IsDelete {
		update.Operation = v1.RelationshipUpdate_OPERATION_DELETE
	} else if c.ExpiresAt != nil {
		update.Relationship.OptionalExpiresAt = timestamppb.New(*c.ExpiresAt)
	}
	return update
}
