package integration

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"
)

// entrench has a user write notes in a place and let themselves in there in each way that needs nobody else.
func (p *person) entrench(place obj, other *person) (notes []string) {
	name := field.NewID
	own := p.group(name(), p)
	for _, group := range []string{
		own,
		p.group(name(), p.group(name(), own)),
		p.group(name(), other.group(name(), p)),
		other.group(name(), other.group(name(), own)),
	} {
		notes = append(notes, p.note("MARKER", place))
		p.share(notes[len(notes)-1], group, "write")
	}
	private := p.note("MARKER", place, obj{"isPrivate": true})
	beneath := p.note("MARKER", under(private))
	p.share(beneath, own, "write")
	// No revoker could be told of this one.
	p.share(private, other.group(name(), p), "write")
	return append(notes, private, beneath)
}

func TestEndingAccessEndsWhatItsHolderArrangedForThemselves(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	ending := func(path string) func() { return func() { ann.delete(path).is(204) } }
	onNote := func(grantee any) (obj, string) {
		id := ann.note("Parent")
		return under(id), ann.share(id, grantee, "write")
	}

	for way, give := range map[string]func() (place obj, end func()){
		"a grant": func() (obj, func()) {
			place, grant := onNote(bob)
			return place, ending(grant)
		},
		"a group's grant": func() (obj, func()) {
			place, grant := onNote(ann.group("Revoked", bob))
			return place, ending(grant)
		},
		"a membership of a group": func() (obj, func()) {
			inner := ann.group("Left", bob)
			place, _ := onNote(ann.group("Around it", inner))
			return place, ending("/api/groups/" + inner + "/members/" + bob.id)
		},
		"a group": func() (obj, func()) {
			group := ann.group("Deleted", bob)
			place, _ := onNote(group)
			return place, ending("/api/groups/" + group)
		},
		"a notebook role": func() (obj, func()) {
			id := ann.notebook("Book")
			return inNotebook(id), ending(ann.collaborate(id, bob, "EDITOR"))
		},
		"a group's role in a workspace": func() (obj, func()) {
			id := ann.workspace("Team")
			role := ann.enrol(id, ann.group("Staff", bob), "participant")
			return inNotebook(bob.notebook("Bob's", inWorkspace(id))), ending(role)
		},
		"an admin's membership": func() (obj, func()) {
			id := ann.workspace("Team")
			membership := ann.enrol(id, bob, "admin")
			bob.enrol(id, bob.group("Back door", bob), bob.role(id, "Janitor", "create", "delete_any"))
			return inWorkspace(id), ending(membership)
		},
		"a membership of a group that they gave a role": func() (obj, func()) {
			id, group := ann.workspace("Team"), ann.group("Engineers", bob)
			membership := ann.enrol(id, bob, "admin")
			bob.enrol(id, group, "editor")
			ann.delete(membership).is(204)
			return inWorkspace(id), ending("/api/groups/" + group + "/members/" + bob.id)
		},
		"a grant that was given an end": func() (obj, func()) {
			place, _ := onNote(bob)
			return place, func() {
				ann.share(place["parentId"].(string), bob, "write", until(w.now().Add(time.Second)))
				w.advance(time.Second)
			}
		},
	} {
		t.Log(way)
		place, end := give()
		notes := bob.entrench(place, ann)
		d := bob.device().synced()
		end()
		later := ann.note("MARKER", under(notes[0]))

		require.Empty(t, bob.accessible("read"), way)
		require.Empty(t, d.synced().counts(), way)
		require.Empty(t, w.plainLookup(bob), way)
		bob.put(notePath(later), obj{"title": "edited"}).is(404)
	}
	require.True(t, w.verify(false).IsSound())
}

