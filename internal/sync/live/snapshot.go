package live

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
)

// snapshot is what one snapshot says of some peers and of their notes. It asks SpiceDB nothing.
type snapshot struct {
	now time.Time
	// notes lacks those that are in the trash or erased.
	notes          map[int64]snapshotNote
	accessVersions map[*Peer]int64
}

type snapshotNote struct {
	Key, Version int64
	Lineage      []int64
}

// sighting is a room's request for a snapshot.
type sighting struct {
	peers []*Peer
	found snapshot
}

// snapshot returns one that was taken after the call. Rooms that ask at the same moment share it.
func (h *Hub) snapshot(peers []*Peer) (snapshot, error) {
	asked := &sighting{peers: peers}
	err := h.sightings.Do(asked, func(all []*sighting) error {
		ctx, cancel := context.WithTimeout(context.Background(), roundTimeout)
		defer cancel()
		var peers []*Peer
		for _, s := range all {
			peers = append(peers, s.peers...)
		}
		found, err := takeSnapshot(ctx, h.access, peers)
		for _, s := range all {
			s.found = found
		}
		return err
	})
	return asked.found, err
}

func takeSnapshot(ctx context.Context, engine *access.Engine, peers []*Peer) (snapshot, error) {
	var keys []int64
	var actors []access.Actor
	for _, p := range peers {
		keys = append(keys, p.room.node.Key)
		actors = append(actors, p.actor)
	}
	return access.Query(ctx, engine, access.Actor{}, func(s *access.Scope) (snapshot, error) {
		notes, err := db.All(ctx, s, pgx.RowToStructByPos[snapshotNote],
			`SELECT found.* FROM unnest($1::bigint[]) wanted, LATERAL (
				SELECT key, version, lineage FROM nodes JOIN notes USING (key)
				WHERE key = wanted AND trashed_with IS NULL OFFSET 0) found`, slices.Compact(keys))
		if err != nil {
			return snapshot{}, err
		}
		found := snapshot{s.Now, db.ByKey(notes, func(n snapshotNote) int64 { return n.Key }), map[*Peer]int64{}}
		versions, err := s.VersionsOf(ctx, actors)
		for i, version := range versions {
			found.accessVersions[peers[i]] = version
		}
		return found, err
	})
}

// admits reports whether what SpiceDB last said of a peer still holds, and lets them read their note.
func (s snapshot) admits(p *Peer) bool {
	entrySet := p.entrySet.Load()
	return !p.hasExpired(s.now) && s.accessVersions[p] == entrySet.Version() &&
		entrySet.Enters(s.notes[p.room.node.Key].Lineage)
}
