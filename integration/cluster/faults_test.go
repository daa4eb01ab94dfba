//go:build slow

package cluster

import (
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/Shopify/toxiproxy/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"

	. "github.com/ambit/ambit/integration/harness"
)

// promise is what the cluster has acknowledged about one note.
type promise struct {
	content string
	// One of these is set once a share or its revocation was acknowledged, and neither while that is in doubt.
	isShared, isRevoked bool
}

// load has ann create, share, edit and revoke notes on both nodes, and bob try to read them.
type load struct {
	c        *cluster
	ann, bob *Person
	// rounds counts those that went through whole, unavailable the answers of 503,
	// and unanswered those that never came.
	rounds, unavailable, unanswered atomic.Int64

	isOver   atomic.Bool
	workers  sync.WaitGroup
	mu       sync.Mutex
	promises map[string]promise
}

func (c *cluster) startLoad() *load {
	l := &load{c: c, promises: map[string]promise{}}
	l.ann, l.bob = c.annAndBob()
	for worker := range 4 {
		here, there := c.nodes()[worker%2], c.nodes()[1-worker%2]
		l.workers.Go(func() {
			for round := 0; !l.isOver.Load(); round++ {
				if l.round(l.ann.On(here), l.bob.On(there), round%2 == 0) {
					l.rounds.Add(1)
				} else {
					time.Sleep(20 * time.Millisecond)
				}
			}
		})
	}
	c.T.Cleanup(l.stop)
	return l
}

func (l *load) stop() {
	l.isOver.Store(true)
	l.workers.Wait()
}

// got reports whether a request had the one answer that is right, and fails the test on any other but 503.
func (l *load) got(r Reply, status int) bool {
	switch r.Status {
	case 0:
		l.unanswered.Add(1)
	case 503:
		l.unavailable.Add(1)
	default:
		assert.Equal(l.c.T, status, r.Status, "%s answered %s", r.Request, r.Raw)
	}
	return r.Status == status
}

func (l *load) note(id string, p promise) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.promises[id] = p
}

func (l *load) round(ann, bob *Person, revokes bool) bool {
	id := field.NewID()
	if !l.got(try(ann, "POST", "/api/notes", Obj{"id": id, "title": "load", "content": "first"}), 201) {
		return false
	}
	l.note(id, promise{content: "first"})
	grant := try(ann, "POST", NotePath(id)+"/share", Obj{
		"granteeType": "user", "granteeId": bob.ID, "permission": "write",
	})
	if !l.got(grant, 201) {
		return false
	}
	l.note(id, promise{content: "first", isShared: true})
	if !l.got(try(bob, "PUT", NotePath(id), Obj{"content": "first, edited"}), 200) {
		return false
	}
	l.note(id, promise{content: "first, edited", isShared: !revokes})
	if !revokes {
		return true
	}
	if !l.got(try(ann, "DELETE", NotePath(id)+"/permissions/"+grant.ID(), nil), 204) {
		return false
	}
	l.note(id, promise{content: "first, edited", isRevoked: true})
	return l.got(try(bob, "GET", NotePath(id), nil), 404)
}

// await returns once a count has risen by so much.
func (l *load) await(count *atomic.Int64, more int64) {
	l.c.T.Helper()
	target := count.Load() + more
	Eventually(l.c.T, func() bool { return count.Load() >= target })
}

func (c *cluster) poison(proxy *toxiproxy.Proxy, toxic string) (cure func()) {
	_, err := proxy.Toxics.AddToxicJson(strings.NewReader(toxic))
	require.NoError(c.T, err)
	return func() { proxy.Toxics.ResetToxics(c.T.Context()) }
}

func (c *cluster) faultsUnderLoad() {
	l := c.startLoad()
	device := l.bob.Device().Synced()
	kill := func(m *member) func() func() {
		return func() func() { c.signal(m, "KILL"); return func() { c.revive(m) } }
	}
	cut := func(proxy *toxiproxy.Proxy) func() func() {
		return func() func() { proxy.Stop(); return func() { require.NoError(c.T, proxy.Start()) } }
	}
	poison := func(proxy *toxiproxy.Proxy, toxic string) func() func() {
		return func() func() { return c.poison(proxy, toxic) }
	}
	const delayed = `{"type": "latency", "attributes": {"latency": 20, "jitter": 20}}`
	// Requests arrive and take effect, and their answers are lost.
	const mute = `{"type": "timeout", "stream": "downstream", "attributes": {"timeout": 0}}`
	for _, fault := range []struct {
		name    string
		inflict func() (mend func())
		// sign is what callers meet meanwhile.
		sign *atomic.Int64
	}{
		{"SIGKILL of a node", kill(c.a), &l.unanswered},
		{"SIGKILL of SpiceDB", kill(c.spiceDBServer), &l.unavailable},
		{"SIGKILL of PostgreSQL", kill(c.postgres), &l.unavailable},
		{"no link to SpiceDB", cut(c.toSpiceDB), &l.unavailable},
		{"no link to PostgreSQL", cut(c.toPostgres), &l.unavailable},
		{"no link between the stores", cut(c.spiceDBToPostgres), &l.unavailable},
		{"a slow link to SpiceDB", poison(c.toSpiceDB, delayed), &l.rounds},
		{"a slow link to PostgreSQL", poison(c.toPostgres, delayed), &l.rounds},
		{"no answers from SpiceDB", poison(c.toSpiceDB, mute), &l.unavailable},
		{"no answers from PostgreSQL", poison(c.toPostgres, mute), &l.unavailable},
	} {
		c.T.Log(fault.name)
		unanswered := l.unanswered.Load()
		mend := fault.inflict()
		l.await(fault.sign, 2)
		mend()
		c.awaitService()
		l.await(&l.rounds, 8)
		if fault.sign != &l.unanswered {
			require.Equal(c.T, unanswered, l.unanswered.Load(), "the nodes answer whatever befalls the stores")
		}
	}
	l.stop()

	// A connection that died unnoticed costs one more request a 503.
	Eventually(c.T, func() bool {
		return try(l.bob, "GET", device.PullPath(1), nil).Status == 200 &&
			try(l.ann, "GET", "/api/notes", nil).Status == 200
	})
	stored := l.ann.Device().Synced().Held["notes"]
	held := device.Synced().Held["notes"]
	for id, p := range l.promises {
		require.Contains(c.T, stored[id]["content"], p.content, "an acknowledged write was lost")
		require.False(c.T, p.isShared && held[id] == nil, "an acknowledged share was lost")
		require.False(c.T, p.isRevoked && held[id] != nil, "an acknowledged revocation was undone")
	}
	c.T.Logf("%d notes, %d answers of 503", len(l.promises), l.unavailable.Load())
	c.requireSound()
}
