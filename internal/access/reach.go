package access

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/db"
)

// Reach is what SpiceDB said of one user, kept beyond a transaction. It holds for
// a snapshot only if VersionsOf gives its version there. The zero Reach enters nothing.
type Reach struct{ entryPoints }

// Reach returns the actor's.
func (s *Scope) Reach(ctx context.Context) (Reach, error) {
	entries, err := s.entryPoints(ctx)
	if err != nil {
		return Reach{}, err
	}
	return Reach{*entries}, nil
}

// Version is the user's access version that it is of.
func (r Reach) Version() int64 { return r.version }

// Enters reports whether the user reads what has that lineage, unless it is in the trash.
func (r Reach) Enters(lineage []int64) bool { return slices.ContainsFunc(lineage, r.has) }

// versionOf is the SQL for the access version of the actor a at the time $4, or 0 if they are signed out.
const versionOf = `coalesce((
	SELECT access_version FROM users
	WHERE id = a.user_id AND is_active AND (a.session_id = '' OR EXISTS (SELECT FROM sessions WHERE id = a.session_id))
		AND (a.key_id = '' OR EXISTS (SELECT FROM api_keys WHERE id = a.key_id AND coalesce(expires_at > $4, true)))), 0)`

// VersionsOf returns each actor's access version, or 0 for one who is signed out.
func (s *Scope) VersionsOf(ctx context.Context, actors []Actor) ([]int64, error) {
	if len(actors) == 0 {
		return nil, nil
	}
	var users, sessions, keys []string
	for _, a := range actors {
		users, sessions, keys = append(users, a.UserID), append(sessions, a.SessionID), append(keys, a.KeyID)
	}
	return db.All(ctx, s, pgx.RowTo[int64], `
		SELECT `+versionOf+` FROM unnest($1::text[], $2::text[], $3::text[]) WITH ORDINALITY a (user_id, session_id, key_id, place)
		ORDER BY place`, users, sessions, keys, s.Now)
}
