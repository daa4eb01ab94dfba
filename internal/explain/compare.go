package explain

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
)

// userEdges is a user's edges, by the key of the node.
type userEdges map[int64][]access.Edge

func (s state) userEdgesOf(userID string) userEdges {
	held := userEdges{}
	for subject := range s.groups.Around(userID) {
		for _, t := range s.edges[subject] {
			if edge := access.EdgeOf(t.Tuple); edge.As != access.Anybody && !slices.Contains(held[t.Key], edge) {
				held[t.Key] = append(held[t.Key], edge)
			}
		}
	}
	for _, edges := range held {
		slices.SortFunc(edges, func(a, b access.Edge) int {
			return cmp.Or(cmp.Compare(a.Relation, b.Relation), cmp.Compare(a.As, b.As))
		})
	}
	return held
}

// outline is a note's path without the notes that bear on none of the users.
func (s state) outline(note int64, hasEdges map[int64]bool) (keys []int64) {
	for _, key := range s.nodes[note].Path {
		if node := s.nodes[key]; node.Ref.Kind() != access.Note || node.IsPrivate() || hasEdges[key] {
			keys = append(keys, key)
		}
	}
	return keys
}

// ask returns a function that tells, once sim has answered, a user's level on a note of that outline.
func (s state) ask(sim *access.Simulation, outline []int64, held userEdges, isAuthor bool) (level func() int) {
	scenario := make(access.Scenario, len(outline), len(outline)+1)
	for i, key := range outline {
		scenario[i] = access.ScenarioNodeOf(s.nodes[key])
		scenario[i].Edges = held[key]
	}
	// The note itself, as a child that inherits everything, in case the outline has left it out.
	scenario = append(scenario, access.ScenarioNode{Kind: access.Note})
	if isAuthor {
		scenario[len(outline)].Edges = []access.Edge{access.AuthorEdge}
	}
	var holds []func() bool
	for _, permission := range kinds[access.Note].levels {
		holds = append(holds, sim.Ask(scenario, permission))
	}
	return func() (level int) {
		for i, isHeld := range holds {
			if isHeld() {
				level = i + 1
			}
		}
		return level
	}
}

// userClass is users whose edges are the same, before and after.
type userClass struct {
	before, after userEdges
	userIDs       []string
}

// noteClass is notes whose outlines are the same, before and after.
type noteClass struct {
	before, after []int64
	notes         int
	byAuthor      map[string]int
}

// compare asks about each class of users and of notes, not each user and note, and the scratch SpiceDB hears each
// different question once.
func compare(ctx context.Context, before, after state, notes []int64, names map[string]string) (Preview, error) {
	userClasses := map[string]*userClass{}
	hasEdges := map[int64]bool{}
	for userID := range names {
		c := &userClass{before: before.userEdgesOf(userID), after: after.userEdgesOf(userID)}
		key := fmt.Sprint(c.before, c.after)
		if userClasses[key] == nil {
			userClasses[key] = c
			for _, node := range slices.Concat(slices.Collect(maps.Keys(c.before)),
				slices.Collect(maps.Keys(c.after))) {
				hasEdges[node] = true
			}
		}
		userClasses[key].userIDs = append(userClasses[key].userIDs, userID)
	}
	noteClasses := map[string]*noteClass{}
	for _, note := range notes {
		l := &noteClass{
			before: before.outline(note, hasEdges), after: after.outline(note, hasEdges), byAuthor: map[string]int{},
		}
		key := fmt.Sprint(l.before, l.after)
		noteClasses[key] = cmp.Or(noteClasses[key], l)
		noteClasses[key].notes++
		noteClasses[key].byAuthor[before.nodes[note].AuthorID]++
	}

	var sim access.Simulation
	var tallies []func()
	counts := map[Shift]int{}
	for _, c := range userClasses {
		tallies = append(tallies, c.ask(&sim, before, after, noteClasses, counts))
	}
	if err := sim.Answer(ctx); err != nil {
		return Preview{}, err
	}
	for _, tally := range tallies {
		tally()
	}
	return previewOf(counts, names), nil
}

// ask returns what adds the class's shifts to counts, once sim has answered.
func (c *userClass) ask(
	sim *access.Simulation, before, after state, noteClasses map[string]*noteClass, counts map[Shift]int,
) (tally func()) {
	// Most classes of notes differ only in nodes that these users have no edges to, and are one to them.
	merged := map[string]*noteClass{}
	for _, l := range noteClasses {
		own := &noteClass{before: c.before.prune(before, l.before), after: c.after.prune(after, l.after)}
		key := tree.Literal(own.before) + tree.Literal(own.after)
		if merged[key] == nil {
			merged[key] = own
			own.byAuthor = map[string]int{}
		}
		merged[key].notes += l.notes
		for _, userID := range c.userIDs {
			if written := l.byAuthor[userID]; written > 0 {
				merged[key].byAuthor[userID] += written
			}
		}
	}
	var tallies []func()
	for _, l := range merged {
		from := before.ask(sim, l.before, c.before, false)
		to := after.ask(sim, l.after, c.after, false)
		fromOwn, toOwn := from, to
		if len(l.byAuthor) > 0 {
			fromOwn = before.ask(sim, l.before, c.before, true)
			toOwn = after.ask(sim, l.after, c.after, true)
		}
		tallies = append(tallies, func() {
			others := Shift{From: levelNames[from()], To: levelNames[to()]}
			own := Shift{From: levelNames[fromOwn()], To: levelNames[toOwn()]}
			for _, userID := range c.userIDs {
				others.UserID, own.UserID = userID, userID
				counts[others] += l.notes - l.byAuthor[userID]
				counts[own] += l.byAuthor[userID]
			}
		})
	}
	return func() {
		for _, add := range tallies {
			add()
		}
	}
}

func (held userEdges) prune(s state, outline []int64) []int64 {
	return slices.DeleteFunc(slices.Clone(outline), func(key int64) bool {
		node := s.nodes[key]
		return len(held[key]) == 0 && node.Ref.Kind() == access.Note && !node.IsPrivate()
	})
}
