package features

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/platform/field"

	. "github.com/ambit/ambit/integration/harness"
)

// entrench has a user write notes in a place and let themselves in there in each way that needs nobody else.
func entrench(p *Person, place Obj, other *Person) (notes []string) {
	name := field.NewID
	own := p.Group(name(), p)
	for _, group := range []string{
		own,
		p.Group(name(), p.Group(name(), own)),
		p.Group(name(), other.Group(name(), p)),
		other.Group(name(), other.Group(name(), own)),
	} {
		notes = append(notes, p.Note("MARKER", place))
		p.Share(notes[len(notes)-1], group, "write")
	}
	private := p.Note("MARKER", place, Obj{"isPrivate": true})
	beneath := p.Note("MARKER", Under(private))
	p.Share(beneath, own, "write")
	// No revoker could be told of this one.
	p.Share(private, other.Group(name(), p), "write")
	return append(notes, private, beneath)
}

func TestEndingAccessEndsWhatItsHolderArrangedForThemselves(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	ending := func(path string) func() { return func() { ann.Delete(path).Is(204) } }
	onNote := func(grantee any) (Obj, string) {
		id := ann.Note("Parent")
		return Under(id), ann.Share(id, grantee, "write")
	}

	for way, give := range map[string]func() (place Obj, end func()){
		"a grant": func() (Obj, func()) {
			place, grant := onNote(bob)
			return place, ending(grant)
		},
		"a group's grant": func() (Obj, func()) {
			place, grant := onNote(ann.Group("Revoked", bob))
			return place, ending(grant)
		},
		"a membership of a group": func() (Obj, func()) {
			inner := ann.Group("Left", bob)
			place, _ := onNote(ann.Group("Around it", inner))
			return place, ending("/api/groups/" + inner + "/members/" + bob.ID)
		},
		"a group": func() (Obj, func()) {
			group := ann.Group("Deleted", bob)
			place, _ := onNote(group)
			return place, ending("/api/groups/" + group)
		},
		"a notebook role": func() (Obj, func()) {
			id := ann.Notebook("Book")
			return InNotebook(id), ending(ann.Collaborate(id, bob, "EDITOR"))
		},
		"a group's role in a workspace": func() (Obj, func()) {
			id := ann.Workspace("Team")
			role := ann.Enrol(id, ann.Group("Staff", bob), "participant")
			return InNotebook(bob.Notebook("Bob's", InWorkspace(id))), ending(role)
		},
		"an admin's membership": func() (Obj, func()) {
			id := ann.Workspace("Team")
			membership := ann.Enrol(id, bob, "admin")
			bob.Enrol(id, bob.Group("Back door", bob), bob.Role(id, "Janitor", "create", "delete_any"))
			return InWorkspace(id), ending(membership)
		},
		"a membership of a group that they gave a role": func() (Obj, func()) {
			id, group := ann.Workspace("Team"), ann.Group("Engineers", bob)
			membership := ann.Enrol(id, bob, "admin")
			bob.Enrol(id, group, "editor")
			ann.Delete(membership).Is(204)
			return InWorkspace(id), ending("/api/groups/" + group + "/members/" + bob.ID)
		},
		"a grant that was given an end": func() (Obj, func()) {
			place, _ := onNote(bob)
			return place, func() {
				ann.Share(place["parentId"].(string), bob, "write", Until(w.Now().Add(time.Second)))
				w.Advance(time.Second)
			}
		},
	} {
		t.Log(way)
		place, end := give()
		notes := entrench(bob, place, ann)
		d := bob.Device().Synced()
		end()
		later := ann.Note("MARKER", Under(notes[0]))

		require.Empty(t, bob.Accessible("read"), way)
		require.Empty(t, d.Synced().Counts(), way)
		require.Empty(t, w.PlainLookup(bob), way)
		bob.Put(NotePath(later), Obj{"title": "edited"}).Is(404)
	}
	require.True(t, w.Verify(false).IsSound())
}

