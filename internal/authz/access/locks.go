package access

import (
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"
)

// Each node has two advisory locks: on its place, and on the access that it gives. Whoever relies on either shares it
// along the whole path, and whoever changes it holds it alone at the top of the subtree.
//
// A transaction only tries for a lock. If that fails it starts over, and waits for all that it has found to need,
// in order. So these locks cause no deadlock.
type lockID int64

const firstNodeLock = 1 << 62

// A lockKind is added to twice a node's key.
type lockKind int64

const (
	placeLock lockKind = iota
	accessLock
)

// maxLockedNodes keeps all transactions within PostgreSQL's table of locks. One that needs more takes a wider mode.
const maxLockedNodes = 96

var wider = map[mode]mode{editing: editingSteadily, changingLocally: changing, changing: alone}

// lockAndFind shares the locks along a node's path, and takes some of the node's own alone.
func (s *Scope) lockAndFind(ctx context.Context, ref Ref, exclusive []lockKind) (node Node, exists bool, _ error) {
	kinds := []lockKind{placeLock}
	if s.mode == changingLocally {
		kinds = append(kinds, accessLock)
	}
	var batch pgx.Batch
	var path []int64
	var isLocked bool
	batch.Queue(`
		SELECT path, (
			SELECT bool_and(CASE WHEN step = key AND lock = ANY($3::bigint[])
				THEN pg_try_advisory_xact_lock($4::bigint + 2 * step + lock)
				ELSE pg_try_advisory_xact_lock_shared($4::bigint + 2 * step + lock) END)
			FROM unnest(path) step, unnest($2::bigint[]) lock)
		FROM nodes WHERE ref = $1`, ref, kinds, exclusive, int64(firstNodeLock)).QueryRow(func(row pgx.Row) error {
		return unlessAbsent(row.Scan(&path, &isLocked))
	})
	// A statement of its own, to see what was committed until the locks were had.
	batch.Queue(selectNode, ref).QueryRow(func(row pgx.Row) error {
		err := row.Scan(node.Fields()...)
		exists = err == nil
		return unlessAbsent(err)
	})
	var at accessState
	if s.mode == changingLocally {
		s.queueState(&batch, &at)
	}
	if err := s.SendBatch(ctx, &batch).Close(); err != nil || !exists {
		return node, false, err
	}
	if !slices.Equal(path, node.Path) {
		return node, false, errOvertaken
	}
	if err := s.noteLocks(path, kinds, exclusive, isLocked); err != nil {
		return node, false, err
	}
	if s.mode == changingLocally {
		return node, true, s.follow(at)
	}
	return node, true, nil
}

// noteLocks returns an error if the work must start over, to wait for them.
func (s *Scope) noteLocks(path []int64, kinds, exclusive []lockKind, areHeld bool) error {
	if s.locks == nil {
		s.locks = map[lockID]bool{}
	}
	for i, key := range path {
		for _, kind := range kinds {
			id := nodeLock(key, kind)
			s.locks[id] = s.locks[id] || i == len(path)-1 && slices.Contains(exclusive, kind)
		}
	}
	if len(s.locks) > maxLockedNodes*len(kinds) {
		return s.plan.switchTo(wider[s.mode])
	}
	if areHeld {
		return nil
	}
	// Failing again means that the tree has changed, or that the work takes another course each time.
	hasWaited := s.plan.locks != nil
	s.plan.locks = s.locks
	if hasWaited {
		return errOvertaken
	}
	return errReplanned
}

func nodeLock(key int64, kind lockKind) lockID { return lockID(firstNodeLock + 2*key + int64(kind)) }

// queueLocks waits for locks in order.
func queueLocks(batch *pgx.Batch, locks map[lockID]bool) {
	if len(locks) == 0 {
		return
	}
	ids := slices.Sorted(maps.Keys(locks))
	areExclusive := make([]bool, len(ids))
	for i, id := range ids {
		areExclusive[i] = locks[id]
	}
	batch.Queue(`
		SELECT count(CASE WHEN is_exclusive THEN pg_advisory_xact_lock(id) ELSE pg_advisory_xact_lock_shared(id) END)
		FROM unnest($1::bigint[], $2::bool[]) wanted (id, is_exclusive)`, ids, areExclusive)
}

// follow takes up the actor's access version after new locks.
// What held on the paths that were locked before still does.
func (s *Scope) follow(at accessState) error {
	version := at.versionAt(s.Now)
	if at.isDue(s.Now) && !s.plan.endsGrants {
		return errGrantsDue
	}
	if version == s.Version {
		return nil
	}
	if version == 0 || s.reliesOn != 0 {
		return errOvertaken
	}
	s.Version, s.entries = version, nil
	return nil
}
