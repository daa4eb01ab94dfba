package integration

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func until(deadline time.Time) obj { return obj{"expiresAt": deadline.Format(time.RFC3339Nano)} }

func TestADirectGrantDecidesAndOtherwiseTheHighestWins(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	root := ann.note("root")
	child := ann.note("child", under(root))
	leaf := ann.note("leaf", under(child))

	ann.share(root, ann.group("writers", bob), "write")
	ann.share(child, "all-users", "read")
	require.Equal(t, asWriter, bob.can(leaf))

	direct := ann.share(child, bob, "READ")
	require.Equal(t, asWriter, bob.can(root))
	require.Equal(t, asReader, bob.can(leaf))
	bob.put(notePath(leaf), obj{"title": "no"}).refused(403, "forbidden")

	require.Equal(t, direct, ann.share(child, bob, "admin"), "sharing again updates the grant")
	require.Equal(t, asAdmin, bob.can(leaf))
	require.Equal(t, []string{child, leaf}, bob.accessible("admin"))
	require.ElementsMatch(t, []string{"All Users", "bob"}, pluck(bob.list(notePath(child)+"/permissions?limit=1"), "granteeName"))

	bob.share(child, ann, "read")
	require.Equal(t, everything, ann.can(leaf), "no grant lowers a manager")
}

func TestAnAuthorHoldsTheirNoteOnlyWhileTheyMayAddNotesThere(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	root := ann.note("root")
	grant := ann.share(root, bob, "write")
	bobs := bob.note("bob's", under(root))
	require.Equal(t, asAuthor, bob.can(bobs))

	ann.share(root, bob, "read")
	require.Equal(t, asReader, bob.can(bobs))
	ann.delete(grant).is(204)
	bob.cannotSee(bobs)
}

func TestNobodyPassesOnMoreThanTheyHold(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat, dan, eve := w.user("ann"), w.user("bob"), w.user("cat"), w.user("dan"), w.user("eve")
	root := ann.note("root")
	ann.share(root, bob, "write")
	ann.share(root, eve, "admin")
	bobs := bob.note("bob's", under(root))
	annsGrant := ann.share(bobs, dan, "read")

	bob.offer(root, cat, "read").is(403)
	bob.get(notePath(root) + "/permissions").is(403)
	bob.offer(bobs, cat, "admin").is(403)
	bob.offer(bobs, bob.group("bob's friends", bob), "admin").is(403)
	bob.offer(bobs, bob, "write").refused(403, "self_grant")
	bob.offer(bobs, eve, "read").is(403)
	bob.offer(bobs, dan, "write").is(403)
	bob.delete(annsGrant).is(403)
	cat.offer(bobs, dan, "read").is(404)
	cat.delete(annsGrant).is(404)

	given := bob.share(bobs, cat, "read")
	bob.share(bobs, cat, "write")
	cat.offer(bobs, dan, "read").is(403)
	bob.delete(given).is(204)
	bob.delete(given).is(404)
}

func TestAGrantIsRevokedOnlyThroughItsOwnNote(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	anns, bobs := ann.note("ann's"), bob.note("bob's")
	annsGrant, bobsGrant := ann.offer(anns, cat, "read").id(), bob.offer(bobs, cat, "read").id()

	bob.delete(notePath(bobs) + "/permissions/" + annsGrant).is(404)
	bob.delete(notePath(anns) + "/permissions/" + bobsGrant).is(404)
	require.Len(t, cat.accessible("read"), 2)
}

func TestDroppingYourOwnGrantMustNotRaiseYourAccess(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	root := ann.note("root")
	child := ann.note("child", under(root))
	inherited := ann.share(root, ann.group("outer", ann.group("inner", bob)), "write")
	bob.delete(ann.share(child, bob, "read")).refused(403, "would_raise_access")

	ann.delete(inherited).is(204)
	bob.delete(notePath(child) + "/permissions/me").is(204)
	bob.cannotSee(child)
}

