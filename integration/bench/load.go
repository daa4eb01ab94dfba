package main

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

const (
	notesPerSecond  = 50
	grantsPerSecond = 5
)

// request makes one client's next request about one of the notes that its user may edit.
type request func(random *rand.Rand, note *node) (method, path string, body any)

func (b *bench) getLoad() {
	b.requireSameAnswer("/notes/"+b.notes[0].id(), `,"can":`)
	members := b.throughput("GET a note", 75, func(_ *rand.Rand, note *node) (string, string, any) {
		return http.MethodGet, "/notes/" + note.id(), nil
	}, func(_ *rand.Rand, note *node) (string, string, any) { return http.MethodGet, pocketNote(note), nil })
	b.atLeast("GET a note, members", members[0], "PocketBase", members[1], 1.5)
}

func (b *bench) putLoad() {
	var contents []string
	for range 1000 {
		contents = append(contents, b.text.content())
	}
	members := b.throughput("PUT a note", 75, func(random *rand.Rand, note *node) (string, string, any) {
		return http.MethodPut, "/notes/" + note.id(), obj{"content": pick(random, contents)}
	}, func(random *rand.Rand, note *node) (string, string, any) {
		return http.MethodPatch, pocketNote(note), obj{"content": pick(random, contents)}
	})
	b.atLeast("PUT a note, members", members[0], "PocketBase", members[1], 0.9)
}

func (b *bench) listLoad() {
	b.requireSameAnswer("/notes", `,"nextCursor":`)
	members := b.throughput("First page of a list", 75, get("/notes"), get(pocketNotes+"?perPage=100&skipTotal=1"))
	b.atLeast("First page of a list, members", members[0], "PocketBase", members[1], 2)
}

func get(path string) request {
	return func(*rand.Rand, *node) (string, string, any) { return http.MethodGet, path, nil }
}

// searchLoad looks for words that are in 1 to 2% of the notes, so that a member's page of 100 is full too.
func (b *bench) searchLoad() {
	b.requireSameAnswer("/notes/search?q="+word(1000), `,"nextCursor":`)
	b.throughput("Search", 60, func(random *rand.Rand, _ *node) (string, string, any) {
		return http.MethodGet, "/notes/search?q=" + word(800+random.Uint64N(500)), nil
	}, nil)
}

// requireSameAnswer holds the open baseline to Ambit's answer, up to the field where they must part.
func (b *bench) requireSameAnswer(path, upTo string) {
	reader := b.as(b.staff[0].id)
	ambit, _, _ := bytes.Cut(reader.get(path), []byte(upTo))
	expect(bytes.HasPrefix(b.openly(reader).get(path), ambit), "the open baseline answers %s differently", path)
}

// throughput compares Ambit with open, and returns the members' rates on Ambit and, given a request for it,
// on PocketBase. Members read a part of the world, and their grants are among those that change.
// Staff read all of it, so their answers are the same as open's.
func (b *bench) throughput(work string, percent int, next, ofPocketBase request) (members [2]rate) {
	ofAmbit := func(u *user) client { return b.as(u.id) }
	ofOpen := func(u *user) client { return b.openly(b.as(u.id)) }
	sides := []side{
		{b.working(b.loadMembers(), ofAmbit, next), func() func() { return b.churn(false) }},
		{b.working(b.staff, ofAmbit, next), func() func() { return b.churn(false) }},
		{b.working(b.staff, ofOpen, next), func() func() { return b.churn(true) }},
	}
	if ofPocketBase != nil {
		sides = append(sides, side{work: b.working(b.loadMembers(), b.pocketBase().as, ofPocketBase)})
	}
	rates := b.alternate(sides...)
	for i, name := range []string{"members", "staff"} {
		share := 100 * rates[i].perSecond / rates[2].perSecond
		b.target(work+", "+name, rates[i], "open: "+rates[2].String(), fmt.Sprintf("%d%%", share),
			fmt.Sprintf("≥ %d%%", percent), share >= percent)
	}
	return [2]rate{rates[0], rates[len(rates)-1]}
}

func (w *world) loadMembers() []*user { return w.members[len(w.members)-min(clients, len(w.members)):] }

// working has each client make requests as one of the users.
func (b *bench) working(users []*user, as func(*user) client, next request) work {
	var signedIn []client
	for _, u := range users {
		signedIn = append(signedIn, as(u))
	}
	return func(i int, random *rand.Rand) {
		notes := b.notes
		if workspace := users[i%len(users)].workspace; workspace != nil {
			notes = workspace.notes
		}
		method, path, body := next(random, pick(random, notes))
		signedIn[i%len(users)].send(method, path, body, io.Discard)
	}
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
