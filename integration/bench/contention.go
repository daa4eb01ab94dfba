package main

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"time"
)

// move times a large move, and an edit in the same workspace while large changes go on.
func (b *bench) move() {
	from := b.notebooks[0]
	to := b.notebooks[len(b.workspaces)%len(b.notebooks)]
	workspace := from.parent
	admin := b.as(workspace.members[0].id)
	root := b.forest(1, from, "")[0]
	for notes := range slices.Chunk(append([]*node{root}, b.forest(largeShape-1, root, "")...), pushSize) {
		admin.push(pushOf(notes, b.bodies(len(notes))), len(notes))
	}
	path := "/notes/" + root.id()

	var moves timings
	alone := b.editsBeside(workspace, func() { time.Sleep(400 * time.Millisecond) })
	moving := b.editsBeside(workspace, func() {
		moves.add(func() { admin.do(http.MethodPost, path+"/move", obj{"notebookId": to.id()}) })
		from, to = to, from
	})
	trashing := b.editsBeside(workspace, func() {
		admin.do(http.MethodDelete, path, nil)
		admin.do(http.MethodPost, path+"/restore", nil)
	})
	previewing := b.editsBeside(workspace, func() {
		admin.do(http.MethodPost, "/access/preview", obj{
			"method": "DELETE", "path": "/api/workspaces/" + workspace.id() + "/members/" + workspace.members[1].id,
		})
	})
	size := count(largeShape)
	b.atMost("PUT while "+size+" notes move in the same workspace", moving, "alone", alone, 3)
	b.atMost("PUT while they are trashed and restored", trashing, "alone", alone, 3)
	b.atMost("PUT beside previews of removing its writer", previewing, "alone", alone, 3)
	b.shape(fmt.Sprintf("Move a subtree of %s notes, beside those PUTs", size), moves, "")
}

// editsBeside times a member's edits while other work runs five times. Edits are due at a steady pace, and each counts
// from when it was due. So a stall weighs as long as it lasts, and not as one slow request among many quick ones.
func (b *bench) editsBeside(workspace *node, other func()) (took timings) {
	const pace = 25 * time.Millisecond
	member := b.as(workspace.members[1].id)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for range 5 {
			other()
		}
	}()
	for due := time.Now(); ; due = due.Add(pace) {
		edit := obj{"content": b.text.content()}
		select {
		case <-done:
			return took
		case <-time.After(time.Until(due)):
		}
		member.do(http.MethodPut, "/notes/"+pick(b.random, workspace.notes).id(), edit)
		took = append(took, time.Since(due))
	}
}

// shares has the workspaces' admins share notes with members, and create notes beneath the same ones.
func (b *bench) shares() {
	contents := b.bodies(100)
	asAdmin := func(do func(admin client, n *node, random *rand.Rand)) side {
		var admins []client
		for _, workspace := range b.workspaces {
			admins = append(admins, b.as(workspace.members[0].id))
		}
		return side{work: func(i int, random *rand.Rand) {
			at := i % len(admins)
			do(admins[at], pick(random, b.workspaces[at].notes), random)
		}}
	}
	rates := b.alternate(
		asAdmin(func(admin client, n *node, random *rand.Rand) {
			admin.share(n.id(), "user", pick(random, b.members[len(b.workspaces):]).id)
		}),
		asAdmin(func(admin client, n *node, random *rand.Rand) {
			body := pick(random, contents)
			admin.create("/notes", obj{"title": body.title, "content": body.content, "parentId": n.id()})
		}))
	b.atLeast("Shares on separate notes", rates[0], "creations", rates[1], 0.5)
}
