package access

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
)

// Most changes of access concern one node. Each user's access_trail names that node for their latest versions,
// so that what is known of an earlier version needs asking again only there.
const maxChangedNodes = 32

// advanceVersions runs last. Groups may be expanded as they are now, since whoever left one
// in this transaction was the subject of a deleted tuple and is touched on their own account.
func (tx *Tx) advanceVersions(ctx context.Context) (map[string]int64, error) {
	var subjects, resources []Ref
	for _, t := range tx.Changes() {
		subjects = append(subjects, t.Subject)
		resources = append(resources, t.Resource)
	}
	// A group is no node, and a role on the instance bears on every team.
	var focus Ref
	resources = slices.Compact(resources)
	if len(resources) == 1 && resources[0] != Instance {
		focus = resources[0]
	}
	rows, err := tx.Query(ctx, `
		UPDATE users SET access_version = access_version + 1,
			access_trail = coalesce((SELECT key FROM nodes WHERE ref = $2), 0) || access_trail[:$3]
		-- In order, since changes elsewhere may advance some of the same.
		WHERE id = ANY(ARRAY(
			SELECT id FROM users WHERE id = ANY(ARRAY(SELECT users_within($1))) ORDER BY id FOR NO KEY UPDATE))
		RETURNING id, access_version`, subjects, focus, maxChangedNodes-1)
	if err != nil {
		return nil, err
	}
	versions := map[string]int64{}
	var userID string
	var version int64
	_, err = pgx.ForEachRow(rows, []any{&userID, &version}, func() error { versions[userID] = version; return nil })
	return versions, err
}

// queueCount tells readers that asked SpiceDB meanwhile that their answers may not fit their rows.
func (tx *Tx) queueCount(last *pgx.Batch) {
	if tx.mode != changingLocally {
		last.Queue(`UPDATE access_gate SET changes = changes + 1`)
		return
	}
	last.Queue(`
		INSERT INTO node_changes (key) SELECT top FROM unnest($1::bigint[]) top
		WHERE (SELECT true FROM nodes WHERE key = top)
		ON CONFLICT (key) DO UPDATE SET changes = node_changes.changes + 1`, tx.claimedKeys())
}

// ChangedNode is a node at which the actor's access changed. Ref is empty if it has been erased since.
type ChangedNode struct {
	Key int64
	Ref Ref
}

// ChangedNodesSince returns the nodes at which the actor's access changed after a version,
// or none if it may have changed anywhere.
func (s *Scope) ChangedNodesSince(ctx context.Context, version int64) ([]ChangedNode, error) {
	if behind := s.Version - version; behind < 1 || behind > maxChangedNodes {
		return nil, nil
	}
	return db.All(ctx, s, pgx.RowToStructByPos[ChangedNode], `
		SELECT DISTINCT step, coalesce((SELECT ref FROM nodes WHERE key = step), '')
		FROM users, unnest(access_trail[:$2]) step
		WHERE id = $1 AND cardinality(access_trail) >= $2 AND 0 <> ALL(access_trail[:$2])`,
		s.Actor.UserID, s.Version-version)
}
