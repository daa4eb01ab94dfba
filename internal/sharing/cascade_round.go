package sharing

import (
	"context"
	"slices"

	"github.com/ambit/ambit/internal/access"
)

// round judges grants of which none bears on another.
type round struct {
	before, after state
	// toGroups are the grants that givers made to groups. Whoever controls the group, they are no ground for another.
	toGroups map[gift]bool
	im       access.Imagining
}

type gift struct {
	giver             string
	resource, subject access.Ref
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
	if err := r.im.Answer(ctx); err != nil {
		return err
	}
	var ended []access.Tuple
	for i, g := range grants {
		switch level := verdicts[i](); level {
		case unchanged:
		case noLevel:
			ended = append(ended, r.after.tuplesOf(g.Key, g.Subject)...)
		default:
			if _, err := tx.GrantFrom(ctx, &g.Giver, level.tuple(g.Resource, g.Subject), nil); err != nil {
				return err
			}
		}
	}
	if len(ended) == 0 {
		return nil
	}
	return tx.Unlink(ctx, ended...)
}

func stateAround(ctx context.Context, s *access.Scope, grants []selfArranged) (state, error) {
	var keys []int64
	var givers []string
	for _, g := range grants {
		keys, givers = append(keys, g.Key), append(givers, g.Giver)
	}
	loaded, err := loadState(ctx, s, keys, givers...)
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
	before, after := r.without(r.before, g), r.without(r.after, g)
	if before.Key() == after.Key() {
		return func() Level { return unchanged }
	}
	if g.isKeepers() {
		return r.askOfKeeper(g, before, after)
	}
	levels := access.LevelsOf[g.Resource.Kind()]
	had, has := r.im.AskAll(before, levels...), r.im.AskAll(after, levels...)
	gives := r.im.AskAll(r.alone(g), levels...)
	mayGiveAgain := r.im.Ask(after, g.restsOn())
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

// without is the giver's access to the grant's node without their own arrangements. For a keeper, privacy is one of those.
func (r *round) without(s state, g selfArranged) access.Sketch {
	sketch := s.sketch(g.Giver, g.Key, func(t access.Tuple) bool {
		return t == g.Tuple || r.toGroups[gift{g.Giver, t.Resource, t.Subject}]
	})
	if last := &sketch[len(sketch)-1]; g.isKeepers() {
		last.IsPrivate = false
		if relation := s.replaced[g.Key]; relation != "" {
			last.Ties = append(last.Ties, access.Tie{Relation: relation, As: access.User})
		}
	}
	return sketch
}

// alone is what the grant gives by itself, to a giver who is in its group.
func (r *round) alone(g selfArranged) access.Sketch {
	rung := access.Rung{Kind: g.Resource.Kind()}
	for _, t := range r.after.tuplesOf(g.Key, g.Subject) {
		rung.Ties = append(rung.Ties, access.TieOf(t))
	}
	if rung.Kind == access.Note && r.after.nodes[g.Key].AuthorID == g.Giver {
		rung.Ties = append(rung.Ties, access.AuthorTie)
	}
	return access.Sketch{rung}
}

// askOfKeeper lowers a keeper to what they would hold if the note were not private. Ending the grant at once would take their
// text from somebody who was only made a viewer. From read they come back to write, or the note could never be edited again.
func (r *round) askOfKeeper(g selfArranged, before, after access.Sketch) (verdict func() Level) {
	marks := []access.Permission{access.Read, access.Write, access.AddChild, access.ShareAdmin}
	had, has := r.im.AskAll(before, marks...), r.im.AskAll(after, marks...)
	return func() Level {
		was, is, kept := levelShownBy(had()), levelShownBy(has()), levelOf(g.Tuple)
		switch {
		case is.isBelow(was) && is.isBelow(kept):
			return is
		case kept == Read && was.isBelow(Write) && !is.isBelow(Write):
			return Write
		default:
			return unchanged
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
