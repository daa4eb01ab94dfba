package tree

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
)

// decideEvery bounds how many whole nodes are in memory.
const decideEvery = 2000

// Handle is a node's key and id.
type Handle struct {
	Key int64
	ID  string
}

// Holding returns up to limit notes that the actor reads and holds a permission on, in order of key.
func Holding(
	ctx context.Context, s *access.Scope, permission access.Permission, after int64, limit int,
) (held []Handle, _ error) {
	filter, err := s.Readable(ctx)
	if err != nil {
		return nil, err
	}
	// A short page is found sooner by walking in order of key, and so are the later pages of one who reads so much.
	const longPage = 1000
	if permission == access.Read && after == 0 && limit > longPage {
		if all, err := allIfFewer(ctx, s, filter, limit); err != nil || all != nil {
			return all, err
		}
	}
	for batch := limit; len(held) < limit; batch = max(batch, 5000) {
		columns, scan := Columns, scanAllowed
		if permission == access.Read {
			columns, scan = `n.key, n.ref`, scanAll
		}
		rows, err := s.Query(ctx, `SELECT `+columns+` FROM nodes n WHERE n.kind = 'note' AND n.key > @after AND `+
			filter.Finding("n")+` ORDER BY n.key LIMIT @batch`,
			db.Replan, filter.Args(pgx.NamedArgs{"after": after, "batch": batch}))
		if err != nil {
			return nil, err
		}
		if after, err = scan(ctx, s, rows, permission, &held); err != nil {
			return nil, err
		}
		if rows.CommandTag().RowsAffected() < int64(batch) {
			break
		}
	}
	return held[:min(len(held), limit)], nil
}

// allIfFewer returns all notes that pass a filter, or nil if it cannot tell that they are fewer than limit.
func allIfFewer(ctx context.Context, s *access.Scope, filter access.Filter, limit int) ([]Handle, error) {
	if !filter.HasFewEntries() {
		return nil, nil
	}
	// One row costs less to send and to read than many.
	const inIndexOrder = `ORDER BY NOT is_pinned, sort_order, key LIMIT @limit`
	var keys []int64
	var refs string
	err := s.QueryRow(ctx, `
		SELECT array_agg(key), coalesce(string_agg(ref, ' '), '') FROM (
			SELECT n.* FROM `+filter.Heirs("key, ref", "true", inIndexOrder)+` LIMIT @limit) found`,
		filter.Args(pgx.NamedArgs{"limit": limit})).Scan(&keys, &refs)
	if err != nil || len(keys) == limit {
		return nil, err
	}
	all := make([]Handle, 0, len(keys))
	for ref := range strings.FieldsSeq(refs) {
		all = append(all, Handle{keys[len(all)], ref[len(access.Note)+1:]})
	}
	slices.SortFunc(all, func(a, b Handle) int { return cmp.Compare(a.Key, b.Key) })
	return all, nil
}

func scanAll(
	_ context.Context, _ *access.Scope, rows pgx.Rows, _ access.Permission, held *[]Handle,
) (key int64, err error) {
	var ref string
	_, err = pgx.ForEachRow(rows, []any{&key, &ref}, func() error {
		*held = append(*held, Handle{key, access.Ref(ref).ID()})
		return nil
	})
	return key, err
}

// scanAllowed asks while the rows stream in.
// Asking leaves the transaction's connection alone once the entry points are known.
func scanAllowed(
	ctx context.Context, s *access.Scope, rows pgx.Rows, permission access.Permission, held *[]Handle,
) (int64, error) {
	var node access.Node
	var undecided []access.Node
	decide := func() error {
		allowed, err := s.Allowed(ctx, undecided, permission)
		for i, isAllowed := range allowed {
			if isAllowed {
				*held = append(*held, Handle{undecided[i].Key, undecided[i].Ref.ID()})
			}
		}
		undecided = undecided[:0]
		return err
	}
	_, err := pgx.ForEachRow(rows, node.Fields(), func() error {
		undecided = append(undecided, node)
		if len(undecided) < decideEvery {
			return nil
		}
		return decide()
	})
	if err != nil {
		return 0, err
	}
	return node.Key, decide()
}
