package explain

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/notes/workspace"
	"github.com/ambit/ambit/internal/platform/db"
)

// Step is one link between a user and a resource.
// What the asker may not see is a step of the type hidden, with nothing more.
type Step struct {
	Type      string     `json:"type" enum:"member,role,grant,public,parent,author,hidden"`
	Relation  string     `json:"relation,omitempty" doc:"The role, or the grant's level"`
	Resource  access.Ref `json:"resource,omitempty"`
	Name      string     `json:"name,omitempty" doc:"The resource's title or name"`
	ExpiresAt *time.Time `json:"expiresAt,omitempty"`
	Lowers    bool       `json:"lowers,omitempty" doc:"Set on the direct grant or role that holds the permission back"`
}

var relationNames = map[string]string{"reader": "read", "writer": "write"}

// describer words routes along one path, for one asker.
type describer struct {
	path []access.Node
	// titles has those nodes of the path that the asker reads.
	titles     map[int64]string
	groupNames map[access.Ref]string
	grants     map[access.Tuple]access.Grant
	roleNames  map[string]string
}

func newDescriber(ctx context.Context, s *access.Scope, path []access.Node, traces []*trace) (describer, error) {
	reach, err := s.EntrySet(ctx)
	if err != nil {
		return describer{}, err
	}
	var named mentions
	for i, node := range path {
		if i == len(path)-1 || reach.Enters(node.Lineage) {
			named.shown = append(named.shown, node.Key)
		}
	}
	for _, in := range traces {
		if h := in.decisive; h != nil {
			named.groups = append(named.groups, h.groups...)
			named.subjects = append(named.subjects, h.subject)
			named.resources = append(named.resources, path[h.depth].Ref)
		}
	}
	n, err := loadDescriber(ctx, s, named)
	n.path = path
	return n, err
}

// mentions are what a describer may have to name: nodes that the asker reads, groups,
// and the grants of subjects on resources.
type mentions struct {
	shown                       []int64
	groups, subjects, resources []access.Ref
}

func loadDescriber(ctx context.Context, s *access.Scope, named mentions) (n describer, err error) {
	if n.titles, err = titlesOf(ctx, s, named.shown); err != nil {
		return n, err
	}
	n.groupNames, err = pairs[access.Ref](ctx, s,
		`SELECT subject, name FROM groups, concat('group:', id, '#member') subject WHERE subject = ANY($1)`,
		named.groups)
	if err != nil {
		return n, err
	}
	grants, err := s.GrantsWhere(ctx, `resource = ANY($1) AND subject = ANY($2)`,
		db.Replan, named.resources, named.subjects)
	if err != nil {
		return n, err
	}
	n.grants = map[access.Tuple]access.Grant{}
	for _, grant := range grants {
		n.grants[grant.Tuple] = grant
	}
	n.roleNames, err = workspace.RoleNames(ctx, s, grants...)
	return n, err
}

// steps leads from the user down to the resource.
func (n describer) steps(in *trace) []Step {
	steps := []Step{}
	h := in.decisive
	last := len(n.path) - 1
	if h == nil {
		return steps
	}
	at := n.path[h.depth]
	_, isShown := n.titles[at.Key]
	// Groups, and so teams, are open to everyone signed in.
	if kind := at.Ref.Kind(); isShown || kind == access.Team || at.Ref == access.Instance ||
		h.subject == access.AnyUser {
		for _, group := range h.groups {
			steps = append(steps, Step{
				Type: "member", Resource: access.Group.Ref(group.ID()), Name: n.groupNames[group],
			})
		}
		steps = append(steps, n.holdingStep(h, at, isShown))
	} else {
		steps = append(steps, Step{Type: "hidden"})
	}
	steps[len(steps)-1].Lowers = !in.isAllowed
	if n.path[last].Ref.Kind() == access.Task {
		return steps
	}
	for _, node := range n.path[h.depth+1:] {
		if title, isShown := n.titles[node.Key]; isShown {
			steps = append(steps, Step{Type: "parent", Resource: node.Ref, Name: title})
		} else if steps[len(steps)-1].Type != "hidden" {
			steps = append(steps, Step{Type: "hidden"})
		}
	}
	if in.needsAuthor {
		steps = append(steps, Step{Type: "author", Resource: n.path[last].Ref, Name: n.titles[n.path[last].Key]})
	}
	return steps
}

