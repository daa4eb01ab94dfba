package access

import (
	"context"
	"errors"
	"regexp"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/jackc/pgx/v5"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/progress"
)

const maxExamples = 20

// Findings are how SpiceDB differs from the table of tuples. A tuple with the wrong expiry is both missing and extra.
type Findings struct {
	Tuples, Missing, Extra int64
	// Examples are the first few, each as "missing" or "extra" and the tuple.
	Examples []string
	// IsDetached is true when SpiceDB has lost its place in the outbox, as when either store was emptied or restored.
	// It then takes no writes.
	IsDetached bool
}

// IsSound reports whether there is nothing to repair.
func (f Findings) IsSound() bool { return f.Missing == 0 && f.Extra == 0 && !f.IsDetached }

var errAnothersStore = errors.New(
	"this SpiceDB holds the tuples of another Ambit database: give this one an empty SpiceDB")

// Verify compares the two stores as of one moment, while others go on using them, and returns what it found.
// With repair it then makes SpiceDB follow the rows. It needs no Start.
func (e *Engine) Verify(ctx context.Context, repair bool, meter *progress.Meter) (found Findings, err error) {
	if err := e.ensureSchema(ctx, repair); err != nil {
		return found, err
	}
	if err := e.checkPosition(ctx, e.SidePool); err != nil {
		return found, err
	}
	pooled, err := e.Pool.Acquire(ctx)
	if err != nil {
		return found, err
	}
	// Closing it drops the temporary tables.
	conn := pooled.Hijack()
	defer conn.Close(context.WithoutCancel(ctx))

	var at *v1.ReadSchemaResponse
	err = e.frozen(ctx, func(db.Querier) error {
		if found.IsDetached, err = e.flushUnlessDetached(ctx); err != nil {
			return err
		}
		at, err = e.beginComparison(ctx, conn)
		return err
	})
	if err != nil {
		return found, err
	}
	if err := e.compare(ctx, conn, at, &found, meter); err != nil || !repair || found.IsSound() {
		return found, err
	}
	if _, err := e.Epoch(ctx); errors.Is(err, errRewound) {
		return found, e.Recover(ctx)
	}
	return found, e.applyRepair(ctx, conn, found.IsDetached, meter)
}

// beginComparison fixes one moment of both stores. Nothing else may be writing.
func (e *Engine) beginComparison(ctx context.Context, conn *pgx.Conn) (*v1.ReadSchemaResponse, error) {
	asking, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	at, err := e.client.schemas.ReadSchema(asking, &v1.ReadSchemaRequest{})
	if err != nil {
		return nil, spiceDBDown(err)
	}
	_, err = conn.Exec(ctx, `BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM relay`)
	return at, err
}

func (e *Engine) ensureSchema(ctx context.Context, replace bool) error {
	asking, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	_, err := e.client.schemas.ReadSchema(asking, &v1.ReadSchemaRequest{}, grpc.WaitForReady(true))
	if err != nil && status.Code(err) != codes.NotFound {
		return spiceDBDown(err)
	}
	if err == nil && !replace {
		return nil
	}
	return e.client.writeSchema(ctx)
}

// frozen runs fn while nothing else writes.
func (e *Engine) frozen(ctx context.Context, fn func(db.Querier) error) error {
	return db.Transact(ctx, e.Pool, db.Statements(beginning[alone]...),
		func(q db.Querier, _ *pgx.Batch) error { return fn(q) })
}

func (e *Engine) flushUnlessDetached(ctx context.Context) (isDetached bool, _ error) {
	if err := e.Ready(ctx); !errors.Is(err, errOtherStore) && !errors.Is(err, errRewound) {
		return false, err
	}
	return true, e.requireNotAnothers(ctx)
}

func (e *Engine) requireNotAnothers(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	ours, err := db.Value[string](ctx, e.SidePool, `SELECT id FROM relay`)
	if err != nil {
		return err
	}
	return e.client.each(ctx, fullyConsistent, fenceKind, func(t *v1.Relationship) error {
		if t.GetResource().GetObjectId() != ours {
			return errAnothersStore
		}
		return nil
	})
}

