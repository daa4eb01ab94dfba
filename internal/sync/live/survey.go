package live

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
)

// survey is what one snapshot says of some peers and of their notes. It asks SpiceDB nothing.
type survey struct {
	now time.Time
	// notes lacks those that are in the trash or erased.
	notes          map[int64]surveyedNote
	accessVersions map[*Peer]int64
}

type surveyedNote struct {
	Key, Version int64
	Lineage      []int64
}

func takeSurvey(ctx context.Context, engine *access.Engine, peers []*Peer) (survey, error) {
	var keys []int64
	var actors []access.Actor
	for _, p := range peers {
		keys, actors = append(keys, p.room.node.Key), append(actors, p.actor)
	}
	return access.Query(ctx, engine, access.Actor{}, func(s *access.Scope) (survey, error) {
		notes, err := db.All(ctx, s, pgx.RowToStructByPos[surveyedNote],
			`SELECT key, version, lineage FROM nodes JOIN notes USING (key) WHERE key = ANY($1) AND trashed_with IS NULL`, keys)
		if err != nil {
			return survey{}, err
		}
		found := survey{s.Now, db.ByKey(notes, func(n surveyedNote) int64 { return n.Key }), map[*Peer]int64{}}
		versions, err := s.VersionsOf(ctx, actors)
		for i, version := range versions {
			found.accessVersions[peers[i]] = version
		}
		return found, err
	})
}

// admits reports whether what SpiceDB last said of a peer still holds, and lets them read their note.
func (s survey) admits(p *Peer) bool {
	reach := p.reach.Load()
	return !p.hasExpired(s.now) && s.accessVersions[p] == reach.Version() && reach.Enters(s.notes[p.room.node.Key].Lineage)
}
