package automation

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/settings"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/seal"
	"github.com/ambit/ambit/internal/tasks/task"
)

const pollEvery = time.Second

// Rules keeps the rules, and runs them.
//
// A person's change to a task starts a run: the list of rules that it set off. A rule's own change may add to that
// list, but no rule is on it twice, so every run ends. Each step commits together with its change, so it happens once.
type Rules struct {
	Catalog[Recipe, RulePatch, Rule]
}

// NewRules returns the service.
func NewRules(engine *access.Engine, cursors *seal.Box) *Rules {
	return &Rules{Catalog[Recipe, RulePatch, Rule]{
		access: engine, cursors: cursors, table: "automation_rules", noun: "rule", apply: applyToRecipe,
		show: func(e Entry, r Recipe) Rule { return Rule{e, r} },
	}}
}

type run struct {
	ID      int64
	TaskID  string
	RuleIDs []string
	Done    int
}

// Queue implements task.Rules.
func (r *Rules) Queue(ctx context.Context, tx *access.Tx, outcome task.Outcome) error {
	ids, err := r.setOffBy(ctx, tx, outcome)
	if err != nil || len(ids) == 0 {
		return err
	}
	_, err = tx.Exec(ctx, `INSERT INTO automation_runs (task_id, rule_ids) VALUES ($1, $2)`, outcome.Task.ID, ids)
	return err
}

func (r *Rules) setOffBy(ctx context.Context, q db.Querier, outcome task.Outcome) (ids []string, _ error) {
	rules, err := r.selectAll(ctx, q, `definition ->> 'trigger' = ANY($1) ORDER BY key`, outcome.Events)
	if err != nil || len(rules) == 0 {
		return nil, err
	}
	if chosen, err := settings.Load(ctx, q); err != nil || !chosen.AutomationEnabled {
		return nil, err
	}
	for _, rule := range rules {
		if rule.Definition.isSetOffBy(outcome) {
			ids = append(ids, rule.ID)
		}
	}
	return ids, nil
}

// Run finishes the runs that pushes started and that failed requests left, until ctx ends.
func (r *Rules) Run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pollEvery):
			round, cancel := context.WithTimeout(ctx, time.Minute)
			r.RunFor(round, "")
			cancel()
		}
	}
}

// RunFor implements task.Rules. An empty id stands for every task.
func (r *Rules) RunFor(ctx context.Context, taskID string) {
	for {
		next, err := db.One(ctx, r.access.Pool, pgx.RowToAddrOfStructByPos[run], nil,
			`SELECT id, task_id, rule_ids, done FROM automation_runs WHERE $1 IN ('', task_id)
			ORDER BY id LIMIT 1`, taskID)
		if err == nil && next != nil {
			err = r.step(ctx, *next)
		}
		if err != nil && ctx.Err() == nil {
			r.access.Log.WarnContext(ctx, "automation will try again", "error", err)
		}
		if err != nil || next == nil {
			return
		}
	}
}

// step runs the next rule of a run, or passes over one that may not run.
func (r *Rules) step(ctx context.Context, at run) error {
	ruleID := at.RuleIDs[at.Done]
	authorID, err := db.One(ctx, r.access.Pool, pgx.RowTo[*string], nil,
		`SELECT author_id FROM automation_rules WHERE id = $1`, ruleID)
	if err != nil {
		return err
	}
	_, err = access.Edit(ctx, r.access, access.Operator(field.OrZero(authorID)), func(tx *access.Tx) (struct{}, error) {
		return struct{}{}, r.perform(ctx, tx, at)
	})
	if fault.IsRefusal(err) || fault.Is(err, fault.Unauthenticated) {
		r.access.Log.InfoContext(ctx, "a rule was passed over", "rule", ruleID, "task", at.TaskID, "code",
			fault.From(err).Code)
		return advance(ctx, r.access.Pool, at, nil)
	}
	return err
}

func (r *Rules) perform(ctx context.Context, tx *access.Tx, at run) error {
	isMine, err := db.One(ctx, tx, pgx.RowTo[bool], nil,
		`SELECT done = $2 FROM automation_runs WHERE id = $1 FOR UPDATE`, at.ID, at.Done)
	if err != nil || !isMine {
		return err
	}
	rule, err := r.one(ctx, tx, `SELECT `+entryColumns+` FROM automation_rules WHERE id = $1`, at.RuleIDs[at.Done])
	if err != nil || field.OrZero(rule.AuthorID) != tx.Actor.UserID {
		return err // saved by another meanwhile: the next step runs it as them
	}
	if !rule.Definition.IsEnabled {
		return advance(ctx, tx, at, nil)
	}
	if err := r.require(ctx, tx.Scope, access.ManageAutomation); err != nil {
		return err
	}
	current, err := task.Open(ctx, tx, at.TaskID)
	if err != nil {
		return err
	}
	outcome, err := task.Update(ctx, tx, current, rule.Definition.Actions.patchFor(current))
	if err != nil {
		return err
	}
	following, err := r.setOffBy(ctx, tx, outcome)
	if err != nil {
		return err
	}
	return advance(ctx, tx, at, slices.DeleteFunc(following, func(id string) bool {
		return slices.Contains(at.RuleIDs, id)
	}))
}

// advance does nothing if another node has taken this step already.
func advance(ctx context.Context, q db.Querier, at run, added []string) (err error) {
	if ids := slices.Concat(at.RuleIDs, added); at.Done+1 < len(ids) {
		_, err = q.Exec(ctx, `UPDATE automation_runs SET done = done + 1, rule_ids = $3 WHERE id = $1 AND done = $2`,
			at.ID, at.Done, ids)
	} else {
		_, err = q.Exec(ctx, `DELETE FROM automation_runs WHERE id = $1 AND done = $2`, at.ID, at.Done)
	}
	return err
}
