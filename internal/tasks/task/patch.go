package task

import (
	"cmp"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

const (
	maxTitle       = 1000
	maxDescription = 20_000
	maxListed      = 100
)

// Patch sets the fields that it holds. A list replaces the one before. A new task needs a title.
type Patch struct {
	ID            string          `json:"id,omitempty" pattern:"^[A-Za-z0-9_-]{8,64}$" doc:"Chosen by the server if absent"`
	Title         *string         `json:"title,omitempty"`
	Description   field.Clearable `json:"description,omitempty"`
	Status        *string         `json:"status,omitempty" enum:"todo,in-progress,done,invalid"`
	Priority      *string         `json:"priority,omitempty" enum:"low,medium,high"`
	AssignedTo    field.Clearable `json:"assignedTo,omitempty"`
	Collaborators []string        `json:"collaborators,omitempty"`
	Watchers      []string        `json:"watchers,omitempty"`
	Dependencies  []string        `json:"dependencies,omitempty"`
	TeamID        field.Clearable `json:"teamId,omitempty" doc:"A group that you are in"`
	CreatedBy     string          `json:"createdBy,omitempty" doc:"Hands an existing task to a new creator"`

	CompletedAt jsontext.Value `json:"completedAt,omitempty" hidden:"true"`
	Can         jsontext.Value `json:"can,omitempty" hidden:"true"`
	field.Stamps
}

// ApplyTo returns the task with the patch's fields, if they are well formed. It looks up none of their ids.
func (p Patch) ApplyTo(t Task) (_ Task, err error) {
	field.Assign(&t.Title, p.Title)
	field.Assign(&t.Status, p.Status)
	field.Assign(&t.Priority, p.Priority)
	p.Description.AssignTo(&t.Description)
	p.AssignedTo.AssignToOptional(&t.AssignedTo)
	p.TeamID.AssignToOptional(&t.TeamID)
	t.CreatedBy = cmp.Or(p.CreatedBy, t.CreatedBy)
	if t.Title, err = field.Name("title", t.Title, maxTitle); err != nil {
		return t, err
	}
	if t.Status, err = field.Enum("status", t.Status, Statuses...); err != nil {
		return t, err
	}
	if t.Priority, err = field.Enum("priority", t.Priority, Priorities...); err != nil {
		return t, err
	}
	return t, cmp.Or(field.Text("description", t.Description, maxDescription),
		replace("collaborators", &t.Collaborators, p.Collaborators), replace("watchers", &t.Watchers, p.Watchers),
		replace("dependencies", &t.Dependencies, p.Dependencies))
}

// replace sets a list to the one sent, if one was, without its repeats.
func replace(name string, list *[]string, sent []string) error {
	if sent == nil && *list != nil {
		return nil
	}
	*list = []string{}
	for _, id := range sent {
		if !slices.Contains(*list, id) {
			*list = append(*list, id)
		}
		if len(*list) > maxListed {
			return fault.Field(name, "must hold at most %d ids", maxListed)
		}
	}
	return nil
}

// without returns the ids in list that are not among the others.
func without(list []string, others ...string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(id string) bool { return slices.Contains(others, id) })
}
