package access

import (
	"fmt"
	"slices"
)

// Edge is a relation that a simulated user has to a node: in person, as the member of a group, or as anybody.
type Edge struct {
	Relation string
	As       Kind
}

// Anybody is the As of an edge that everyone has.
const Anybody Kind = "anybody"

// EdgeOf returns the edge that a tuple gives those whom it names.
func EdgeOf(t Tuple) Edge {
	if t.Subject == AnyUser || t.Subject == AnyAnonymous {
		return Edge{t.Relation, Anybody}
	}
	return Edge{t.Relation, t.Subject.Kind()}
}

// ScenarioNode is a node of a Scenario.
type ScenarioNode struct {
	Kind      Kind
	IsPrivate bool
	Edges     []Edge
}

// AuthorEdge is that of a note's author.
var AuthorEdge = Edge{Relation: "author", As: User}

// ScenarioNodeOf returns a node as a scenario has it, without edges.
func ScenarioNodeOf(node Node) ScenarioNode {
	return ScenarioNode{Kind: node.Ref.Kind(), IsPrivate: node.IsPrivate()}
}

// Scenario is all that decides what one user holds on one node: its path, with the user's edges to each step.
// It names nobody and nothing, so one scenario stands for many users and notes.
type Scenario []ScenarioNode

// scenarioOf returns a node's path with a user's edges to each step.
// Of the private notes on it, only the last is marked: those further up change no answer.
func scenarioOf(node Node, isAuthor bool, edgesOn func(key int64) []Edge) Scenario {
	scenario := make(Scenario, len(node.Path))
	for i, key := range node.Path {
		scenario[i] = ScenarioNode{node.kindAt(i), i > 0 && key == node.Lineage[0], edgesOn(key)}
	}
	if last := &scenario[len(scenario)-1]; isAuthor && last.Kind == Note {
		last.Edges = append(slices.Clip(last.Edges), AuthorEdge)
	}
	return scenario
}

// Key is the same for scenarios that are alike.
// A note on the way with no edges passes on what it inherits, and is left out.
func (s Scenario) Key() string {
	key := make([]byte, 0, 128)
	for i, node := range s {
		if !s.isRelevant(i) {
			continue
		}
		key = append(key, node.Kind...)
		if node.IsPrivate {
			key = append(key, '!')
		}
		for _, edge := range node.Edges {
			key = append(append(key, ' '), edge.Relation...)
			key = append(append(key, '@'), edge.As...)
		}
		key = append(key, '/')
	}
	return string(key)
}

func (s Scenario) isRelevant(i int) bool {
	return s[i].Kind != Note || s[i].IsPrivate || len(s[i].Edges) > 0 || i == len(s)-1
}

func (s Scenario) relevantNodes() (nodes Scenario) {
	for i, node := range s {
		if s.isRelevant(i) {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

const simulatedUser Ref = "user:imagined"

// tuples spells a scenario out with objects of its own, and returns the last of them too.
func (s Scenario) tuples(name int) (tuples []timedTuple, last Ref) {
	subjects := map[Kind]Ref{User: simulatedUser, Group: MembersOf("imagined"), Anybody: AnyUser}
	var root Ref
	for i, node := range s.relevantNodes() {
		ref := node.Kind.Ref(fmt.Sprint(name, "-", i))
		var placing []Tuple
		if i == 0 {
			root = ref
		} else if last != root || root.Kind() != Instance.Kind() {
			placing = ParentTuples(ref, last, node.IsPrivate)
		}
		if node.Kind == Team || node.Kind == Task {
			placing = append(placing, Tuple{ref, "instance", root})
		}
		for _, edge := range node.Edges {
			placing = append(placing, Tuple{ref, edge.Relation, subjects[edge.As]})
		}
		seen := map[Tuple]bool{}
		for _, t := range placing {
			if !seen[t] {
				seen[t] = true
				tuples = append(tuples, timedTuple{Tuple: t})
			}
		}
		last = ref
	}
	return tuples, last
}
