package insight

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
)

// A route is found by experiment: the scratch SpiceDB is shown a user's holdings one at a time.

// holding is all that one subject has on one node of a path.
type holding struct {
	depth   int
	subject access.Ref
	// groups lead from the user to the subject.
	groups []access.Ref
	tuples []access.Tuple
}

// inquest is one user's permission on a node, to be accounted for.
type inquest struct {
	userID     string
	permission access.Permission
	isAllowed  bool

	// holdings are nearest first, and in person before by a group.
	holdings []holding
	// role is the user's on the instance, which counts for a task beside every holding.
	role *holding
	// decisive gives the permission or, if that is refused, holds it back. It is nil if nothing does.
	decisive    *holding
	needsAuthor bool
}

// pathOf returns a node's ancestors and itself, from the root.
func pathOf(ctx context.Context, s *access.Scope, node access.Node) ([]access.Node, error) {
	return tree.Select(ctx, s, `n.key = ANY(@path) ORDER BY cardinality(n.path)`, pgx.NamedArgs{"path": node.Path})
}

func investigate(ctx context.Context, s *access.Scope, path []access.Node, inquests []*inquest) error {
	if err := gather(ctx, s, path, inquests); err != nil {
		return err
	}
	// First what each holding gives alone. Those that give nothing stay in the second round, where they may still lower.
	var alone, together access.Imagining
	var secondRound, conclusions []func()
	for _, in := range inquests {
		byRole := alone.Ask(in.sketch(path, true), in.permission)
		gives := make([]func() bool, len(in.holdings))
		for i, h := range in.holdings {
			gives[i] = alone.Ask(in.sketch(path, true, h), in.permission)
		}
		secondRound = append(secondRound, func() {
			if byRole() {
				in.decisive = in.role
			} else {
				conclusions = append(conclusions, in.narrow(path, gives, &together))
			}
		})
	}
	if err := alone.Answer(ctx); err != nil {
		return err
	}
	for _, ask := range secondRound {
		ask()
	}
	if err := together.Answer(ctx); err != nil {
		return err
	}
	for _, conclude := range conclusions {
		conclude()
	}
	return nil
}

func gather(ctx context.Context, s *access.Scope, path []access.Node, inquests []*inquest) error {
	var userIDs []string
	for _, in := range inquests {
		userIDs = append(userIDs, in.userID)
	}
	groups, err := access.LoadMemberships(ctx, s, userIDs)
	if err != nil {
		return err
	}
	keys := tree.Keys(path)
	ties, err := access.LoadTies(ctx, s, keys)
	if err != nil {
		return err
	}
	for _, in := range inquests {
		around := groups.Around(in.userID)
		for _, subject := range slices.Sorted(maps.Keys(around)) {
			byDepth := map[int][]access.Tuple{}
			for _, t := range ties[subject] {
				depth := slices.Index(keys, t.Key)
				byDepth[depth] = append(byDepth[depth], t.Tuple)
			}
			for depth, tuples := range byDepth {
				in.add(path[depth].Ref, holding{depth, subject, around[subject], tuples})
			}
		}
		slices.SortStableFunc(in.holdings, func(a, b holding) int {
			return cmp.Or(cmp.Compare(isOfAnybody(a), isOfAnybody(b)), b.depth-a.depth, len(a.groups)-len(b.groups))
		})
	}
	return nil
}

func (in *inquest) add(on access.Ref, h holding) {
	switch {
	case on == access.Instance:
		in.role = &h
	case on.Kind() == access.Task:
		// One user can be a task's creator, assignee and watcher, and each is a route of its own.
		for _, t := range h.tuples {
			in.holdings = append(in.holdings, holding{h.depth, h.subject, nil, []access.Tuple{t}})
		}
	default:
		in.holdings = append(in.holdings, h)
	}
}

func isOfAnybody(h holding) int {
	if h.subject == access.AnyUser {
		return 1
	}
	return 0
}

// sketch is the path with only some of the user's holdings.
func (in *inquest) sketch(path []access.Node, withAuthorship bool, holdings ...holding) access.Sketch {
	sketch := make(access.Sketch, len(path))
	for i, node := range path {
		sketch[i] = access.RungOf(node)
	}
	if in.role != nil {
		holdings = append(slices.Clip(holdings), *in.role)
	}
	for _, h := range holdings {
		for _, t := range h.tuples {
			sketch[h.depth].Ties = append(sketch[h.depth].Ties, access.TieOf(t))
		}
	}
	if last := len(path) - 1; withAuthorship && path[last].Ref.Kind() == access.Note && path[last].AuthorID == in.userID {
		sketch[last].Ties = append(sketch[last].Ties, access.AuthorTie)
	}
	return sketch
}

// narrow asks the second round's questions, and returns what concludes from their answers.
func (in *inquest) narrow(path []access.Node, gives []func() bool, im *access.Imagining) (conclude func()) {
	var giving, idle []holding
	for i, h := range in.holdings {
		if gives[i]() {
			giving = append(giving, h)
		} else {
			idle = append(idle, h)
		}
	}
	suspects, with, withoutAuthor := giving, []func() bool{}, []func() bool{}
	if in.isAllowed {
		for _, h := range giving {
			with = append(with, im.Ask(in.sketch(path, true, append(slices.Clip(idle), h)...), in.permission))
			withoutAuthor = append(withoutAuthor, im.Ask(in.sketch(path, false, append(slices.Clip(idle), h)...), in.permission))
		}
	} else if len(giving) > 0 {
		// With the nearest of the idle ones taken away, then the two nearest, and so on.
		suspects = idle
		for i := range idle {
			with = append(with, im.Ask(in.sketch(path, true, slices.Concat(giving, idle[i+1:])...), in.permission))
		}
	}
	return func() {
		isTrue := func(answer func() bool) bool { return answer() }
		found := slices.IndexFunc(withoutAuthor, isTrue)
		if found < 0 {
			found, in.needsAuthor = slices.IndexFunc(with, isTrue), in.isAllowed
		}
		if found >= 0 {
			in.decisive = &suspects[found]
		}
	}
}