func (n describer) holdingStep(h *holding, at access.Node, isShown bool) Step {
	step := Step{Type: "role", Relation: h.tuples[0].Relation, Resource: at.Ref, Name: n.titles[at.Key]}
	for _, t := range h.tuples {
		if grant, isGrant := n.grants[t]; isGrant {
			step.Relation = strings.TrimPrefix(n.roleNames[grant.ID], "group_")
			step.ExpiresAt = grant.ExpiresAt
			if at.Ref.Kind() == access.Workspace {
				step.Relation = n.roleNames[grant.ID]
			}
		}
	}
	switch kind := at.Ref.Kind(); {
	case h.subject == access.AnyUser && !isShown:
		return Step{Type: "public"}
	case h.subject == access.AnyUser:
		step.Type, step.Relation = "public", ""
	case kind == access.Note:
		step.Type = "grant"
		step.Relation = cmp.Or(relationNames[step.Relation], step.Relation)
	case kind == access.Notebook:
		step.Relation = strings.ToUpper(step.Relation)
	case kind == access.Team:
		step.Relation = "manager"
	}
	return step
}

// sentence says in words what steps do.
func (n describer) sentence(username string, in *trace, steps []Step) string {
	resource := n.path[len(n.path)-1]
	start := fmt.Sprintf("%s has %s on this %s", username, in.permission, resource.Ref.Kind())
	if !in.isAllowed {
		start = fmt.Sprintf("%s lacks %s on this %s", username, in.permission, resource.Ref.Kind())
	}
	switch {
	case in.decisive != nil && in.isAllowed:
		return start + ": " + phrase(steps) + "."
	case in.decisive != nil:
		return start + ": " + phrase(steps) + ", and that replaces the higher access which they would otherwise have."
	case in.isAllowed:
		return start + "."
	case len(resource.Lineage) < len(resource.Path):
		return start + ": it is private or lies beneath a private note, and no grant there gives it."
	default:
		return start + ": no role or grant of theirs gives it."
	}
}

func phrase(steps []Step) string {
	var parts []string
	for i, step := range steps {
		place := fmt.Sprintf("the %s %q", step.Resource.Kind(), step.Name)
		place = cmp.Or(map[access.Kind]string{
			access.Home: "the home", access.Team: "the task's team", access.Instance.Kind(): "this instance",
		}[step.Resource.Kind()], place)
		who := "they"
		has := "have"
		is := "are"
		if i > 0 {
			who = "which"
			has = "has"
			is = "is"
		}
		switch {
		case step.Type == "member":
			parts = append(parts, fmt.Sprintf("%s %s in %s", who, is, place))
		case step.Type == "role":
			parts = append(parts, fmt.Sprintf("%s %s %s of %s", who, is, step.Relation, place))
		case step.Type == "grant":
			parts = append(parts, fmt.Sprintf("%s %s a grant of %s on %s", who, has, step.Relation, place))
		case step.Type == "public" && step.Resource == "":
			parts = append(parts, "it lies in a place that is open to visitors")
		case step.Type == "public":
			parts = append(parts, place+" is open to visitors")
		case step.Type == "author":
			parts = append(parts, "and they wrote it")
		case step.Type == "hidden" && i == 0:
			parts = append(parts, "they have access to a place that you cannot see")
		case step.Type == "parent" && i == len(steps)-1 || step.Type == "parent" && steps[i+1].Type == "author":
			parts = append(parts, "which holds it")
		}
	}
	return strings.Join(parts, ", ")
}
