package explain

import (
	"cmp"
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/db"
)

// Shift is one user going from one level to another on some notes.
type Shift struct {
	UserID    string `json:"userId"`
	Username  string `json:"username"`
	NoteCount int    `json:"noteCount"`
	From      string `json:"from" enum:"none,read,write,admin"`
	To        string `json:"to" enum:"none,read,write,admin"`
}

// VisitorShift is who may view something without having been given access, before and after.
type VisitorShift struct {
	From access.Visitors `json:"from" enum:"none,signed_in,anyone"`
	To   access.Visitors `json:"to" enum:"none,signed_in,anyone"`
}

// Preview is what a change would do to the notes that its maker can read now.
type Preview struct {
	Gains    []Shift      `json:"gains" nullable:"false"`
	Losses   []Shift      `json:"losses" nullable:"false"`
	Retained []Retained   `json:"retained" nullable:"false" doc:"Those whom the change takes something from, and who still get in by other ways"`
	Visitors VisitorShift `json:"visitors" doc:"Of the note, notebook or workspace that the request names"`
}

// dryRunResult is what a preview reads while the change stands. It is compared later, when others may write again.
type dryRunResult struct {
	before, after state
	// concerned are the notes, notebooks and workspaces that the change bears on and that the actor reads,
	// from the top down.
	concerned []access.Node
	usernames map[string]string
	visitors  VisitorShift
	wording   wayWording
}

// Preview has change make its request under a context that undoes it, so it needs the same rights
// and meets the same refusals.
// target is the note, notebook or workspace that the request names, if it names one.
func (svc *Service) Preview(
	ctx context.Context, target access.Ref, change func(context.Context) error,
) (Preview, error) {
	var seen dryRunResult
	err := change(access.WithDryRun(ctx, func(r access.DryRun) (err error) {
		seen, err = readDryRun(ctx, r, target)
		return err
	}))
	if err != nil {
		return Preview{}, err
	}
	notes := slices.DeleteFunc(slices.Clone(seen.concerned), func(n access.Node) bool {
		return n.Ref.Kind() != access.Note
	})
	preview, err := compare(ctx, seen.before, seen.after, tree.Keys(notes), seen.usernames)
	if err != nil {
		return preview, err
	}
	preview.Visitors = seen.visitors
	preview.Retained, err = seen.retained(ctx, preview.Losses)
	return preview, err
}

func readDryRun(ctx context.Context, r access.DryRun, target access.Ref) (seen dryRunResult, err error) {
	if seen.visitors, err = visitorShift(ctx, r, target); err != nil {
		return seen, err
	}
	if seen.usernames, err = activeUsers(ctx, r.After, r.UserIDs); err != nil || len(seen.usernames) == 0 {
		return seen, err
	}
	if seen.concerned, err = nodesConcerned(ctx, r); err != nil {
		return seen, err
	}
	keys := tree.Keys(seen.concerned)
	if seen.before, err = loadState(ctx, r.Before, keys, r.UserIDs); err != nil {
		return seen, err
	}
	if seen.after, err = loadState(ctx, r.After, keys, r.UserIDs); err != nil {
		return seen, err
	}
	seen.wording, err = loadWayWording(ctx, r, seen)
	return seen, err
}

func visitorShift(ctx context.Context, r access.DryRun, target access.Ref) (shift VisitorShift, err error) {
	if target == "" {
		return VisitorShift{access.NoVisitors, access.NoVisitors}, nil
	}
	visitorsIn := func(s *access.Scope) (access.Visitors, error) {
		node, err := tree.Find(ctx, s, target)
		if err != nil {
			return "", err
		}
		return s.VisitorsOf(ctx, node)
	}
	if shift.From, err = visitorsIn(r.Before); err != nil {
		return shift, err
	}
	shift.To, err = visitorsIn(r.After)
	return shift, err
}

// nodesConcerned finds what lies at or beneath a changed node, or beneath one that a changed group holds anything on.
func nodesConcerned(ctx context.Context, r access.DryRun) ([]access.Node, error) {
	readable, err := r.Before.Readable(ctx)
	if err != nil {
		return nil, err
	}
	return tree.Select(ctx, r.Before, `n.key IN (
		WITH changed AS (SELECT DISTINCT ref COLLATE "C" FROM unnest(@resources::text[]) ref), roots AS (
			SELECT ref FROM changed UNION
			SELECT t.resource FROM changed, subjects_around(ref || '#member') around JOIN tuples t ON t.subject = around
			WHERE ref LIKE 'group:%')
		SELECT n.key FROM roots JOIN nodes root USING (ref), LATERAL (
			SELECT * FROM nodes WHERE path >= root.path AND path < root.path || 9223372036854775807 OFFSET 0) n
		WHERE n.kind IN ('note', 'notebook', 'workspace') AND `+readable.SQL("n")+`)
		ORDER BY cardinality(n.path), n.key`, readable.Args(pgx.NamedArgs{"resources": r.Resources}))
}

// state is some nodes with their ancestors, and what some users have to do with them.
type state struct {
	nodes  map[int64]access.Node
	edges  map[access.Ref][]access.NodeTuple
	groups access.Memberships
}

func loadState(ctx context.Context, q db.Querier, keys []int64, userIDs []string) (s state, err error) {
	nodes, err := tree.Select(ctx, q, `n.key IN (SELECT unnest(path) FROM nodes WHERE key = ANY(@keys))`,
		pgx.NamedArgs{"keys": keys})
	if err != nil {
		return s, err
	}
	s.nodes = db.ByKey(nodes, func(n access.Node) int64 { return n.Key })
	if s.edges, err = access.LoadEdges(ctx, q, tree.Keys(nodes)); err != nil {
		return s, err
	}
	s.groups, err = access.LoadMemberships(ctx, q, userIDs)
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
