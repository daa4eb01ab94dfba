// Package notification keeps each user's inbox.
// A notification holds ids only: what it says is read, and checked, when it is shown.
package notification

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
	"github.com/ambit/ambit/internal/platform/seal"
)

// Sent is the event of a new notification, whose id it shares.
const Sent access.EventType = "notification"

const keptFor = 90 * 24 * time.Hour

// Type says why someone is told.
type Type string

// The types.
const (
	Share       Type = "share"
	Assignment  Type = "assignment"
	WatchedTask Type = "watched_task"
)

// preferenceOf names the member of preferences.notifications that turns each type off.
var preferenceOf = map[Type]string{Share: "shares", Assignment: "assignments", WatchedTask: "watchedTasks"}

// Service is the inbox.
type Service struct {
	Access  *access.Engine
	Cursors *seal.Box
}

// Notification tells a user of something that another did.
type Notification struct {
	ID        string     `json:"id"`
	Type      Type       `json:"type" enum:"share,assignment,watched_task"`
	Resource  access.Ref `json:"resource" doc:"note:ID, notebook:ID, workspace:ID or task:ID"`
	Title     string     `json:"title" doc:"The resource's, as it is now"`
	ActorID   *string    `json:"actorId"`
	ActorName *string    `json:"actorName"`
	CreatedAt time.Time  `json:"createdAt"`
	ReadAt    *time.Time `json:"readAt"`
	Ordinal   int64      `json:"-" hidden:"true"`
}

const selection = `i.id, i.type, n.ref, coalesce(c.title, b.title, w.name, t.title), i.actor_id, u.username,
		i.created_at, i.read_at, i.ordinal
	FROM notifications i JOIN nodes n ON n.key = i.node_key LEFT JOIN users u ON u.id = i.actor_id
	LEFT JOIN notes c USING (key) LEFT JOIN notebooks b USING (key) LEFT JOIN workspaces w USING (key)
	LEFT JOIN tasks t USING (key)`

// Send notifies the users whom the subjects stand for, but for the actor and those whose preferences say not to.
func Send(ctx context.Context, tx *access.Tx, kind Type, about access.Node, subjects ...access.Ref) error {
	if len(subjects) == 0 {
		return nil
	}
	id := field.NewID()
	told, err := db.All(ctx, tx, pgx.RowTo[string], `
		INSERT INTO notifications (id, user_id, type, node_key, actor_id, created_at)
		SELECT $1, id, $2, $3, nullif($4, ''), $5 FROM users
		WHERE id = ANY(ARRAY(SELECT users_within($6))) AND id <> $4 AND is_active
			AND coalesce(preferences -> 'notifications' ->> $7::text, preferences ->> 'notifications', '') <> 'false'
		RETURNING user_id`, id, kind, about.Key, tx.Actor.UserID, tx.Now, subjects, preferenceOf[kind])
	if len(told) > 0 {
		slices.Sort(told)
		tx.AnnounceEvent(access.Event{ID: id, Type: Sent, Subject: about.Ref, To: told})
	}
	return err
}

// Shared notifies the holders of a grant, if it is a new one.
func Shared(ctx context.Context, tx *access.Tx, node access.Node, grant access.Grant) error {
	if !grant.CreatedAt.Equal(tx.Now) {
		return nil
	}
	return Send(ctx, tx, Share, node, grant.Subject)
}

// Load returns notifications as they were sent, without asking who may see them.
func Load(ctx context.Context, q db.Querier, ids []string) ([]Notification, error) {
	found, err := db.All(ctx, q, pgx.RowToStructByPos[Notification], `
		SELECT `+selection+` WHERE (i.id, i.user_id) IN (SELECT sent, (SELECT min(user_id) FROM notifications
			WHERE id = sent) FROM unnest($1::text[]) sent)`, ids)
	for i := range found {
		found[i].ReadAt = nil
	}
	return found, err
}

func inbox(ctx context.Context, s *access.Scope, where string, args pgx.NamedArgs) ([]Notification, error) {
	filter, err := s.Readable(ctx)
	if err != nil {
		return nil, err
	}
	args["user"] = s.Actor.UserID
	return db.All(ctx, s, pgx.RowToStructByPos[Notification],
		`SELECT `+selection+` WHERE i.user_id = @user AND `+filter.SQL("n")+` AND `+where, db.Replan, filter.Args(args))
}

// List returns the actor's notifications about what they may read now, the latest first.
func (svc *Service) List(
	ctx context.Context, actor access.Actor, onlyUnread bool, request page.Request,
) (page.List[Notification], error) {
	listing := page.Of(svc.Cursors, "inbox of "+actor.UserID, request, func(n Notification) int64 { return n.Ordinal })
	return access.List(ctx, svc.Access, actor, listing,
		func(s *access.Scope, pager page.Pager[int64]) ([]Notification, error) {
			return inbox(ctx, s, `(@after::bigint = 0 OR i.ordinal < @after) AND (NOT @unread OR i.read_at IS NULL)
			ORDER BY i.ordinal DESC LIMIT @limit`,
				pgx.NamedArgs{"after": pager.After, "unread": onlyUnread, "limit": pager.Fetch()})
		})
}

// MarkRead is for a notification that List shows the actor.
func (svc *Service) MarkRead(ctx context.Context, actor access.Actor, id string) (Notification, error) {
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Notification, error) {
		_, err := tx.Exec(ctx, `UPDATE notifications SET read_at = $3
			WHERE id = $1 AND user_id = $2 AND read_at IS NULL`, id, actor.UserID, tx.Now)
		if err != nil {
			return Notification{}, err
		}
		found, err := inbox(ctx, tx.Scope, `i.id = @id`, pgx.NamedArgs{"id": id})
		if err == nil && len(found) == 0 {
			err = fault.Missing("notification")
		}
		return db.Only(found, err)
	})
}

// CleanUp deletes old notifications.
func (svc *Service) CleanUp(ctx context.Context) error {
	_, err := svc.Access.Pool.Exec(ctx, `DELETE FROM notifications WHERE created_at < $1`,
		svc.Access.Now().Add(-keptFor))
	return err
}