func TestLoweringAccessLowersWhatItsHolderArrangedForThemselves(t *testing.T) {
	w := newWorld(t)
	ann, bob, guest := w.user("ann"), w.user("bob"), w.user("guest")
	workspace := ann.workspace("Team")
	ann.enrol(workspace, bob, "editor")
	notes := bob.entrench(inWorkspace(workspace), ann)
	private := notes[4]
	inOwnNotebook := bob.note("In a notebook", inNotebook(bob.notebook("Bob's", inWorkspace(workspace))))
	bob.share(notes[0], bob.group("Clients", guest), "read")

	// What they could arrange again stays.
	ann.enrol(workspace, bob, "participant")
	require.ElementsMatch(t, append(notes, inOwnNotebook), bob.accessible("write"))
	require.Len(t, ann.list(notePath(notes[1])+"/permissions"), 1)

	ann.enrol(workspace, bob, "viewer")
	require.Empty(t, bob.accessible("write"))
	require.ElementsMatch(t, append(notes, inOwnNotebook), bob.accessible("read"))
	require.Equal(t, notes[:1], guest.accessible("read"), "a grant that gives them no more than they have stays")
	ann.post(notePath(private)+"/keeper", party(ann)).refused(409, "has_keeper")

	ann.enrol(workspace, bob, "editor")
	bob.put(notePath(private), obj{"title": "edited"}).is(200)
}

func TestARevokedKeeperGetsTheirPrivateNoteBackWithTheirAccess(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	parent := ann.note("Parent")
	grant := ann.share(parent, bob, "write")
	private := bob.note("Diary", under(parent), obj{"isPrivate": true})
	ann.delete(grant).is(204)
	bob.cannotSee(private)
	ann.cannotSee(private)

	ann.share(parent, bob, "read")
	require.Equal(t, asReader, bob.can(private))
	grant = ann.share(parent, bob, "write")
	bob.put(notePath(private), obj{"title": "edited"}).is(200)

	// Not once it has a new keeper.
	ann.delete(grant).is(204)
	ann.post(notePath(private)+"/keeper", party(ann)).is(201)
	ann.share(parent, bob, "write")
	bob.cannotSee(private)
}

func TestTheReviewCountsOutsidersOnPrivateNotesAndALeaverGetsTheirsBack(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	workspace := ann.workspace("Team")
	membership := ann.enrol(workspace, bob, "editor")
	private := bob.note("MARKER", inWorkspace(workspace), obj{"isPrivate": true})
	bob.share(bob.note("MARKER", under(private)), cat, "write")
	ann.delete(membership).is(204)

	review := workspacePath(workspace) + "/access-review"
	require.Equal(t, []obj{{"id": private, "authorId": bob.id, "outsiders": 1.0}}, ann.get(review).is(200).objects("privateNotes"))
	require.Contains(t, ann.get(review+"?format=csv").raw, "outsiders: 1")
	require.NotContains(t, ann.get(review).raw, "MARKER")

	bob.cannotSee(private)
	ann.enrol(workspace, bob, "editor")
	bob.put(notePath(private), obj{"title": "edited"}).is(200)
}

func TestHandingANoteOverEndsNoGrant(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	note := ann.note("Plan")
	ann.share(note, ann.group("Team", cat), "write")
	ann.post(notePath(note)+"/transfer-ownership", obj{"newOwnerId": bob.id}).is(200)
	require.Equal(t, []string{note}, cat.accessible("write"))
}

func TestPrivacyFurtherUpEndsAWritersGrantToTheirOwnGroup(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	notebook := ann.notebook("Book")
	ann.collaborate(notebook, bob, "EDITOR")
	parent := ann.note("Parent", inNotebook(notebook))
	notes := bob.entrench(under(parent), ann)
	ann.setPrivate(parent, true).is(200)
	require.ElementsMatch(t, notes[4:], bob.accessible("read"), "their private notes stay theirs")
}

func TestAGranteeCannotPutTheirGrantOutOfItsGiversReach(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	for _, grantee := range []any{bob, bob.group("Bob's", bob)} {
		note := ann.note("Ann's")
		grant := ann.share(note, grantee, "admin")
		bob.setPrivate(note, true).is(200)
		ann.cannotSee(note)

		ann.delete(bob.share(note, cat, "read")).is(404)
		cat.delete(grant).is(403)
		ann.delete(grant).is(204)
		bob.cannotSee(note)
		ann.post(notePath(note)+"/keeper", party(ann)).is(201)
		ann.setPrivate(note, false).is(200)
	}
}

