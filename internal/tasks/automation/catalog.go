// Package automation holds task templates, and the rules that change tasks by themselves.
package automation

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/seal"
)

const (
	maxName = 200
	// maxEntries bounds the work that one change to a task can set off.
	maxEntries = 500
)

// Entry is what templates and rules have in common.
type Entry struct {
	Key       int64     `json:"-" hidden:"true"`
	ID        string    `json:"id"`
	AuthorID  *string   `json:"authorId" doc:"Whoever saved it last; null once their account is deleted"`
	CreatedAt time.Time `json:"createdAt"`
	UpdatedAt time.Time `json:"updatedAt"`
}

// entryFields are accepted and ignored, so that an entry can be sent back as it was received.
type entryFields struct {
	ID       field.Clearable `json:"id,omitempty" hidden:"true"`
	AuthorID field.Clearable `json:"authorId,omitempty" hidden:"true"`
	field.Stamps
}

// Catalog is a list that everyone signed in reads, and admins and managers change.
// D is an entry's stored definition, P a patch to it, and T the two as they are shown.
type Catalog[D, P, T any] struct {
	access      *access.Engine
	cursors     *seal.Box
	table, noun string
	// apply returns the definition with the patch's fields, if they are valid. A new entry starts as the zero D.
	apply func(ctx context.Context, s *access.Scope, definition D, patch P) (D, error)
	show  func(Entry, D) T
}

type stored[D any] struct {
	Entry
	Definition D
}

const entryColumns = `key, id, author_id, created_at, updated_at, definition`

func (c *Catalog[D, P, T]) selectAll(
	ctx context.Context, q db.Querier, where string, args ...any,
) ([]stored[D], error) {
	return db.All(ctx, q, pgx.RowToStructByPos[stored[D]],
		`SELECT `+entryColumns+` FROM `+c.table+` WHERE `+where, args...)
}

func (c *Catalog[D, P, T]) one(ctx context.Context, q db.Querier, sql string, args ...any) (stored[D], error) {
	return db.One(ctx, q, pgx.RowToStructByPos[stored[D]], fault.Missing(c.noun), sql, args...)
}

func (c *Catalog[D, P, T]) open(
	ctx context.Context, s *access.Scope, id string, permission access.Permission,
) (stored[D], error) {
	found, err := c.one(ctx, s, `SELECT `+entryColumns+` FROM `+c.table+` WHERE id = $1`, id)
	if err != nil {
		return found, err
	}
	return found, c.require(ctx, s, permission)
}

func (c *Catalog[D, P, T]) require(ctx context.Context, s *access.Scope, permission access.Permission) error {
	reason := "admins and managers change a " + c.noun
	if permission == access.ReadAutomation {
		reason = "users of this instance read a " + c.noun
	}
	return s.Require(ctx, access.Instance, permission, reason)
}

// List is for anyone signed in. The oldest comes first.
func (c *Catalog[D, P, T]) List(ctx context.Context, actor access.Actor, request page.Request) (page.List[T], error) {
	listing := page.Of(c.cursors, c.table, request, func(e stored[D]) int64 { return e.Key })
	list, err := access.List(ctx, c.access, actor, listing,
		func(s *access.Scope, pager page.Pager[int64]) ([]stored[D], error) {
			if err := c.require(ctx, s, access.ReadAutomation); err != nil {
				return nil, err
			}
			return c.selectAll(ctx, s, `key > $1 ORDER BY key LIMIT $2`, pager.After, pager.Fetch())
		})
	return page.Map(list, func(e stored[D]) T { return c.show(e.Entry, e.Definition) }), err
}

// Get is for anyone signed in.
func (c *Catalog[D, P, T]) Get(ctx context.Context, actor access.Actor, id string) (T, error) {
	found, err := access.Query(ctx, c.access, actor, func(s *access.Scope) (stored[D], error) {
		return c.open(ctx, s, id, access.ReadAutomation)
	})
	return c.show(found.Entry, found.Definition), err
}

// Create is for admins and managers.
func (c *Catalog[D, P, T]) Create(ctx context.Context, actor access.Actor, patch P) (T, error) {
	return c.save(ctx, actor, patch, func(s *access.Scope) (blank stored[D], _ error) {
		if err := c.require(ctx, s, access.ManageAutomation); err != nil {
			return blank, err
		}
		count, err := db.Value[int](ctx, s, `SELECT count(*) FROM `+c.table)
		if err == nil && count >= maxEntries {
			err = fault.New(fault.Conflict, "too_many",
				"an instance holds at most %d of these: delete a %s first", maxEntries, c.noun)
		}
		blank.ID = field.NewID()
		return blank, err
	})
}

// Update is for admins and managers.
// The actor becomes the author, so that nobody can edit their way into another's rights.
func (c *Catalog[D, P, T]) Update(ctx context.Context, actor access.Actor, id string, patch P) (T, error) {
	return c.save(ctx, actor, patch, func(s *access.Scope) (stored[D], error) {
		return c.open(ctx, s, id, access.ManageAutomation)
	})
}

func (c *Catalog[D, P, T]) save(
	ctx context.Context, actor access.Actor, patch P, start func(*access.Scope) (stored[D], error),
) (T, error) {
	saved, err := access.Change(ctx, c.access, actor, func(tx *access.Tx) (stored[D], error) {
		entry, err := start(tx.Scope)
		if err != nil {
			return entry, err
		}
		if entry.Definition, err = c.apply(ctx, tx.Scope, entry.Definition, patch); err != nil {
			return entry, err
		}
		tx.Audit(c.noun+".save", access.Kind(c.noun).Ref(entry.ID))
		return c.one(ctx, tx, `
			INSERT INTO `+c.table+` (id, author_id, created_at, updated_at, definition) VALUES ($1, $2, $3, $3, $4)
			ON CONFLICT (id) DO UPDATE SET author_id = $2, updated_at = $3, definition = $4 RETURNING `+entryColumns,
			entry.ID, actor.UserID, tx.Now, entry.Definition)
	})
	return c.show(saved.Entry, saved.Definition), err
}

// Delete is for admins and managers.
func (c *Catalog[D, P, T]) Delete(ctx context.Context, actor access.Actor, id string) error {
	return c.access.Apply(ctx, actor, func(tx *access.Tx) error {
		if _, err := c.open(ctx, tx.Scope, id, access.ManageAutomation); err != nil {
			return err
		}
		tx.Audit(c.noun+".delete", access.Kind(c.noun).Ref(id))
		_, err := tx.Exec(ctx, `DELETE FROM `+c.table+` WHERE id = $1`, id)
		return err
	})
}
