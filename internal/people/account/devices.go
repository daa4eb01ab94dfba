package account

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/page"
)

const maxUserAgentBytes = 400

// Client is where a request came from.
type Client struct {
	Address   string
	UserAgent string
}

func (c Client) storableAgent() string {
	return strings.ToValidUTF8(c.UserAgent[:min(len(c.UserAgent), maxUserAgentBytes)], "")
}

// Device is a session, as its user sees it.
type Device struct {
	ID         string    `json:"id"`
	Device     string    `json:"device" doc:"A guess from userAgent"`
	Address    string    `json:"address" doc:"Where it signed in from"`
	UserAgent  string    `json:"userAgent"`
	CreatedAt  time.Time `json:"createdAt"`
	LastUsedAt time.Time `json:"lastUsedAt"`
	IsCurrent  bool      `json:"isCurrent"`

	ordinal int64
}

// Devices returns the actor's own sessions, oldest first.
func (svc *Service) Devices(ctx context.Context, actor access.Actor, request page.Request) (page.List[Device], error) {
	scan := func(row pgx.CollectableRow) (d Device, err error) {
		err = row.Scan(&d.ID, &d.Address, &d.UserAgent, &d.CreatedAt, &d.LastUsedAt, &d.ordinal)
		d.Device = deviceOf(d.UserAgent)
		d.IsCurrent = d.ID == actor.SessionID
		return d, err
	}
	listing := page.Of(svc.Cursors, "sessions", request, func(d Device) int64 { return d.ordinal })
	return listing.Read(func(pager page.Pager[int64]) ([]Device, error) {
		return db.All(ctx, svc.Access.Pool, scan, `
			SELECT id, address, user_agent, created_at, last_used_at, ordinal FROM sessions
			WHERE user_id = $1 AND expires_at > $2 AND ordinal > $3
			ORDER BY ordinal LIMIT $4`, actor.UserID, svc.Access.Now(), pager.After, pager.Fetch())
	})
}

// deviceOf names a browser's platform. Android also calls itself Linux, and iOS mentions Mac OS, so the order counts.
func deviceOf(userAgent string) string {
	for _, platform := range []string{"iPhone", "iPad", "Android", "Windows", "Macintosh", "Linux"} {
		if strings.Contains(userAgent, platform) {
			return platform
		}
	}
	program, _, _ := strings.Cut(userAgent, "/")
	return cmp.Or(program, "unknown")
}

// Logout ends the actor's session.
func (svc *Service) Logout(ctx context.Context, actor access.Actor) error {
	if err := requireSession(actor, "sign out: revoke it instead"); err != nil || actor.SessionID == "" {
		return err
	}
	return svc.EndSession(ctx, actor, actor.SessionID)
}

// EndSession ends one of the actor's own sessions.
func (svc *Service) EndSession(ctx context.Context, actor access.Actor, id string) error {
	if err := actor.RequireFullKey(); err != nil {
		return err
	}
	return svc.Access.EndCredentials(ctx, actor, func(tx *access.Tx) error {
		tx.Audit("auth.logout", actor.Subject(), "sessionId", id)
		_, err := db.One(ctx, tx, pgx.RowTo[string], fault.Missing("session"),
			`DELETE FROM sessions WHERE id = $1 AND user_id = $2 RETURNING id`, id, actor.UserID)
		return err
	})
}

// EndAllSessions ends every session of the actor, this one included.
func (svc *Service) EndAllSessions(ctx context.Context, actor access.Actor) error {
	if err := actor.RequireFullKey(); err != nil {
		return err
	}
	return svc.Access.EndCredentials(ctx, actor, func(tx *access.Tx) error {
		tx.Audit("auth.logout", actor.Subject())
		return endSessions(ctx, tx, actor.UserID)
	})
}
