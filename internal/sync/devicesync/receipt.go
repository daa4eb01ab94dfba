package devicesync

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// claimReceipt returns the status of an earlier push of this change, or "" if this is the first.
// A rejection rolls the claim back, so a retry is judged afresh.
func claimReceipt(ctx context.Context, tx *access.Tx, change PushedChange) (synclog.Status, error) {
	digest, err := change.digest()
	if err = cmp.Or(err, lockPushes(ctx, tx)); err != nil {
		return "", err
	}
	claimed, err := tx.Exec(ctx, `
		INSERT INTO push_receipts (user_id, change_id, digest, status, created_at, credential)
		VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING`,
		tx.Actor.UserID, change.ChangeID, digest, synclog.Applied, tx.Now, credentialOf(tx.Actor))
	if err != nil || claimed.RowsAffected() == 1 {
		return "", err
	}
	var earlierDigest []byte
	var status synclog.Status
	err = tx.QueryRow(ctx, `SELECT digest, status FROM push_receipts WHERE user_id = $1 AND change_id = $2`,
		tx.Actor.UserID, change.ChangeID).
		Scan(&earlierDigest, &status)
	// Two devices that both count from 1 must not have one's edit acknowledged and thrown away.
	if err == nil && !bytes.Equal(earlierDigest, digest) {
		return "", fault.New(fault.Conflict, "change_id_reused", "changeId was already used for a different change")
	}
	return status, err
}

func completeReceipt(ctx context.Context, tx *access.Tx, change PushedChange, status synclog.Status) error {
	if status == synclog.Applied {
		return nil
	}
	_, err := tx.Exec(ctx, `UPDATE push_receipts SET status = $3 WHERE user_id = $1 AND change_id = $2`,
		tx.Actor.UserID, change.ChangeID, status)
	return err
}

func (c PushedChange) digest() ([]byte, error) {
	// A device may send its latest cursor with a repeat.
	c.Cursor = ""
	encoded, err := json.Marshal(c, jsontext.ReorderRawObjects(true))
	digest := sha256.Sum256(encoded)
	return digest[:], err
}

// leadingFresh returns the changes before the first whose changeId has been used, earlier or among them.
func leadingFresh(ctx context.Context, tx *access.Tx, changes []PushedChange) ([]PushedChange, error) {
	ids := make([]string, len(changes))
	for i, change := range changes {
		ids[i] = change.ChangeID
	}
	used, err := db.All(ctx, tx, pgx.RowTo[string], `SELECT change_id FROM push_receipts
		WHERE user_id = $1 AND change_id = ANY($2)`, db.Replan, tx.Actor.UserID, ids)
	for i, id := range ids {
		if slices.Contains(used, id) || slices.Contains(ids[:i], id) {
			return changes[:i], err
		}
	}
	return changes, err
}

// claimReceipts is claimReceipt for changes that leadingFresh returned.
func claimReceipts(ctx context.Context, tx *access.Tx, changes []PushedChange) (err error) {
	ids := make([]string, len(changes))
	digests := make([][]byte, len(changes))
	for i, change := range changes {
		ids[i] = change.ChangeID
		if digests[i], err = change.digest(); err != nil {
			return err
		}
	}
	_, err = tx.Exec(ctx, `
		INSERT INTO push_receipts (user_id, change_id, digest, status, created_at, credential)
		SELECT $1, id, digest, $4, $5, $6 FROM unnest($2::text[], $3::bytea[]) r (id, digest)`,
		tx.Actor.UserID, ids, digests, synclog.Applied, tx.Now, credentialOf(tx.Actor))
	return err
}

// lockPushes makes one user's pushes wait for each other, as a retry does for the first attempt that is still running.
func lockPushes(ctx context.Context, tx *access.Tx) error {
	_, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtext('push'), hashtext($1))`, tx.Actor.UserID)
	return err
}
