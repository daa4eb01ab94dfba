package access

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
)

// Grant is a tuple that somebody gave: a share or a membership. A subject has at most one on a resource.
// Its row records who gave what and when. What it allows is for SpiceDB to say.
type Grant struct {
	ID string
	Tuple
	ExpiresAt *time.Time
	// GrantedBy is nil when the server gave it, or the giver's account is gone.
	GrantedBy *string
	CreatedAt time.Time
	UpdatedAt time.Time
}

const grantColumns = `grant_id, resource, relation, subject, expires_at, granted_by, created_at, updated_at`

// Grant gives a tuple in the actor's name, replacing the subject's grant on that resource if there is one.
func (tx *Tx) Grant(ctx context.Context, t Tuple, expiresAt *time.Time) (Grant, error) {
	return tx.GrantFrom(ctx, field.OrNil(tx.Actor.UserID), t, expiresAt)
}

// GrantFrom is Grant in another user's name, or in nobody's.
func (tx *Tx) GrantFrom(ctx context.Context, giverID *string, t Tuple, expiresAt *time.Time) (Grant, error) {
	if err := tx.requireChange(); err != nil {
		return Grant{}, err
	}
	tx.wroteTuples = true
	tx.changed = append(tx.changed, t)
	tx.auditGrant("set", t, "expiresAt", expiresAt)
	return db.One(ctx, tx, pgx.RowToStructByPos[Grant], pgx.ErrNoRows, `
		INSERT INTO tuples (`+grantColumns+`) VALUES ($1, $2, $3, $4, $5, $6, $7, $7)
		ON CONFLICT (resource, subject) WHERE grant_id IS NOT NULL DO UPDATE
		SET relation = $3, expires_at = $5, granted_by = $6, updated_at = $7
		RETURNING `+grantColumns,
		field.NewID(), t.Resource, t.Relation, t.Subject, expiresAt, giverID, tx.Now)
}

// GrantsBeneath returns the grants on and below a node that a user holds or gave.
func (s *Scope) GrantsBeneath(ctx context.Context, root Node, userID string) ([]Grant, error) {
	return db.All(ctx, s, pgx.RowToStructByPos[Grant], `
		SELECT `+grantColumns+` FROM tuples JOIN nodes ON ref = resource
		WHERE grant_id IS NOT NULL AND (subject = $1 OR granted_by = $2) AND $3 = ANY(path)`,
		User.Ref(userID), userID, root.Key)
}

// Grants returns the grants on a resource whose id follows after, in order of id.
func (s *Scope) Grants(ctx context.Context, resource Ref, after string, limit int) ([]Grant, error) {
	return db.All(ctx, s, pgx.RowToStructByPos[Grant], `
		SELECT `+grantColumns+` FROM tuples WHERE resource = $1 AND grant_id > $2
		ORDER BY grant_id LIMIT $3`, resource, after, limit)
}

// GrantsWhere returns the grants, among tuples, that meet an SQL condition.
func (s *Scope) GrantsWhere(ctx context.Context, where string, args ...any) ([]Grant, error) {
	return db.All(ctx, s, pgx.RowToStructByPos[Grant],
		`SELECT `+grantColumns+` FROM tuples WHERE grant_id IS NOT NULL AND `+where, args...)
}

// GrantByID returns a grant on that resource, or nil.
func (s *Scope) GrantByID(ctx context.Context, resource Ref, id string) (*Grant, error) {
	return s.findGrant(ctx, `resource = $1 AND grant_id = $2`, resource, id)
}

// GrantTo returns the grant that one of the subjects has on a resource, or nil.
func (s *Scope) GrantTo(ctx context.Context, resource Ref, subjects ...Ref) (*Grant, error) {
	return s.findGrant(ctx, `resource = $1 AND subject = ANY($2) AND grant_id IS NOT NULL`, resource, subjects)
}

func (s *Scope) findGrant(ctx context.Context, where string, args ...any) (*Grant, error) {
	return db.One(ctx, s, pgx.RowToAddrOfStructByPos[Grant], nil,
		`SELECT `+grantColumns+` FROM tuples WHERE `+where, args...)
}

var errNothingDue = errors.New("another node ended the due grants")

// expireDue deletes the grants whose time has come, and returns when the next one's does.
// SpiceDB's own expiry is only a backstop: it raises no event, and its cache outlasts it by seconds.
func (e *Engine) expireDue(ctx context.Context) (next *time.Time, err error) {
	for {
		next, err := db.Value[*time.Time](ctx, e.SidePool, `SELECT min(expires_at) FROM tuples`)
		if err != nil || next == nil || next.After(e.Now()) {
			return next, err
		}
		_, err = e.persist(ctx, Actor{}, &plan{mode: changingLocally, endsGrants: true}, func(tx *Tx) error {
			return tx.endDueGrants(ctx)
		})
		e.Bus.Notify()
		if err != nil && !errors.Is(err, errNothingDue) {
			return nil, err
		}
	}
}

func (tx *Tx) endDueGrants(ctx context.Context) error {
	resources, err := db.All(ctx, tx, pgx.RowTo[Ref],
		`SELECT DISTINCT resource FROM tuples WHERE expires_at <= $1`, tx.Now)
	if err != nil || len(resources) == 0 {
		return cmp.Or(err, errNothingDue)
	}
	for _, resource := range resources {
		if err := tx.Claim(ctx, GrantsUnder(resource)); err != nil {
			return err
		}
	}
	return tx.deleteTuples(ctx, `expires_at <= $1 AND resource = ANY($2)`, tx.Now, resources)
}
