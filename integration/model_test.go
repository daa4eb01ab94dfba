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
	modelSteps = flag.Int("model.steps", 400, "how many actions each has")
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
}

// modelLink is a relation or a branch.
type modelLink struct {
	entityName, id string
	near, far      *modelNode
}

func TestRandomHistoriesFollowTheRules(t *testing.T) {
	t.Parallel()
	for seed := *modelFirst; seed < *modelFirst+*modelSeeds; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { newModel(t, seed).run() })
	}
}

func newModel(t *testing.T, seed int) *model {
	m := &model{world: newWorld(t), random: rand.New(rand.NewPCG(uint64(seed), 0)), outcomes: map[int]int{}, homes: map[*person]*modelNode{}}
	m.start = m.now().UTC().Truncate(time.Second)
	everyone := &modelGroup{id: "all-users", members: []any{m.admin}}
	for i := range 5 {
		user := m.user(fmt.Sprint("user", i))
		m.users, everyone.members = append(m.users, user), append(everyone.members, user)
		m.homes[user] = &modelNode{kind: "home", grants: []*modelGrant{{grantee: user, level: admin}}}
		m.devices = append(m.devices, user.device(), user.device())
	}
	m.groups = []*modelGroup{everyone}
	for _, creator := range m.users[:4] {
		m.groups = append(m.groups, m.newGroup(creator))
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("failed at step %d; repeat it with -model.first=%d -model.seeds=1", m.step, seed)
		}
	})
	return m
}

func (m *model) run() {
	var actions []func(*person)
	for _, weighted := range []struct {
		weight int
		action func(*person)
	}{
		{18, m.create}, {5, m.edit}, {16, m.share}, {8, m.revoke}, {9, m.move}, {1, m.transfer}, {7, m.togglePrivate}, {4, m.link},
		{5, m.trash}, {6, m.restoreOrErase}, {2, m.createSpace}, {12, m.giveRole}, {4, m.takeRole}, {2, m.togglePublic}, {2, m.moveNotebook},
		{5, m.addMember}, {2, m.removeMember}, {1, m.replaceGroup}, {2, m.passTime},
	} {
		actions = append(actions, slices.Repeat([]func(*person){weighted.action}, weighted.weight)...)
	}

	for len(m.nodes) < 4 {
		m.createSpace(oneOf(m, m.users))
	}
	// Never erased, so that there is always a note to pick.
	m.nodes = append(m.nodes, &modelNode{kind: "note", id: m.admin.note("title"), parent: &modelNode{kind: "home"}})
	for m.step = 1; m.step <= *modelSteps; m.step++ {
		m.withPreview(func() { oneOf(m, actions)(oneOf(m, m.users)) })
		m.pullPage(oneOf(m, m.devices), oneOf(m, []int{1, 1, 2, 3, 10, 1000}))
		user := oneOf(m, m.users)
		m.compareRights(user, m.someNode("note", user, "read"))
		if m.chance(20) {
			m.compareAnswers(user, m.someNode("note", user, "share"))
		}
		if m.chance(15) {
			m.compareLists(user)
		}
	}
	for _, d := range m.devices {
		for m.pullPage(d, 7) {
			continue
		}
		m.compareLists(d.person)
	}
	require.NotZero(m.t, m.shiftsPreviewed, "no preview showed a difference")
	for _, status := range []int{200, 201, 204, 403, 404} {
		require.NotZero(m.t, m.outcomes[status], "the history never met status %d", status)
	}
}

// expect asserts the refusal or, if there is none, the success, and reports which it was.
func (m *model) expect(answer reply, refusal, success int) (succeeded bool) {
	m.t.Helper()
	m.outcomes[answer.is(cmp.Or(refusal, success)).status]++
	return refusal == 0
}

func (m *model) expectPush(user *person, change obj, refusal int) {
	m.t.Helper()
	result := user.push(change)[0]
	codes := map[int][]any{0: {nil}, 403: {"forbidden", "right_expires"}, 404: {"not_found"}, 409: {"last_admin"}}
	require.Contains(m.t, codes[refusal], result["code"], "%s pushed %v: %v", user.name, change, result)
	require.Equal(m.t, refusal == 0, result["status"] == "applied")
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

// someGrant also returns the fields that ask for its end.
func (m *model) someGrant(giver *person, on *modelNode) (*modelGrant, obj) {
	grant := &modelGrant{grantee: m.someParty(), level: oneOf(m, slices.Sorted(maps.Keys(levelNames[on.kind]))), giver: giver}
	if on.kind == "workspace" || m.chance(75) {
		return grant, obj{}
	}
	grant.ends = m.someDeadline()
	return grant, until(grant.ends)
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
