package access

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// accessState is what a snapshot says of an actor, and of access as a whole.
// It is read with the rows that it is to govern.
type accessState struct {
	epoch      int64
	nextExpiry *time.Time
	// version is 0 for an actor who is signed out.
	version      int64
	keyExpiresAt *time.Time
}

// The SQL that selects an accessState, given an actor's credential as its first three arguments.
const (
	stateColumns = currentEpoch + `, (SELECT min(expires_at) FROM tuples), `
	stateTables  = `(VALUES ($1::text, $2::text, $3::text)) a (user_id, session_id, key_id)`

	activeUser = `SELECT access_version FROM users WHERE id = a.user_id AND is_active
		AND (a.session_id = '' OR (SELECT true FROM sessions WHERE id = a.session_id))`
	withoutKey = `coalesce((` + activeUser + `), 0), NULL::timestamptz`
	withKey    = `coalesce((` + activeUser +
		` AND (a.key_id = '' OR (SELECT true FROM api_keys WHERE id = a.key_id))), 0),
		(SELECT expires_at FROM api_keys WHERE id = a.key_id)`
)

// versionColumns leaves out the table of keys where it can,
// since PostgreSQL pays to open even one that it does not read.
func (a Actor) versionColumns() string {
	if a.KeyID == "" {
		return withoutKey
	}
	return withKey
}

// versionTable is the SQL for a row with the actor's access version.
func (a Actor) versionTable() string {
	return `(SELECT ` + a.versionColumns() + ` FROM ` + stateTables + `) actor (version)`
}

func (a Actor) selectState() string { return `SELECT ` + stateColumns + a.versionColumns() }

func (s *Scope) queueState(batch *pgx.Batch, at *accessState) {
	batch.Queue(s.Actor.selectState()+` FROM `+stateTables, s.Actor.credential()...).QueryRow(func(row pgx.Row) error {
		return row.Scan(at.fields()...)
	})
}

func (a Actor) credential() []any { return []any{a.UserID, a.SessionID, a.KeyID} }

func (at *accessState) fields() []any {
	return []any{&at.epoch, &at.nextExpiry, &at.version, &at.keyExpiresAt}
}

func (at *accessState) isDue(now time.Time) bool {
	return at.nextExpiry != nil && !at.nextExpiry.After(now)
}

func (at *accessState) versionAt(now time.Time) int64 {
	if at.keyExpiresAt != nil && !at.keyExpiresAt.After(now) {
		return 0
	}
	return at.version
}

// start takes the time only now, since the transaction may have waited for a lock.
func (s *Scope) start(at accessState) error {
	// PostgreSQL keeps microseconds, and a time must read back as it was answered.
	s.Now = s.engine.Now().UTC().Truncate(time.Microsecond)
	if at.epoch != noEpoch {
		s.engine.enter(at.epoch)
	} else if !s.isRedo {
		return errRewound
	}
	s.Epoch = at.epoch
	s.Version = at.versionAt(s.Now)
	s.hasGrantsDue = at.isDue(s.Now)
	if s.mode == editing {
		s.reliesOn = s.Version
	}
	if s.Actor.UserID != "" && s.Version == 0 {
		return fault.SignedOut()
	}
	return nil
}

// VersionsOf returns each actor's access version, or 0 for one who is signed out.
func (s *Scope) VersionsOf(ctx context.Context, actors []Actor) ([]int64, error) {
	if len(actors) == 0 {
		return nil, nil
	}
	return db.All(ctx, s, func(row pgx.CollectableRow) (int64, error) {
		var at accessState
		err := row.Scan(&at.version, &at.keyExpiresAt)
		return at.versionAt(s.Now), err
	}, selectVersions, credentialsOf(actors)...)
}

// selectVersions takes credentialsOf.
const selectVersions = `SELECT ` + withKey + `
	FROM unnest($1::text[], $2::text[], $3::text[]) WITH ORDINALITY a (user_id, session_id, key_id, place)
	ORDER BY place`

func credentialsOf(actors []Actor) []any {
	var users, sessions, keys []string
	for _, a := range actors {
		users = append(users, a.UserID)
		sessions = append(sessions, a.SessionID)
		keys = append(keys, a.KeyID)
	}
	return []any{users, sessions, keys}
}

// FastRead is a query for one node that needs no transaction: a single statement has a single snapshot.
type FastRead string

// NewFastRead takes the columns to select, and the tables and condition, whose one argument is $4.
func NewFastRead(columns, from string) FastRead {
	return FastRead(`, ` + columns + ` FROM ` + stateTables + `, ` + from)
}

// FastRead scans the row into dest, which must fill in node, and returns those of the permissions
// that the actor holds on it.
// It asks SpiceDB nothing. If its earlier answers do not settle that the actor reads the node, and all the rest,
// it returns none: the caller then shows nothing of the row, and uses Query.
func (e *Engine) FastRead(
	ctx context.Context, actor Actor, read FastRead, arg any, dest []any, node *Node, permissions ...Permission,
) (held []Permission, err error) {
	entries, isCached := e.entries.GetIfPresent(actor.UserID)
	if err := e.client.connected(ctx); err != nil || !isCached {
		return nil, err
	}
	var at accessState
	err = e.Pool.QueryRow(ctx, actor.selectState()+string(read),
		append(actor.credential(), arg)...).Scan(append(at.fields(), dest...)...)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	s := &Scope{Actor: actor, engine: e}
	if err := s.start(at); err != nil || s.hasGrantsDue || entries.version != s.Version || node.IsTrashed {
		return nil, err
	}
	s.entries = entries
	held = s.Known(*node, permissions...)
	if len(held) > 0 {
		e.Counters.EntryCache.add(true)
	}
	return held, nil
}
