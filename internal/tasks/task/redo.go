package task

import (
	"context"
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
)

// PeopleEntry is the kind of journal entry for a task that lost somebody, or its team.
const PeopleEntry = "task people"

// people are those who stayed on a task.
type people struct {
	ID, CreatedBy           string
	AssignedTo, TeamID      *string
	Collaborators, Watchers []string
}

func journalPeople(ctx context.Context, tx *access.Tx, before, t Task) error {
	if len(tuplesOnlyIn(before, t)) == 0 && (before.TeamID == nil || before.TeamID == t.TeamID) {
		return nil
	}
	return tx.Journal(ctx, PeopleEntry, people{t.ID, t.CreatedBy, t.AssignedTo, t.TeamID, t.Collaborators, t.Watchers})
}

// RedoPeople takes off a task whomever a lost transaction did. It adds nobody but a new creator, whom a task must have.
var RedoPeople = access.RedoOf(func(ctx context.Context, tx *access.Tx, stayed people) error {
	hasCreator, err := db.Value[bool](ctx, tx, `SELECT EXISTS (SELECT FROM users WHERE id = $1)`, stayed.CreatedBy)
	if err != nil {
		return err
	}
	return reviseEach(ctx, tx, func(t *Task) {
		if hasCreator {
			t.CreatedBy = stayed.CreatedBy
		}
		if field.OrZero(t.AssignedTo) != field.OrZero(stayed.AssignedTo) {
			t.AssignedTo = nil
		}
		if field.OrZero(t.TeamID) != field.OrZero(stayed.TeamID) {
			t.TeamID = nil
		}
		t.Collaborators = among(t.Collaborators, stayed.Collaborators)
		t.Watchers = among(t.Watchers, stayed.Watchers)
	}, `id = $1`, stayed.ID)
})

func among(ids, others []string) []string {
	return slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return !slices.Contains(others, id) })
}
