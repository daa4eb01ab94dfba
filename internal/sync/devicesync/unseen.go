package devicesync

import (
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Removing a note, a notebook or a workspace trashes all beneath it, which its version says nothing about.
// So a removal is also a conflict if something there is new or changed since its device last pulled.

// credentialOf tells a user's devices apart, as far as the server can.
func credentialOf(actor access.Actor) string { return actor.SessionID + actor.KeyID }

// notePull remembers a pull that came to its end. One that brought nothing says no more than the one before.
func (svc *Service) notePull(ctx context.Context, actor access.Actor, at synclog.Snapshot, hasNews bool) error {
	device := actor.UserID + " " + credentialOf(actor)
	if epoch, isNoted := svc.noted.GetIfPresent(device); isNoted && epoch == at.Epoch && !hasNews {
		return nil
	}
	_, err := svc.access.Pool.Exec(ctx, `
		INSERT INTO last_pulls VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT (user_id, credential) DO UPDATE SET epoch = $3, horizon = $4, running = $5, pulled_at = $6`,
		actor.UserID, credentialOf(actor), at.Epoch, at.Horizon, at.Running, svc.access.Now())
	if err == nil {
		svc.noted.Set(device, at.Epoch)
	}
	return err
}

// seenState is what a device had seen.
type seenState struct {
	pulled synclog.Snapshot
	// state is known only from a cursor.
	state *deviceState
	// pushed is the SQL condition on push_receipts r for the changes that the device made itself.
	pushed string
	// isGuess is set if nothing is known of the device. Then only other people's edits count as unseen.
	isGuess bool
}

var kindsWithChildren = []access.Kind{access.Note, access.Notebook, access.Workspace}

// missesChanges reports whether a removal would trash something that its device had not seen.
// It is false for one that is going to be refused, and for one that names no version and no cursor.
func (svc *Service) missesChanges(ctx context.Context, tx *access.Tx, change parsedChange) (bool, error) {
	at := slices.IndexFunc(kindsWithChildren, func(kind access.Kind) bool {
		return tree.EntityName(kind) == change.EntityName
	})
	if change.Op != Remove || at < 0 || change.BaseVersion == nil && change.Cursor == "" {
		return false, nil
	}
	ref := kindsWithChildren[at].Ref(change.EntityID)
	if err := tx.Claim(ctx, access.Subtree(ref)); err != nil {
		return false, err
	}
	root, err := tree.Open(ctx, tx.Scope, ref, access.Delete)
	if fault.IsRefusal(err) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	now, err := synclog.Current(ctx, tx)
	if err != nil {
		return false, err
	}
	var seen seenState
	if change.Cursor != "" {
		seen, err = svc.seenByCursor(ctx, tx, change.Cursor, now)
	} else {
		seen, err = seenByCredential(ctx, tx, root, now)
	}
	if err != nil {
		return false, err
	}
	return seen.missesAnyWithin(ctx, tx, root, change.earlier)
}

func (svc *Service) seenByCursor(
	ctx context.Context, tx *access.Tx, token string, now synclog.Snapshot,
) (seenState, error) {
	from, err := svc.openCursor(tx.Actor, token)
	if err != nil {
		return seenState{}, err
	}
	if !from.canPrecede(now) {
		return seenState{}, resyncRequired()
	}
	checkpoint, err := svc.loadCheckpoint(ctx, tx, from.checkpoint)
	if err != nil {
		return seenState{}, err
	}
	return seenState{
		pulled: from.snapshot, state: new(from.stateFrom(checkpoint)), pushed: `r.change_id = ANY(@earlier)`,
	}, nil
}

func seenByCredential(ctx context.Context, tx *access.Tx, root access.Node, now synclog.Snapshot) (seenState, error) {
	seen := seenState{pushed: `r.credential = @credential`}
	pulled, err := db.One(ctx, tx, pgx.RowToAddrOfStructByPos[synclog.Snapshot], nil,
		`SELECT epoch, horizon, running FROM last_pulls WHERE user_id = $1 AND credential = $2 AND epoch = $3`,
		tx.Actor.UserID, credentialOf(tx.Actor), now.Epoch)
	if err != nil || pulled != nil {
		seen.pulled = field.OrZero(pulled)
		return seen, err
	}
	// The device has at least seen the version that it removes.
	seen.isGuess = true
	seen.pulled.Horizon, err = db.Value[int64](ctx, tx, `SELECT xid + 1 FROM sync_log WHERE key = $1`, root.Key)
	return seen, err
}

// missesAnyWithin looks only at what the actor reads, so a conflict tells of nothing hidden.
func (seen seenState) missesAnyWithin(
	ctx context.Context, tx *access.Tx, root access.Node, earlier []string,
) (bool, error) {
	readable, err := tx.Readable(ctx)
	if err != nil {
		return false, err
	}
	args := readable.Args(seen.pulled.Args())
	maps.Copy(args, pgx.NamedArgs{
		"path": root.Path, "root": root.Key, "isGuess": seen.isGuess,
		"user": tx.Actor.UserID, "credential": credentialOf(tx.Actor), "earlier": earlier,
	})
	// Relations and branches hold no text, and may have a hidden end.
	rows, err := tx.Query(ctx, `
		SELECT l.key, (`+synclog.ChangedSince+`) IS TRUE FROM nodes n JOIN sync_log l ON l.anchor = n.key
		WHERE `+tree.Within+` AND `+readable.SQL("n")+` AND l.key <> @root AND l.far_anchor IS NULL
			AND NOT EXISTS (SELECT FROM push_receipts r
				WHERE r.xid = l.xid AND r.user_id = @user AND r.status = 'applied' AND `+seen.pushed+`)
			AND (NOT @isGuess OR EXISTS (SELECT FROM notes WHERE key = l.key AND edited_by <> @user))`, db.Replan, args)
	if err != nil {
		return false, err
	}
	var key uint64
	var isChanged, misses bool
	_, err = pgx.ForEachRow(rows, []any{&key, &isChanged}, func() error {
		misses = misses || isChanged || seen.state != nil && !seen.state.holdsCurrent(key)
		return nil
	})
	return misses, err
}
