package access

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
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
	isLocked     bool
	isRedo       bool
	changes      int64 // how many changes of access the snapshot holds, for all users
	hasGrantsDue bool
	wroteTuples  bool
	entries      *entryPoints
}

var errAskedAfterWriting = errors.New("asked SpiceDB after changing tuples, which it cannot see before the commit")

// ask runs questions against a SpiceDB that holds everything committed so far.
//
// SpiceDB may also hold changes newer than this snapshot. Mixing the two could allow what was
// never allowed: an old lineage under a new grant. So a reader without the access lock reads a counter again
// afterwards, with the query given, and starts over if it is no longer the one in its snapshot.
func (s *Scope) ask(
	ctx context.Context, questions func(token string) error, snapshot int64, counter string, args ...any,
) error {
	token, err := s.engine.relay.flush(ctx)
	if err != nil {
		return err
	}
	if err := s.engine.relay.confirmRecently(ctx); err != nil {
		return err
	}
	if err := questions(token); err != nil || s.isLocked {
		return err
	}
	latest, err := db.One(ctx, s.engine.SidePool, pgx.RowTo[int64], errOvertaken, counter, args...)
	if err == nil && latest != snapshot {
		return errOvertaken
	}
	return err
}

// askAboutAnything is ask for questions that any change of access could bear on.
func (s *Scope) askAboutAnything(ctx context.Context, questions func(token string) error) error {
	if s.wroteTuples {
		return errAskedAfterWriting
	}
	return s.ask(ctx, questions, s.changes, `SELECT changes FROM access_gate`)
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

// Lookup returns the id of every object of a kind on which the actor holds a permission.
// It costs SpiceDB a step for each, so notes go through Readable instead.
func (s *Scope) Lookup(ctx context.Context, kind Kind, permission Permission) ([]string, error) {
	return s.LookupFor(ctx, s.Actor.Subject(), kind, permission)
}

// LookupFor is Lookup for another subject.
func (s *Scope) LookupFor(
	ctx context.Context, subject Ref, kind Kind, permission Permission,
) (ids []string, err error) {
	err = s.askAboutAnything(ctx, func(token string) (err error) {
		ids, err = s.engine.client.lookup(ctx, token, kind, permission, subject)
		return err
	})
	return ids, err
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
	for _, in := range inquiries {
		if _, isListed := allowed[in]; !isListed {
			allowed[in] = false
			bySubject[in.Subject] = append(bySubject[in.Subject], question{in.Resource, in.Permission})
		}
	}
	if len(inquiries) == 0 {
		return allowed, nil
	}
	return allowed, s.askAboutAnything(ctx, func(token string) error {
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
	return holders, s.askAboutAnything(ctx, func(token string) error {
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
