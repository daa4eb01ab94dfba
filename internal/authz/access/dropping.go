package access

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ambit/ambit/internal/platform/fault"
)

// LevelsOf are the permissions by which a user's access to a node is higher or lower.
// The others rise only with one of these.
var LevelsOf = map[Kind][]Permission{
	Note:      {Read, Write, AddChild, ShareAdmin, "edit_own", "delete_own", "delete_any"},
	Notebook:  {Read, AddChild, "edit_any_notes", Manage, "edit_own_notes", "delete_own", "delete_any"},
	Workspace: {Read, AddChild, Manage, "edit_own", "delete_own", "edit_any", "delete_any"},
}

// GainsWithout reports for each of a user's tuples whether deleting it would raise their access. Each is on the
// note or notebook at the same index, and none of those lies beneath another, so all are judged in one world.
func (s *Scope) GainsWithout(ctx context.Context, nodes []Node, dropped []Tuple) ([]bool, error) {
	user := dropped[0].Subject
	tuples, err := s.tuplesConcerning(ctx, user, nodes...)
	if err != nil {
		return nil, err
	}
	samples := samplesOf(nodes, tuples)
	isDropped := map[Tuple]bool{}
	isNeeded := map[int64]bool{0: true}
	var questions []question
	for i, node := range nodes {
		if samples[i].Key != node.Key {
			continue
		}
		isDropped[dropped[i]] = true
		for _, key := range node.Path {
			isNeeded[key] = true
		}
		for _, level := range LevelsOf[node.Ref.Kind()] {
			questions = append(questions, question{node.Ref, level})
		}
	}
	tuples = slices.DeleteFunc(tuples, func(t timedTuple) bool { return !isNeeded[t.NodeKey] })
	after, err := allowedIn(ctx, slices.DeleteFunc(slices.Clone(tuples), func(t timedTuple) bool {
		return isDropped[t.Tuple]
	}), user, questions)
	if err != nil {
		return nil, err
	}
	before, err := allowedIn(ctx, tuples, user, slices.Collect(maps.Keys(after)))
	gains := make([]bool, len(nodes))
	for i, node := range samples {
		gains[i] = slices.ContainsFunc(LevelsOf[node.Ref.Kind()], func(level Permission) bool {
			return after[question{node.Ref, level}] && !before[question{node.Ref, level}]
		})
	}
	return gains, err
}

// samplesOf returns for each node the first one that has the same tuples along its path, and so the same answers.
// A scratch SpiceDB takes milliseconds for each check, and someone who leaves may hold thousands of grants.
func samplesOf(nodes []Node, tuples []timedTuple) []Node {
	onNode := map[int64]string{}
	for _, t := range tuples {
		switch t.Relation {
		case "parent", "workspace":
		case "guardian":
			onNode[t.NodeKey] += "guardian "
		default:
			onNode[t.NodeKey] += fmt.Sprintf("%s#%s@%s ", t.Resource.Kind(), t.Relation, t.Subject)
		}
	}
	samples := make([]Node, len(nodes))
	firstOf := map[string]Node{}
	for i, node := range nodes {
		var likeness strings.Builder
		for _, key := range node.Path {
			likeness.WriteString(onNode[key] + "/")
		}
		if _, isKnown := firstOf[likeness.String()]; !isKnown {
			firstOf[likeness.String()] = node
		}
		samples[i] = firstOf[likeness.String()]
	}
	return samples
}

// RequireNoGainWithout refuses to let the actor drop a tuple of their own that holds their access down.
func (s *Scope) RequireNoGainWithout(ctx context.Context, node Node, dropped Tuple) error {
	gains, err := s.GainsWithout(ctx, []Node{node}, []Tuple{dropped})
	if err == nil && gains[0] {
		return fault.New(fault.Forbidden, "would_raise_access",
			"this limits your access to the %s, so you cannot end it yourself", node.Ref.Kind())
	}
	return err
}
