package devicesync

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/fault"
)

// createLeading applies in one transaction a run of creations at the start of changes.
// Whatever it leaves, pushOne decides.
func (svc *Service) createLeading(
	ctx context.Context, actor access.Actor, changes []parsedChange,
) (created []any, err error) {
	source, isBulk := svc.sources[changes[0].EntityName].(synclog.BulkSource)
	var run []PushedChange
	for _, c := range changes {
		if !isBulk || c.refusal != nil || c.EntityName != changes[0].EntityName || c.Op != Upsert ||
			c.BaseVersion != nil {
			break
		}
		run = append(run, c.PushedChange)
	}
	if len(run) < 2 {
		return nil, nil
	}
	err = svc.access.EditUnflushed(ctx, actor, func(tx *access.Tx) error {
		if err := lockPushes(ctx, tx); err != nil {
			return err
		}
		fresh, err := leadingFresh(ctx, tx, run)
		if err != nil {
			return err
		}
		pushes := make([]synclog.Push, len(fresh))
		for i, change := range fresh {
			pushes[i] = change.push()
		}
		if created, err = source.CreateLeading(ctx, tx, pushes); err != nil {
			return err
		}
		return claimReceipts(ctx, tx, fresh[:len(created)])
	})
	switch {
	case fault.IsRefusal(err): // another request took an id meanwhile
		return nil, nil
	case err != nil:
		return nil, err
	}
	return created, nil
}
