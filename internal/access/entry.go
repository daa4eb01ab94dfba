package access

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/maypok86/otter/v2"
	"golang.org/x/sync/errgroup"

	"github.com/ambit/ambit/internal/db"
)

// entryLookups find where a user's access starts. Reading flows down from there and nothing stops it.
var entryLookups = []struct {
	kind       Kind
	permission Permission
}{
	{Home, Read}, {Workspace, Read}, {Notebook, "enter"}, {Note, "enter"},
	{Instance.Kind(), Administer}, {Team, "lead"}, {Task, "enter"},
}

// entryPoints are the sorted keys of the nodes at which one user enters, as of one access version.
type entryPoints struct {
	version int64
	keys    []int64
}

func (p *entryPoints) has(key int64) bool {
	_, found := slices.BinarySearch(p.keys, key)
	return found
}

func newEntryCache() *otter.Cache[string, *entryPoints] {
	return otter.Must(&otter.Options[string, *entryPoints]{
		MaximumWeight: 32 << 20,
		Weigher:       func(_ string, p *entryPoints) uint32 { return uint32(128 + 8*len(p.keys)) },
	})
}

func (s *Scope) entryPoints(ctx context.Context) (*entryPoints, error) {
	if s.wroteTuples {
		return nil, errAskedAfterWriting
	}
	if s.entries != nil {
		return s.entries, nil
	}
	if s.Actor.UserID == "" {
		return &entryPoints{}, nil
	}
	entries, ok := s.engine.entries.GetIfPresent(s.Actor.UserID)
	if !ok || entries.version != s.Version {
		keys, err := s.lookUpEntryPoints(ctx)
		if err != nil {
			return nil, err
		}
		entries = &entryPoints{version: s.Version, keys: keys}
		s.engine.entries.Set(s.Actor.UserID, entries)
	}
	s.entries = entries
	return entries, nil
}

func (s *Scope) lookUpEntryPoints(ctx context.Context) ([]int64, error) {
	found := make([][]Ref, len(entryLookups))
	lookUp := func(token string) error {
		lookups, ctx := errgroup.WithContext(ctx)
		for i, lookup := range entryLookups {
			lookups.Go(func() error {
				ids, err := s.engine.client.lookup(ctx, token, lookup.kind, lookup.permission, s.Actor.Subject())
				for _, id := range ids {
					found[i] = append(found[i], lookup.kind.Ref(id))
				}
				return err
			})
		}
		return lookups.Wait()
	}
	if err := s.ask(ctx, lookUp, s.Version, `SELECT access_version FROM users WHERE id = $1`, s.Actor.UserID); err != nil {
		return nil, err
	}
	return db.All(ctx, s, pgx.RowTo[int64], `SELECT key FROM nodes WHERE ref = ANY($1) ORDER BY key`, db.Replan, slices.Concat(found...))
}

// Filter is the one SQL condition by which lists and sync keep to what the actor may read.
type Filter struct{ entries []int64 }

// Readable returns the actor's filter.
func (s *Scope) Readable(ctx context.Context) (Filter, error) {
	entries, err := s.entryPoints(ctx)
	if err != nil {
		return Filter{}, err
	}
	return Filter{entries.keys}, nil
}

// Browsing is Readable together with all that inherits from one node, if the actor may view that.
// It is how a public notebook or an open workspace is listed, for this request only.
func (s *Scope) Browsing(ctx context.Context, node Node) (Filter, error) {
	filter, err := s.Readable(ctx)
	if err != nil {
		return Filter{}, err
	}
	mayView, err := s.Holds(ctx, node, View)
	if mayView {
		filter.entries = append(slices.Clip(filter.entries), node.Key)
	}
	return filter, err
}

// InheritingFrom is the filter of what everyone who reads a node may read, whoever they are.
func InheritingFrom(node Node) Filter { return Filter{[]int64{node.Key}} }

// Beneath is true for the nodes that have an entry point anywhere above them, private and trashed ones too.
// It finds candidates for a check, and allows nothing by itself.
func (f Filter) Beneath(alias string) string { return overlapsEntries(alias + ".path") }

func overlapsEntries(keys string) string {
	return `EXISTS (SELECT FROM unnest(` + keys + `) step WHERE step = ANY(@entries::bigint[]))`
}

// SQL is true for the rows of nodes, under that alias, that the actor may read and that are not in the trash.
// Run it with db.Replan and Args.
func (f Filter) SQL(alias string) string {
	// The overlap operator can use the index, but it compares each row with every entry point. ANY hashes them.
	const fewEntries = 64
	if len(f.entries) <= fewEntries {
		return fmt.Sprintf(`(%[1]s.lineage && @entries::bigint[] AND %[1]s.trashed_with IS NULL)`, alias)
	}
	return fmt.Sprintf(`(%s AND %s.trashed_with IS NULL)`, overlapsEntries(alias+".lineage"), alias)
}

// Args adds the filter's own argument to a query's.
func (f Filter) Args(args pgx.NamedArgs) pgx.NamedArgs {
	args["entries"] = append([]int64{}, f.entries...)
	return args
}
