package sharing

import (
	"cmp"
	"context"
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
)

// round judges grants of which none bears on another.
type round struct {
	before, after state
	gifts         map[gift]bool
	sim           access.Simulation
}

func (r *round) judge(ctx context.Context, tx *access.Tx, grants []selfArranged) (err error) {
	if r.before, err = stateAround(ctx, tx.Before(), grants); err != nil {
		return err
	}
	if r.after, err = stateAround(ctx, tx.Scope, grants); err != nil {
		return err
	}
	var verdicts []func() Level
	for _, g := range grants {
		verdicts = append(verdicts, r.ask(g))
	}
	if err := r.sim.Answer(ctx); err != nil {
		return err
	}
	var ended []access.Tuple
	for i, g := range grants {
		switch level := verdicts[i](); {
		case level == unchanged:
		case g.isKeepers():
			if err := setKeepersLevel(ctx, tx, g, level); err != nil {
				return err
			}
		default:
			ended = append(ended, r.after.tuplesOf(g.Key, g.Subject)...)
		}
	}
	if len(ended) == 0 {
		return nil
	}
	return tx.Unlink(ctx, ended...)
}

// setKeepersLevel suspends a keeper who is left with no level, and lifts that again.
func setKeepersLevel(ctx context.Context, tx *access.Tx, g selfArranged, level Level) error {
	if level == noLevel {
		_, err := tx.Exec(ctx, `UPDATE keepers SET suspended_user_id = $2 WHERE note_key = $1`, g.Key, g.Giver)
		return cmp.Or(err, tx.Unlink(ctx, g.Tuple))
	}
	grant, err := tx.GrantFrom(ctx, &g.Giver, level.tuple(g.Resource, g.Subject), nil)
	if err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `UPDATE keepers SET suspended_user_id = NULL, grant_id = $2 WHERE note_key = $1`,
		g.Key, grant.ID)
	return err
}

func stateAround(ctx context.Context, s *access.Scope, grants []selfArranged) (state, error) {
	var keys []int64
	for _, g := range grants {
		keys = append(keys, g.Key)
	}
	loaded, err := loadState(ctx, s, keys, giversOf(grants)...)
	if err != nil {
		return loaded, err
	}
	return loaded, loaded.loadReplaced(ctx, s, keys)
}

// The verdicts on a grant, beside a new level.
const (
	unchanged Level = ""
	noLevel   Level = "none"
)

// ask returns a function that gives the verdict on a grant, once the round's questions are answered.
func (r *round) ask(g selfArranged) (verdict func() Level) {
	// What the giver gave to other people's groups must not hide a loss, but can itself be what they lose.
	isAnyGift := func(t access.Tuple) bool {
		_, isGift := r.gifts[gift{g.Giver, t.Resource, t.Subject}]
		return isGift
	}
	isToOwnGroup := func(t access.Tuple) bool { return r.gifts[gift{g.Giver, t.Resource, t.Subject}] }
	first := r.askWithout(g, isAnyGift)
	second := r.askWithout(g, isToOwnGroup)
	return func() Level { return cmp.Or(first(), second()) }
}

func (r *round) askWithout(g selfArranged, isLeftOut func(access.Tuple) bool) (verdict func() Level) {
	before := r.before.without(g, isLeftOut)
	after := r.after.without(g, isLeftOut)
	if before.Key() == after.Key() {
		return func() Level { return unchanged }
	}
	if g.isKeepers() {
		return r.askOfKeeper(g, before, after)
	}
	levels := access.LevelsOf[g.Resource.Kind()]
	had := r.sim.AskAll(before, levels...)
	has := r.sim.AskAll(after, levels...)
	gives := r.sim.AskAll(r.alone(g), levels...)
	mayGiveAgain := r.sim.Ask(after, g.restsOn())
	return func() Level {
		isTaken := func(p access.Permission) bool { return slices.Contains(had(), p) && !slices.Contains(has(), p) }
		if slices.ContainsFunc(gives(), isTaken) && !mayGiveAgain() {
			return noLevel
		}
		return unchanged
	}
}

func (g selfArranged) isKeepers() bool { return !g.IsToGroup && g.Resource.Kind() == access.Note }

// restsOn is the permission that it takes to arrange the grant.
func (g selfArranged) restsOn() access.Permission {
	switch {
	case !g.IsToGroup:
		return "create_notebook"
	case g.Resource.Kind() != access.Note:
		return access.Manage
	case levelOf(g.Tuple) == Admin:
		return access.ShareAdmin
	default:
		return access.Share
	}
}

// without is the giver's access to the grant's node without it and some others.
// For a keeper it is also without the note's privacy.
func (s state) without(g selfArranged, isLeftOut func(access.Tuple) bool) access.Scenario {
	scenario := s.scenario(g.Giver, g.Key, func(t access.Tuple) bool { return t == g.Tuple || isLeftOut(t) })
	if last := &scenario[len(scenario)-1]; g.isKeepers() {
		last.IsPrivate = false
		if relation := s.replaced[g.Key]; relation != "" {
			last.Edges = append(last.Edges, access.Edge{Relation: relation, As: access.User})
		}
	}
	return scenario
}

// alone is what the grant gives by itself, to a giver who is in its group.
func (r *round) alone(g selfArranged) access.Scenario {
	node := access.ScenarioNode{Kind: g.Resource.Kind()}
	for _, t := range r.after.tuplesOf(g.Key, g.Subject) {
		node.Edges = append(node.Edges, access.EdgeOf(t))
	}
	if node.Kind == access.Note && r.after.nodes[g.Key].AuthorID == g.Giver {
		node.Edges = append(node.Edges, access.AuthorEdge)
	}
	return access.Scenario{node}
}

// askOfKeeper holds a keeper to what they would have if the note were not private. They come back up with that,
// as far as write, since nobody else may be able to reach their text.
func (r *round) askOfKeeper(g selfArranged, before, after access.Scenario) (verdict func() Level) {
	marks := []access.Permission{access.Read, access.Write, access.AddChild, access.ShareAdmin}
	had := r.sim.AskAll(before, marks...)
	has := r.sim.AskAll(after, marks...)
	return func() Level {
		was := levelShownBy(had())
		is := levelShownBy(has())
		kept := cmp.Or(levelOf(g.Tuple), noLevel)
		switch {
		case is.isBelow(was) && is.isBelow(kept):
			return is
		case !was.isBelow(is) || !kept.isBelow(is) || !kept.isBelow(Write):
			return unchanged
		case is == Admin:
			return Write
		default:
			return is
		}
	}
}

// levelShownBy returns the highest level that gives no more than these permissions.
func levelShownBy(held []access.Permission) Level {
	switch {
	case slices.Contains(held, access.ShareAdmin):
		return Admin
	case slices.Contains(held, access.Write) && slices.Contains(held, access.AddChild):
		return Write
	case slices.Contains(held, access.Read):
		return Read
	default:
		return noLevel
	}
}

func (l Level) isBelow(other Level) bool {
	order := []Level{noLevel, Read, Write, Admin}
	return slices.Index(order, l) < slices.Index(order, other)
}
