package model

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	. "github.com/ambit/ambit/integration/harness"
)

// promises checks, from what a server answers before and after each request, what must hold whatever the rules are:
//
//  1. Nobody's own request lets them share, publish or erase a note of somebody else's that they could not before.
//  2. Nothing that a user arranged alone outlasts the access that they were given.
//     Other ways in are told to the revoker.
//  3. A stale copy changes nobody's access.
//  4. Who and previews show every way in, visitors too.
//  5. No answer holds the title of something that is hidden from its caller.
type promises struct {
	observer
	onBreach  func(promise int, how string)
	now       sight
	lastActor *Person
	turn      int
	// creators holds who made each group, grantees whom each grant names, and givenTo who was ever
	// given a grant on a note in person.
	creators map[string]*Person
	grantees map[string]string
	givenTo  map[[2]string]bool
}

// exchange is one request of a history, with its answer and with what it changed.
type exchange struct {
	actor         *Person
	method, path  string
	body          Obj
	preview       Reply
	answer        Reply
	before, after sight
}

func (x exchange) String() string {
	return fmt.Sprint(x.actor.Name, ": ", x.method, " ", x.path, " ", x.body)
}

// target is the id in the request's path.
func (x exchange) target() string { return append(strings.Split(x.path, "/"), "")[3] }

func (x exchange) is(pattern string) bool {
	return regexp.MustCompile(pattern).MatchString(x.method + " " + x.path)
}

func watchPromises(w *World, node string, users []*Person) *promises {
	p := &promises{
		observer: observer{
			&World{T: w.T, URL: node}, users, map[string]string{}, map[string]string{}, map[string]any{},
		},
		creators: map[string]*Person{}, grantees: map[string]string{}, givenTo: map[[2]string]bool{},
	}
	p.lookAgain()
	w.WatchRequest = p.watch
	return p
}

func (p *promises) lookAgain() { p.now, p.lastActor = p.look(), nil }

func (p *promises) breach(promise int, x exchange, format string, args ...any) {
	p.onBreach(promise, fmt.Sprintf(format, args...)+", after "+x.String())
}

func (p *promises) watch(actor *Person, method, path string, body any) func(Reply) {
	x := exchange{actor: actor, method: method, path: path, before: p.now}
	x.body, _ = body.(Obj)
	if !slices.Contains(p.users, actor) || method == "GET" || x.is(`/api/access/`) {
		return nil
	}
	if x.is(`^DELETE .*/(permissions|members|collaborators)/|/move$|^PUT /api/(notes|notebooks|workspaces)/[^/]+$`) {
		x.preview = p.as(actor).Preview(method, path, body)
	}
	return func(answer Reply) {
		x.answer, x.after = answer, x.before
		if answer.Status < 400 {
			x.after = p.look()
			p.now, p.lastActor = x.after, actor
			p.remember(x)
			p.checkPromotion(x)
			p.checkRevocation(x)
			p.checkRevokerIsTold(x)
			p.checkStaleCopy(x)
			p.checkPicture(x)
		}
		p.checkSecrecy(x)
	}
}

func (p *promises) remember(x exchange) {
	switch {
	case x.is(`^POST /api/groups$`):
		p.creators[x.answer.ID()] = x.actor
	case x.is(`/share$`):
		p.grantees[x.answer.ID()] = x.answer.Text("granteeId")
		p.givenTo[[2]string{x.target(), x.answer.Text("granteeId")}] = true
	}
}

func (p *promises) checkPromotion(x exchange) {
	// A group's maker joins it or lets others in, and a restored note is as it was.
	if x.is(`^POST /api/groups/.*/members$|/restore$`) {
		return
	}
	for id, kind := range p.kinds {
		note := x.before.entities[id]
		before := x.before
		after := x.after
		if kind != "note" || p.authors[id] == x.actor.ID {
			continue
		}
		if after.holds(x.actor, "restore", id) && !before.holds(x.actor, "restore", id) {
			p.breach(1, x, "they may now erase %s", id)
		}
		if note == nil {
			continue
		}
		if after.mayShare(x.actor, id) && !before.mayShare(x.actor, id) {
			p.breach(1, x, "they may now share %s", id)
		}
		if after.public[id] && !before.public[id] && !before.holds(x.actor, "share_admin", id) &&
			!before.holds(x.actor, "restore", id) {
			p.breach(1, x, "they have published %s", id)
		}
		for _, user := range p.users {
			if after.holds(user, "read", id) && !before.holds(user, "read", id) && !before.mayShare(x.actor, id) {
				p.breach(1, x, "they have shared %s with %s", id, user.Name)
			}
		}
	}
}

func (p *promises) checkRevocation(x exchange) {
	if !x.is(`/(share|permissions|members|collaborators)\b|^DELETE /api/groups/`) {
		return
	}
	for id := range x.after.entities {
		place := x.after.placeOf(id)
		for _, user := range p.users {
			for _, permission := range []string{"read", "add_child"} {
				isEnded := x.before.holds(user, permission, place) && !x.after.holds(user, permission, place)
				if isEnded && x.after.holds(user, permission, id) && p.holdsOnlyByOwnDoing(user, id, x.after) {
					p.breach(2, x, "%s keeps %s on %s by their own doing", user.Name, permission, id)
				}
			}
		}
	}
}

