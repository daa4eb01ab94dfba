package access

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/maypok86/otter/v2"
)

// classQuestion is a question whose answer holds for every node of a class: those of one kind that
// have the same entry points above them, in the same order, and that the user did or did not write.
type classQuestion struct {
	userID string
	// since is the version from which the user has held the same on each of the entry points.
	since      int64
	kind       Kind
	isAuthor   bool
	entries    string
	permission Permission
}

func newAnswerCache() *otter.Cache[classQuestion, bool] {
	return otter.Must(&otter.Options[classQuestion, bool]{MaximumSize: 200_000})
}

// classOf returns false for a node that the actor does not enter, which belongs to no class.
func (s *Scope) classOf(entries *entryPoints, node Node) (classQuestion, bool) {
	if !slices.ContainsFunc(node.Lineage, entries.has) {
		return classQuestion{}, false
	}
	var passed []byte
	var since int64
	for i, key := range node.Path {
		// Entry points above a private note still count, for its managers may delete it. Zero marks the cut.
		if i > 0 && key == node.Lineage[0] {
			passed = append(passed, 0)
		}
		if at, isEntry := slices.BinarySearch(entries.keys, key); isEntry {
			passed = binary.AppendVarint(passed, key)
			since = max(since, entries.since[at])
		}
	}
	return classQuestion{
		userID:   s.Actor.UserID,
		since:    since,
		kind:     node.Ref.Kind(),
		isAuthor: node.AuthorID == s.Actor.UserID,
		entries:  string(passed),
	}, true
}

// Known is Held from what SpiceDB has said already. If that does not settle all, it returns none.
// The node need not be stored yet.
func (s *Scope) Known(node Node, permissions ...Permission) (held []Permission) {
	if s.entries == nil || s.wroteTuples {
		return nil
	}
	class, inClass := s.classOf(s.entries, node)
	if !inClass {
		return nil
	}
	for _, class.permission = range permissions {
		answer, known := s.known(class)
		if !known {
			return nil
		}
		if answer {
			held = append(held, class.permission)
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

// Allowed reports for each node whether the actor holds the permission, with one check for each class.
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
func (s *Scope) decide(ctx context.Context, nodes []Node, permissions []Permission) (allowed []bool, _ error) {
	defer func() {
		for _, isAllowed := range allowed {
			s.engine.Counters.Decisions.add(isAllowed)
		}
	}()
	entries, err := s.entryPoints(ctx)
	if err != nil {
		return nil, err
	}
	allowed = make([]bool, len(nodes)*len(permissions))
	samples := map[classQuestion]question{}
	waiting := map[question][]int{}
	var questions []question

	for n, node := range nodes {
		class, inClass := s.classOf(entries, node)
		for p, permission := range permissions {
			slot := n*len(permissions) + p
			asked := question{node.Ref, permission}
			if inClass {
				class.permission = permission
				answer, known := s.known(class)
				s.engine.Counters.ClassCache.add(known)
				if known {
					allowed[slot] = answer
					continue
				}
				if _, sampled := samples[class]; !sampled {
					samples[class] = asked
				}
				asked = samples[class]
			}
			if waiting[asked] == nil {
				questions = append(questions, asked)
			}
			waiting[asked] = append(waiting[asked], slot)
		}
	}
	if len(questions) == 0 {
		return allowed, nil
	}

	answers, err := s.check(ctx, s.Actor.Subject(), questions)
	if err != nil {
		return nil, err
	}
	for class, asked := range samples {
		s.engine.answers.Set(class, answers[asked])
	}
	for asked, slots := range waiting {
		for _, slot := range slots {
			allowed[slot] = answers[asked]
		}
	}
	return allowed, nil
}

func (s *Scope) known(class classQuestion) (answer, known bool) {
	// SpiceDB gave these two already, by naming an entry point in the lineage.
	if class.permission == Read || class.permission == View {
		return true, true
	}
	return s.engine.answers.GetIfPresent(class)
}
