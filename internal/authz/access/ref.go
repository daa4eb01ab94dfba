package access

import "strings"

// Kind is a definition in the schema.
type Kind string

// The kinds of object.
const (
	User      Kind = "user"
	Account   Kind = "account"
	Group     Kind = "group"
	Home      Kind = "home"
	Workspace Kind = "workspace"
	Notebook  Kind = "notebook"
	Note      Kind = "note"
	Team      Kind = "team"
	Task      Kind = "task"
)

// Ref names an object ("note:ID"), or as a subject the members of a group ("group:ID#member").
type Ref string

// Instance is the server itself.
const Instance Ref = "instance:ambit"

// The subjects that stand for everyone who is signed in, and for everyone who is not.
const (
	AnyUser      Ref = "user:*"
	AnyAnonymous Ref = "anonymous:*"
)

// Member is the relation between a group and what it holds.
const Member = "member"

// Ref names the object of this kind with that id.
func (k Kind) Ref(id string) Ref { return Ref(string(k) + ":" + id) }

// MembersOf is the subject that stands for everyone in a group.
func MembersOf(groupID string) Ref { return Group.Ref(groupID) + "#" + Member }

// Kind returns the part before the colon.
func (r Ref) Kind() Kind {
	kind, _, _ := r.parts()
	return Kind(kind)
}

// ID returns the object's id.
func (r Ref) ID() string {
	_, id, _ := r.parts()
	return id
}

func (r Ref) parts() (kind, id, relation string) {
	kind, rest, _ := strings.Cut(string(r), ":")
	id, relation, _ = strings.Cut(rest, "#")
	return kind, id, relation
}

// Permission is a permission in the schema.
type Permission string

// The permissions that the services ask about.
const (
	View       Permission = "view"
	Read       Permission = "read"
	Write      Permission = "write"
	AddChild   Permission = "add_child"
	Delete     Permission = "delete"
	Share      Permission = "share"
	ShareAdmin Permission = "share_admin"
	Restore    Permission = "restore"
	Manage     Permission = "manage"
	Control    Permission = "control"

	Administer  Permission = "administer"
	Supervise   Permission = "supervise"
	EditProfile Permission = "edit_profile"

	CreateTask       Permission = "create_task"
	ReadAutomation   Permission = "read_automation"
	ManageAutomation Permission = "manage_automation"
)

// NotePermissions is everything that a user can hold on a note.
var NotePermissions = []Permission{Read, Write, AddChild, Delete, Share, ShareAdmin, Restore}

// Node is an object's place in the tree: all that the fast path needs to know about it.
type Node struct {
	Key    int64
	Ref    Ref
	Parent Ref
	// Path holds the keys from the root down to this node.
	Path []int64
	// Lineage is the end of Path along which access is inherited.
	Lineage     []int64
	NotebookID  string
	WorkspaceID string
	AuthorID    string
	IsTrashed   bool
}

// IsPrivate reports whether the node has a parent and inherits nothing from it.
func (n Node) IsPrivate() bool { return len(n.Path) > 1 && len(n.Lineage) == 1 }

// kindAt returns the kind of the node at a step of the path.
func (n Node) kindAt(step int) Kind {
	switch kind := n.Ref.Kind(); {
	case step == len(n.Path)-1:
		return kind
	case kind == Task || kind == Team:
		return []Kind{Instance.Kind(), Team}[step]
	case step == 0 && n.WorkspaceID != "":
		return Workspace
	case n.NotebookID != "" && (step == 0 || step == 1 && n.WorkspaceID != ""):
		return Notebook
	case step == 0:
		return Home
	default:
		return Note
	}
}

// IsParent reports whether the tuple ties a note or a notebook to its place.
func (t Tuple) IsParent() bool {
	return t.Relation == "parent" || t.Relation == "guardian" || t.Relation == "workspace"
}

// namesPeople reports whether the tuple gives something to one user or group. Being the author gives nothing by itself.
func (t Tuple) namesPeople() bool {
	return t.Relation != "author" && (t.Subject.Kind() == Group || t.Subject.Kind() == User && t.Subject != AnyUser)
}

// ParentTuples returns the tuple that ties a node to its parent, if it has one.
func ParentTuples(node, parent Ref, isPrivate bool) []Tuple {
	relation := "parent"
	switch {
	case parent == "" || parent == Instance:
		return nil
	case node.Kind() == Task:
		relation = "team"
	case node.Kind() == Notebook:
		relation = "workspace"
	case isPrivate:
		relation = "guardian"
	}
	return []Tuple{{Resource: node, Relation: relation, Subject: parent}}
}
