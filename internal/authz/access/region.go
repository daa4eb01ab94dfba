package access

import (
	"context"
	"slices"

	"github.com/ambit/ambit/internal/platform/db"
)

// Region is a part of the tree that a transaction changes. The zero Region is none.
type Region struct {
	top   Ref
	kinds []lockKind
}

// GrantsUnder is the region of a change to the grants on a node or beneath it. Edits there go on.
func GrantsUnder(top Ref) Region { return Region{top, []lockKind{accessLock}} }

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
