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
