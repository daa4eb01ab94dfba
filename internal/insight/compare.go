package insight

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
)

// stance is a user's ties, by the key of the node.
type stance map[int64][]access.Tie

func (s state) stanceOf(userID string) stance {
	held := stance{}
	for subject := range s.groups.Around(userID) {
		for _, t := range s.ties[subject] {
			if tie := access.TieOf(t.Tuple); tie.As != access.Anybody && !slices.Contains(held[t.Key], tie) {
				held[t.Key] = append(held[t.Key], tie)
			}
		}
	}
	for _, ties := range held {
		slices.SortFunc(ties, func(a, b access.Tie) int { return cmp.Or(cmp.Compare(a.Relation, b.Relation), cmp.Compare(a.As, b.As)) })
	}
	return held
}

// outline is a note's path without the notes that bear on none of the users.
func (s state) outline(note int64, isTied map[int64]bool) (keys []int64) {
	for _, key := range s.nodes[note].Path {
		if node := s.nodes[key]; node.Ref.Kind() != access.Note || node.IsPrivate() || isTied[key] {
			keys = append(keys, key)
		}
	}
	return keys
}

// ask returns a function that tells, once im has answered, a user's level on a note of that outline.
func (s state) ask(im *access.Imagining, outline []int64, held stance, isAuthor bool) (level func() int) {
	sketch := make(access.Sketch, len(outline), len(outline)+1)
	for i, key := range outline {
		sketch[i] = access.RungOf(s.nodes[key])
		sketch[i].Ties = held[key]
	}
	// The note itself, as a child that inherits everything, in case the outline has left it out.
	if sketch = append(sketch, access.Rung{Kind: access.Note}); isAuthor {
		sketch[len(outline)].Ties = []access.Tie{access.AuthorTie}
	}
	var holds []func() bool
	for _, permission := range kinds[access.Note].levels {
		holds = append(holds, im.Ask(sketch, permission))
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

// cohort is users whose ties are the same, before and after.
type cohort struct {
	before, after stance
	userIDs       []string
}

// lot is notes whose outlines are the same, before and after.
type lot struct {
	before, after []int64
	notes         int
	byAuthor      map[string]int
}

// compare asks about each cohort and lot, not each user and note, and the scratch SpiceDB hears each different question once.
func compare(ctx context.Context, before, after state, notes []int64, names map[string]string) (Preview, error) {
	cohorts, isTied := map[string]*cohort{}, map[int64]bool{}
	for userID := range names {
		c := &cohort{before: before.stanceOf(userID), after: after.stanceOf(userID)}
		key := fmt.Sprint(c.before, c.after)
		if cohorts[key] == nil {
			cohorts[key] = c
			for _, node := range slices.Concat(slices.Collect(maps.Keys(c.before)), slices.Collect(maps.Keys(c.after))) {
				isTied[node] = true
			}
		}
		cohorts[key].userIDs = append(cohorts[key].userIDs, userID)
	}
	lots := map[string]*lot{}
	for _, note := range notes {
		l := &lot{before: before.outline(note, isTied), after: after.outline(note, isTied), byAuthor: map[string]int{}}
		key := fmt.Sprint(l.before, l.after)
		lots[key] = cmp.Or(lots[key], l)
		lots[key].notes++
		lots[key].byAuthor[before.nodes[note].AuthorID]++
	}

	var im access.Imagining
	var tallies []func()
	counts := map[Shift]int{}
	for _, c := range cohorts {
		tallies = append(tallies, c.ask(&im, before, after, lots, counts))
	}
	if err := im.Answer(ctx); err != nil {
		return Preview{}, err
	}
	for _, tally := range tallies {
		tally()
	}
	return previewOf(counts, names), nil
}

// ask returns what adds the cohort's shifts to counts, once im has answered.
func (c *cohort) ask(im *access.Imagining, before, after state, lots map[string]*lot, counts map[Shift]int) (tally func()) {
	// Most lots differ only in nodes that this cohort has no ties to, and are one to it.
	merged := map[string]*lot{}
	for _, l := range lots {
		own := &lot{before: c.before.prune(before, l.before), after: c.after.prune(after, l.after)}
		key := tree.Literal(own.before) + tree.Literal(own.after)
		if merged[key] == nil {
			merged[key], own.byAuthor = own, map[string]int{}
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
		from, to := before.ask(im, l.before, c.before, false), after.ask(im, l.after, c.after, false)
		fromOwn, toOwn := from, to
		if len(l.byAuthor) > 0 {
			fromOwn, toOwn = before.ask(im, l.before, c.before, true), after.ask(im, l.after, c.after, true)
		}
		tallies = append(tallies, func() {
			others, own := Shift{From: levelNames[from()], To: levelNames[to()]}, Shift{From: levelNames[fromOwn()], To: levelNames[toOwn()]}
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

func (held stance) prune(s state, outline []int64) []int64 {
	return slices.DeleteFunc(slices.Clone(outline), func(key int64) bool {
		node := s.nodes[key]
		return len(held[key]) == 0 && node.Ref.Kind() == access.Note && !node.IsPrivate()
	})
}
