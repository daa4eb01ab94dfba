package integration

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// sight is what a server answers about everybody's access at one moment. It owes nothing to the model's rules.
type sight struct {
	// entities are the notes, notebooks and workspaces that somebody reads, by id.
	entities map[string]obj
	rights   map[right]bool
	// public holds the ids of what is shown to somebody who is not signed in.
	public map[string]bool
}

type right struct {
	user           *person
	permission, id string
}

var observedPermissions = map[string][]string{
	"note":      {"view", "add_child", "share", "share_admin", "restore"},
	"notebook":  {"view", "add_child", "manage"},
	"workspace": {"view", "add_child", "manage"},
}

// observer asks a server, out of sight of the hooks on the requests of a history.
type observer struct {
	world *world
	users []*person
	// kinds holds the kind of everything that was ever seen, by id, and titles the id that each title belonged to.
	kinds, titles map[string]string
	authors       map[string]any
}

func (o *observer) as(user *person) *person {
	return &person{w: o.world, id: user.id, name: user.name, token: user.token}
}

func (o *observer) look() sight {
	s := sight{map[string]obj{}, map[right]bool{}, map[string]bool{}}
	for _, user := range o.users {
		for name, entities := range o.as(user).device().synced().held {
			kind := strings.TrimSuffix(name, "s")
			for id, entity := range entities {
				s.rights[right{user, "read", id}] = true
				if observedPermissions[kind] != nil {
					s.entities[id], o.kinds[id], o.authors[id] = entity, kind, entity["authorId"]
					o.titles[fmt.Sprint(cmp.Or(entity["title"], entity["name"]))] = id
				}
			}
		}
	}
	for _, user := range o.users {
		o.check(user, s)
	}
	o.lookAsVisitor(s)
	return s
}

func (o *observer) check(user *person, s sight) {
	var asked []right
	var checks []obj
	for id, kind := range o.kinds {
		for _, permission := range observedPermissions[kind] {
			// A stranger to a note can only be its visitor, or the manager above it.
			if s.holds(user, "read", id) || permission == "view" || permission == "restore" {
				asked = append(asked, right{user, permission, id})
				checks = append(checks, obj{"resource": kind + ":" + id, "permission": permission})
			}
		}
	}
	for batch := range slices.Chunk(checks, 1000) {
		for _, result := range o.as(user).post("/api/access/check", obj{"checks": batch}).is(200).objects("results") {
			if result["allowed"] == true {
				s.rights[asked[0]] = true
			}
			asked = asked[1:]
		}
	}
}

func (o *observer) lookAsVisitor(s sight) {
	visitor := o.world.anonymous()
	for id := range s.entities {
		kind := o.kinds[id]
		// What not everybody who is signed in views is shown to nobody else.
		isHidden := slices.ContainsFunc(o.users, func(user *person) bool { return !s.holds(user, "view", id) })
		if kind == "note" || isHidden || visitor.get("/api/"+kind+"s/"+id).status != 200 {
			continue
		}
		s.public[id] = true
		for _, noteID := range visitor.ids("/api/notes?limit=1000&" + kind + "Id=" + id) {
			s.public[noteID] = true
		}
	}
}

func (s sight) holds(user *person, permission, id string) bool {
	return s.rights[right{user, permission, id}]
}

// placeOf returns the id of what something lies in, or nothing.
func (s sight) placeOf(id string) string {
	entity := s.entities[id]
	place, _ := cmp.Or(entity["parentId"], entity["notebookId"], entity["workspaceId"]).(string)
	return place
}

// lineageOf returns an id and those of all that it inherits from.
func (s sight) lineageOf(id string) []string {
	if place := s.placeOf(id); place != "" && s.entities[id]["isPrivate"] != true {
		return append(s.lineageOf(place), id)
	}
	return []string{id}
}

// mayShare counts a grant further up too, since that reaches the note just the same.
func (s sight) mayShare(user *person, id string) bool {
	return slices.ContainsFunc(s.lineageOf(id), func(above string) bool { return s.holds(user, "share", above) })
}