func TestLoweringAccessLowersWhatItsHolderArrangedForThemselves(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	guest := w.User("guest")
	workspace := ann.Workspace("Team")
	ann.Enrol(workspace, bob, "editor")
	notes := entrench(bob, InWorkspace(workspace), ann)
	private := notes[4]
	inOwnNotebook := bob.Note("In a notebook", InNotebook(bob.Notebook("Bob's", InWorkspace(workspace))))
	bob.Share(notes[0], bob.Group("Clients", guest), "read")

	// What they could arrange again stays.
	ann.Enrol(workspace, bob, "participant")
	require.ElementsMatch(t, append(notes, inOwnNotebook), bob.Accessible("write"))
	require.Len(t, ann.List(NotePath(notes[1])+"/permissions"), 1)

	ann.Enrol(workspace, bob, "viewer")
	require.Empty(t, bob.Accessible("write"))
	require.ElementsMatch(t, append(notes, inOwnNotebook), bob.Accessible("read"))
	require.Equal(t, notes[:1], guest.Accessible("read"), "a grant that gives them no more than they have stays")
	ann.Post(NotePath(private)+"/keeper", Party(ann)).Refused(409, "has_keeper")

	ann.Enrol(workspace, bob, "editor")
	bob.Put(NotePath(private), Obj{"title": "edited"}).Is(200)
}

func TestARevokedKeeperGetsTheirPrivateNoteBackWithTheirAccess(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	parent := ann.Note("Parent")
	grant := ann.Share(parent, bob, "write")
	private := bob.Note("Diary", Under(parent), Obj{"isPrivate": true})
	ann.Delete(grant).Is(204)
	bob.CannotSee(private)
	ann.CannotSee(private)

	ann.Share(parent, bob, "read")
	require.Equal(t, AsReader, bob.Can(private))
	grant = ann.Share(parent, bob, "write")
	bob.Put(NotePath(private), Obj{"title": "edited"}).Is(200)

	// Not once it has a new keeper.
	ann.Delete(grant).Is(204)
	ann.Post(NotePath(private)+"/keeper", Party(ann)).Is(201)
	ann.Share(parent, bob, "write")
	bob.CannotSee(private)
}

func TestTheReviewCountsOutsidersOnPrivateNotesAndALeaverGetsTheirsBack(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	workspace := ann.Workspace("Team")
	membership := ann.Enrol(workspace, bob, "editor")
	private := bob.Note("MARKER", InWorkspace(workspace), Obj{"isPrivate": true})
	bob.Share(bob.Note("MARKER", Under(private)), cat, "write")
	ann.Delete(membership).Is(204)

	review := WorkspacePath(workspace) + "/access-review"
	require.Equal(t, []Obj{{"id": private, "authorId": bob.ID, "outsiders": 1.0}},
		ann.Get(review).Is(200).Objects("privateNotes"))
	require.Contains(t, ann.Get(review+"?format=csv").Raw, "outsiders: 1")
	require.NotContains(t, ann.Get(review).Raw, "MARKER")

	bob.CannotSee(private)
	ann.Enrol(workspace, bob, "editor")
	bob.Put(NotePath(private), Obj{"title": "edited"}).Is(200)
}

func TestHandingANoteOverEndsNoGrant(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	note := ann.Note("Plan")
	ann.Share(note, ann.Group("Team", cat), "write")
	ann.Post(NotePath(note)+"/transfer-ownership", Obj{"newOwnerId": bob.ID}).Is(200)
	require.Equal(t, []string{note}, cat.Accessible("write"))
}

func TestPrivacyFurtherUpEndsAWritersGrantToTheirOwnGroup(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	notebook := ann.Notebook("Book")
	ann.Collaborate(notebook, bob, "EDITOR")
	parent := ann.Note("Parent", InNotebook(notebook))
	notes := entrench(bob, Under(parent), ann)
	ann.SetPrivate(parent, true).Is(200)
	require.ElementsMatch(t, notes[4:], bob.Accessible("read"), "their private notes stay theirs")
}

func TestAGranteeCannotPutTheirGrantOutOfItsGiversReach(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	for _, grantee := range []any{bob, bob.Group("Bob's", bob)} {
		note := ann.Note("Ann's")
		grant := ann.Share(note, grantee, "admin")
		bob.SetPrivate(note, true).Is(200)
		ann.CannotSee(note)

		ann.Delete(bob.Share(note, cat, "read")).Is(404)
		cat.Delete(grant).Is(403)
		ann.Delete(grant).Is(204)
		bob.CannotSee(note)
		ann.Post(NotePath(note)+"/keeper", Party(ann)).Is(201)
		ann.SetPrivate(note, false).Is(200)
	}
}

