package access

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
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

// Region is a part of the tree that a transaction changes. The zero Region is none.
type Region struct {
	top   Ref
	kinds []lockKind
}

// AccessTo is the region of a change to the grants on a node or beneath it. Edits there go on.
func AccessTo(top Ref) Region { return Region{top, []lockKind{accessLock}} }

// Subtree is the region of a change that also moves, hides or deletes nodes. Edits there wait for it.
func Subtree(top Ref) Region { return Region{top, []lockKind{placeLock, accessLock}} }

// Claim keeps others from a region until the transaction ends. Call it before reading what lies beneath the top.
// Its error is to be passed up.
func (tx *Tx) Claim(ctx context.Context, region Region) error {
	if err := tx.requireChange(); err != nil {
		return err
	}
	isNeeded := tx.mode == changingLocally || tx.mode == changing && slices.Contains(region.kinds, placeLock)
	if !isNeeded || region.top == "" || len(tx.claimed[region.top].kinds) >= len(region.kinds) {
		return nil
	}
	node, exists, err := tx.lockAndFind(ctx, region.top, region.kinds)
	if exists {
		tx.own(node, region.kinds)
	}
	return err
}

// claim is a node at the top of a region that a transaction holds.
type claim struct {
	key   int64
	kinds []lockKind
}

func (tx *Tx) own(top Node, kinds []lockKind) {
	if tx.claimed == nil {
		tx.claimed = map[Ref]claim{}
	}
	tx.claimed[top.Ref] = claim{top.Key, kinds}
}

// Created tells of nodes that the transaction has made. Nobody else sees them yet, so they need no lock.
func (tx *Tx) Created(nodes ...Node) {
	for _, node := range nodes {
		tx.own(node, Subtree(node.Ref).kinds)
	}
}

// NodeColumns selects a Node from nodes under the alias n.
const NodeColumns = `n.key, n.ref, coalesce(n.parent, ''), n.path, n.lineage, coalesce(n.notebook_id, ''),
	coalesce(n.workspace_id, ''), coalesce(n.author_id, ''), n.trashed_with IS NOT NULL`

// Fields are where a row of NodeColumns is scanned to.
func (n *Node) Fields() []any {
	return []any{
		&n.Key, (*string)(&n.Ref), (*string)(&n.Parent), &n.Path, &n.Lineage, &n.NotebookID, &n.WorkspaceID,
		&n.AuthorID, &n.IsTrashed,
	}
}

const selectNode = `SELECT ` + NodeColumns + ` FROM nodes n WHERE n.ref = $1`

// Finder is a Scope or a Tx.
type Finder interface {
	Find(ctx context.Context, ref Ref) (_ Node, exists bool, _ error)
}

// Find returns a node without asking who may see it. In a write, it then stays where it is until the end.
func (s *Scope) Find(ctx context.Context, ref Ref) (node Node, exists bool, err error) {
	if s.mode.pins() {
		return s.lockAndFind(ctx, ref, nil)
	}
	err = s.QueryRow(ctx, selectNode, ref).Scan(node.Fields()...)
	return node, err == nil, unlessAbsent(err)
}

func unlessAbsent(err error) error {
	if errors.Is(err, pgx.ErrNoRows) {
		return nil
	}
	return err
}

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
	if s.plan.locks != nil {
		s.plan.locks = s.locks
		return errOvertaken
	}
	s.plan.locks = s.locks
	return errReplanned
}

func nodeLock(key int64, kind lockKind) lockID { return lockID(firstNodeLock + 2*key + int64(kind)) }

func (p *plan) queueLocks(batch *pgx.Batch) { queueLocks(batch, p.locks) }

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

// follow takes up the actor's access version after new locks. What held on the paths that were locked before still does.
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

// hold keeps access to some nodes as it is, for answers that no access version stands for.
func (s *Scope) hold(ctx context.Context, nodes []Node) error {
	if s.mode == editing && len(nodes) > 0 {
		return s.plan.switchTo(changingLocally)
	}
	if s.mode != changingLocally {
		return nil
	}
	claimed := map[int64]bool{}
	for _, top := range s.claimed {
		claimed[top.key] = true
	}
	for _, node := range nodes {
		_, isHeld := s.locks[nodeLock(node.Key, accessLock)]
		if isHeld || slices.ContainsFunc(node.Path, func(key int64) bool { return claimed[key] }) {
			continue
		}
		found, _, err := s.Find(ctx, node.Ref)
		if err != nil {
			return err
		}
		if !slices.Equal(found.Path, node.Path) || !slices.Equal(found.Lineage, node.Lineage) {
			return errOvertaken
		}
	}
	return nil
}

// requireClaimed starts a local change over as the only one, if it has changed tuples outside its regions.
func (tx *Tx) requireClaimed(ctx context.Context) error {
	if tx.mode != changingLocally {
		return nil
	}
	var others []Ref
	for _, t := range tx.Changes() {
		if _, isTop := tx.claimed[t.Resource]; !isTop {
			others = append(others, t.Resource)
		}
	}
	if len(others) == 0 {
		return nil
	}
	// A note or a notebook without a node was erased with its region.
	areInside, err := db.Value[bool](ctx, tx, `
		SELECT bool_and(coalesce((SELECT path && $2 FROM nodes WHERE ref = other), other ~ '^note(book)?:'))
		FROM unnest($1::text[]) other`, others, tx.claimedKeys())
	if err == nil && !areInside {
		return tx.plan.switchTo(changing)
	}
	return err
}

func (tx *Tx) claimedKeys() []int64 {
	keys := []int64{}
	for _, top := range tx.claimed {
		keys = append(keys, top.key)
	}
	return keys
}
