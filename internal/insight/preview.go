package insight

import (
	"cmp"
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/db"
	"github.com/ambit/ambit/internal/tree"
)

// Shift is one user going from one level to another on some notes.
type Shift struct {
	UserID    string `json:"userId"`
	Username  string `json:"username"`
	NoteCount int    `json:"noteCount"`
	From      string `json:"from" enum:"none,read,write,admin"`
	To        string `json:"to" enum:"none,read,write,admin"`
}

// Preview is what a change would do to the notes that its maker can read now.
type Preview struct {
	Gains  []Shift `json:"gains" nullable:"false"`
	Losses []Shift `json:"losses" nullable:"false"`
}

// Preview has change make its request under a context that undoes it, so it needs the same rights and meets the same refusals.
func (svc *Service) Preview(ctx context.Context, change func(context.Context) error) (Preview, error) {
	var before, after state
	var notes []int64
	var names map[string]string
	err := change(access.Rehearsing(ctx, func(r access.Rehearsal) (err error) {
		if names, err = activeUsers(ctx, r.After, r.UserIDs); err != nil || len(names) == 0 {
			return err
		}
		if notes, err = notesConcerned(ctx, r); err != nil {
			return err
		}
		if before, err = loadState(ctx, r.Before, notes, r.UserIDs); err != nil {
			return err
		}
		after, err = loadState(ctx, r.After, notes, r.UserIDs)
		return err
	}))
	if err != nil {
		return Preview{}, err
	}
	// The gate is open again by now.
	return compare(ctx, before, after, notes, names)
}

// notesConcerned finds the notes at or beneath a changed node, or beneath one that a changed group holds anything on.
func notesConcerned(ctx context.Context, r access.Rehearsal) ([]int64, error) {
	return db.All(ctx, r.Before, pgx.RowTo[int64], `
		WITH changed AS (SELECT DISTINCT ref COLLATE "C" FROM unnest(@resources::text[]) ref), roots AS (
			SELECT ref FROM changed UNION
			SELECT t.resource FROM changed, subjects_around(ref || '#member') around JOIN tuples t ON t.subject = around WHERE ref LIKE 'group:%')
		SELECT DISTINCT n.key FROM roots JOIN nodes root USING (ref), LATERAL (
			SELECT * FROM nodes WHERE path >= root.path AND path < root.path || 9223372036854775807 OFFSET 0) n
		WHERE n.kind = 'note' AND `+r.Readable.SQL("n"), db.Replan, r.Readable.Args(pgx.NamedArgs{"resources": r.Resources}))
}

// state is some notes with their ancestors, and what some users have to do with them.
type state struct {
	nodes  map[int64]access.Node
	ties   map[access.Ref][]nodeTuple
	groups memberships
}

func loadState(ctx context.Context, q db.Querier, notes []int64, userIDs []string) (s state, err error) {
	nodes, err := tree.Select(ctx, q, `n.key IN (SELECT unnest(path) FROM nodes WHERE key = ANY(@notes))`, pgx.NamedArgs{"notes": notes})
	if err != nil {
		return s, err
	}
	s.nodes = db.ByKey(nodes, func(n access.Node) int64 { return n.Key })
	if s.ties, err = loadTies(ctx, q, tree.Keys(nodes)); err != nil {
		return s, err
	}
	s.groups, err = loadMemberships(ctx, q, userIDs)
	return s, err
}

func previewOf(counts map[Shift]int, names map[string]string) (p Preview) {
	for shift, notes := range counts {
		shift.Username, shift.NoteCount = names[shift.UserID], notes
		if rise := slices.Index(levelNames, shift.To) - slices.Index(levelNames, shift.From); notes > 0 && rise > 0 {
			p.Gains = append(p.Gains, shift)
		} else if notes > 0 && rise < 0 {
			p.Losses = append(p.Losses, shift)
		}
	}
	for _, shifts := range [][]Shift{p.Gains, p.Losses} {
		slices.SortFunc(shifts, func(a, b Shift) int {
			return cmp.Or(cmp.Compare(a.Username, b.Username), cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
		})
	}
	return p
}