// ways returns what a preview says that people keep, as "user level: steps".
func (r reply) ways() []string {
	found := []string{}
	for _, user := range r.is(200).objects("retained") {
		for _, way := range each[obj](user["ways"]) {
			line := fmt.Sprintf("%s %s on %v:", user["username"], way["permission"], way["noteCount"])
			for _, step := range each[obj](way["via"]) {
				line += strings.TrimSuffix(fmt.Sprint(" ", step["type"], " ", step["name"]), " <nil>")
			}
			found = append(found, line)
		}
	}
	return found
}

func TestAPreviewSaysByWhichWaysSomebodyStillGetsIn(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	notebook := ann.notebook("Book")
	parent := ann.note("Parent", inNotebook(notebook))
	grant := ann.share(parent, bob, "write")
	require.Empty(t, ann.preview("DELETE", grant, nil).ways())

	child := bob.note("Child", under(parent))
	bob.share(child, "all-users", "write")
	bob.share(child, bob.group("Own", bob), "write")
	require.Equal(t, []string{"bob write on 1: member All Users grant Child"}, ann.preview("DELETE", grant, nil).ways())

	readers := cat.group("Readers", bob, cat)
	role := ann.collaborate(notebook, readers, "VIEWER")
	ann.put(notebookPath(notebook), obj{"isPublic": true}).is(200)
	require.ElementsMatch(t, []string{
		"bob read on 2: member Readers role Book", "bob read on 2: public Book", "bob write on 1: member All Users grant Child",
	}, ann.preview("DELETE", grant, nil).ways())

	// After a lowering, only what gives more than the new level.
	lowering := obj{"granteeType": "user", "granteeId": bob.id, "permission": "read"}
	require.Equal(t, []string{"bob write on 1: member All Users grant Child"}, ann.preview("POST", notePath(parent)+"/share", lowering).ways())
	require.Contains(t, ann.preview("DELETE", role, nil).ways(), "bob write on 2: grant Parent")

	// Whoever may not share a note learns that there is a way, and not which.
	require.NotContains(t, cat.preview("DELETE", "/api/groups/"+readers+"/members/"+bob.id, nil).is(200).raw, "Parent")
}

func TestWhoAndPreviewsShowVisitors(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	workspace := ann.workspace("Team")
	ann.enrol(workspace, bob, "viewer")
	public := ann.notebook("Public", inWorkspace(workspace), obj{"isPublic": true})
	note := ann.note("Note", inWorkspace(workspace))
	change := func(method, path string, body obj, from, to string) {
		t.Helper()
		require.Equal(t, obj{"from": from, "to": to}, ann.preview(method, path, body).is(200).at("visitors"))
		require.Equal(t, from, ann.get("/api/access/who?resource=note:"+note).is(200).at("visitors"))
		ann.do(method, path, body).is(200)
		require.Equal(t, to, ann.get("/api/access/who?resource=note:"+note).is(200).at("visitors"))
		require.Equal(t, to == "anyone", w.anonymous().get(notePath(note)).status == 200)
		require.Equal(t, to != "none", cat.get(notePath(note)).status == 200)
	}
	change("POST", notePath(note)+"/move", inNotebook(public), "none", "anyone")
	require.Equal(t, "anyone", bob.get("/api/access/visitors?resource=note:"+note).is(200).at("visitors"))
	change("PUT", notePath(note), obj{"isPrivate": true}, "anyone", "none")
	bob.get("/api/access/visitors?resource=note:" + note).is(404)
	change("PUT", notePath(note), obj{"isPrivate": false}, "none", "anyone")
	change("PUT", notebookPath(public), obj{"isPublic": true}, "anyone", "anyone")
	change("PUT", notebookPath(public), obj{"isPublic": false}, "anyone", "none")
	change("PUT", workspacePath(workspace), obj{"visibility": "authenticated"}, "none", "signed_in")
	change("PUT", workspacePath(workspace), obj{"visibility": "public_read"}, "signed_in", "anyone")
	change("PUT", notebookPath(public), obj{"workspaceId": nil}, "anyone", "none")
	require.Equal(t, "none", ann.get("/api/access/who?resource=task:"+ann.task("Task")).is(200).at("visitors"))
}
