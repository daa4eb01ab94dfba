package main

import (
	"fmt"
	"net/http"
	"time"
)

// shakeUp changes a user's groups.
// That is the dearest change of access, since it could alter any of their entry points.
func (in *instance) shakeUp(userID string) {
	admin := in.as(in.adminID)
	members := "/groups/" + in.groups[0] + "/members"
	admin.do(http.MethodPost, members, obj{"userId": userID})
	admin.do(http.MethodDelete, members+"/"+userID, nil)
}

func (b *bench) listIDs() {
	reader := b.staff[0]
	var ambit, plain timings
	for i := range 15 {
		b.shakeUp(reader.id)
		ambit.add(func() { expect(b.as(reader.id).accessible() == len(b.notes), "Ambit lists too few") })
		if i == 0 || i%5 == 0 && plain[0] < time.Minute {
			plain.add(func() { expect(b.plainLookup(reader.id) == len(b.notes), "SpiceDB lists too few") })
		}
	}
	ratio := float64(plain.median()) / float64(ambit.median())
	b.target(fmt.Sprintf("List %s ids after a change of groups", count(len(b.notes))), ambit, "plain: "+plain.String(),
		fmt.Sprintf("%.0f× faster", ratio), "≥ 25×", ratio >= 25)

	var ofPeer timings
	for range 3 {
		fga := b.openFGA()
		ofPeer.add(func() { expect(fga.readable(reader) == len(b.notes), "OpenFGA lists too few") })
	}
	ratio = float64(ofPeer.median()) / float64(ambit.median())
	b.target("The same", ambit, "OpenFGA: "+ofPeer.String(), fmt.Sprintf("%.0f× faster", ratio), "≥ 10×", ratio >= 10)

	member := b.members[len(b.members)-1]
	ambit, plain = nil, nil
	var listed int
	for range 5 {
		b.shakeUp(member.id)
		ambit.add(func() { listed = b.as(member.id).accessible() })
		plain.add(func() { expect(b.plainLookup(member.id) == listed, "Ambit and SpiceDB differ") })
	}
	b.shape(fmt.Sprintf("List a member's %s ids after a change of groups", count(listed)), ambit,
		"plain: "+plain.String())
}

func (b *bench) firstSync() {
	var ambit, open timings
	fromNothing := func(c client) func() {
		return func() {
			sent, _ := (&device{client: c}).sync()
			expect(sent == len(b.notes), "%d notes were synced", sent)
		}
	}
	for _, reader := range b.staff[1:6] {
		ambit.add(fromNothing(b.as(reader.id)))
		open.add(fromNothing(b.openly(b.as(reader.id))))
		if open[0] > 15*time.Second {
			break
		}
	}
	b.atMost(fmt.Sprintf("First sync of %s notes", count(len(b.notes))), ambit, "open", open, 1.5)
}

// growth compares small pieces of work with the same in a world a hundredth the size.
// The device holds all of its world.
func (b *bench) growth() {
	small := startInstance(b.postgres, *scale/100)
	defer small.close()
	var empty, edits, shares [2]timings
	worlds := []*instance{b.instance, small}
	var devices []*device
	for _, in := range worlds {
		devices = append(devices, in.as(in.staff[0].id).syncedDevice())
	}
	for range 200 {
		for i, in := range worlds {
			notebook := pick(in.random, in.notebooks)
			writer := in.as(in.staff[1].id)
			for _, note := range notebook.notes[:10] {
				writer.do(http.MethodPut, "/notes/"+note.id(), obj{"content": in.text.content()})
			}
			edits[i].add(func() {
				sent, _ := devices[i].sync()
				expect(sent == 10, "%d edits were pulled", sent)
			})
			empty[i].add(func() { devices[i].sync() })
			// A notebook's first note is the root of its largest tree.
			admin := in.as(notebook.parent.members[0].id)
			var revoke func()
			shares[i].add(func() { revoke = admin.share(notebook.notes[0].id(), "user", in.newcomers[0].id) })
			revoke()
		}
	}
	smaller := count(len(small.notes)) + " notes"
	b.atMost("Empty pull", empty[0], smaller, empty[1], 1.5)
	b.atMost("Pull of 10 edits", edits[0], smaller, edits[1], 1.5)
	b.atMost("Sharing a subtree", shares[0], smaller, shares[1], 1.5)
}