func TestAGrantEndsNoLaterThanItsGiversRight(t *testing.T) {
	w := newWorld(t)
	ann, bob, cat := w.user("ann"), w.user("bob"), w.user("cat")
	soon := w.now().Add(time.Hour).UTC().Truncate(time.Second)
	later := soon.Add(time.Hour)
	root := ann.note("root")
	child := ann.note("child", under(root))
	endOf := func(fields ...obj) any { return bob.offer(child, cat, "read", fields...).is(201).at("expiresAt") }

	ann.share(root, bob, "admin", until(soon))
	require.Equal(t, soon.Format(time.RFC3339), endOf())
	require.Equal(t, soon.Format(time.RFC3339), endOf(until(later)))
	require.Equal(t, soon.Add(-time.Minute).Format(time.RFC3339), endOf(until(soon.Add(-time.Minute))))

	team := ann.group("team", bob)
	ann.share(root, team, "admin", until(later))
	require.Equal(t, later.Format(time.RFC3339), endOf(), "a second route outlasts the first")
	ann.share(root, team, "admin")
	require.Nil(t, endOf())

	for _, bad := range []string{"2001-01-01T00:00:00Z", "tomorrow", "9999-12-31T23:59:59-10:00"} {
		ann.offer(root, cat, "read", obj{"expiresAt": bad}).blames(422, "expiresAt")
	}
	ann.offer(root, cat, "read", obj{"expires_at": later}).blames(422, "expires_at")
}

// This one runs on the real clock, against SpiceDB's cache, and with nothing written after the share.
func TestAnExpiredGrantEndsWithoutAnyWrite(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	id := ann.note("note")
	d := bob.device()
	var deadline time.Time
	// A busy machine may take longer than the grant lasts; then it is given again.
	eventually(t, func() bool {
		deadline = time.Now().Add(2 * time.Second).Truncate(time.Millisecond)
		ann.offer(id, bob, "write", until(deadline))
		return bob.get(notePath(id)).status == 200 && len(d.synced().notes()) == 1
	})

	require.Equal(t, []string{"remove"}, pluck(d.apply(d.get(d.pullPath(100)+"&wait=30")), "op"))
	require.False(t, time.Now().Before(deadline), "removed early")
	bob.cannotSee(id)
	bob.put(notePath(id), obj{"title": "late"}).is(404)

	ann.share(id, bob, "read")
	require.Equal(t, []string{"upsert " + id}, d.sync(100))
}

func TestExpiryHoldsFromTheVeryNextRequest(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	lapsing, limited := ann.note("lapsing"), ann.note("limited")
	team := ann.group("team", bob)
	ann.share(lapsing, team, "write", until(w.now().Add(5*time.Minute)))
	ann.share(limited, team, "write")
	ann.share(limited, bob, "read", until(w.now().Add(5*time.Minute)))
	require.Equal(t, []string{lapsing}, bob.accessible("write"))

	w.advance(5 * time.Minute)
	bob.cannotSee(lapsing)
	require.Equal(t, []string{limited}, bob.accessible("write"))
	require.Empty(t, ann.list(notePath(lapsing)+"/permissions"))
}

func TestARevocationWaitsForTheWriteThatItsGrantAllowed(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	id := ann.note("note")
	grant := ann.share(id, bob, "write")

	release := w.holdLock(`SELECT FROM notes FOR UPDATE`)
	allowed := inBackground(func() reply { return bob.put(notePath(id), obj{"title": "in time"}) })
	w.awaitBlocked(1)
	revocation := inBackground(func() reply { return ann.delete(grant) })
	w.awaitBlocked(2)
	tooLate := inBackground(func() reply { return bob.put(notePath(id), obj{"title": "too late"}) })
	w.awaitBlocked(3)
	require.Equal(t, "note", ann.get(notePath(id)).is(200).text("title"), "readers wait for nobody")

	release()
	allowed().is(200)
	revocation().is(204)
	tooLate().is(404)
	require.Equal(t, "in time", ann.get(notePath(id)).text("title"))
}
