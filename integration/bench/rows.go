package main

import (
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/platform/field"
)

// These queue the rows that the server would write, one statement for each table.

func queueNodes(batch *pgx.Batch, nodes []*node) {
	var keys []int64
	var refs, paths, authors, names []string
	var parents, notebooks, workspaces []*string
	for _, n := range nodes {
		var parent *string
		if n.parent != nil {
			parent = new(string(n.parent.ref))
		}
		keys = append(keys, n.key)
		refs = append(refs, string(n.ref))
		paths = append(paths, tree.Literal(n.path))
		authors = append(authors, n.authorID)
		parents = append(parents, parent)
		notebooks = append(notebooks, n.idOf(access.Notebook))
		workspaces = append(workspaces, n.idOf(access.Workspace))
		names = append(names, tree.EntityName(n.ref.Kind()))
	}
	batch.Queue(`
		INSERT INTO nodes (key, ref, parent, path, lineage, notebook_id, workspace_id, author_id)
		SELECT key, ref, parent, path::bigint[], path::bigint[], notebook, workspace, nullif(author, '')
		FROM unnest($1::bigint[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[], $7::text[]) n (key, ref,
			parent, path, notebook, workspace, author)`,
		keys, refs, parents, paths, notebooks, workspaces, authors)
	batch.Queue(`
		INSERT INTO sync_log (key, entity_name, entity_id, anchor, bytes)
		SELECT key, name, split_part(ref, ':', 2), key, $4
		FROM unnest($1::bigint[], $2::text[], $3::text[]) n (key, name, ref) WHERE name <> 'homes'`,
		keys, names, refs, noteBytes)
}

func queueNotes(batch *pgx.Batch, notes []*node, bodies []body) {
	queueNodes(batch, notes)
	var keys, vectorKeys []int64
	var titles, contents, plains, vectors []string
	for i, b := range bodies {
		keys = append(keys, notes[i].key)
		titles = append(titles, b.title)
		contents = append(contents, b.content)
		plains = append(plains, b.plain)
		for _, vector := range b.vectors {
			vectorKeys = append(vectorKeys, notes[i].key)
			vectors = append(vectors, vector)
		}
	}
	batch.Queue(`
		INSERT INTO notes (key, title, content, content_plain, type, url, tags, is_pinned, sort_order, version,
			last_revision, created_at, updated_at)
		SELECT *, 'NOTE', '', '{}', false, 0, 1, 1, now(), now()
		FROM unnest($1::bigint[], $2::text[], $3::text[], $4::text[])`, keys, titles, contents, plains)
	batch.Queue(`INSERT INTO search_parts (note_key, words) SELECT key, words::tsvector
		FROM unnest($1::bigint[], $2::text[]) p (key, words)`, vectorKeys, vectors)
}

func queueTuples(batch *pgx.Batch, tuples []tuple) {
	var resources, relations, subjects []string
	var grantIDs []*string
	for _, t := range tuples {
		resources = append(resources, string(t.Resource))
		relations = append(relations, t.Relation)
		subjects = append(subjects, string(t.Subject))
		grantIDs = append(grantIDs, nil)
		if t.isGrant {
			grantIDs[len(grantIDs)-1] = new(field.NewID())
		}
	}
	batch.Queue(`
		INSERT INTO tuples (resource, relation, subject, grant_id, created_at, updated_at)
		SELECT *, CASE WHEN id IS NOT NULL THEN now() END, CASE WHEN id IS NOT NULL THEN now() END
		FROM unnest($1::text[], $2::text[], $3::text[], $4::text[]) t (resource, relation, subject, id)`,
		resources, relations, subjects, grantIDs)
}
