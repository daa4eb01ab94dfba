package devicesync

import (
	"context"
	"crypto/sha256"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
)

const (
	// maxToggled keeps a cursor to a few hundred characters.
	maxToggled = 128
	renewEvery = 24 * time.Hour
)

// loadCheckpoint returns a device state that others share: copy it before changing it.
func (svc *Service) loadCheckpoint(ctx context.Context, q db.Querier, digest string) (deviceState, error) {
	if digest == "" {
		return newDeviceState(), nil
	}
	if cached, ok := svc.checkpoints.GetIfPresent(digest); ok {
		return cached, nil
	}
	data, err := db.One(ctx, q, pgx.RowTo[[]byte], resyncRequired(),
		`SELECT ledger FROM sync_checkpoints WHERE digest = $1`, []byte(digest))
	if err != nil {
		return deviceState{}, err
	}
	stored, err := unmarshalDeviceState(data)
	if err == nil {
		svc.checkpoints.Set(digest, stored)
	}
	return stored, err
}

// pointAt makes c stand for the device state, through its present checkpoint if that is near enough
// and else through a new one.
func (svc *Service) pointAt(ctx context.Context, c *cursor, checkpoint, current deviceState) error {
	now := svc.access.Now()
	toggled, isNear := current.differenceFrom(checkpoint.servedThrough(c.servedThrough), maxToggled)
	isDue := c.checkpoint != "" && now.Sub(time.Unix(c.renewedAt, 0)) > renewEvery
	if isNear && !isDue {
		c.toggled = toggled
		return nil
	}
	data, err := current.marshal()
	if err != nil {
		return err
	}
	digest := sha256.Sum256(data)
	_, err = svc.access.Pool.Exec(ctx, `
		INSERT INTO sync_checkpoints (digest, ledger, used_at) VALUES ($1, $2, $3)
		ON CONFLICT (digest) DO UPDATE SET used_at = greatest(sync_checkpoints.used_at, $3)`, digest[:], data, now)
	c.checkpoint = string(digest[:])
	c.renewedAt = now.Unix()
	c.servedThrough = 0
	c.toggled = difference{}
	return err
}

// CleanUp deletes the checkpoints, push receipts and merge bases that no living cursor or retry can need.
func (svc *Service) CleanUp(ctx context.Context) error {
	_, err := svc.access.Pool.Exec(ctx, `
		WITH receipts AS (DELETE FROM push_receipts WHERE created_at < $1), bases AS (DELETE FROM sync_bases
			WHERE created_at < $1),
			pulls AS (DELETE FROM last_pulls WHERE pulled_at < $1)
		DELETE FROM sync_checkpoints WHERE used_at < $1`, svc.access.Now().Add(-cursorLife-2*renewEvery))
	return err
}
