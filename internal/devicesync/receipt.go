package devicesync

import (
	"bytes"
	"context"
	"crypto/sha256"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/synclog"
)

// claimReceipt returns the status of an earlier push of this change, or "" if this is the first.
// Two at once queue on the row. A rejection rolls the claim back, so a retry is judged afresh.
func claimReceipt(ctx context.Context, tx *access.Tx, change PushedChange) (synclog.Status, error) {
	encoded, err := json.Marshal(change, jsontext.ReorderRawObjects(true))
	if err != nil {
		return "", err
	}
	digest := sha256.Sum256(encoded)
	claimed, err := tx.Exec(ctx, `
		INSERT INTO push_receipts (user_id, change_id, digest, status, created_at) VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING`,
		tx.Actor.UserID, change.ChangeID, digest[:], synclog.Applied, tx.Now)
	if err != nil || claimed.RowsAffected() == 1 {
		return "", err
	}
	var earlierDigest []byte
	var status synclog.Status
	err = tx.QueryRow(ctx, `SELECT digest, status FROM push_receipts WHERE user_id = $1 AND change_id = $2`, tx.Actor.UserID, change.ChangeID).
		Scan(&earlierDigest, &status)
	// Two devices that both count from 1 must not have one's edit acknowledged and thrown away.
	if err == nil && !bytes.Equal(earlierDigest, digest[:]) {
		return "", fault.New(fault.Conflict, "change_id_reused", "changeId was already used for a different change")
	}
	return status, err
}

func completeReceipt(ctx context.Context, tx *access.Tx, change PushedChange, status synclog.Status) error {
	if status == synclog.Applied {
		return nil
	}
	_, err := tx.Exec(ctx, `UPDATE push_receipts SET status = $3 WHERE user_id = $1 AND change_id = $2`, tx.Actor.UserID, change.ChangeID, status)
	return err
}