var definition = regexp.MustCompile(`(?m)^definition (\S+)`)

// compare leaves the table "differing" on the connection, and ends its transaction.
func (e *Engine) compare(
	ctx context.Context, conn *pgx.Conn, at *v1.ReadSchemaResponse, found *Findings, meter *progress.Meter,
) (err error) {
	if found.Tuples, err = db.Value[int64](ctx, conn, `SELECT count(*) FROM tuples`); err != nil {
		return err
	}
	_, err = conn.Exec(ctx, `CREATE TEMPORARY TABLE held (resource text COLLATE "C", relation text COLLATE "C",
			subject text COLLATE "C", expires_at timestamptz)`)
	if err != nil {
		return err
	}
	meter.Begin("Reading SpiceDB's tuples", found.Tuples)
	var rows [][]any
	flush := func() error {
		_, err := conn.CopyFrom(ctx, pgx.Identifier{"held"}, []string{"resource", "relation", "subject", "expires_at"},
			pgx.CopyFromRows(rows))
		meter.Add(int64(len(rows)))
		rows = rows[:0]
		return err
	}
	then := &v1.Consistency{Requirement: &v1.Consistency_AtExactSnapshot{AtExactSnapshot: at.GetReadAt()}}
	for _, match := range definition.FindAllStringSubmatch(at.GetSchemaText(), -1) {
		if match[1] == fenceKind {
			continue
		}
		err := e.client.each(ctx, then, match[1], func(t *v1.Relationship) error {
			rows = append(rows, rowOf(t))
			if len(rows) < 10_000 {
				return nil
			}
			return flush()
		})
		if err != nil {
			return err
		}
	}
	if err := flush(); err != nil {
		return err
	}
	// SpiceDB hides a tuple as its time comes, so one that is due says nothing either way.
	// On MySQL it keeps an expiry in whole seconds, rounded either way.
	_, err = conn.Exec(ctx, `
		UPDATE held h SET expires_at = t.expires_at FROM tuples t
		WHERE (t.resource, t.relation, t.subject) = (h.resource, h.relation, h.subject)
			AND h.expires_at = date_trunc('second', h.expires_at)
			AND abs(extract(epoch FROM h.expires_at - t.expires_at)) < 1;
		CREATE TEMPORARY TABLE differing AS
		WITH wanted AS (SELECT resource, relation, subject, expires_at FROM tuples)
		SELECT * FROM (
			(SELECT 'missing' AS fault, * FROM wanted EXCEPT SELECT 'missing', * FROM held)
			UNION ALL (SELECT 'extra', * FROM held EXCEPT SELECT 'extra', * FROM wanted)) d
		WHERE coalesce(expires_at > clock_timestamp() + '5 seconds', true) OR fault = 'extra';
		COMMIT`)
	if err != nil {
		return err
	}
	return conn.QueryRow(ctx, `
		SELECT count(*) FILTER (WHERE fault = 'missing'), count(*) FILTER (WHERE fault = 'extra'),
			ARRAY(SELECT format('%s %s#%s@%s', fault, resource, relation, subject) FROM differing ORDER BY 1 LIMIT $1)
		FROM differing`, maxExamples).Scan(&found.Missing, &found.Extra, &found.Examples)
}

func rowOf(t *v1.Relationship) []any {
	ref := func(o *v1.ObjectReference) string { return o.GetObjectType() + ":" + o.GetObjectId() }
	subject := ref(t.GetSubject().GetObject())
	if relation := t.GetSubject().GetOptionalRelation(); relation != "" {
		subject += "#" + relation
	}
	var expiresAt *time.Time
	if t.GetOptionalExpiresAt() != nil {
		expiresAt = new(t.GetOptionalExpiresAt().AsTime())
	}
	return []any{ref(t.GetResource()), t.GetRelation(), subject, expiresAt}
}