// ways returns what a preview says that people keep, as "user level: steps".
func ways(r Reply) []string {
	found := []string{}
	for _, user := range r.Is(200).Objects("retained") {
		for _, way := range Each[Obj](user["ways"]) {
			line := fmt.Sprintf("%s %s on %v:", user["username"], way["permission"], way["noteCount"])
			for _, step := range Each[Obj](way["via"]) {
				line += strings.TrimSuffix(fmt.Sprint(" ", step["type"], " ", step["name"]), " <nil>")
			}
			found = append(found, line)
		}
	}
	return found
}

func TestAPreviewSaysByWhichWaysSomebodyStillGetsIn(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	notebook := ann.Notebook("Book")
	parent := ann.Note("Parent", InNotebook(notebook))
	grant := ann.Share(parent, bob, "write")
	require.Empty(t, ways(ann.Preview("DELETE", grant, nil)))

	child := bob.Note("Child", Under(parent))
	bob.Share(child, "all-users", "write")
	bob.Share(child, bob.Group("Own", bob), "write")
	require.Equal(t, []string{"bob write on 1: member All Users grant Child"}, ways(ann.Preview("DELETE", grant, nil)))

	readers := cat.Group("Readers", bob, cat)
	role := ann.Collaborate(notebook, readers, "VIEWER")
	ann.Put(NotebookPath(notebook), Obj{"isPublic": true}).Is(200)
	require.ElementsMatch(t, []string{
		"bob read on 2: member Readers role Book", "bob read on 2: public Book",
		"bob write on 1: member All Users grant Child",
	}, ways(ann.Preview("DELETE", grant, nil)))

	// After a lowering, only what gives more than the new level.
	lowering := Obj{"granteeType": "user", "granteeId": bob.ID, "permission": "read"}
	require.Equal(t, []string{"bob write on 1: member All Users grant Child"},
		ways(ann.Preview("POST", NotePath(parent)+"/share", lowering)))
	require.Contains(t, ways(ann.Preview("DELETE", role, nil)), "bob write on 2: grant Parent")

	// Whoever may not share a note learns that there is a way, and not which.
	require.NotContains(t, cat.Preview("DELETE", "/api/groups/"+readers+"/members/"+bob.ID, nil).Is(200).Raw, "Parent")
}

func TestWhoAndPreviewsShowVisitors(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	workspace := ann.Workspace("Team")
	ann.Enrol(workspace, bob, "viewer")
	public := ann.Notebook("Public", InWorkspace(workspace), Obj{"isPublic": true})
	note := ann.Note("Note", InWorkspace(workspace))
	change := func(method, path string, body Obj, from, to string) {
		t.Helper()
		require.Equal(t, Obj{"from": from, "to": to}, ann.Preview(method, path, body).Is(200).At("visitors"))
		require.Equal(t, from, ann.Get("/api/access/who?resource=note:"+note).Is(200).At("visitors"))
		ann.Do(method, path, body).Is(200)
		require.Equal(t, to, ann.Get("/api/access/who?resource=note:"+note).Is(200).At("visitors"))
		require.Equal(t, to == "anyone", w.Anonymous().Get(NotePath(note)).Status == 200)
		require.Equal(t, to != "none", cat.Get(NotePath(note)).Status == 200)
	}
	change("POST", NotePath(note)+"/move", InNotebook(public), "none", "anyone")
	require.Equal(t, "anyone", bob.Get("/api/access/visitors?resource=note:"+note).Is(200).At("visitors"))
	change("PUT", NotePath(note), Obj{"isPrivate": true}, "anyone", "none")
	bob.Get("/api/access/visitors?resource=note:" + note).Is(404)
	change("PUT", NotePath(note), Obj{"isPrivate": false}, "none", "anyone")
	change("PUT", NotebookPath(public), Obj{"isPublic": true}, "anyone", "anyone")
	change("PUT", NotebookPath(public), Obj{"isPublic": false}, "anyone", "none")
	change("PUT", WorkspacePath(workspace), Obj{"visibility": "authenticated"}, "none", "signed_in")
	change("PUT", WorkspacePath(workspace), Obj{"visibility": "public_read"}, "signed_in", "anyone")
	change("PUT", NotebookPath(public), Obj{"workspaceId": nil}, "anyone", "none")
	require.Equal(t, "none", ann.Get("/api/access/who?resource=task:"+ann.Task("Task")).Is(200).At("visitors"))
}
