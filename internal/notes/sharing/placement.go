package sharing

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/fault"
)

// A note's place decides who has it. So the right to move other people's notes must not
// amount to sharing, publishing or erasing them for somebody who may not.

var ownersRights = []access.Permission{access.Share, access.ShareAdmin, access.Restore}

// Placement judges a move, or the end of a note's privacy. Ask for it before the change, and confirm it afterwards.
type Placement struct {
	// others are the notes that go along, in the trash too, which the actor did not write and does not fully manage.
	others []access.Node
	// held is what the actor holds on each, of ownersRights.
	held [][]access.Permission
}

// AuthorizePlacement refuses to let a note inherit from dest if that would share or publish what the actor may not.
func AuthorizePlacement(
	ctx context.Context, s *access.Scope, node, dest access.Node, willBePrivate bool,
) (p Placement, _ error) {
	notes, err := tree.Select(ctx, s, tree.Within+` AND n.author_id IS DISTINCT FROM @actor`,
		pgx.NamedArgs{"path": node.Path, "actor": s.Actor.UserID})
	if err != nil {
		return p, err
	}
	held, err := s.HeldOnEach(ctx, notes, ownersRights...)
	if err != nil {
		return p, err
	}
	mayShare, mayPublish := true, true
	for i, note := range notes {
		if len(held[i]) == len(ownersRights) {
			continue
		}
		p.others = append(p.others, note)
		p.held = append(p.held, held[i])
		if !willBePrivate && slices.Contains(note.Lineage, node.Key) {
			mayShare = mayShare && slices.Contains(held[i], access.Share)
			mayPublish = mayPublish &&
				(slices.Contains(held[i], access.ShareAdmin) || slices.Contains(held[i], access.Restore))
		}
	}
	if !mayPublish {
		if err := requireNoMoreVisitors(ctx, s, node, dest); err != nil {
			return p, err
		}
	}
	if !mayShare {
		return p, requireNoSharing(ctx, s, node, dest)
	}
	return p, nil
}

func requireNoMoreVisitors(ctx context.Context, s *access.Scope, node, dest access.Node) error {
	here, hereErr := s.VisitorsOf(ctx, node)
	there, thereErr := s.VisitorsOf(ctx, dest)
	if err := cmp.Or(hereErr, thereErr); err != nil || !there.IsWiderThan(here) {
		return err
	}
	return wouldShare("that place is open to visitors, and this would publish a note of somebody else's, " +
		"which needs full access to it")
}

func requireNoSharing(ctx context.Context, s *access.Scope, node, dest access.Node) error {
	if sharesAlready, err := sharesFromAbove(ctx, s, node); err != nil || sharesAlready {
		return err
	}
	sharesThere, err := sharesFromAbove(ctx, s, dest)
	if err != nil {
		return err
	}
	if sharesThere {
		return wouldGain()
	}
	letsIn, err := hasOtherReaders(ctx, s, node, dest)
	if err == nil && letsIn {
		return wouldShare("others have access to that place, " +
			"and this would share a note of somebody else's with them, which you may not do")
	}
	return err
}

// sharesFromAbove reports whether the actor may give a grant that reaches a node: on it,
// or on a note that it inherits from.
func sharesFromAbove(ctx context.Context, s *access.Scope, node access.Node) (bool, error) {
	notes, err := tree.Select(ctx, s, `n.key = ANY(@lineage) AND n.kind = 'note'`,
		pgx.NamedArgs{"lineage": node.Lineage})
	if err != nil {
		return false, err
	}
	allowed, err := s.Allowed(ctx, notes, access.Share)
	return slices.Contains(allowed, true), err
}

// hasOtherReaders reports whether somebody reads dest and not node, or could be let in there by the actor,
// through a group.
func hasOtherReaders(ctx context.Context, s *access.Scope, node, dest access.Node) (bool, error) {
	here, hereErr := s.Holders(ctx, node.Ref, access.Read)
	there, thereErr := s.Holders(ctx, dest.Ref, access.Read)
	if err := cmp.Or(hereErr, thereErr); err != nil {
		return false, err
	}
	for userID := range there[0] {
		if !here[0][userID] {
			return true, nil
		}
	}
	grants, err := s.GrantsWhere(ctx,
		`subject LIKE 'group:%' AND resource IN (SELECT ref FROM nodes WHERE key = ANY($1) AND key <> ALL($2))`,
		dest.Lineage, node.Lineage)
	if err != nil {
		return false, err
	}
	var inquiries []access.Inquiry
	for _, grant := range grants {
		inquiries = append(inquiries, controlOf(s.Actor.UserID, grant.Subject))
	}
	controls, err := s.CheckAll(ctx, inquiries)
	return slices.Contains(slices.Collect(maps.Values(controls)), true), err
}

// RequireNoGain refuses a move, once it is made, that has given the actor one of ownersRights on a
// note of somebody else's.
func (p Placement) RequireNoGain(ctx context.Context, tx *access.Tx) error {
	if len(p.others) == 0 {
		return nil
	}
	after, err := loadState(ctx, tx, tree.Keys(p.others), tx.Actor.UserID)
	if err != nil {
		return err
	}
	var sim access.Simulation
	var gains []func() bool
	for i, note := range p.others {
		scenario := after.scenario(tx.Actor.UserID, note.Key, func(access.Tuple) bool { return false })
		for _, right := range ownersRights {
			if !slices.Contains(p.held[i], right) {
				gains = append(gains, sim.Ask(scenario, right))
			}
		}
	}
	if err := sim.Answer(ctx); err != nil {
		return err
	}
	if slices.ContainsFunc(gains, func(isGained func() bool) bool { return isGained() }) {
		return wouldGain()
	}
	return nil
}

func wouldGain() error {
	return fault.New(fault.Forbidden, "would_raise_access",
		"in that place you could share or erase a note of somebody else's, which you may not do now: "+
			"ask a manager to move it")
}

func wouldShare(detail string) error { return fault.New(fault.Forbidden, "would_share", "%s", detail) }
