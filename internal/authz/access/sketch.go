package access

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// Tie is a relation that an imagined user has to a node: in person, as the member of a group, or as anybody.
type Tie struct {
	Relation string
	As       Kind
}

// Anybody is the As of a tie that everyone has.
const Anybody Kind = "anybody"

// TieOf returns the tie that a tuple gives those whom it names.
func TieOf(t Tuple) Tie {
	if t.Subject == AnyUser {
		return Tie{t.Relation, Anybody}
	}
	return Tie{t.Relation, t.Subject.Kind()}
}

// Rung is a node of a Sketch.
type Rung struct {
	Kind      Kind
	IsPrivate bool
	Ties      []Tie
}

// AuthorTie is that of a note's author.
var AuthorTie = Tie{Relation: "author", As: User}

// RungOf returns a node's rung, without ties.
func RungOf(node Node) Rung { return Rung{Kind: node.Ref.Kind(), IsPrivate: node.IsPrivate()} }

// Sketch is all that decides what one user holds on one node: its path, with the user's ties to each step.
// It names nobody and nothing, so one sketch stands for many users and notes.
type Sketch []Rung

// Key is the same for sketches that are alike. A note on the way with no ties passes on what it inherits, and is left out.
func (s Sketch) Key() string {
	var key strings.Builder
	for _, rung := range s.essence() {
		fmt.Fprintln(&key, rung.Kind, rung.IsPrivate, rung.Ties)
	}
	return key.String()
}

func (s Sketch) essence() (rungs Sketch) {
	for i, rung := range s {
		if rung.Kind != Note || rung.IsPrivate || len(rung.Ties) > 0 || i == len(s)-1 {
			rungs = append(rungs, rung)
		}
	}
	return rungs
}

const imagined Ref = "user:imagined"

// tuples spells a sketch out with objects of its own, and returns the last of them too.
func (s Sketch) tuples(name int) (tuples []timedTuple, last Ref) {
	subjects := map[Kind]Ref{User: imagined, Group: MembersOf("imagined"), Anybody: AnyUser}
	var root Ref
	for i, rung := range s.essence() {
		ref := rung.Kind.Ref(fmt.Sprint(name, "-", i))
		var placing []Tuple
		if i == 0 {
			root = ref
		} else if last != root || root.Kind() != Instance.Kind() {
			placing = ParentTuples(ref, last, rung.IsPrivate)
		}
		if rung.Kind == Team || rung.Kind == Task {
			placing = append(placing, Tuple{ref, "instance", root})
		}
		for _, tie := range rung.Ties {
			placing = append(placing, Tuple{ref, tie.Relation, subjects[tie.As]})
		}
		seen := map[Tuple]bool{}
		for _, t := range placing {
			if !seen[t] {
				seen[t], tuples = true, append(tuples, timedTuple{Tuple: t})
			}
		}
		last = ref
	}
	return tuples, last
}

// Imagining collects questions about sketches, and has one scratch SpiceDB answer each different one once.
type Imagining struct {
	objects   map[string]Ref
	tuples    []timedTuple
	asked     map[question]bool
	questions []question
	answers   map[question]bool
}

// Ask returns a function that tells, after Answer, whether the sketch's user holds the permission on its last node.
func (im *Imagining) Ask(sketch Sketch, permission Permission) func() bool {
	if im.objects == nil {
		im.objects, im.asked = map[string]Ref{}, map[question]bool{}
		im.tuples = []timedTuple{{Tuple: Tuple{Group.Ref("imagined"), Member, imagined}}}
	}
	key := sketch.Key()
	if im.objects[key] == "" {
		tuples, last := sketch.tuples(len(im.objects))
		im.objects[key], im.tuples = last, append(im.tuples, tuples...)
	}
	q := question{im.objects[key], permission}
	if !im.asked[q] {
		im.asked[q], im.questions = true, append(im.questions, q)
	}
	return func() bool { return im.answers[q] }
}

// AskAll is Ask for several permissions. The function returns those that are held.
func (im *Imagining) AskAll(sketch Sketch, permissions ...Permission) func() []Permission {
	holds := map[Permission]func() bool{}
	for _, permission := range permissions {
		holds[permission] = im.Ask(sketch, permission)
	}
	return func() []Permission {
		return slices.DeleteFunc(slices.Clone(permissions), func(p Permission) bool { return !holds[p]() })
	}
}

// Answer runs the scratch SpiceDB.
func (im *Imagining) Answer(ctx context.Context) (err error) {
	im.answers, err = allowedIn(ctx, im.tuples, imagined, im.questions)
	return err
}
