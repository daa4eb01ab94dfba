package access

import (
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// Scope is one actor's view of the rows, together with SpiceDB's answers for exactly those rows.
type Scope struct {
	db.Querier
	Actor Actor
	// Now is when the transaction began.
	Now time.Time
	// Version advances whenever the actor's rights may have changed.
	Version int64
	// Epoch changes when the database is restored or rewound.
	Epoch int64

	engine       *Engine
	mode         mode
	plan         *plan
	isRedo       bool
	hasGrantsDue bool
	wroteTuples  bool
	entries      *entryPoints
	// reliesOn is the access version that must still be the actor's when a write ends, or 0.
	reliesOn int64
	locks    map[lockID]bool
	claimed  map[Ref]claim
}

var errAskedAfterWriting = errors.New("asked SpiceDB after changing tuples, which it cannot see before the commit")

// ask runs questions against a SpiceDB that holds everything committed so far.
//
// SpiceDB may also hold changes newer than this scope's rows. Mixing the two could allow what was never allowed:
// an old lineage under a new grant. So whoever asks must keep those changes away, or look for them afterwards.
func (s *Scope) ask(ctx context.Context, questions func(token string) error) error {
	if s.wroteTuples {
		return errAskedAfterWriting
	}
	token, err := s.engine.relay.flush(ctx)
	if err != nil {
		return err
	}
	if err := s.engine.relay.confirmRecently(ctx); err != nil {
		return err
	}
	return questions(token)
}

// askAboutActor is ask for questions that only a change touching the actor could bear on.
func (s *Scope) askAboutActor(ctx context.Context, questions func(token string) error) error {
	if err := s.ask(ctx, questions); err != nil || s.mode.isSteady() {
		return err
	}
	return s.requireVersion(ctx, s.Version)
}

// requireVersion also fails for an actor whose credential has ended.
func (s *Scope) requireVersion(ctx context.Context, version int64) error {
	latest, err := db.Value[int64](ctx, s.engine.SidePool,
		`SELECT version FROM `+s.Actor.versionTable(), s.Actor.credential()...)
	if err == nil && latest != version {
		return errOvertaken
	}
	return err
}

// askAbout is ask for questions about some resources, and anybody.
func (s *Scope) askAbout(ctx context.Context, resources []Ref, questions func(token string) error) error {
	switch s.mode {
	case editing:
		return s.plan.switchTo(changingLocally)
	case changingLocally:
		for _, resource := range resources {
			if _, _, err := s.Find(ctx, resource); err != nil {
				return err
			}
		}
	case reading, dryRunning:
		return s.askAndCompare(ctx, resources, questions)
	default:
	}
	return s.ask(ctx, questions)
}

// countChanges is the SQL for how often access has changed as a whole, and at each of the nodes in "steps".
const countChanges = `(SELECT changes FROM access_gate) || ARRAY(
	SELECT coalesce((SELECT changes FROM node_changes WHERE key = step), (SELECT 0 FROM nodes WHERE key = step), -1)
	FROM unnest(steps) step)`

// askAndCompare starts over if a change that could bear on the resources was committed after the snapshot.
func (s *Scope) askAndCompare(ctx context.Context, resources []Ref, questions func(token string) error) error {
	var steps, before []int64
	err := s.QueryRow(ctx, `
		SELECT steps, `+countChanges+` FROM (SELECT ARRAY(
			SELECT DISTINCT unnest((SELECT path FROM nodes WHERE ref = wanted)) FROM unnest($1::text[]) wanted
		) AS steps OFFSET 0) paths`, resources).Scan(&steps, &before)
	if err != nil {
		return err
	}
	if err := s.ask(ctx, questions); err != nil {
		return err
	}
	after, err := db.Value[[]int64](ctx, s.engine.SidePool,
		`SELECT `+countChanges+` FROM (SELECT $1::bigint[] AS steps) paths`, steps)
	if err == nil && !slices.Equal(before, after) {
		return errOvertaken
	}
	return err
}

// Check asks SpiceDB whether the actor holds a permission. For nodes of the tree, Allowed is faster.
func (s *Scope) Check(ctx context.Context, resource Ref, permission Permission) (bool, error) {
	return s.CheckFor(ctx, s.Actor.Subject(), resource, permission)
}

// CheckFor is Check for another subject.
func (s *Scope) CheckFor(ctx context.Context, subject, resource Ref, permission Permission) (bool, error) {
	asked := Inquiry{subject, resource, permission}
	allowed, err := s.CheckAll(ctx, []Inquiry{asked})
	return err == nil && allowed[asked], err
}

// Require refuses with 403 unless the actor holds a permission. The reason completes "only ...".
func (s *Scope) Require(ctx context.Context, resource Ref, permission Permission, reason string) error {
	allowed, err := s.Check(ctx, resource, permission)
	if err == nil && !allowed {
		return fault.Denied("only %s", reason)
	}
	return err
}

// Lookup returns the id of every object of a kind on which the actor holds a permission, not counting as a visitor.
// It costs SpiceDB a step for each, so notes go through Readable instead.
func (s *Scope) Lookup(ctx context.Context, kind Kind, permission Permission) (ids []string, err error) {
	lookUp := func(token string) (err error) {
		ids, err = s.engine.client.lookup(ctx, token, kind, permission, s.Actor.Subject())
		return err
	}
	if _, isNode := enteredBy[kind]; isNode {
		s.rely()
		err = s.askAboutActor(ctx, lookUp)
	} else {
		err = s.askAbout(ctx, nil, lookUp)
	}
	return ids, err
}

// GroupsOf returns the id of every group on which a user holds a permission.
func (s *Scope) GroupsOf(ctx context.Context, user Ref, permission Permission) (ids []string, err error) {
	err = s.askAbout(ctx, nil, func(token string) (err error) {
		ids, err = s.engine.client.lookup(ctx, token, Group, permission, user)
		return err
	})
	return ids, err
}

// rely is for an answer about all that the actor holds, which no lock on a path keeps true.
func (s *Scope) rely() {
	if s.mode == changingLocally {
		s.reliesOn = s.Version
	}
}

// Inquiry is a question about anybody.
type Inquiry struct {
	Subject, Resource Ref
	Permission        Permission
}

// CheckAll is CheckFor for many, with one call for each subject.
func (s *Scope) CheckAll(ctx context.Context, inquiries []Inquiry) (map[Inquiry]bool, error) {
	allowed := map[Inquiry]bool{}
	bySubject := map[Ref][]question{}
	var nodes []Ref
	for _, in := range inquiries {
		if _, isListed := allowed[in]; !isListed {
			allowed[in] = false
			if _, isNode := enteredBy[in.Resource.Kind()]; isNode && in.Resource != Instance {
				nodes = append(nodes, in.Resource)
			}
			bySubject[in.Subject] = append(bySubject[in.Subject], question{in.Resource, in.Permission})
		}
	}
	if len(inquiries) == 0 {
		return allowed, nil
	}
	return allowed, s.askAbout(ctx, nodes, func(token string) error {
		for subject, questions := range bySubject {
			answers, err := s.engine.client.check(ctx, token, subject, questions)
			if err != nil {
				return err
			}
			for asked, answer := range answers {
				allowed[Inquiry{subject, asked.resource, asked.permission}] = answer
				s.engine.Counters.Decisions.add(answer)
			}
		}
		return nil
	})
}

// Holders returns, for each permission, the set of the ids of the users who hold it on a resource.
// Visitors are not among them.
func (s *Scope) Holders(ctx context.Context, resource Ref, permissions ...Permission) ([]map[string]bool, error) {
	holders := make([]map[string]bool, len(permissions))
	return holders, s.askAbout(ctx, []Ref{resource}, func(token string) error {
		lookups, ctx := errgroup.WithContext(ctx)
		for i, permission := range permissions {
			lookups.Go(func() (err error) {
				holders[i], err = s.engine.client.holders(ctx, token, resource, permission)
				return err
			})
		}
		return lookups.Wait()
	})
}
