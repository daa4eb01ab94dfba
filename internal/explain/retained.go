package explain

import (
	"cmp"
	"context"
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
)

// maxWays bounds what a preview lists for one user.
const maxWays = 20

// Retained is somebody who still gets in after a change that takes something from them.
type Retained struct {
	UserID   string `json:"userId"`
	Username string `json:"username"`
	Ways     []Way  `json:"ways" nullable:"false" doc:"The widest first"`
	HasMore  bool   `json:"hasMore" doc:"They hold more grants there than are looked at"`
}

// Way is a grant, a role or an open place by which somebody gets in.
type Way struct {
	Permission string `json:"permission" enum:"read,write,admin"`
	NoteCount  int    `json:"noteCount" doc:"How many of the notes concerned it reaches"`
	Via        []Step `json:"via" nullable:"false" doc:"The steps from the user to where it is held"`
}

// wayWording is what it takes to name ways to the actor.
type wayWording struct {
	describer
	actorID string
	// mayAskOfOthers holds the keys of the nodes on which the actor may learn how others get in.
	mayAskOfOthers map[int64]bool
}

func loadWayWording(ctx context.Context, r access.DryRun, seen dryRunResult) (w wayWording, _ error) {
	w.actorID = r.Before.Actor.UserID
	w.mayAskOfOthers = map[int64]bool{}
	asking := ownQuestions{}
	for i, node := range seen.concerned {
		asking.add(kinds[node.Ref.Kind()].toAskOfOthers, node, i)
	}
	answers, err := asking.answer(ctx, r.Before)
	if err != nil {
		return w, err
	}
	for i, node := range seen.concerned {
		w.mayAskOfOthers[node.Key] = answers[i]
	}

	reach, err := r.Before.EntrySet(ctx)
	if err != nil {
		return w, err
	}
	var named mentions
	for subject, edges := range seen.after.edges {
		named.subjects = append(named.subjects, subject)
		for _, t := range edges {
			named.resources = append(named.resources, t.Resource)
			if _, isConcerned := w.mayAskOfOthers[t.Key]; isConcerned || reach.Enters(seen.after.nodes[t.Key].Lineage) {
				named.shown = append(named.shown, t.Key)
			}
		}
	}
	for _, groups := range seen.after.groups {
		named.groups = append(named.groups, groups...)
	}
	w.describer, err = loadDescriber(ctx, r.After, named)
	return w, err
}

// reach is how far what is held on a node reaches among the nodes concerned.
type reach struct {
	top   access.Node
	notes int
}

func (seen dryRunResult) reaches() map[int64]*reach {
	reaches := map[int64]*reach{}
	for _, concerned := range seen.concerned {
		node := seen.after.nodes[concerned.Key]
		for _, key := range node.Lineage {
			if reaches[key] == nil {
				reaches[key] = &reach{top: node}
			}
			if node.Ref.Kind() == access.Note {
				reaches[key].notes++
			}
		}
	}
	return reaches
}

// heldAt names a holding: a node's key, and the subject that holds something there.
type heldAt struct {
	key     int64
	subject access.Ref
}

func (s state) holdingsOf(userID string) map[heldAt]holding {
	holdings := map[heldAt]holding{}
	for subject, groups := range s.groups.Around(userID) {
		for _, t := range s.edges[subject] {
			at := heldAt{t.Key, subject}
			holdings[at] = holding{len(s.nodes[t.Key].Path) - 1, subject, groups, append(holdings[at].tuples, t.Tuple)}
		}
	}
	return holdings
}

func (seen dryRunResult) retained(ctx context.Context, losses []Shift) ([]Retained, error) {
	losers := map[string]bool{}
	for _, loss := range losses {
		losers[loss.UserID] = true
	}
	var sim access.Simulation
	var pending []func() Retained
	reaches := seen.reaches()
	for userID := range seen.usernames {
		before := seen.before.holdingsOf(userID)
		after := seen.after.holdingsOf(userID)
		for at, h := range before {
			// A keeper's grant that ends with the privacy is no revocation.
			node := seen.after.nodes[at.key]
			isComparable := node.Ref != "" && node.IsPrivate() == seen.before.nodes[at.key].IsPrivate()
			isRevoked := isComparable && h.subject != access.AnyUser && !slices.Equal(h.tuples, after[at].tuples)
			losers[userID] = losers[userID] || isRevoked
		}
		if losers[userID] {
			pending = append(pending, seen.askOfWays(&sim, userID, before, after, reaches))
		}
	}
	if err := sim.Answer(ctx); err != nil {
		return nil, err
	}
	var retained []Retained
	for _, conclude := range pending {
		if user := conclude(); len(user.Ways) > 0 {
			retained = append(retained, user)
		}
	}
	slices.SortFunc(retained, func(a, b Retained) int { return cmp.Compare(a.Username, b.Username) })
	return retained, nil
}

// askOfWays returns what lists, once sim has answered, the user's holdings that give more than the
// change itself leaves them.
func (seen dryRunResult) askOfWays(
	sim *access.Simulation, userID string, before, after map[heldAt]holding, reaches map[int64]*reach,
) func() Retained {
	var older []heldAt
	given := userEdges{}
	for at, h := range after {
		_, wasConcerned := seen.before.nodes[at.key]
		if wasConcerned && !slices.Equal(h.tuples, before[at].tuples) {
			given[at.key] = append(given[at.key], h.edges()...)
		} else if reached := reaches[at.key]; reached != nil &&
			(reached.notes > 0 || h.subject != access.AnyUser || reached.top.Key == seen.concerned[0].Key) {
			older = append(older, at)
		}
	}
	slices.SortFunc(older, func(a, b heldAt) int {
		return cmp.Or(reaches[b.key].notes-reaches[a.key].notes, cmp.Compare(a.key, b.key),
			cmp.Compare(a.subject, b.subject))
	})
	user := Retained{UserID: userID, Username: seen.usernames[userID], HasMore: len(older) > maxWays}
	whole := seen.after.userEdgesOf(userID)

	var conclusions []func()
	for _, at := range older[:min(len(older), maxWays)] {
		h, reached := after[at], reaches[at.key]
		levelWith := func(held userEdges) func() int { return seen.after.ask(sim, reached.top.Path, held, false) }
		alone := levelWith(userEdges{at.key: h.edges()})
		effective := levelWith(whole)
		left := levelWith(given)
		conclusions = append(conclusions, func() {
			level := min(alone(), effective())
			if h.subject == access.AnyUser {
				level = slices.Index(levelNames, "read")
			}
			if level > left() {
				user.Ways = append(user.Ways, Way{
					levelNames[level], reached.notes, seen.stepsOf(userID, at.key, h, reached.top),
				})
			}
		})
	}
	return func() Retained {
		for _, conclude := range conclusions {
			conclude()
		}
		return user
	}
}

func (h holding) edges() (edges []access.Edge) {
	for _, t := range h.tuples {
		edges = append(edges, access.EdgeOf(t))
	}
	return edges
}

func (seen dryRunResult) stepsOf(userID string, key int64, h holding, top access.Node) []Step {
	if userID != seen.wording.actorID && !seen.wording.mayAskOfOthers[top.Key] {
		return []Step{{Type: "hidden"}}
	}
	told := seen.wording.describer
	for _, step := range seen.after.nodes[key].Path {
		told.path = append(told.path, seen.after.nodes[step])
	}
	return told.steps(&trace{isAllowed: true, decisive: &h})
}
