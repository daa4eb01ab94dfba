// Package tag counts the tags on the notes that a user reads, and keeps each user's colours for them.
package tag

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/seal"
)

// Service is everything that can be done with tags, apart from putting them on notes.
type Service struct {
	Access  *access.Engine
	Cursors *seal.Box
}

// Tag is a tag as one user sees it.
type Tag struct {
	Name  string  `json:"name"`
	Color *string `json:"color"`
	Count int     `json:"count"`
}

// Style is a request to colour a tag.
type Style struct {
	Color field.Clearable `json:"color" doc:"Such as #3b82f6; null for none"`
}

// List returns the tags on the notes that the actor reads, by name.
func (svc *Service) List(ctx context.Context, actor access.Actor, request page.Request) (page.List[Tag], error) {
	listing := page.Of(svc.Cursors, "tags", request, func(t Tag) string { return t.Name })
	return access.List(ctx, svc.Access, actor, listing, func(s *access.Scope, pager page.Pager[string]) ([]Tag, error) {
		return count(ctx, s, `tag > @name COLLATE "C"`, pager.After, pager.Fetch())
	})
}

// SetStyle sets the actor's own colour for any name, in use or not.
func (svc *Service) SetStyle(ctx context.Context, actor access.Actor, name string, style Style) (Tag, error) {
	if !style.Color.Sent {
		return Tag{}, fault.Field("color", "is required")
	}
	if err := cmp.Or(field.Text("name", name, note.MaxTag), field.Color("color", style.Color.Value)); err != nil {
		return Tag{}, err
	}
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Tag, error) {
		_, err := tx.Exec(ctx, `
			INSERT INTO tag_colors (user_id, name, color) VALUES ($1, $2, $3) ON CONFLICT (user_id, name) DO UPDATE
			SET color = $3`,
			actor.UserID, name, style.Color.Value)
		if err != nil {
			return Tag{}, err
		}
		used, err := count(ctx, tx.Scope, `tag = @name`, name, 1)
		return append(used, Tag{Name: name, Color: field.OrNil(style.Color.Value)})[0], err
	})
}

func count(ctx context.Context, s *access.Scope, where, name string, limit int) ([]Tag, error) {
	filter, err := s.Readable(ctx)
	if err != nil {
		return nil, err
	}
	return db.All(ctx, s, pgx.RowToStructByPos[Tag], `
		SELECT tag, (SELECT nullif(color, '') FROM tag_colors WHERE user_id = @user AND name = tag), count(*)
		FROM nodes n JOIN notes c ON c.key = n.key, unnest(c.tags) tag
		WHERE `+filter.Finding("n")+` AND `+where+` GROUP BY tag ORDER BY tag COLLATE "C" LIMIT @limit`,
		db.Replan, filter.Args(pgx.NamedArgs{"user": s.Actor.UserID, "name": name, "limit": limit}))
}