// holdsOnlyByOwnDoing reports whether each grant that a user has there is one that they gave,
// to themselves or to a group of their making.
func (p *promises) holdsOnlyByOwnDoing(user *Person, id string, s sight) bool {
	path := NotebookPath(id) + "/collaborators"
	grantee := "id"
	giver := "addedBy"
	lister := user
	if p.kinds[id] == "note" {
		at := slices.IndexFunc(p.users, func(u *Person) bool { return s.holds(u, "share", id) })
		if at < 0 || p.givenTo[[2]string{id, user.ID}] {
			return false
		}
		path = NotePath(id) + "/permissions"
		grantee = "granteeId"
		giver = "grantedBy"
		lister = p.users[at]
	}
	theirs := append(p.as(user).IDs("/api/groups?mine=true"), user.ID)
	grants := slices.DeleteFunc(p.as(lister).List(path), func(g Obj) bool {
		return !slices.Contains(theirs, g[grantee].(string))
	})
	return len(grants) > 0 && !slices.ContainsFunc(grants, func(g Obj) bool {
		return g[giver] != user.ID || g[grantee] != user.ID && p.creators[g[grantee].(string)] != user
	})
}

func (p *promises) checkRevokerIsTold(x exchange) {
	if !x.is(`^DELETE /api/(notes|notebooks|workspaces)/.*/(permissions|members|collaborators)/`) {
		return
	}
	revoked := x.path[strings.LastIndex(x.path, "/")+1:]
	at := slices.IndexFunc(p.users, func(u *Person) bool { return u.ID == cmp.Or(p.grantees[revoked], revoked) })
	if at < 0 || !x.before.holds(x.actor, "read", x.target()) {
		return
	}
	user := p.users[at]
	retained, _ := x.preview.Body["retained"].([]any)
	isTold := slices.ContainsFunc(retained, func(r any) bool { return r.(Obj)["userId"] == user.ID })
	for id := range x.after.entities {
		isConcerned := id == x.target() || p.kinds[id] == "note" && slices.Contains(x.before.lineageOf(id), x.target())
		if isConcerned && x.after.holds(user, "view", id) && !isTold && x.hasEnded(user) {
			p.breach(2, x, "the preview did not say that %s still gets at %s", user.Name, id)
		}
	}
}

// hasEnded is false for a keeper's grant, which may stay when the one that it replaced is revoked.
func (x exchange) hasEnded(user *Person) bool {
	return x.before.entities[x.target()]["isPrivate"] != true || !x.after.holds(user, "read", x.target())
}

func (p *promises) checkStaleCopy(x exchange) {
	sent := x.body
	if changes, isPush := sent["changes"].([]Obj); isPush {
		sent, _ = changes[0]["entity"].(Obj)
	}
	isSame := maps.Equal(x.before.rights, x.after.rights) && maps.Equal(x.before.public, x.after.public)
	if sent["version"] != nil && !isSame {
		p.breach(3, x, "a copy has changed who has access")
	}
}

func (p *promises) checkPicture(x exchange) {
	id := x.target()
	if x.after.entities[id] == nil {
		return
	}
	visitors, _ := x.preview.Body["visitors"].(Obj)
	if x.preview.Body != nil &&
		((visitors["from"] == "anyone") != x.before.public[id] || (visitors["to"] == "anyone") != x.after.public[id]) {
		p.breach(4, x, "the preview said of visitors: %v", visitors)
	}

	at := slices.IndexFunc(p.users, func(u *Person) bool {
		return x.after.holds(u, "share", id) || x.after.holds(u, "manage", id)
	})
	if at < 0 {
		return
	}
	who := p.as(p.users[at]).Get("/api/access/who?resource=" + p.kinds[id] + ":" + id).Is(200)
	hasVisitors := who.At("visitors") == "anyone" || who.At("visitors") == "signed_in"
	if (who.At("visitors") == "anyone") != x.after.public[id] {
		p.breach(4, x, "who said of visitors: %v", who.At("visitors"))
	}
	for _, user := range p.users {
		if isListed := slices.Contains(Pluck(who.Objects("items"), "userId"),
			user.ID); (isListed || hasVisitors) != x.after.holds(user, "view", id) {
			p.breach(4, x, "who is wrong about %s", user.Name)
		}
	}
}

var (
	modelTitle = regexp.MustCompile(`title \d+`)
	// sideDoors are answers that tell of many things at once.
	sideDoors = []string{
		"/api/notes?limit=1000", "/api/notes/search?q=title&limit=1000", "/api/trash", "/api/notifications",
		"/api/audit", "/api/notebooks",
	}
)

func (p *promises) checkSecrecy(x exchange) {
	p.turn++
	user := p.users[p.turn%len(p.users)]
	answers := map[*Person]string{user: p.as(user).Get(sideDoors[p.turn%len(sideDoors)]).Raw}
	if kind := p.kinds[x.target()]; kind != "" {
		answers[user] += p.as(user).Explain(kind+":"+x.target(), "view", user).Raw
	}
	answers[x.actor] += x.answer.Raw + x.preview.Raw
	for caller, text := range answers {
		for _, title := range modelTitle.FindAllString(text, -1) {
			id := p.titles[title]
			// The trash shows titles to those who read there, and nothing says who that is.
			isTrashed := x.after.entities[id] == nil && strings.Contains(text, `"deletedAt"`)
			if id != "" && !isTrashed && !x.before.holds(caller, "view", id) && !x.after.holds(caller, "view", id) {
				p.breach(5, x, "%s was shown the title of %s", caller.Name, id)
			}
		}
	}
}
