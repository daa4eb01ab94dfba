package access

import (
	"context"
	"fmt"
	"slices"
	"strings"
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
	if t.Subject == AnyUser {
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

// Key is the same for scenarios that are alike.
// A note on the way with no edges passes on what it inherits, and is left out.
func (s Scenario) Key() string {
	var key strings.Builder
	for _, node := range s.relevantNodes() {
		fmt.Fprintln(&key, node.Kind, node.IsPrivate, node.Edges)
	}
	return key.String()
}

func (s Scenario) relevantNodes() (nodes Scenario) {
	for i, node := range s {
		if node.Kind != Note || node.IsPrivate || len(node.Edges) > 0 || i == len(s)-1 {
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

// Simulation collects questions about scenarios, and has one scratch SpiceDB answer each different one once.
type Simulation struct {
	objects   map[string]Ref
	tuples    []timedTuple
	asked     map[question]bool
	questions []question
	answers   map[question]bool
}

// Ask returns a function that tells, after Answer, whether the scenario's user holds the permission on its last node.
func (sim *Simulation) Ask(scenario Scenario, permission Permission) func() bool {
	if sim.objects == nil {
		sim.objects = map[string]Ref{}
		sim.asked = map[question]bool{}
		sim.tuples = []timedTuple{{Tuple: Tuple{Group.Ref("imagined"), Member, simulatedUser}}}
	}
	key := scenario.Key()
	if sim.objects[key] == "" {
		tuples, last := scenario.tuples(len(sim.objects))
		sim.objects[key] = last
		sim.tuples = append(sim.tuples, tuples...)
	}
	q := question{sim.objects[key], permission}
	if !sim.asked[q] {
		sim.asked[q] = true
		sim.questions = append(sim.questions, q)
	}
	return func() bool { return sim.answers[q] }
}

// AskAll is Ask for several permissions. The function returns those that are held.
func (sim *Simulation) AskAll(scenario Scenario, permissions ...Permission) func() []Permission {
	holds := map[Permission]func() bool{}
	for _, permission := range permissions {
		holds[permission] = sim.Ask(scenario, permission)
	}
	return func() []Permission {
		return slices.DeleteFunc(slices.Clone(permissions), func(p Permission) bool { return !holds[p]() })
	}
}

// Answer runs the scratch SpiceDB.
func (sim *Simulation) Answer(ctx context.Context) (err error) {
	sim.answers, err = allowedIn(ctx, sim.tuples, simulatedUser, sim.questions)
	return err
}
