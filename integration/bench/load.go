package main

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	clients         = 16
	warmUps         = 2
	rounds          = 5
	notesPerSecond  = 50
	grantsPerSecond = 5
)

// request makes one client's next request about one of the notes that its user may edit.
type request func(random *rand.Rand, note *node) (method, path string, body any)

func (b *bench) getLoad() {
	// Each workspace costs each user one cold check. The shapes measure those.
	for _, user := range b.staff {
		for _, workspace := range b.workspaces {
			b.as(user.id).get("/notes/" + workspace.notes[0].id())
		}
	}
	b.requireSameAnswer("/notes/"+b.notes[0].id(), `,"can":`)
	b.throughput("GET a note", func(_ *rand.Rand, note *node) (string, string, any) {
		return http.MethodGet, "/notes/" + note.id(), nil
	})
}

func (b *bench) putLoad() {
	var contents []string
	for range 1000 {
		contents = append(contents, b.text.content())
	}
	b.throughput("PUT a note", func(random *rand.Rand, note *node) (string, string, any) {
		return http.MethodPut, "/notes/" + note.id(), obj{"content": pick(random, contents)}
	})
}

func (b *bench) listLoad() {
	b.requireSameAnswer("/notes", `,"nextCursor":`)
	b.throughput("First page of a list", func(*rand.Rand, *node) (string, string, any) {
		return http.MethodGet, "/notes", nil
	})
}

// searchLoad looks for words that are in 1 to 2% of the notes, so that a member's page of 100 is full too.
func (b *bench) searchLoad() {
	b.requireSameAnswer("/notes/search?q="+word(1000), `,"nextCursor":`)
	b.throughput("Search", func(random *rand.Rand, _ *node) (string, string, any) {
		return http.MethodGet, "/notes/search?q=" + word(800+random.Uint64N(500)), nil
	})
}

// requireSameAnswer holds the open baseline to Ambit's answer, up to the field where they must part.
func (b *bench) requireSameAnswer(path, upTo string) {
	reader := b.as(b.staff[0].id)
	ambit, _, _ := bytes.Cut(reader.get(path), []byte(upTo))
	expect(bytes.HasPrefix(b.openly(reader).get(path), ambit), "the open baseline answers %s differently", path)
}

// throughput alternates rounds on Ambit and on open. Members read a part of the world, and their grants are among
// those that change. Staff read all of it, so their answers are the same as open's.
func (b *bench) throughput(work string, next request) {
	sides := []struct {
		name   string
		users  []*user
		isOpen bool
		rates  []int
		took   timings
	}{{
		name: "members", users: b.members[len(b.members)-min(clients, len(b.members)):],
	}, {name: "staff", users: b.staff}, {users: b.staff, isOpen: true}}
	for round := range warmUps + rounds {
		for i := range sides {
			side := &sides[i]
			stop := b.churn(side.isOpen)
			took, elapsed := b.load(side.users, side.isOpen, next)
			stop()
			if round >= warmUps {
				side.rates = append(side.rates, int(float64(len(took))/elapsed.Seconds()))
				side.took = append(side.took, took...)
			}
		}
	}
	rate := func(i int) int { return slices.Sorted(slices.Values(sides[i].rates))[rounds/2] }
	describe := func(i int) string {
		return fmt.Sprintf("%s/s (p99 %s)", count(rate(i)), millis(sides[i].took.percentile(99)))
	}
	for i, side := range sides[:2] {
		percent := 100 * rate(i) / rate(2)
		b.target(work+", "+side.name, describe(i), "open: "+describe(2), fmt.Sprintf("%d%%", percent), "≥ 60%",
			percent >= 60)
	}
}

func (b *bench) load(users []*user, isOpen bool, next request) (timings, time.Duration) {
	took := make([]timings, clients)
	var running sync.WaitGroup
	started := time.Now()
	for i := range clients {
		user := users[i%len(users)]
		random := rand.New(rand.NewPCG(b.random.Uint64(), 0))
		c, notes := b.as(user.id), b.notes
		if user.workspace != nil {
			notes = user.workspace.notes
		}
		if isOpen {
			c = b.openly(c)
		}
		running.Go(func() {
			for time.Since(started) < *duration {
				method, path, body := next(random, pick(random, notes))
				took[i].add(func() { c.send(method, path, body, io.Discard) })
			}
		})
	}
	running.Wait()
	return slices.Concat(took...), time.Since(started)
}

// churn has other people create notes and change grants, on time however slow the answers are.
// Open has no grants to change.
func (b *bench) churn(isOpen bool) (stop func()) {
	var isOver atomic.Bool
	var running sync.WaitGroup
	random := rand.New(rand.NewPCG(b.random.Uint64(), 0))
	text := newWriter(b.random.Uint64())
	revocations := make(chan func(), 1000)
	running.Go(func() {
		started := time.Now()
		for tick := 0; !isOver.Load(); tick++ {
			time.Sleep(time.Until(started.Add(time.Duration(tick) * time.Second / notesPerSecond)))
			// The admins of the first ten workspaces do the writing.
			workspace := b.workspaces[random.IntN(min(10, len(b.workspaces)))]
			admin := b.as(workspace.members[0].id)
			noteID := pick(random, workspace.notes).id()
			draft := obj{"title": text.phrase(4), "content": text.content(), "parentId": noteID}
			if isOpen {
				running.Go(func() { b.openly(admin).create("/notes", draft) })
				continue
			}
			running.Go(func() { admin.create("/notes", draft) })
			if tick%(notesPerSecond/grantsPerSecond) != 0 {
				continue
			}
			granteeType := "group"
			granteeID := pick(random, b.teams())
			if random.IntN(10) < 7 {
				granteeType = "user"
				granteeID = pick(random, b.members[len(b.workspaces):]).id
			}
			select {
			case revoke := <-revocations:
				running.Go(revoke)
			default:
				running.Go(func() { revocations <- admin.share(noteID, granteeType, granteeID) })
			}
		}
	})
	return func() {
		isOver.Store(true)
		running.Wait()
		if isOpen {
			// SpiceDB knows nothing of these, so they must not stay.
			b.exec(`WITH gone AS (DELETE FROM nodes WHERE key > $1 AND kind = 'note' AND author_id IS NULL
					RETURNING key)
				DELETE FROM sync_log WHERE key IN (SELECT key FROM gone)`, b.nextKey)
		}
	}
}
