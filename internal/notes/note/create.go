package note

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/notes/canvas/layout"
	"github.com/ambit/ambit/internal/notes/sharing"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Create is for those who hold add_child on the parent.
func (svc *Service) Create(ctx context.Context, actor access.Actor, draft Draft) (Note, error) {
	return access.Edit(ctx, svc.Access, actor, func(tx *access.Tx) (Note, error) {
		parent, err := draft.OpenExactly(ctx, tx.Scope)
		if err != nil {
			return Note{}, err
		}
		return CreateUnder(ctx, tx, parent, draft)
	})
}

// CreateUnder creates a note under a parent on which the caller has checked add_child.
func CreateUnder(ctx context.Context, tx *access.Tx, parent access.Node, draft Draft) (Note, error) {
	key, err := synclog.NewKey(ctx, tx)
	if err != nil {
		return Note{}, err
	}
	node, body, err := plan(tx.Actor, key, parent, draft)
	if err != nil {
		return Note{}, err
	}
	if err := store(ctx, tx, []access.Node{node}, []Body{body}, []Draft{draft}); err != nil {
		return Note{}, err
	}
	if field.OrZero(draft.IsPrivate) {
		err = sharing.MakeNewPrivate(ctx, tx, node)
	} else {
		err = layout.PlaceNew(ctx, tx, node)
	}
	if err != nil {
		return Note{}, err
	}
	return load(ctx, tx, node.Key)
}

// CreateLeading creates the first drafts, which must have ids, up to one that might be refused or is private,
// and returns their keys.
// A draft may name an earlier one as its parent, if SpiceDB has already answered for the shape that
// the earlier one will have.
func CreateLeading(ctx context.Context, tx *access.Tx, drafts []Draft) ([]int64, error) {
	ids := make([]string, len(drafts))
	for i, draft := range drafts {
		ids[i] = draft.ID
	}
	taken, err := synclog.Taken(ctx, tx, tree.EntityName(access.Note), ids)
	if err != nil {
		return nil, err
	}
	keys, err := synclog.NewKeys(ctx, tx, len(drafts))
	if err != nil {
		return nil, err
	}
	var nodes []access.Node
	var bodies []Body
	parents := parentFinder{scope: tx.Scope, known: map[access.Ref]access.Node{}}
	for i, draft := range drafts {
		parent, mayAdd, err := parents.open(ctx, draft.Place)
		if err != nil {
			return nil, err
		}
		node, body, refusal := plan(tx.Actor, keys[i], parent, draft)
		_, isRepeat := parents.known[node.Ref]
		if !mayAdd || refusal != nil || isRepeat || slices.Contains(taken, draft.ID) || field.OrZero(draft.IsPrivate) {
			break
		}
		nodes = append(nodes, node)
		bodies = append(bodies, body)
		parents.known[node.Ref] = node
	}
	if len(nodes) == 0 {
		return nil, nil
	}
	if err := store(ctx, tx, nodes, bodies, drafts[:len(nodes)]); err != nil {
		return nil, err
	}
	return keys[:len(nodes)], layout.PlaceNew(ctx, tx, nodes...)
}

// parentFinder opens each stored parent once, and knows the planned ones too.
type parentFinder struct {
	scope *access.Scope
	known map[access.Ref]access.Node
}

func (f parentFinder) open(ctx context.Context, place Place) (parent access.Node, mayAdd bool, err error) {
	if parent, isKnown := f.known[place.parent(f.scope.Actor)]; isKnown {
		return parent, len(f.scope.Known(parent, access.AddChild)) == 1, nil
	}
	parent, err = place.Open(ctx, f.scope)
	if fault.IsRefusal(err) {
		return parent, false, nil
	}
	f.known[parent.Ref] = parent
	return parent, true, err
}

func plan(author access.Actor, key int64, parent access.Node, draft Draft) (node access.Node, body Body, err error) {
	if draft.ID == "accessible" {
		return node, body, fault.Field("id", "is the name of a route")
	}
	if body, err = draft.applyTo(Body{Type: Plain, Tags: []string{}}); err != nil {
		return node, body, err
	}
	node, err = tree.Plan(author, key, access.Note, draft.ID, parent)
	return node, body, err
}

// store writes planned notes with one statement for each table. Their text is parsed while the tree's rows go in.
func store(ctx context.Context, tx *access.Tx, nodes []access.Node, bodies []Body, drafts []Draft) error {
	plains := make([]*string, len(bodies))
	vectors := make([][]string, len(bodies))
	var parsing sync.WaitGroup
	defer parsing.Wait()
	workers := min(len(bodies), runtime.GOMAXPROCS(0))
	for worker := range workers {
		parsing.Go(func() {
			for i := worker; i < len(bodies); i += workers {
				plains[i] = bodies[i].plain()
				vectors[i] = bodies[i].vectors(plains[i])
			}
		})
	}
	var bytes []int
	var titles, contents, types, urls, tags []string
	var pins []bool
	var orders []float64
	var created, updated []time.Time
	for i, b := range bodies {
		created = append(created, cmp.Or(drafts[i].Dates.Created, tx.Now))
		updated = append(updated, cmp.Or(drafts[i].Dates.Updated, tx.Now))
		// Lists of different lengths cannot travel as one array of arrays.
		encoded, err := json.Marshal(b.Tags)
		if err != nil {
			return err
		}
		bytes = append(bytes, b.bytes())
		titles = append(titles, b.Title)
		contents = append(contents, b.Content)
		types = append(types, string(b.Type))
		urls = append(urls, field.OrZero(b.URL))
		tags = append(tags, string(encoded))
		pins = append(pins, b.IsPinned)
		orders = append(orders, b.SortOrder)
	}
	if err := tree.AddPlanned(ctx, tx, nodes, bytes); err != nil {
		return err
	}
	parsing.Wait()

	var batch pgx.Batch
	keys := tree.Keys(nodes)
	batch.Queue(`
		INSERT INTO notes (key, title, content, content_plain, type, url, tags, is_pinned, sort_order, version,
			last_revision, edited_by, created_at, updated_at)
		SELECT key, title, content, plain, type, url, ARRAY(SELECT json_array_elements_text(tags::json)), is_pinned,
			sort_order, 1, 1, $10, created, updated
		FROM unnest($1::bigint[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[], $7::text[], $8::bool[],
			$9::float8[], $11::timestamptz[], $12::timestamptz[])
			n (key, title, content, plain, type, url, tags, is_pinned, sort_order, created, updated)`,
		keys, titles, contents, plains, types, urls, tags, pins, orders, tx.Actor.UserID, created, updated)
	var partKeys, ordered []int64
	for i, key := range keys {
		partKeys = append(partKeys, slices.Repeat([]int64{key}, len(vectors[i]))...)
		if !bodies[i].hasOrderOf(Body{}) {
			ordered = append(ordered, key)
		}
	}
	batch.Queue(`INSERT INTO search_parts (note_key, words) SELECT key, words::tsvector
		FROM unnest($1::bigint[], $2::text[]) p (key, words)`,
		partKeys, slices.Concat(vectors...))
	if len(ordered) > 0 {
		batch.Queue(copyOrder, ordered)
	}
	return tx.SendBatch(ctx, &batch).Close()
}
