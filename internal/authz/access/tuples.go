package access

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
)

// Tuple is one relationship in SpiceDB.
type Tuple struct {
	Resource Ref
	Relation string
	Subject  Ref
}

// Tx is a Scope that may write. Ask first and change tuples last: SpiceDB sees them only after the commit.
type Tx struct {
	*Scope
	endsCredential bool
	// parts are those of the writers in EditTogether.
	parts []*Tx
	// snapshot reads what a dry run began with.
	snapshot db.Querier
	// changed are the tuples that alter somebody's access, and touched pair a node with those for
	// whom it may alter without one.
	changed      []Tuple
	touched      []Tuple
	events       []Event
	auditEntries []auditEntry
}

func (tx *Tx) run(ctx context.Context, fn func(*Tx) error) error {
	if err := fn(tx); err != nil || len(tx.changed)+len(tx.touched) == 0 {
		return err
	}
	if err := tx.requireClaimed(ctx); err != nil {
		return err
	}
	return tx.engine.Cascade(ctx, tx)
}

// Changes pairs each resource on which access has changed so far with a subject for whom it may have.
func (tx *Tx) Changes() []Tuple { return slices.Concat(tx.changed, tx.touched) }

// Before returns the rows, and SpiceDB's answers, without this transaction's changes.
// They hold still only for groups, and within what it has claimed.
func (tx *Tx) Before() *Scope {
	before := &Scope{
		Querier: tx.engine.SidePool, Actor: tx.Actor, Now: tx.Now, Version: tx.Version, engine: tx.engine,
		mode: readingSteadily,
	}
	if tx.IsDryRun() {
		before.Querier = tx.snapshot
	}
	if tx.mode == dryRunning {
		before.mode = reading
	}
	return before
}

// Attach writes the tuples that place a new note: its parent and its author. They give nobody a
// new entry point, so unlike Link it is no change of access.
func (tx *Tx) Attach(ctx context.Context, tuples ...Tuple) error {
	tx.wroteTuples = true
	_, err := tx.Exec(ctx, `INSERT INTO tuples (resource, relation, subject) SELECT * FROM `+tupleRows+`
		ON CONFLICT DO NOTHING`, columnsOf(tuples)...)
	return err
}

// tupleRows is a table of the tuples whose columnsOf are a query's arguments.
const tupleRows = `unnest($1::text[], $2::text[], $3::text[])`

func columnsOf(tuples []Tuple) []any {
	var resources, relations, subjects []string
	for _, t := range tuples {
		resources = append(resources, string(t.Resource))
		relations = append(relations, t.Relation)
		subjects = append(subjects, string(t.Subject))
	}
	return []any{resources, relations, subjects}
}

// Link writes tuples.
func (tx *Tx) Link(ctx context.Context, tuples ...Tuple) error {
	if err := tx.requireChange(); err != nil {
		return err
	}
	tx.changed = append(tx.changed, tuples...)
	return tx.Attach(ctx, tuples...)
}

// Unlink deletes tuples.
func (tx *Tx) Unlink(ctx context.Context, tuples ...Tuple) error {
	return tx.deleteTuples(ctx, `(resource, relation, subject) IN (SELECT * FROM `+tupleRows+`)`,
		append([]any{db.Replan}, columnsOf(tuples)...)...)
}

// LinkIf writes the tuples if wanted, and deletes them if not.
func (tx *Tx) LinkIf(ctx context.Context, wanted bool, tuples ...Tuple) error {
	if wanted {
		return tx.Link(ctx, tuples...)
	}
	return tx.Unlink(ctx, tuples...)
}

// Forget deletes every tuple that names one of the objects, on either side.
func (tx *Tx) Forget(ctx context.Context, objects ...Ref) error {
	subjects := append([]Ref{}, objects...)
	for _, object := range objects {
		if object.Kind() == Group {
			subjects = append(subjects, MembersOf(object.ID()))
		}
	}
	return tx.deleteTuples(ctx, `resource = ANY($1) OR subject = ANY($2)`, objects, subjects)
}

func (tx *Tx) deleteTuples(ctx context.Context, where string, args ...any) error {
	if err := tx.requireChange(); err != nil {
		return err
	}
	deleted, err := db.All(ctx, tx, pgx.RowToStructByPos[struct {
		Tuple
		IsGrant bool
	}], `DELETE FROM tuples WHERE `+where+` RETURNING resource, relation, subject, grant_id IS NOT NULL`, args...)
	for _, t := range deleted {
		tx.wroteTuples = true
		tx.changed = append(tx.changed, t.Tuple)
		if t.IsGrant {
			tx.auditGrant("end", t.Tuple)
		}
	}
	return err
}

// TouchHolders advances the access version of everyone who holds anything on those nodes,
// because of what befell one node.
func (tx *Tx) TouchHolders(ctx context.Context, cause Ref, keys []int64) error {
	if err := tx.requireChange(); err != nil {
		return err
	}
	subjects, err := db.All(ctx, tx, pgx.RowTo[Ref], `
		SELECT DISTINCT t.subject FROM nodes n JOIN tuples t ON t.resource = n.ref
		WHERE n.key = ANY($1) AND t.relation <> 'author' AND (t.subject LIKE 'user:%' OR t.subject LIKE 'group:%')`,
		db.Replan, keys)
	for _, subject := range subjects {
		tx.touched = append(tx.touched, Tuple{Resource: cause, Subject: subject})
	}
	return err
}
