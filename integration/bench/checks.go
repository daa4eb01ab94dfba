package main

import (
	"math/rand/v2"
	"net/http"
)

func (c client) mayWrite(about *user, n *node) bool {
	return isAllowed(c.do(http.MethodPost, "/access/check",
		obj{"checks": []obj{{"resource": n.ref, "permission": "write", "userId": about.id}}}))
}

// checks ask whether a member may write a note. Half of the notes are in their workspace, and the others anywhere.
func (b *bench) checks() {
	fga := b.openFGA()
	signedIn := map[*user]client{}
	for _, member := range b.members {
		signedIn[member] = b.as(member.id)
	}
	noteFor := func(member *user, random *rand.Rand) *node {
		return pick(random, [][]*node{member.workspace.notes, b.notes}[random.IntN(2)])
	}
	// The admin of a note's workspace may ask about anybody.
	askAdmin := func(member *user, n *node) bool {
		workspace := n
		for workspace.parent != nil {
			workspace = workspace.parent
		}
		return signedIn[workspace.members[0]].mayWrite(member, n)
	}
	for _, member := range b.loadMembers() {
		for range 20 {
			n := noteFor(member, b.random)
			expected := fga.mayWrite(member, n)
			expect(signedIn[member].mayWrite(member, n) == expected && askAdmin(member, n) == expected,
				"Ambit and OpenFGA differ on %s", n.ref)
		}
	}

	ofOneself := func(ask func(*user, *node) bool) side {
		return side{work: func(i int, random *rand.Rand) {
			member := b.loadMembers()[i%len(b.loadMembers())]
			ask(member, noteFor(member, random))
		}}
	}
	ofAnybody := func(ask func(*user, *node) bool) side {
		return side{work: func(_ int, random *rand.Rand) {
			member := pick(random, b.members)
			ask(member, noteFor(member, random))
		}}
	}
	rates := b.alternate(
		ofOneself(func(member *user, n *node) bool { return signedIn[member].mayWrite(member, n) }),
		ofOneself(fga.mayWrite), ofAnybody(askAdmin), ofAnybody(fga.mayWrite))
	b.atLeast("Check about oneself", rates[0], "OpenFGA", rates[1], 2)
	b.atLeast("Check about another", rates[2], "OpenFGA", rates[3], 2)
}
