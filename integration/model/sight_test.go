package model

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	. "github.com/ambit/ambit/integration/harness"
)

// sight is what a server answers about everybody's access at one moment. It owes nothing to the model's rules.
type sight struct {
	// entities are the notes, notebooks and workspaces that somebody reads, by id.
	entities map[string]Obj
	rights   map[right]bool
	// public holds the ids of what is shown to somebody who is not signed in.
	public map[string]bool
}

type right struct {
	user           *Person
	permission, id string
}

var observedPermissions = map[string][]string{
	"note":      {"view", "add_child", "share", "share_admin", "restore"},
	"notebook":  {"view", "add_child", "manage"},
	"workspace": {"view", "add_child", "manage"},
}

// observer asks a server, out of sight of the hooks on the requests of a history.
type observer struct {
	world *World
	users []*Person
	// kinds holds the kind of everything that was ever seen, by id, and titles the id that each title belonged to.
	kinds, titles map[string]string
	authors       map[string]any
}

func (o *observer) as(user *Person) *Person {
	return &Person{W: o.world, ID: user.ID, Name: user.Name, Token: user.Token}
}

func (o *observer) look() sight {
	s := sight{map[string]Obj{}, map[right]bool{}, map[string]bool{}}
	for _, user := range o.users {
		for name, entities := range o.as(user).Device().Synced().Held {
			kind := strings.TrimSuffix(name, "s")
			for id, entity := range entities {
				s.rights[right{user, "read", id}] = true
				if observedPermissions[kind] != nil {
					s.entities[id] = entity
					o.kinds[id] = kind
					o.authors[id] = entity["authorId"]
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

func (o *observer) check(user *Person, s sight) {
	var asked []right
	var checks []Obj
	for id, kind := range o.kinds {
		for _, permission := range observedPermissions[kind] {
			// A stranger to a note can only be its visitor, or the manager above it.
			if s.holds(user, "read", id) || permission == "view" || permission == "restore" {
				asked = append(asked, right{user, permission, id})
				checks = append(checks, Obj{"resource": kind + ":" + id, "permission": permission})
			}
		}
	}
	for batch := range slices.Chunk(checks, 1000) {
		for _, result := range o.as(user).Post("/api/access/check", Obj{"checks": batch}).Is(200).Objects("results") {
			if result["allowed"] == true {
				s.rights[asked[0]] = true
			}
			asked = asked[1:]
		}
	}
}

func (o *observer) lookAsVisitor(s sight) {
	visitor := o.world.Anonymous()
	for id := range s.entities {
		kind := o.kinds[id]
		// What not everybody who is signed in views is shown to nobody else.
		isHidden := slices.ContainsFunc(o.users, func(user *Person) bool { return !s.holds(user, "view", id) })
		if kind == "note" || isHidden || visitor.Get("/api/"+kind+"s/"+id).Status != 200 {
			continue
		}
		s.public[id] = true
		for _, noteID := range visitor.IDs("/api/notes?limit=1000&" + kind + "Id=" + id) {
			s.public[noteID] = true
		}
	}
}

func (s sight) holds(user *Person, permission, id string) bool {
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
func (s sight) mayShare(user *Person, id string) bool {
	return slices.ContainsFunc(s.lineageOf(id), func(above string) bool { return s.holds(user, "share", above) })
}
