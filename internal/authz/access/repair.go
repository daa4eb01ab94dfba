package access

import (
	"context"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/progress"
)

// queueDiffering queues each differing tuple as the rows have it now, which may be later than it was compared.
const queueDiffering = `
	INSERT INTO outbox (is_delete, resource, relation, subject, expires_at)
	SELECT t.resource IS NULL, resource, relation, subject, t.expires_at
	FROM (SELECT DISTINCT resource, relation, subject FROM differing) d
	LEFT JOIN tuples t USING (resource, relation, subject)`

// applyRepair writes what compare found.
// Every user's version advances, so that no node keeps a wrong answer and each device is set right.
func (e *Engine) applyRepair(ctx context.Context, conn *pgx.Conn, isDetached bool, meter *progress.Meter) error {
	err := pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, `
			LOCK TABLE access_gate IN EXCLUSIVE MODE;`+queueDiffering+`;
			UPDATE access_gate SET changes = changes + 1;
			UPDATE users SET access_version = access_version + 1, access_trail = '{}'`)
		if err != nil || !isDetached {
			return err
		}
		return e.reattach(ctx, tx)
	})
	if err != nil {
		return err
	}
	e.Bus.Notify()
	return e.Drain(ctx, meter)
}

// reattach starts the numbering of batches again, under a new name so that no write from before can land.
func (e *Engine) reattach(ctx context.Context, tx pgx.Tx) error {
	if _, err := tx.Exec(ctx, `UPDATE relay SET id = DEFAULT, batch = 0, mark = ''`); err != nil {
		return err
	}
	_, err := e.client.permissions.DeleteRelationships(ctx, &v1.DeleteRelationshipsRequest{
		RelationshipFilter: &v1.RelationshipFilter{ResourceType: fenceKind},
	})
	return err
}

// Drain is Flush for a long outbox, with progress. It writes at least one batch.
func (e *Engine) Drain(ctx context.Context, meter *progress.Meter) error {
	backlog, _, err := e.Backlog(ctx)
	meter.Begin("Writing tuples to SpiceDB", backlog)
	for isAll := false; err == nil && !isAll; {
		_, isAll, err = e.relay.writeBatch(ctx)
		if left, _, countErr := e.Backlog(ctx); countErr == nil {
			meter.Add(backlog - left)
			backlog = left
		}
	}
	return err
}
