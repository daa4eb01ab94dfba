package features

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func TestADirectGrantDecidesAndOtherwiseTheHighestWins(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	root := ann.Note("root")
	child := ann.Note("child", Under(root))
	leaf := ann.Note("leaf", Under(child))

	ann.Share(root, ann.Group("writers", bob), "write")
	ann.Share(child, "all-users", "read")
	require.Equal(t, AsWriter, bob.Can(leaf))

	direct := ann.Share(child, bob, "READ")
	require.Equal(t, AsWriter, bob.Can(root))
	require.Equal(t, AsReader, bob.Can(leaf))
	bob.Put(NotePath(leaf), Obj{"title": "no"}).Refused(403, "forbidden")

	require.Equal(t, direct, ann.Share(child, bob, "admin"), "sharing again updates the grant")
	require.Equal(t, AsAdmin, bob.Can(leaf))
	require.Equal(t, []string{child, leaf}, bob.Accessible("admin"))
	require.ElementsMatch(t, []string{"All Users", "bob"},
		Pluck(bob.List(NotePath(child)+"/permissions?limit=1"), "granteeName"))

	bob.Share(child, ann, "read")
	require.Equal(t, Everything, ann.Can(leaf), "no grant lowers a manager")
}

func TestAnAuthorHoldsTheirNoteOnlyWhileTheyMayAddNotesThere(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	root := ann.Note("root")
	grant := ann.Share(root, bob, "write")
	bobs := bob.Note("bob's", Under(root))
	require.Equal(t, AsAuthor, bob.Can(bobs))

	ann.Share(root, bob, "read")
	require.Equal(t, AsReader, bob.Can(bobs))
	ann.Delete(grant).Is(204)
	bob.CannotSee(bobs)
}

func TestNobodyPassesOnMoreThanTheyHold(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	dan := w.User("dan")
	eve := w.User("eve")
	root := ann.Note("root")
	ann.Share(root, bob, "write")
	ann.Share(root, eve, "admin")
	bobs := bob.Note("bob's", Under(root))
	annsGrant := ann.Share(bobs, dan, "read")

	bob.Offer(root, cat, "read").Is(403)
	bob.Get(NotePath(root) + "/permissions").Is(403)
	bob.Offer(bobs, cat, "admin").Is(403)
	bob.Offer(bobs, bob.Group("bob's friends", bob), "admin").Is(403)
	bob.Offer(bobs, bob, "write").Refused(403, "self_grant")
	bob.Offer(bobs, eve, "read").Is(403)
	bob.Offer(bobs, dan, "write").Is(403)
	bob.Delete(annsGrant).Is(403)
	cat.Offer(bobs, dan, "read").Is(404)
	cat.Delete(annsGrant).Is(404)

	given := bob.Share(bobs, cat, "read")
	bob.Share(bobs, cat, "write")
	cat.Offer(bobs, dan, "read").Is(403)
	bob.Delete(given).Is(204)
	bob.Delete(given).Is(404)
}

func TestAGrantIsRevokedOnlyThroughItsOwnNote(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	anns, bobs := ann.Note("ann's"), bob.Note("bob's")
	annsGrant := ann.Offer(anns, cat, "read").ID()
	bobsGrant := bob.Offer(bobs, cat, "read").ID()

	bob.Delete(NotePath(bobs) + "/permissions/" + annsGrant).Is(404)
	bob.Delete(NotePath(anns) + "/permissions/" + bobsGrant).Is(404)
	require.Len(t, cat.Accessible("read"), 2)
}

func TestDroppingYourOwnGrantMustNotRaiseYourAccess(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	root := ann.Note("root")
	child := ann.Note("child", Under(root))
	inherited := ann.Share(root, ann.Group("outer", ann.Group("inner", bob)), "write")
	bob.Delete(ann.Share(child, bob, "read")).Refused(403, "would_raise_access")

	ann.Delete(inherited).Is(204)
	bob.Delete(NotePath(child) + "/permissions/me").Is(204)
	bob.CannotSee(child)
}

func TestAGrantEndsNoLaterThanItsGiversRight(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	bob := w.User("bob")
	cat := w.User("cat")
	soon := w.Now().Add(time.Hour).UTC().Truncate(time.Second)
	later := soon.Add(time.Hour)
	root := ann.Note("root")
	child := ann.Note("child", Under(root))
	endOf := func(fields ...Obj) any { return bob.Offer(child, cat, "read", fields...).Is(201).At("expiresAt") }

	ann.Share(root, bob, "admin", Until(soon))
	require.Equal(t, soon.Format(time.RFC3339), endOf())
	require.Equal(t, soon.Format(time.RFC3339), endOf(Until(later)))
	require.Equal(t, soon.Add(-time.Minute).Format(time.RFC3339), endOf(Until(soon.Add(-time.Minute))))

	team := ann.Group("team", bob)
	ann.Share(root, team, "admin", Until(later))
	require.Equal(t, later.Format(time.RFC3339), endOf(), "a second route outlasts the first")
	ann.Share(root, team, "admin")
	require.Nil(t, endOf())

	for _, bad := range []string{"2001-01-01T00:00:00Z", "tomorrow", "9999-12-31T23:59:59-10:00"} {
		ann.Offer(root, cat, "read", Obj{"expiresAt": bad}).Blames(422, "expiresAt")
	}
	ann.Offer(root, cat, "read", Obj{"expires_at": later}).Blames(422, "expires_at")
}

// This one runs on the real clock, against SpiceDB's cache, and with nothing written after the share.
func TestAnExpiredGrantEndsWithoutAnyWrite(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	id := ann.Note("note")
	d := bob.Device()
	var deadline time.Time
	// A busy machine may take longer than the grant lasts; then it is given again.
	Eventually(t, func() bool {
		deadline = time.Now().Add(2 * time.Second).Truncate(time.Millisecond)
		ann.Offer(id, bob, "write", Until(deadline))
		return bob.Get(NotePath(id)).Status == 200 && len(d.Synced().Notes()) == 1
	})

	require.Equal(t, []string{"remove"}, Pluck(d.Apply(d.Get(d.PullPath(100)+"&wait=30")), "op"))
	require.False(t, time.Now().Before(deadline), "removed early")
	bob.CannotSee(id)
	bob.Put(NotePath(id), Obj{"title": "late"}).Is(404)

	ann.Share(id, bob, "read")
	require.Equal(t, []string{"upsert " + id}, d.Sync(100))
}

func TestExpiryHoldsFromTheVeryNextRequest(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	lapsing, limited := ann.Note("lapsing"), ann.Note("limited")
	team := ann.Group("team", bob)
	ann.Share(lapsing, team, "write", Until(w.Now().Add(5*time.Minute)))
	ann.Share(limited, team, "write")
	ann.Share(limited, bob, "read", Until(w.Now().Add(5*time.Minute)))
	require.Equal(t, []string{lapsing}, bob.Accessible("write"))

	w.Advance(5 * time.Minute)
	bob.CannotSee(lapsing)
	require.Equal(t, []string{limited}, bob.Accessible("write"))
	require.Empty(t, ann.List(NotePath(lapsing)+"/permissions"))
}
