package access

import (
	"context"
	"slices"
)

// What a user holds on a node follows from its scenario, so SpiceDB is asked once for each shape of one,
// and not for each user and node.

func (s *Scope) scenarioOf(entries *entryPoints, node Node) Scenario {
	return scenarioOf(node, node.AuthorID != "" && node.AuthorID == s.Actor.UserID, entries.edgesOn)
}

// SpiceDB gave these two already, by naming an entry point in the lineage.
func followsFromEntering(permission Permission) bool { return permission == Read || permission == View }

// Known is Held from what SpiceDB has said already. If that does not settle all, it returns none.
// The node need not be stored yet.
func (s *Scope) Known(node Node, permissions ...Permission) (held []Permission) {
	if s.entries == nil || s.wroteTuples || !s.entries.enters(node.Lineage) {
		return nil
	}
	shape := s.scenarioOf(s.entries, node).Key()
	for _, permission := range permissions {
		answer, isKnown := true, true
		if !followsFromEntering(permission) {
			answer, isKnown = shapeAnswers.GetIfPresent(shapeQuestion{shape, permission})
		}
		if !isKnown {
			return nil
		}
		if answer {
			held = append(held, permission)
		}
	}
	// After an empty answer the caller asks in another way, and that is counted.
	if counters := &s.engine.Counters; len(held) > 0 {
		counters.ClassCache.Yes.Add(int64(len(permissions)))
		counters.Decisions.Yes.Add(int64(len(held)))
		counters.Decisions.No.Add(int64(len(permissions) - len(held)))
	}
	return held
}

// Allowed reports for each node whether the actor holds the permission, with one check for each shape.
func (s *Scope) Allowed(ctx context.Context, nodes []Node, permission Permission) ([]bool, error) {
	return s.decide(ctx, nodes, []Permission{permission})
}

// Holds reports whether the actor holds a permission on one node.
func (s *Scope) Holds(ctx context.Context, node Node, permission Permission) (bool, error) {
	held, err := s.Held(ctx, node, permission)
	return len(held) == 1, err
}

// Held returns those of the permissions that the actor holds on a node.
func (s *Scope) Held(ctx context.Context, node Node, permissions ...Permission) ([]Permission, error) {
	held, err := s.HeldOnEach(ctx, []Node{node}, permissions...)
	if err != nil {
		return nil, err
	}
	return held[0], nil
}

// HeldOnEach is Held for many nodes.
func (s *Scope) HeldOnEach(ctx context.Context, nodes []Node, permissions ...Permission) ([][]Permission, error) {
	allowed, err := s.decide(ctx, nodes, permissions)
	if err != nil {
		return nil, err
	}
	held := make([][]Permission, len(nodes))
	for slot, isAllowed := range allowed {
		if n := slot / len(permissions); isAllowed {
			held[n] = append(held[n], permissions[slot%len(permissions)])
		}
	}
	return held, nil
}

// decide answers each permission for the first node, then for the second, and so on.
func (s *Scope) decide(ctx context.Context, nodes []Node, permissions []Permission) ([]bool, error) {
	if s.mode == changingLocally {
		if err := s.hold(ctx, nodes); err != nil {
			return nil, err
		}
	}
	entries, err := s.entryPoints(ctx)
	if err != nil {
		return nil, err
	}
	public, err := s.publicEdges(ctx, slices.DeleteFunc(slices.Clone(nodes), func(n Node) bool {
		return entries.enters(n.Lineage)
	}))
	if err != nil {
		return nil, err
	}
	var sim Simulation
	yes := true
	answers := make([]*bool, 0, len(nodes)*len(permissions))
	for _, node := range nodes {
		isEntered := entries.enters(node.Lineage)
		scenario := s.scenarioOf(entries, node)
		if !isEntered {
			for i, key := range node.Path {
				scenario[i].Edges = slices.Concat(scenario[i].Edges, public[key])
			}
		}
		shape := scenario.Key()
		for _, permission := range permissions {
			if isEntered && followsFromEntering(permission) {
				answers = append(answers, &yes)
			} else {
				answers = append(answers, sim.ask(scenario, shapeQuestion{shape, permission}))
			}
		}
	}
	return s.collect(ctx, &sim, answers)
}

// publicEdges returns what everybody like the actor holds on the nodes' paths, by key.
// No access version stands for those, so they are never cached.
func (s *Scope) publicEdges(ctx context.Context, nodes []Node) (map[int64][]Edge, error) {
	everybody := AnyUser
	if s.Actor.UserID == "" {
		everybody = AnyAnonymous
	}
	var wanted []heldAt
	for _, node := range nodes {
		for i, key := range node.Path {
			if kind := node.kindAt(i); kind == Workspace || kind == Notebook {
				wanted = append(wanted, heldAt{everybody, key})
			}
		}
	}
	edges, err := loadEdgesAt(ctx, s, wanted)
	if len(edges) > 0 && s.mode == editing {
		return nil, s.hold(ctx, nodes)
	}
	public := map[int64][]Edge{}
	for at, found := range edges {
		public[at.key] = found
	}
	return public, err
}

// collect has a simulation answered, and counts its answers.
func (s *Scope) collect(ctx context.Context, sim *Simulation, answers []*bool) ([]bool, error) {
	counters := &s.engine.Counters
	counters.ClassCache.No.Add(int64(len(sim.open)))
	counters.ClassCache.Yes.Add(int64(len(answers) - len(sim.open)))
	if err := sim.Answer(ctx); err != nil {
		return nil, err
	}
	allowed := make([]bool, len(answers))
	for i, answer := range answers {
		allowed[i] = *answer
		counters.Decisions.add(*answer)
	}
	return allowed, nil
}

// NodeInquiry is a question about anybody and a node.
type NodeInquiry struct {
	Subject    Ref
	Node       Node
	Permission Permission
}

// Answer reports for each inquiry whether its subject holds the permission.
// It goes by the rows, so it sees the tuples that this transaction has changed.
func (s *Scope) Answer(ctx context.Context, inquiries ...NodeInquiry) ([]bool, error) {
	var wanted []heldAt
	var nodes []Node
	for _, in := range inquiries {
		nodes = append(nodes, in.Node)
		for _, key := range in.Node.Path {
			wanted = append(wanted, heldAt{in.Subject, key})
		}
	}
	if err := s.hold(ctx, nodes); err != nil {
		return nil, err
	}
	edges, err := loadEdgesAt(ctx, s, wanted)
	if err != nil {
		return nil, err
	}
	var sim Simulation
	answers := make([]*bool, len(inquiries))
	for i, in := range inquiries {
		scenario := scenarioOf(in.Node, in.Subject == User.Ref(in.Node.AuthorID), func(key int64) []Edge {
			return edges[heldAt{in.Subject, key}]
		})
		answers[i] = sim.ask(scenario, shapeQuestion{scenario.Key(), in.Permission})
	}
	return s.collect(ctx, &sim, answers)
}

// HeldBy is Answer for one subject and one node. It returns those of the permissions that are held.
func (s *Scope) HeldBy(ctx context.Context, subject Ref, node Node, permissions ...Permission) ([]Permission, error) {
	inquiries := make([]NodeInquiry, len(permissions))
	for i, permission := range permissions {
		inquiries[i] = NodeInquiry{subject, node, permission}
	}
	allowed, err := s.Answer(ctx, inquiries...)
	var held []Permission
	for i, isAllowed := range allowed {
		if isAllowed {
			held = append(held, permissions[i])
		}
	}
	return held, err
}
