package integration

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
)

var (
	modelSeeds = flag.Int("model.seeds", 1, "how many random histories the model test runs")
	modelFirst = flag.Int("model.first", 1, "the seed of the first")
	modelSteps = flag.Int("model.steps", 200, "how many actions each has")
)

// Time passes in ticks, and grants end between two, so the test's real duration decides nothing.
const tick = 2 * time.Hour

type model struct {
	*world
	random  *rand.Rand
	step    int
	titles  int
	start   time.Time
	users   []*person
	groups  []*modelGroup
	homes   map[*person]*modelNode
	nodes   []*modelNode
	links   []modelLink
	devices []*device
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
			w := newWorld(t)
			// The promises are watched from another node, so that the caches of this one go on falling behind.
			m := newModel(w, seed, w.addNode())
			m.promises.onBreach = func(promise int, how string) {
				require.FailNow(t, fmt.Sprintf("promise %d is broken: %s", promise, how))
			}
			m.run()
		})
	}
}

func newModel(w *world, seed int, watchedFrom string) *model {
	m := &model{world: w, random: rand.New(rand.NewPCG(uint64(seed), 0)), outcomes: map[int]int{}, homes: map[*person]*modelNode{}}
	m.start = m.now().UTC().Truncate(time.Second)
	everyone := &modelGroup{id: "all-users", members: []any{m.admin}}
	for i := range 5 {
		user := m.user(fmt.Sprint("user", i))
		m.users, everyone.members = append(m.users, user), append(everyone.members, user)
		m.homes[user] = &modelNode{kind: "home", grants: []*modelGrant{{grantee: user, level: admin}}}
		m.devices = append(m.devices, user.device(), user.device())
	}
	// Never erased, so that there is always a note to pick.
	m.nodes = append(m.nodes, &modelNode{kind: "note", id: m.admin.note("title"), parent: &modelNode{kind: "home"}})
	m.promises = watchPromises(w, watchedFrom, m.users)

	m.groups = []*modelGroup{everyone}
	for _, creator := range m.users[:4] {
		m.groups = append(m.groups, m.newGroup(creator))
	}
	m.t.Cleanup(func() {
		if m.t.Failed() {
			m.t.Logf("failed at step %d; repeat it with -model.first=%d -model.seeds=1", m.step, seed)
		}
	})
	return m
}

// actions holds each as often as it is to be chosen.
func (m *model) actions() (actions []func(*person)) {
	single := func(action func(*person)) func(*person) {
		return func(user *person) { m.do(func() { action(user) }) }
	}
	for _, weighted := range []struct {
		weight int
		action func(*person)
	}{
		{16, single(m.create)}, {5, single(m.edit)}, {16, single(m.share)}, {8, single(m.revoke)}, {9, single(m.move)},
		{1, single(m.transfer)}, {7, single(m.togglePrivate)}, {4, single(m.link)}, {5, single(m.trash)},
		{6, single(m.restoreOrErase)}, {1, single(m.eraseHistory)}, {2, single(m.createSpace)}, {12, single(m.giveRole)},
		{4, single(m.takeRole)}, {2, single(m.togglePublic)}, {2, single(m.moveNotebook)}, {5, single(m.addMember)},
		{2, single(m.removeMember)}, {1, single(m.replaceGroup)}, {2, single(m.passTime)},
		{6, m.entrench}, {3, m.appropriate}, {4, m.sendStaleCopy}, {1, m.sendStaleTask},
	} {
		actions = append(actions, slices.Repeat([]func(*person){weighted.action}, weighted.weight)...)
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

func (m *model) run() {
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
	})
	for _, d := range m.devices {
		for m.pullPage(d, 7) {
			continue
		}
		m.compareLists(d.person)
	}
	require.NotZero(m.t, m.shiftsPreviewed, "no preview showed a difference")
	require.NotZero(m.t, m.cascades, "nobody lost what they had arranged for themselves")
	for _, status := range []int{200, 201, 204, 403, 404} {
		require.NotZero(m.t, m.outcomes[status], "the history never met status %d", status)
	}
}

// expect asserts the refusal or, if there is none, the success, and reports which it was.
func (m *model) expect(answer reply, refusal, success int) (succeeded bool) {
	m.t.Helper()
	if !m.isOfOtherRules {
		m.outcomes[answer.is(cmp.Or(refusal, success)).status]++
	}
	return answer.status == success
}

func (m *model) expectPush(user *person, change obj, refusal int) (succeeded bool) {
	m.t.Helper()
	result := user.push(change)[0]
	if !m.isOfOtherRules {
		codes := map[int][]any{0: {nil}, 403: {"forbidden", "right_expires", "would_share"}, 404: {"not_found"}, 409: {"last_admin"}}
		require.Contains(m.t, codes[refusal], result["code"], "%s pushed %v: %v", user.name, change, result)
		require.Equal(m.t, refusal == 0, result["status"] == "applied")
	}
	return result["status"] == "applied"
}

func oneOf[T any](m *model, choices []T) T { return choices[m.random.IntN(len(choices))] }

func (m *model) chance(percent int) bool { return m.random.IntN(100) < percent }

// someNode mostly returns one on which the user holds the permission, and preferably not as its manager.
func (m *model) someNode(kind string, user *person, permission string) *modelNode {
	candidates := m.nodesWhere(func(n *modelNode) bool { return n.kind == kind })
	for _, isExcluded := range []func(*modelNode) bool{
		func(n *modelNode) bool { return n.isGone() },
		func(n *modelNode) bool { return !n.allows(user, permission, m.now()) },
		func(n *modelNode) bool { return n.allows(user, "restore", m.now()) },
	} {
		narrowed := slices.DeleteFunc(slices.Clone(candidates), isExcluded)
		if len(narrowed) == 0 || m.chance(12) {
			break
		}
		candidates = narrowed
	}
	return oneOf(m, candidates)
}

func (m *model) someGrant(giver *person, on *modelNode) *modelGrant {
	grant := &modelGrant{grantee: m.someParty(), level: oneOf(m, slices.Sorted(maps.Keys(levelNames[on.kind]))), giver: giver}
	if on.kind != "workspace" && m.chance(25) {
		grant.ends = m.someDeadline()
	}
	return grant
}

// term returns the fields that ask for a grant's end.
func (g *modelGrant) term() obj {
	if g.ends.IsZero() {
		return obj{}
	}
	return until(g.ends)
}

func (m *model) newNode(kind string, author *person, parent *modelNode) *modelNode {
	title := m.freshTitle()
	return &modelNode{kind: kind, id: fmt.Sprintf("%s-%04d", kind, m.titles), title: title, author: author, parent: parent}
}

func (m *model) someParty() any {
	if m.chance(45) {
		return oneOf(m, m.groups)
	}
	return oneOf(m, m.users)
}

func (m *model) someDeadline() time.Time {
	return m.start.Add(time.Duration(m.clockAhead.Load()) + time.Duration(m.random.IntN(4))*tick + tick/2)
}

func (m *model) freshTitle() string {
	m.titles++
	return fmt.Sprint("title ", m.titles)
}

func (m *model) newGroup(creator *person) *modelGroup {
	return &modelGroup{id: creator.group(m.freshTitle()), creator: creator}
}

// wireParty converts a party of the model to one that the client's helpers take.
func wireParty(party any) any {
	if group, isGroup := party.(*modelGroup); isGroup {
		return group.id
	}
	return party
}

func idOf(party any) string {
	if user, isUser := party.(*person); isUser {
		return user.id
	}
	return party.(*modelGroup).id
}
