package access

import (
	"context"
	"hash/crc32"

	"github.com/jackc/pgx/v5"
)

// No write that an old right allowed may land after the change that ended it. So a write shares its actor's lock for
// just the moment of its commit, and checks under it that their access is as it was. A change holds alone, for
// the same moment, the locks of those whom it concerns.
//
// Users are spread over a few locks, since one grant may concern them all.
const userLocks = 64

func userLock(userID string) lockID {
	return firstNodeLock - 1 - lockID(crc32.ChecksumIEEE([]byte(userID))%userLocks)
}

// EndCredentials runs fn, which ends sessions or keys of the actor's own. No write with one of those lands after it.
func (e *Engine) EndCredentials(ctx context.Context, actor Actor, fn func(*Tx) error) error {
	return e.ApplyIn(ctx, actor, Region{}, func(tx *Tx) error {
		tx.endsCredential = true
		return fn(tx)
	})
}

// queueCommit comes last before the COMMIT. versions are those that the transaction has advanced.
func (tx *Tx) queueCommit(last *pgx.Batch, versions map[string]int64) {
	locks := map[lockID]bool{}
	isChecked := tx.mode.pins() && tx.Actor.UserID != "" && !tx.endsCredential
	if isChecked || tx.endsCredential {
		locks[userLock(tx.Actor.UserID)] = tx.endsCredential
	}
	for userID := range versions {
		locks[userLock(userID)] = true
	}
	// It may have ended anybody's credentials.
	if tx.mode == changing {
		for i := range lockID(userLocks) {
			locks[firstNodeLock-1-i] = true
		}
	}
	queueLocks(last, locks)
	if !isChecked {
		return
	}
	expected := tx.reliesOn
	if expected != 0 && versions[tx.Actor.UserID] != 0 {
		expected++
	}
	last.Queue(`SELECT require_unchanged(version <> 0 AND $4::bigint IN (0, version)) FROM `+tx.Actor.versionTable(),
		append(tx.Actor.credential(), expected)...)
}
