package main

import (
	"encoding/base32"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/ambit/ambit/internal/authz/access"
)

const (
	staffSize = 16
	maxDepth  = 6
	// firstKey is above the keys that a new instance has given out.
	firstKey = 1000
)

// world is the seeded content. The same scale always gives the same one.
type world struct {
	random *rand.Rand
	text   *writer
	// Each member has a role in one workspace. Staff edit in all of them, through one group.
	// Newcomers have nothing yet.
	members, staff, newcomers []*user
	groups                    []string
	workspaces, notebooks     []*node
	homes, notes              []*node
	tuples                    []tuple
	nextKey                   int64
}

type user struct {
	id        string
	workspace *node
}

type node struct {
	key      int64
	ref      access.Ref
	parent   *node
	path     []int64
	authorID string
	// notes are those in a notebook or workspace, and members a workspace's, of whom the first is its admin.
	notes   []*node
	members []*user
}

func (n *node) id() string { return n.ref.ID() }

// idOf returns the id of the node of that kind at or above n.
func (n *node) idOf(kind access.Kind) *string {
	for ; n != nil; n = n.parent {
		if n.ref.Kind() == kind {
			return new(n.id())
		}
	}
	return nil
}

type tuple struct {
	access.Tuple
	isGrant bool
}

func newWorld(scale float64) *world {
	scaled := func(n float64) int { return max(1, int(n*scale)) }
	w := &world{random: rand.New(rand.NewPCG(1, 2)), text: newWriter(3), nextKey: firstKey}
	for range scaled(10) {
		w.workspaces = append(w.workspaces, w.newNode(access.Workspace, nil, ""))
	}
	for range scaled(100) {
		w.groups = append(w.groups, w.newID())
	}
	w.addPeople(scaled(1000))
	for i := range scaled(1000) {
		workspace := w.workspaces[i%len(w.workspaces)]
		owner := pick(w.random, workspace.members)
		notebook := w.newNode(access.Notebook, workspace, owner.id)
		w.notebooks = append(w.notebooks, notebook)
		w.link(notebook.ref, "workspace", workspace.ref)
		w.grant(notebook.ref, "owner", access.User.Ref(owner.id))
		if guest := pick(w.random, w.members); i%10 == 0 && guest != owner {
			w.grant(notebook.ref, "editor", access.User.Ref(guest.id))
		}
	}
	for range scaled(100_000) {
		w.addNote()
	}
	return w
}

func (w *world) addPeople(members int) {
	staffGroup := w.newID()
	for i := range members {
		workspace := w.workspaces[i%len(w.workspaces)]
		member := w.newUser(workspace)
		role := pick(w.random, []string{"editor", "editor", "moderator"})
		if len(workspace.members) == 0 {
			role = "admin"
		}
		w.members = append(w.members, member)
		workspace.members = append(workspace.members, member)
		w.grant(workspace.ref, role, access.User.Ref(member.id))
		for _, groupID := range slices.Compact([]string{pick(w.random, w.groups), pick(w.random, w.groups)}) {
			w.grant(access.Group.Ref(groupID), access.Member, access.User.Ref(member.id))
		}
	}
	for range staffSize {
		w.staff, w.newcomers = append(w.staff, w.newUser(nil)), append(w.newcomers, w.newUser(nil))
		w.grant(access.Group.Ref(staffGroup), access.Member, access.User.Ref(w.staff[len(w.staff)-1].id))
	}
	for _, workspace := range w.workspaces {
		w.grant(workspace.ref, "editor", access.MembersOf(staffGroup))
	}
	w.groups = append(w.groups, staffGroup)
	for _, id := range w.groups {
		w.link(access.Group.Ref(id), "instance", access.Instance)
	}
}

func (w *world) newUser(workspace *node) *user {
	u := &user{w.newID(), workspace}
	home := w.newNode(access.Home, nil, "")
	account := access.Account.Ref(u.id)
	subject := access.User.Ref(u.id)
	home.ref = access.Home.Ref(u.id)
	w.homes = append(w.homes, home)
	w.link(home.ref, "owner", subject)
	w.link(access.Instance, "user", subject)
	w.link(account, "holder", subject)
	w.link(account, "instance", access.Instance)
	w.link(account, "supervisor", access.Instance)
	w.grant(access.Group.Ref("all-users"), access.Member, subject)
	return u
}

// addNote writes in a random notebook, so that no workspace's notes lie together in a table or in a list's order.
func (w *world) addNote() {
	notebook := pick(w.random, w.notebooks)
	workspace, parent := notebook.parent, notebook
	if len(notebook.notes) > 0 && w.random.IntN(10) > 0 {
		parent = pick(w.random, notebook.notes)
		if len(parent.path) == 2+maxDepth {
			parent = parent.parent
		}
	}
	note := w.newNode(access.Note, parent, pick(w.random, workspace.members).id)
	w.notes = append(w.notes, note)
	notebook.notes = append(notebook.notes, note)
	workspace.notes = append(workspace.notes, note)
	w.tuples = append(w.tuples, note.placing()...)
	if w.random.IntN(20) > 0 {
		return
	}
	// Direct grants are of write, so that every member may edit every note of their workspace.
	if w.random.IntN(10) < 7 {
		w.grant(note.ref, "writer", access.User.Ref(pick(w.random, w.members).id))
	} else {
		w.grant(note.ref, "group_reader", access.MembersOf(pick(w.random, w.teams())))
	}
}

// teams are the groups but for the staff's.
func (w *world) teams() []string { return w.groups[:len(w.groups)-1] }

func (n *node) placing() []tuple {
	return []tuple{
		{Tuple: access.Tuple{Resource: n.ref, Relation: "parent", Subject: n.parent.ref}},
		{Tuple: access.Tuple{Resource: n.ref, Relation: "author", Subject: access.User.Ref(n.authorID)}},
	}
}

func (w *world) newNode(kind access.Kind, parent *node, authorID string) *node {
	w.nextKey++
	return placed(w.nextKey, kind.Ref(w.newID()), parent, authorID)
}

func placed(key int64, ref access.Ref, parent *node, authorID string) *node {
	n := &node{key: key, ref: ref, parent: parent, path: []int64{key}, authorID: authorID}
	if parent != nil {
		n.path = slices.Concat(parent.path, n.path)
	}
	return n
}

// newID looks like the server's own, since random ids cost an index more than ascending ones.
func (w *world) newID() string {
	var bits [16]byte
	for i := range bits {
		bits[i] = byte(w.random.Uint32())
	}
	return strings.ToLower(base32.StdEncoding.EncodeToString(bits[:])[:26])
}

func (w *world) link(resource access.Ref, relation string, subject access.Ref) {
	w.tuples = append(w.tuples, tuple{Tuple: access.Tuple{Resource: resource, Relation: relation, Subject: subject}})
}

func (w *world) grant(resource access.Ref, relation string, subject access.Ref) {
	w.link(resource, relation, subject)
	w.tuples[len(w.tuples)-1].isGrant = true
}

func (w *world) everyone() []*user { return slices.Concat(w.members, w.staff, w.newcomers) }

func pick[T any](random *rand.Rand, items []T) T { return items[random.IntN(len(items))] }
