//go:build slow

package model

import (
	"flag"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"

	. "github.com/ambit/ambit/integration/harness"
)

var (
	soakSteps = flag.Int("soak.steps", 200, "how many actions to take, in histories of -model.steps each")
	soakTime  = flag.Duration("soak.time", 0, "go on for this long instead")
)

const stepsPerFault = 20

// TestSoak is the model test with a fault after every few steps. The model cannot follow a request whose answer is
// lost, so the writes that meet a fault are the admin's, whose notes are no part of it.
func TestSoak(t *testing.T) {
	began, steps, faults := time.Now(), 0, map[string]int{}
	isOver := func() bool {
		if *soakTime > 0 {
			return time.Since(began) >= *soakTime
		}
		return steps >= *soakSteps
	}
	for seed := *modelFirst; !isOver() && !t.Failed(); seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			s := startSoak(t, seed)
			s.history(func() {
				if steps++; s.step%stepsPerFault == 0 {
					faults[s.strike(steps/stepsPerFault)]++
				}
			})
		})
	}
	t.Logf("%d steps in %s, with these faults: %v", steps, time.Since(began).Round(time.Second), faults)
}

type soak struct {
	*model
	t        *testing.T
	postgres *Replicated
	second   string
}

func startSoak(t *testing.T, seed int) *soak {
	postgres := NewReplicated(t)
	w := StartWorldOn(t, postgres.URL)
	second := w.AddNode()
	return &soak{watchedModel(w, seed, second), t, postgres, second}
}

// strike takes the faults in turn, and returns once the nodes serve again.
func (s *soak) strike(turn int) (name string) {
	faults := map[string]func(){
		"PostgreSQL killed":          func() { s.underWrites(s.URL, s.postgres.Crash) },
		"node killed":                s.killNode,
		"PostgreSQL cut":             func() { s.underWrites(s.URL, s.cutPostgres) },
		"SpiceDB cut":                func() { s.underWrites(s.URL, func() { s.cutSpiceDB(false) }) },
		"SpiceDB's answers lost":     func() { s.underWrites(s.URL, func() { s.cutSpiceDB(true) }) },
		"failover that loses writes": s.failOver,
	}
	name = slices.Sorted(maps.Keys(faults))[turn%len(faults)]
	s.Admin.Token = s.SignIn("admin", GoodPassword).Token
	faults[name]()
	found := s.Verify(false)
	require.True(s.t, found.IsSound(), "after %s: %v", name, found.Examples)
	return name
}

// underWrites runs a fault while the admin creates notes on a node. Each that was acknowledged must be there after.
func (s *soak) underWrites(node string, fault func()) {
	writer := s.Admin.On(node)
	if node != s.URL {
		writer = (&World{T: s.t, URL: node}).SignIn("admin", GoodPassword)
	}
	device := s.Admin.Device().Synced()
	hasBegun, stop := make(chan struct{}), make(chan struct{})
	written := InBackground(func() (acknowledged []string) {
		for {
			id := field.NewID()
			body := strings.NewReader(`{"title": "under a fault", "id": "` + id + `"}`)
			response, err := http.DefaultClient.Do(writer.Request(s.t.Context(), "POST", "/api/notes", body, nil))
			if err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusCreated {
				if acknowledged = append(acknowledged, id); len(acknowledged) == 3 {
					close(hasBegun)
				}
			}
			select {
			case <-stop:
				return acknowledged
			case <-time.After(5 * time.Millisecond):
			}
		}
	})
	<-hasBegun
	fault()
	close(stop)
	acknowledged := written()
	s.AwaitSteady(s.URL, s.second)
	require.Subset(s.t, device.Synced().Notes(), acknowledged)
}

// killNode starts a third node for that, since the model's own two share its process and its clock.
func (s *soak) killNode() {
	node := Launch(s.t, s.t.TempDir(), nil, "serve", "--database-url", s.DatabaseURL)
	s.underWrites(node.Serving().URL, func() { node.Signal(syscall.SIGKILL) })
}

func (s *soak) cutPostgres() {
	s.Exec(`SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity
		WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()`)
}

func (s *soak) cutSpiceDB(arrives bool) {
	calls := s.SpiceDB.Calls.Load()
	defer s.SpiceDB.SetTap(func(_ string, _ any, proceed func() error) error {
		if arrives {
			_ = proceed() // its answer is lost, whatever it was
		}
		return ErrCut
	})()
	Eventually(s.t, func() bool { return s.SpiceDB.Calls.Load() > calls+5 })
}

// failOver loses a share that every device has seen. The model is then right again without having been told.
func (s *soak) failOver() {
	standby := s.postgres.AddStandby()
	s.AwaitSteady(s.URL, s.second)
	standby.Lag()
	lost := s.Admin.Note("lost")
	s.Admin.Share(lost, "all-users", "write")
	for _, d := range s.devices {
		require.Contains(s.t, d.Synced().Notes(), lost)
	}

	standby.Promote()
	s.AwaitSteady(s.URL, s.second)
	for i, d := range s.devices {
		d.Get(d.PullPath(1)).Refused(410, "resync_required")
		s.devices[i] = d.Device()
	}
}
