package access

import (
	"context"
	"maps"
	"slices"

	"github.com/maypok86/otter/v2"
)

// shapeQuestion asks for a permission at the end of every scenario that has one key.
type shapeQuestion struct {
	shape      string
	permission Permission
}

// shapeAnswers holds what SpiceDB has said of scenarios. That depends on the schema alone, so it is never stale.
var shapeAnswers = otter.Must(&otter.Options[shapeQuestion, bool]{
	MaximumWeight: 16 << 20,
	Weigher:       func(q shapeQuestion, _ bool) uint32 { return uint32(128 + len(q.shape)) },
})

// Simulation collects questions about scenarios, and has one scratch SpiceDB answer those that were never asked.
type Simulation struct {
	answers map[shapeQuestion]*bool
	objects map[string]Ref
	tuples  []timedTuple
	open    map[question]shapeQuestion
}

// Ask returns a function that tells, after Answer, whether the scenario's user holds the permission on its last node.
func (sim *Simulation) Ask(scenario Scenario, permission Permission) func() bool {
	answer := sim.ask(scenario, shapeQuestion{scenario.Key(), permission})
	return func() bool { return *answer }
}

func (sim *Simulation) ask(scenario Scenario, asked shapeQuestion) *bool {
	if answer := sim.answers[asked]; answer != nil {
		return answer
	}
	if sim.answers == nil {
		sim.answers = map[shapeQuestion]*bool{}
	}
	answer, isKnown := shapeAnswers.GetIfPresent(asked)
	sim.answers[asked] = &answer
	if !isKnown {
		object := sim.objectFor(scenario, asked.shape)
		sim.open[question{object, asked.permission}] = asked
	}
	return &answer
}

func (sim *Simulation) objectFor(scenario Scenario, shape string) Ref {
	if sim.objects == nil {
		sim.objects = map[string]Ref{}
		sim.open = map[question]shapeQuestion{}
		sim.tuples = []timedTuple{{Tuple: Tuple{Group.Ref("imagined"), Member, simulatedUser}}}
	}
	if sim.objects[shape] == "" {
		tuples, last := scenario.tuples(len(sim.objects))
		sim.objects[shape] = last
		sim.tuples = append(sim.tuples, tuples...)
	}
	return sim.objects[shape]
}

// AskAll is Ask for several permissions. The function returns those that are held.
func (sim *Simulation) AskAll(scenario Scenario, permissions ...Permission) func() []Permission {
	shape := scenario.Key()
	holds := map[Permission]*bool{}
	for _, permission := range permissions {
		holds[permission] = sim.ask(scenario, shapeQuestion{shape, permission})
	}
	return func() []Permission {
		return slices.DeleteFunc(slices.Clone(permissions), func(p Permission) bool { return !*holds[p] })
	}
}

// Answer runs the scratch SpiceDB, if there is anything new to ask it.
func (sim *Simulation) Answer(ctx context.Context) error {
	if len(sim.open) == 0 {
		return nil
	}
	allowed, err := allowedIn(ctx, sim.tuples, simulatedUser, slices.Collect(maps.Keys(sim.open)))
	if err != nil {
		return err
	}
	for q, asked := range sim.open {
		*sim.answers[asked] = allowed[q]
		shapeAnswers.Set(asked, allowed[q])
	}
	clear(sim.open)
	return nil
}