// firstGet times a note in each workspace that a user has not touched yet, and then the same note again.
func (b *bench) firstGet() {
	var first, second, joined timings
	for _, reader := range b.staff {
		c := b.as(reader.id)
		c.get("/notes/" + b.workspaces[0].notes[0].id())
		for _, workspace := range b.workspaces[1:] {
			path := "/notes/" + pick(b.random, workspace.notes).id()
			first.add(func() { c.get(path) })
			second.add(func() { c.get(path) })
		}
	}
	b.atMost("First GET in a new workspace", first, "the second", second, 3)

	newcomer := b.newcomers[7]
	b.as(newcomer.id).get("/notes")
	for _, workspace := range b.workspaces {
		b.as(workspace.members[0].id).create("/workspaces/"+workspace.id()+"/members",
			obj{"userId": newcomer.id, "role": "viewer"})
		c := b.as(newcomer.id)
		joined.add(func() { c.get("/notes/" + workspace.notes[0].id()) })
	}
	b.shape("First GET in a workspace that one was just added to", joined, "")
}

func (b *bench) letterSearch() {
	for name, reader := range map[string]*user{"a member": b.members[len(b.members)-1], "staff": b.staff[0]} {
		c := b.as(reader.id)
		var letters, words timings
		for rank := range uint64(40) {
			whole := word(800 + rank)
			letters.add(func() { c.get("/notes/search?q=" + whole[:1]) })
			words.add(func() { c.get("/notes/search?q=" + whole) })
		}
		b.atMost("Search for one letter, "+name, letters, "a word", words, 3)
	}
}

func (b *bench) pullSize() {
	c := b.as(b.staff[0].id)
	// The first pages also hold workspaces and notebooks.
	cursor := ""
	for range 2 {
		cursor = lastString(c.get("/sync/pull?limit=1000&cursor="+cursor), "cursor")
	}
	path := "/sync/pull?limit=1000&cursor=" + cursor
	whole := len(c.get(path))
	c.encoding = "gzip"
	kilobytes := func(bytes int) string { return count(bytes/1000) + " kB" }
	packed, lean := len(c.get(path)), len(c.get(path+"&omit=contentPlain"))
	b.target("Pull of 1,000 notes with gzip", kilobytes(packed)+"; "+kilobytes(lean)+" without `contentPlain`",
		"plain: "+kilobytes(whole), fmt.Sprintf("%d%%", 100*packed/whole), "≤ 33%", 3*packed <= whole)
}

// million compares a member's work with the same in a world ten times the size, where they read as much.
func (b *bench) million() {
	worlds := []*instance{startInstance(b.postgres, *scale*10), b.instance}
	defer worlds[0].close()
	var ids, pages [2]timings
	for round := range 30 {
		for i, in := range worlds {
			member := in.members[len(in.members)-1-round%5]
			c := in.as(member.id)
			in.shakeUp(member.id)
			ids[i].add(func() { c.accessible() })
			for range 10 {
				pages[i].add(func() { c.get("/notes") })
			}
		}
	}
	larger, smaller := count(len(worlds[0].notes))+" notes", count(len(b.notes))+" notes"
	b.atMost("A member's ids among "+larger+", after a change of groups", ids[0], smaller, ids[1], 1.5)
	b.atMost("A member's first page among "+larger, pages[0], smaller, pages[1], 1.5)

	var all timings
	reader := worlds[0].staff[0]
	for range 3 {
		worlds[0].shakeUp(reader.id)
		all.add(func() { expect(worlds[0].as(reader.id).accessible() == len(worlds[0].notes), "Ambit lists too few") })
	}
	b.shape("List the ids of "+larger+" after a change of groups", all, "")
	b.shape("… peak memory of `ambit` there", fmt.Sprint(worlds[0].ambit.peakMegabytes(), " MB"), "")
}
