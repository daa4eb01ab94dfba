package model

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

var (
	modelSeeds = flag.Int("model.seeds", 1, "how many random histories the model test runs")
	modelFirst = flag.Int("model.first", 1, "the seed of the first")
	modelSteps = flag.Int("model.steps", 200, "how many actions each has")
)

// Time passes in ticks, and grants end between two, so the test's real duration decides nothing.
const tick = 2 * time.Hour

type model struct {
	*World
	random  *rand.Rand
	step    int
	titles  int
	start   time.Time
	users   []*Person
	groups  []*modelGroup
	homes   map[*Person]*modelNode
	nodes   []*modelNode
	links   []modelLink
	devices []*Device
	// outcomes counts the statuses that were predicted and seen.
	outcomes        map[int]int
	shiftsPreviewed int
	cascades        int
	promises        *promises
	// isOfOtherRules is set for a server that the model only drives, and does not predict.
	isOfOtherRules bool
}

// modelLink is a relation or a branch.
type modelLink struct {
	entityName, id string
	near, far      *modelNode
}

func TestRandomHistoriesFollowTheRules(t *testing.T) {
	t.Parallel()
	for seed := *modelFirst; seed < *modelFirst+*modelSeeds; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			w := NewWorld(t)
			// The promises are watched from another node, so that the caches of this one go on falling behind.
			watchedModel(w, seed, w.AddNode()).run()
		})
	}
}

// watchedModel fails its test when a promise is broken.
func watchedModel(w *World, seed int, watchedFrom string) *model {
	m := newModel(w, seed, watchedFrom)
	m.promises.onBreach = func(promise int, how string) {
		require.FailNow(w.T, fmt.Sprintf("promise %d is broken: %s", promise, how))
	}
	return m
}

func newModel(w *World, seed int, watchedFrom string) *model {
	m := &model{
		World:    w,
		random:   rand.New(rand.NewPCG(uint64(seed), 0)),
		outcomes: map[int]int{},
		homes:    map[*Person]*modelNode{},
	}
	m.start = m.Now().UTC().Truncate(time.Second)
	everyone := &modelGroup{id: "all-users", members: []any{m.Admin}}
	for i := range 5 {
		user := m.User(fmt.Sprint("user", i))
		m.users = append(m.users, user)
		everyone.members = append(everyone.members, user)
		m.homes[user] = &modelNode{kind: "home", grants: []*modelGrant{{grantee: user, level: admin}}}
		m.devices = append(m.devices, user.Device(), user.Device())
	}
	// Never erased, so that there is always a note to pick.
	m.nodes = append(m.nodes, &modelNode{kind: "note", id: m.Admin.Note("title"), parent: &modelNode{kind: "home"}})
	m.promises = watchPromises(w, watchedFrom, m.users)

	m.groups = []*modelGroup{everyone}
	for _, creator := range m.users[:4] {
		m.groups = append(m.groups, m.newGroup(creator))
	}
	m.T.Cleanup(func() {
		if m.T.Failed() {
			m.T.Logf("failed at step %d; repeat it with -model.first=%d -model.seeds=1", m.step, seed)
		}
	})
	return m
}

// actions holds each as often as it is to be chosen.
func (m *model) actions() (actions []func(*Person)) {
	single := func(action func(*Person)) func(*Person) {
		return func(user *Person) { m.do(func() { action(user) }) }
	}
	for _, weighted := range []struct {
		weight int
		action func(*Person)
	}{
		{16, single(m.create)}, {5, single(m.edit)}, {16, single(m.share)}, {8, single(m.revoke)}, {9, single(m.move)},
		{1, single(m.transfer)}, {7, single(m.togglePrivate)}, {4, single(m.link)}, {5, single(m.trash)},
		{6, single(m.restoreOrErase)}, {1, single(m.eraseHistory)}, {2, single(m.createSpace)},
		{12, single(m.giveRole)},
		{4, single(m.takeRole)}, {2, single(m.togglePublic)}, {2, single(m.moveNotebook)}, {5, single(m.addMember)},
		{2, single(m.removeMember)}, {1, single(m.replaceGroup)}, {2, single(m.passTime)},
		{6, m.entrench}, {3, m.appropriate}, {4, m.sendStaleCopy}, {1, m.sendStaleTask},
	} {
		actions = append(actions, slices.Repeat([]func(*Person){weighted.action}, weighted.weight)...)
	}
	return actions
}

// do takes one step, with what follows from it.
func (m *model) do(step func()) {
	if m.isOfOtherRules {
		step()
		return
	}
	m.withPreview(func() {
		then := m.copyNow()
		step()
		m.endSelfArranged(then, m.promises.lastActor)
	})
}

// act takes random actions, and calls after each.
func (m *model) act(count int, after func()) {
	for len(m.nodes) < 5 {
		m.createSpace(oneOf(m, m.users))
	}
	actions := m.actions()
	for m.step = 1; m.step <= count; m.step++ {
		oneOf(m, actions)(oneOf(m, m.users))
		after()
	}
}

