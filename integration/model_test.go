package integration

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var (
	modelSeeds = flag.Int("model.seeds", 2, "how many random histories the model test runs")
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
	notes   []*modelNote
	devices []*device
	// outcomes counts the statuses that were predicted and seen.
	outcomes map[int]int
}

func TestRandomHistoriesFollowTheRules(t *testing.T) {
	t.Parallel()
	for seed := *modelFirst; seed < *modelFirst+*modelSeeds; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { newModel(t, seed).run() })
	}
}

func newModel(t *testing.T, seed int) *model {
	m := &model{world: newWorld(t), random: rand.New(rand.NewPCG(uint64(seed), 0)), outcomes: map[int]int{}}
	m.start = m.now().UTC().Truncate(time.Second)
	everyone := &modelGroup{id: "all-users"}
	for i := range 5 {
		user := m.user(fmt.Sprint("user", i))
		m.users, everyone.members = append(m.users, user), append(everyone.members, user)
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
		{18, m.create}, {10, m.edit}, {22, m.share}, {12, m.revoke}, {12, m.move}, {2, m.transfer}, {3, m.trash},
		{8, m.addMember}, {4, m.removeMember}, {1, m.replaceGroup}, {2, func(user *person) { m.passTime(user); m.signInAgain() }},
	} {
		actions = append(actions, slices.Repeat([]func(*person){weighted.action}, weighted.weight)...)
	}

	m.create(m.users[0])
	for m.step = 1; m.step <= *modelSteps; m.step++ {
		oneOf(m, actions)(oneOf(m, m.users))
		m.pullPage(oneOf(m, m.devices), oneOf(m, []int{1, 1, 2, 3, 10, 1000}))
		user := oneOf(m, m.users)
		m.compareRights(user, m.someNote(user, "read"))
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
	for _, status := range []int{200, 201, 204, 403, 404} {
		require.NotZero(m.t, m.outcomes[status], "the history never met status %d", status)
	}
}

// pullPage holds one page to the guarantees, and a device that has caught up to exactly what its user may read.
func (m *model) pullPage(d *device, limit int) (hasMore bool) {
	readable := m.readable(d.person, "read")
	changes, hasMore := d.pull(limit)
	for _, change := range changes {
		require.Equal(m.t, change["op"] == "upsert", slices.Contains(readable, change["entityId"].(string)), "%s was sent %v", d.name, change)
	}
	if hasMore {
		return true
	}
	require.ElementsMatch(m.t, readable, d.notes(), "%s's device", d.name)
	for _, note := range m.notes {
		if held := d.held["notes"][note.id]; held != nil {
			want := obj{"title": note.title, "parentId": nil}
			if note.parent != nil {
				want["parentId"] = note.parent.id
			}
			require.Subset(m.t, held, want)
		}
	}
	return false
}

// compareRights holds both the fast path and plain CheckPermission to the rules.
func (m *model) compareRights(user *person, note *modelNote) {
	rights := note.rights(user, m.now())
	if note.refusal(user, "read", m.now()) == 0 {
		require.Equal(m.t, rights, user.can(note.id), "%s on %s", user.name, note.id)
	} else {
		user.cannotSee(note.id)
	}
	require.Equal(m.t, rights, m.plainRights(user, "note:"+note.id, everything...), "SpiceDB: %s on %s", user.name, note.id)
}

// compareLists holds every list, and plain LookupResources, to the rules.
func (m *model) compareLists(user *person) {
	for level, permission := range map[string]string{"read": "read", "write": "write", "admin": "share_admin"} {
		require.ElementsMatch(m.t, m.readable(user, permission), user.accessible(level), "%s at %s", user.name, level)
	}
	listed := user.list("/api/notes?limit=17")
	require.ElementsMatch(m.t, m.readable(user, "read"), pluck(listed, "id"))
	require.ElementsMatch(m.t, m.notesWhere(func(n *modelNote) bool { return n.allows(user, "read", m.now()) }), m.plainLookup(user))

	d := oneOf(m, slices.DeleteFunc(slices.Clone(m.devices), func(d *device) bool { return d.person != user }))
	for m.pullPage(d, 1000) {
		continue
	}
	for _, note := range listed {
		require.Equal(m.t, note, d.held["notes"][note["id"].(string)], "the device's copy is current in every field")
	}
}

func (m *model) notesWhere(matches func(*modelNote) bool) (ids []string) {
	for _, note := range m.notes {
		if matches(note) {
			ids = append(ids, note.id)
		}
	}
	return ids
}

func (m *model) readable(user *person, permission string) []string {
	return m.notesWhere(func(n *modelNote) bool { return n.refusal(user, permission, m.now()) == 0 })
}

// expect asserts the refusal or, if there is none, the success, and reports which it was.
func (m *model) expect(answer reply, refusal, success int) (succeeded bool) {
	m.t.Helper()
	m.outcomes[answer.is(cmp.Or(refusal, success)).status]++
	return refusal == 0
}

func (m *model) expectPush(user *person, change obj, refusal int) {
	m.t.Helper()
	user.pushOne(change, map[int]string{0: "applied", 403: "rejected forbidden", 404: "rejected not_found"}[refusal])
}

func (m *model) versionOf(note *modelNote) int {
	return m.count(`SELECT coalesce(max(version), 1) FROM notes JOIN nodes USING (key) WHERE ref = $1`, "note:"+note.id)
}

func (m *model) signInAgain() {
	for _, user := range m.users {
		user.token = m.signIn(user.name, goodPassword).token
	}
}

func oneOf[T any](m *model, choices []T) T { return choices[m.random.IntN(len(choices))] }

func (m *model) chance(percent int) bool { return m.random.IntN(100) < percent }

// someNote mostly returns one on which the user holds the permission, and preferably not as its manager.
func (m *model) someNote(user *person, permission string) *modelNote {
	candidates := m.notes
	for _, isExcluded := range []func(*modelNote) bool{
		func(n *modelNote) bool { return n.refusal(user, "read", m.now()) != 0 },
		func(n *modelNote) bool { return !n.allows(user, permission, m.now()) },
		func(n *modelNote) bool { return n.allows(user, "restore", m.now()) },
	} {
		narrowed := slices.DeleteFunc(slices.Clone(candidates), isExcluded)
		if len(narrowed) == 0 || m.chance(15) {
			break
		}
		candidates = narrowed
	}
	return oneOf(m, candidates)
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
