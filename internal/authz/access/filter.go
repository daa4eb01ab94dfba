package access

import (
	"context"
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
)

// Filter is the one SQL condition by which lists and sync keep to what the actor may read.
type Filter struct {
	entries []int64
	// IsSparse is a hint that lists keep: the actor reads too few of all notes to walk through those.
	IsSparse *atomic.Bool
}

// Readable returns the actor's filter.
func (s *Scope) Readable(ctx context.Context) (Filter, error) {
	s.rely()
	entries, err := s.entryPoints(ctx)
	if err != nil {
		return Filter{}, err
	}
	return Filter{entries.keys, entries.isSparse}, nil
}

// Browsing is Readable together with all that inherits from one node, if the actor may view that.
// It is how a public notebook or an open workspace is listed, for this request only.
func (s *Scope) Browsing(ctx context.Context, node Node) (Filter, error) {
	filter, err := s.Readable(ctx)
	if err != nil {
		return Filter{}, err
	}
	mayView, err := s.Holds(ctx, node, View)
	if i, isEntry := slices.BinarySearch(filter.entries, node.Key); mayView && !isEntry {
		filter.entries = slices.Insert(slices.Clone(filter.entries), i, node.Key)
	}
	return filter, err
}

// InheritingFrom is the filter of what everyone who reads a node may read, whoever they are.
func InheritingFrom(node Node) Filter { return Filter{entries: []int64{node.Key}} }

// SQL is true for the rows of nodes, under that alias, that the actor may read and that are not in the trash.
// It tests rows that the query finds by other means, at a cost that hardly grows with the entry points.
// Run it with Args.
func (f Filter) SQL(alias string) string {
	return `(` + alias + `.trashed_with IS NULL AND ` + f.holdsEntry(alias+".lineage") + `)`
}

// Finding is SQL for a query that has no other means: it finds the rows through an index.
// Run it with db.Replan and Args.
func (f Filter) Finding(alias string) string {
	// The overlap operator leaves the planner a choice, but it compares each row with every entry point.
	const severalEntries = 128
	if len(f.entries) <= severalEntries {
		return fmt.Sprintf(`(%[1]s.trashed_with IS NULL AND %[1]s.lineage && @entries::bigint[])`, alias)
	}
	return fmt.Sprintf(`(%[1]s.trashed_with IS NULL AND %[1]s.key IN (
		SELECT heir.key FROM unnest(@entries::bigint[]) entry, LATERAL (SELECT key FROM nodes
			WHERE lineage @> ARRAY[entry] OFFSET 0) heir))`, alias)
}

// Heirs is the SQL for a table n of some columns of the notes that the actor reads, at a cost that does not grow with
// the rest. Of those that inherit from one root, it has only what the clause firstOfRoot leaves.
// The indexes hold key, ref, is_pinned and sort_order. Run it with Args.
func (f Filter) Heirs(columns, where, firstOfRoot string) string {
	notes := `SELECT ` + columns + ` FROM nodes n WHERE n.kind = 'note' AND n.trashed_with IS NULL AND ` + where
	return `(
			SELECT entered.* FROM unnest(@entries::bigint[]) entry,
				LATERAL (SELECT key, lineage FROM nodes WHERE key = entry OFFSET 0) entered
			WHERE NOT trim_array(lineage, 1) && @entries::bigint[]) top, LATERAL (
		(` + notes + ` AND cardinality(top.lineage) = 1 AND n.lineage[1] = top.key ` + firstOfRoot + `)
		UNION ALL
		(` + notes + ` AND cardinality(top.lineage) > 1
			AND n.lineage >= top.lineage AND n.lineage < top.lineage || 9223372036854775807 OFFSET 0)) n`
}

// HasFewEntries reports whether Heirs, which takes a step for each entry point, is worth trying.
func (f Filter) HasFewEntries() bool { return len(f.entries) <= 500 }

// Beneath is true for the nodes that have an entry point anywhere above them, private and trashed ones too.
// It finds candidates for a check, and allows nothing by itself.
func (f Filter) Beneath(alias string) string { return f.holdsEntry(alias + ".path") }

// Up to fewEntries, comparing a key with each is quickest.
const fewEntries = 24

// holdsEntry is true if an array holds an entry point. A sieve of their low bits turns most rows away. For the rest,
// width_bucket is a binary search. Unnesting costs more than either, so the first steps are spelled out.
func (f Filter) holdsEntry(keys string) string {
	const spelledOut = 8
	if len(f.entries) <= fewEntries {
		return `(` + keys + ` && @entries::bigint[]) IS TRUE`
	}
	isEntry := func(key string) string {
		return `(@entries::bigint[])[width_bucket(` + key + `, @entries::bigint[])] = ` + key
	}
	var sifted, searched strings.Builder
	for i := 1; i <= spelledOut; i++ {
		key := fmt.Sprintf("%s[%d]", keys, i)
		fmt.Fprintf(&sifted, `get_bit(@sieve::bytea, %s & @mask::bigint) = 1 OR `, key)
		fmt.Fprintf(&searched, `%s OR `, isEntry(key))
	}
	return fmt.Sprintf(`CASE WHEN %[1]s cardinality(%[3]s) > %[4]d
		THEN (%[2]s EXISTS (SELECT FROM unnest(%[3]s[%[4]d + 1:]) step WHERE %[5]s)) IS TRUE ELSE false END`,
		&sifted, &searched, keys, spelledOut, isEntry("step"))
}

// Args adds the filter's own arguments to a query's.
func (f Filter) Args(args pgx.NamedArgs) pgx.NamedArgs {
	args["entries"] = append([]int64{}, f.entries...)
	if len(f.entries) > fewEntries {
		const maxSieveBytes = 16 << 10
		sieve := make([]byte, min(16<<bits.Len(uint(len(f.entries))), maxSieveBytes))
		mask := int64(8*len(sieve) - 1)
		for _, key := range f.entries {
			sieve[key&mask/8] |= 1 << (key % 8)
		}
		args["sieve"], args["mask"] = sieve, mask
	}
	return args
}
