package explain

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

// trace is one user's permission on a node, to be accounted for.
type trace struct {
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

func findRoutes(ctx context.Context, s *access.Scope, path []access.Node, traces []*trace) error {
	if err := gather(ctx, s, path, traces); err != nil {
		return err
	}
	// First what each holding gives alone.
	// Those that give nothing stay in the second round, where they may still lower.
	var alone, together access.Simulation
	var secondRound, conclusions []func()
	for _, in := range traces {
		byRole := alone.Ask(in.scenario(path, true), in.permission)
		gives := make([]func() bool, len(in.holdings))
		for i, h := range in.holdings {
			gives[i] = alone.Ask(in.scenario(path, true, h), in.permission)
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

func gather(ctx context.Context, s *access.Scope, path []access.Node, traces []*trace) error {
	var userIDs []string
	for _, in := range traces {
		userIDs = append(userIDs, in.userID)
	}
	groups, err := access.LoadMemberships(ctx, s, userIDs)
	if err != nil {
		return err
	}
	keys := tree.Keys(path)
	edges, err := access.LoadEdges(ctx, s, keys)
	if err != nil {
		return err
	}
	for _, in := range traces {
		around := groups.Around(in.userID)
		for _, subject := range slices.Sorted(maps.Keys(around)) {
			byDepth := map[int][]access.Tuple{}
			for _, t := range edges[subject] {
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

func (in *trace) add(on access.Ref, h holding) {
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

// scenario is the path with only some of the user's holdings.
func (in *trace) scenario(path []access.Node, withAuthorship bool, holdings ...holding) access.Scenario {
	scenario := make(access.Scenario, len(path))
	for i, node := range path {
		scenario[i] = access.ScenarioNodeOf(node)
	}
	if in.role != nil {
		holdings = append(slices.Clip(holdings), *in.role)
	}
	for _, h := range holdings {
		for _, t := range h.tuples {
			scenario[h.depth].Edges = append(scenario[h.depth].Edges, access.EdgeOf(t))
		}
	}
	if last := len(path) - 1; withAuthorship && path[last].Ref.Kind() == access.Note &&
		path[last].AuthorID == in.userID {
		scenario[last].Edges = append(scenario[last].Edges, access.AuthorEdge)
	}
	return scenario
}

// narrow asks the second round's questions, and returns what concludes from their answers.
func (in *trace) narrow(path []access.Node, gives []func() bool, sim *access.Simulation) (conclude func()) {
	var giving, idle []holding
	for i, h := range in.holdings {
		if gives[i]() {
			giving = append(giving, h)
		} else {
			idle = append(idle, h)
		}
	}
	suspects := giving
	with := []func() bool{}
	withoutAuthor := []func() bool{}
	if in.isAllowed {
		for _, h := range giving {
			with = append(with, sim.Ask(in.scenario(path, true, append(slices.Clip(idle), h)...), in.permission))
			withoutAuthor = append(withoutAuthor,
				sim.Ask(in.scenario(path, false, append(slices.Clip(idle), h)...), in.permission))
		}
	} else if len(giving) > 0 {
		// With the nearest of the idle ones taken away, then the two nearest, and so on.
		suspects = idle
		for i := range idle {
			with = append(with, sim.Ask(in.scenario(path, true, slices.Concat(giving, idle[i+1:])...), in.permission))
		}
	}
	return func() {
		isTrue := func(answer func() bool) bool { return answer() }
		found := slices.IndexFunc(withoutAuthor, isTrue)
		if found < 0 {
			found = slices.IndexFunc(with, isTrue)
			in.needsAuthor = in.isAllowed
		}
		if found >= 0 {
			in.decisive = &suspects[found]
		}
	}
}