// history takes the steps, compares the server with the model after each, and then calls between.
func (m *model) history(between func()) {
	m.act(*modelSteps, func() {
		m.pullPage(oneOf(m, m.devices), oneOf(m, []int{1, 1, 2, 3, 10, 1000}))
		user := oneOf(m, m.users)
		m.compareRights(user, m.someNode("note", user, "read"))
		if m.chance(20) {
			m.compareAnswers(user, m.someNode("note", user, "share"))
		}
		if m.chance(15) {
			m.compareLists(user)
		}
		between()
	})
	for _, d := range m.devices {
		for m.pullPage(d, 7) {
			continue
		}
		m.compareLists(d.Person)
	}
}

// run is history for a seed that is known to meet every kind of outcome.
func (m *model) run() {
	m.history(func() {})
	require.NotZero(m.T, m.shiftsPreviewed, "no preview showed a difference")
	require.NotZero(m.T, m.cascades, "nobody lost what they had arranged for themselves")
	for _, status := range []int{200, 201, 204, 403, 404} {
		require.NotZero(m.T, m.outcomes[status], "the history never met status %d", status)
	}
}

// expect asserts the refusal or, if there is none, the success, and reports which it was.
func (m *model) expect(answer Reply, refusal, success int) (succeeded bool) {
	m.T.Helper()
	if !m.isOfOtherRules {
		m.outcomes[answer.Is(cmp.Or(refusal, success)).Status]++
	}
	return answer.Status == success
}

func (m *model) expectPush(user *Person, change Obj, refusal int) (succeeded bool) {
	m.T.Helper()
	result := user.Push(change)[0]
	if !m.isOfOtherRules {
		codes := map[int][]any{
			0: {nil}, 403: {"forbidden", "right_expires", "would_share"}, 404: {"not_found"}, 409: {"last_admin"},
		}
		require.Contains(m.T, codes[refusal], result["code"], "%s pushed %v: %v", user.Name, change, result)
		require.Equal(m.T, refusal == 0, result["status"] == "applied")
	}
	return result["status"] == "applied"
}

func oneOf[T any](m *model, choices []T) T { return choices[m.random.IntN(len(choices))] }

func (m *model) chance(percent int) bool { return m.random.IntN(100) < percent }

// someNode mostly returns one on which the user holds the permission, and preferably not as its manager.
func (m *model) someNode(kind string, user *Person, permission string) *modelNode {
	candidates := m.nodesWhere(func(n *modelNode) bool { return n.kind == kind })
	for _, isExcluded := range []func(*modelNode) bool{
		func(n *modelNode) bool { return n.isGone() },
		func(n *modelNode) bool { return !n.allows(user, permission, m.Now()) },
		func(n *modelNode) bool { return n.allows(user, "restore", m.Now()) },
	} {
		narrowed := slices.DeleteFunc(slices.Clone(candidates), isExcluded)
		if len(narrowed) == 0 || m.chance(12) {
			break
		}
		candidates = narrowed
	}
	return oneOf(m, candidates)
}

func (m *model) someGrant(giver *Person, on *modelNode) *modelGrant {
	grant := &modelGrant{
		grantee: m.someParty(), level: oneOf(m, slices.Sorted(maps.Keys(levelNames[on.kind]))), giver: giver,
	}
	if on.kind != "workspace" && m.chance(25) {
		grant.ends = m.someDeadline()
	}
	return grant
}

// term returns the fields that ask for a grant's end.
func (g *modelGrant) term() Obj {
	if g.ends.IsZero() {
		return Obj{}
	}
	return Until(g.ends)
}

func (m *model) newNode(kind string, author *Person, parent *modelNode) *modelNode {
	title := m.freshTitle()
	return &modelNode{
		kind: kind, id: fmt.Sprintf("%s-%04d", kind, m.titles), title: title, author: author, parent: parent,
	}
}

func (m *model) someParty() any {
	if m.chance(45) {
		return oneOf(m, m.groups)
	}
	return oneOf(m, m.users)
}

func (m *model) someDeadline() time.Time {
	return m.start.Add(time.Duration(m.ClockAhead.Load()) + time.Duration(m.random.IntN(4))*tick + tick/2)
}

func (m *model) freshTitle() string {
	m.titles++
	return fmt.Sprint("title ", m.titles)
}

func (m *model) newGroup(creator *Person) *modelGroup {
	return &modelGroup{id: creator.Group(m.freshTitle()), creator: creator}
}

// wireParty converts a party of the model to one that the client's helpers take.
func wireParty(party any) any {
	if group, isGroup := party.(*modelGroup); isGroup {
		return group.id
	}
	return party
}

func idOf(party any) string {
	if user, isUser := party.(*Person); isUser {
		return user.ID
	}
	return party.(*modelGroup).id
}
