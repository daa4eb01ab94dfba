package main

import (
	"bytes"
	"fmt"
	"net/http"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/field"
)

const crowd = 2500

// questions asks who reads a note that a crowd does, and previews changes to a whole workspace.
func (b *bench) questions() {
	workspace := b.workspaces[len(b.workspaces)-1]
	admin := b.as(workspace.members[0].id)
	noteID := workspace.notes[len(workspace.notes)-1].id()
	groupID := admin.create("/groups", obj{"groupName": field.NewID()})
	var ids []string
	var joined []tuple
	for range crowd {
		ids = append(ids, field.NewID())
		joined = append(joined, tuple{
			access.Tuple{
				Resource: access.Group.Ref(groupID), Relation: access.Member, Subject: access.User.Ref(ids[len(ids)-1]),
			}, true,
		})
	}
	b.addUsers(ids)
	b.write(func(batch *pgx.Batch) { queueTuples(batch, joined) })
	admin.share(noteID, "group", groupID)

	var first, all, plain timings
	var readers int
	for i := range 5 {
		b.shakeUp(b.newcomers[6].id)
		first.add(func() { admin.get("/access/who?resource=note:" + noteID) })
		b.shakeUp(b.newcomers[6].id)
		all.add(func() {
			readers = 0
			for cursor, hasMore := "", true; hasMore; hasMore = cursor != "" {
				answer := admin.get("/access/who?limit=1000&resource=note:" + noteID + "&cursor=" + cursor)
				readers += bytes.Count(answer, []byte(`"userId":`))
				cursor = lastString(answer, "nextCursor")
			}
		})
		for _, userID := range ids[10*i:][:10] {
			plain.add(func() { b.plainCan(userID, noteID) })
		}
	}
	expect(readers > crowd, "%d readers were listed", readers)
	b.shape(fmt.Sprintf("Who reads a note with %s readers: the first 100, with their routes", count(readers)), first,
		"plain, for one reader: "+plain.String())
	b.shape("… all of them", all, "")

	for _, change := range []struct {
		name    string
		request obj
		shifts  int
	}{
		{
			"making that group its editors", obj{
				"method": "POST",
				"path":   "/api/workspaces/" + workspace.id() + "/members",
				"body":   obj{"groupId": groupID, "role": "editor"},
			}, crowd,
		},
		{
			"removing a member", obj{
				"method": "DELETE", "path": "/api/workspaces/" + workspace.id() + "/members/" + workspace.members[1].id,
			}, 1,
		},
	} {
		var previews timings
		for range 5 {
			previews.add(func() {
				shifts := bytes.Count(admin.do(http.MethodPost, "/access/preview", change.request),
					[]byte(`"noteCount":`))
				expect(shifts >= change.shifts, "the preview has %d shifts", shifts)
			})
		}
		b.shape(fmt.Sprintf("Preview over a workspace of %s notes or more: %s", count(len(workspace.notes)),
			change.name), previews, "")
	}
}
