package main

import (
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/field"
)

const largeShape = 10_000

// scattered gives one user many notes, each by a grant of its own, so that each is an entry point.
func (b *bench) scattered() {
	reader := b.newcomers[2]
	notes := b.notes[len(b.notes)-min(largeShape, len(b.notes)/2):]
	var grants []tuple
	for _, n := range notes {
		grants = append(grants, tuple{
			access.Tuple{Resource: n.ref, Relation: "reader", Subject: access.User.Ref(reader.id)}, true,
		})
	}
	b.write(func(batch *pgx.Batch) { queueTuples(batch, grants) })

	c := b.as(reader.id)
	var ids, plain, pages, gets, checks, pulls timings
	var listed int
	for range 5 {
		b.shakeUp(reader.id)
		ids.add(func() { listed = c.accessible() })
		plain.add(func() { expect(b.plainLookup(reader.id) == listed, "Ambit and SpiceDB differ") })
	}
	device := c.syncedDevice()
	owner := b.as(b.newcomers[3].id)
	for i := range 50 {
		pages.add(func() { c.get("/notes") })
		owner.share(owner.create("/notes", obj{"title": "one more"}), "user", reader.id)
		pulls.add(func() { device.sync() })
		gets.add(func() { c.get("/notes/" + notes[i].id()) })
		checks.add(func() { b.plainCan(reader.id, notes[i].id()) })
	}
	b.shape(count(len(notes))+" notes each shared on its own: list the ids after a change of groups", ids,
		"plain: "+plain.String())
	b.shape("… first page of a list", pages, "")
	b.shape("… pull after one more share", pulls, "")
	b.shape("… first GET of one", gets, "plain: "+checks.String())
}

func (b *bench) deep() {
	owner := b.as(b.newcomers[4].id)
	reader := b.newcomers[5]
	member := obj{"userId": reader.id}
	for range group.MaxNesting {
		id := owner.create("/groups", obj{"groupName": field.NewID()})
		owner.create("/groups/"+id+"/members", member)
		member = obj{"groupId": id}
	}
	chain := []string{owner.create("/notes", obj{"title": "top"})}
	for len(chain) < tree.MaxDepth {
		chain = append(chain, owner.create("/notes", obj{"title": "deeper", "parentId": chain[len(chain)-1]}))
	}
	owner.share(chain[0], "group", member["groupId"].(string))

	var cold, warm, plain timings
	deepest := chain[len(chain)-1]
	get := func() { b.as(reader.id).get("/notes/" + deepest) }
	for range 20 {
		b.shakeUp(reader.id)
		cold.add(get)
		warm.add(get)
		plain.add(func() { b.plainCan(reader.id, deepest) })
	}
	b.shape("GET at depth 32 under groups nested 6 deep, after a change of groups", cold, "plain: "+plain.String())
	b.shape("… again", warm, "")
}
