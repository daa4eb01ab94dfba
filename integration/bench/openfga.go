package main

import (
	"bytes"
	"fmt"
	"log"
	"net/http"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
)

// openFGA has the world's tuples on the same PostgreSQL, under a model that gives the same read and write in it.
type openFGA struct {
	*process
	store   client
	modelID string
}

// openFGA starts it at its first use.
func (b *bench) openFGA() *openFGA {
	if b.fga != nil {
		return b.fga
	}
	program := filepath.Join(*peers, "openfga")
	database := fmt.Sprint("openfga_", len(b.notes))
	url := strings.Replace(b.postgres.URL, "/postgres?", "/"+database+"?", 1)
	datastore := []string{"--datastore-engine", "postgres", "--datastore-uri", url}
	isSeeded := must(db.Value[bool](ctx, b.rows, `SELECT EXISTS (SELECT FROM pg_database
		WHERE datname = $1 AND shobj_description(oid, 'pg_database') = 'seeded')`, database))
	if !isSeeded {
		b.exec(`DROP DATABASE IF EXISTS ` + database)
		b.exec(`CREATE DATABASE ` + database)
		run(program, append([]string{"migrate"}, datastore...)...)
	}
	address := freeAddress()
	f := &openFGA{process: startAt(address, program, append([]string{
		"run", "--http-addr", address, "--grpc-addr", freeAddress(), "--playground-enabled=false",
		"--metrics-enabled=false", "--log-format", "json", "--log-level", "info",
		"--check-query-cache-enabled", "--check-iterator-cache-enabled",
		"--datastore-max-open-conns", "20", "--datastore-min-open-conns", "10",
		"--listObjects-max-results", "0", "--listObjects-deadline", "5m", "--request-timeout", "5m",
	}, datastore...)...)}
	b.fga = f
	f.store = client{url: f.url + "/stores", contentType: "application/json"}
	if !isSeeded {
		f.store.create("", obj{"name": "benchmark"})
	}
	f.store.url += "/" + lastString(f.store.get(""), "id")
	f.modelID = lastString(f.store.do(http.MethodPost, "/authorization-models", fgaModel()), "authorization_model_id")
	if !isSeeded {
		f.seed(b.world)
		rows := must(db.Open(ctx, url, 1))
		defer rows.Close()
		must(rows.Exec(ctx, `VACUUM ANALYZE`))
		b.exec(`COMMENT ON DATABASE ` + database + ` IS 'seeded'`)
	}
	return f
}

// fgaRelations are those that tuples have, by type, with the types of their subjects.
var fgaRelations = map[string]map[string][]string{
	"user":      {},
	"group":     {"member": {"user", "group#member"}},
	"workspace": {"admin": {"user"}, "moderator": {"user"}, "editor": {"user", "group#member"}},
	"notebook":  {"workspace": {"workspace"}, "owner": {"user"}, "editor": {"user"}},
	"note":      {"parent": {"notebook", "note"}, "writer": {"user"}, "group_reader": {"group#member"}},
}

// fgaUnions are the permissions. An arrow is written as in a SpiceDB schema.
var fgaUnions = map[string]map[string][]string{
	"workspace": {"write": {"admin", "moderator", "editor"}, "read": {"write"}},
	"notebook":  {"write": {"owner", "editor", "workspace->write"}, "read": {"write"}},
	"note":      {"write": {"writer", "parent->write"}, "read": {"writer", "group_reader", "parent->read"}},
}

func fgaModel() obj {
	var definitions []obj
	for kind, direct := range fgaRelations {
		relations, metadata := obj{}, obj{}
		for name, subjects := range direct {
			var types []obj
			for _, subject := range subjects {
				types = append(types, obj{"type": subject})
				if subject == "group#member" {
					types[len(types)-1] = obj{"type": "group", "relation": "member"}
				}
			}
			relations[name] = obj{"this": obj{}}
			metadata[name] = obj{"directly_related_user_types": types}
		}
		for name, parts := range fgaUnions[kind] {
			relations[name] = fgaUnion(parts)
		}
		definitions = append(definitions,
			obj{"type": kind, "relations": relations, "metadata": obj{"relations": metadata}})
	}
	return obj{"schema_version": "1.1", "type_definitions": definitions}
}

func fgaUnion(parts []string) obj {
	var children []obj
	for _, part := range parts {
		child := obj{"computedUserset": obj{"relation": part}}
		if from, to, isArrow := strings.Cut(part, "->"); isArrow {
			child = obj{"tupleToUserset": obj{
				"tupleset": obj{"relation": from}, "computedUserset": obj{"relation": to},
			}}
		}
		children = append(children, child)
	}
	if len(children) == 1 {
		return children[0]
	}
	return obj{"union": obj{"child": children}}
}

func (f *openFGA) seed(w *world) {
	log.Println("seeding OpenFGA")
	const perWrite = 100
	var keys []obj
	for _, t := range w.tuples {
		if fgaRelations[string(t.Resource.Kind())][t.Relation] != nil {
			keys = append(keys, obj{"object": t.Resource, "relation": t.Relation, "user": t.Subject})
		}
	}
	for chunk := range slices.Chunk(keys, perWrite) {
		f.store.do(http.MethodPost, "/write",
			obj{"authorization_model_id": f.modelID, "writes": obj{"tuple_keys": chunk}})
	}
}

func isAllowed(answer []byte) bool { return bytes.Contains(answer, []byte(`"allowed":true`)) }

func (f *openFGA) mayWrite(u *user, n *node) bool {
	return isAllowed(f.store.do(http.MethodPost, "/check", obj{
		"authorization_model_id": f.modelID,
		"tuple_key":              obj{"object": n.ref, "relation": "write", "user": access.User.Ref(u.id)},
	}))
}

// readable counts the notes that a user may read.
func (f *openFGA) readable(u *user) int {
	return bytes.Count(f.store.do(http.MethodPost, "/list-objects", obj{
		"authorization_model_id": f.modelID, "type": "note", "relation": "read", "user": access.User.Ref(u.id),
	}), []byte(`"note:`))
}
