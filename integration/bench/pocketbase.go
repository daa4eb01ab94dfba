package main

import (
	"log"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
)

// pocketBase has the world's notes, each with its workspace, under a flat rule:
// a member reads and edits those of theirs.
type pocketBase struct {
	*process
	superuser client
}

const (
	pocketNotes    = "/collections/notes/records"
	pocketEmail    = "admin@example.com"
	pocketPassword = "Benchmark-1"
	membership     = `workspace = @request.auth.workspace`
)

// pocketID shortens an id to the length that PocketBase takes.
func pocketID(id string) string { return id[:15] }

func pocketNote(n *node) string { return pocketNotes + "/" + pocketID(n.id()) }

// pocketBase starts it at its first use.
func (b *bench) pocketBase() *pocketBase {
	if b.pocket != nil {
		return b.pocket
	}
	program := filepath.Join(*peers, "pocketbase")
	dir := filepath.Join(b.dir, "pocketbase-"+count(len(b.notes)))
	folder := []string{"--dir", filepath.Join(dir, "data"), "--automigrate=false"}
	seeded := filepath.Join(dir, "seeded")
	_, isUnseeded := os.Stat(seeded)
	if isUnseeded != nil {
		check(os.RemoveAll(dir))
		run(program, append([]string{"superuser", "upsert", pocketEmail, pocketPassword}, folder...)...)
	}
	address := freeAddress()
	p := &pocketBase{process: startAt(address, program, append([]string{"serve", "--http", address}, folder...)...)}
	b.pocket = p
	p.superuser = client{url: p.url + "/api", contentType: "application/json"}
	p.superuser.token = lastString(p.superuser.do(http.MethodPost, "/collections/_superusers/auth-with-password",
		obj{"identity": pocketEmail, "password": pocketPassword}), "token")
	if isUnseeded != nil {
		p.seed(b.world)
		check(os.WriteFile(seeded, nil, 0o600))
	}
	return p
}

func run(program string, args ...string) {
	output, err := exec.CommandContext(ctx, program, args...).CombinedOutput()
	expect(err == nil, "%s: %v: %s", program, err, output)
}

func (p *pocketBase) seed(w *world) {
	log.Println("seeding PocketBase")
	const perBatch = 500
	text := func(name string) obj { return obj{"name": name, "type": "text"} }
	p.superuser.do(http.MethodPatch, "/settings",
		obj{"batch": obj{"enabled": true, "maxRequests": perBatch, "timeout": 60}})
	p.superuser.create("/collections", obj{"name": "members", "type": "auth", "fields": []obj{text("workspace")}})
	p.superuser.create("/collections", obj{
		"name": "notes", "type": "base", "listRule": membership, "viewRule": membership, "updateRule": membership,
		"fields": []obj{
			text("title"), text("content"), text("workspace"),
			{"name": "updated", "type": "autodate", "onCreate": true, "onUpdate": true},
		},
		"indexes": []string{"CREATE INDEX by_workspace ON notes (workspace)"},
	})
	for _, member := range w.loadMembers() {
		p.superuser.create("/collections/members/records", obj{
			"id": pocketID(member.id), "email": member.id + "@example.com", "workspace": member.workspace.id(),
			"password": pocketPassword, "passwordConfirm": pocketPassword,
		})
	}
	for notes := range slices.Chunk(w.notes, perBatch) {
		var requests []obj
		for _, n := range notes {
			requests = append(requests, obj{"method": http.MethodPost, "url": "/api" + pocketNotes, "body": obj{
				"id": pocketID(n.id()), "title": w.text.phrase(4), "content": w.text.content(),
				"workspace": *n.idOf(access.Workspace),
			}})
		}
		p.superuser.do(http.MethodPost, "/batch", obj{"requests": requests})
	}
}

func (p *pocketBase) as(member *user) client {
	c := p.superuser
	c.token = lastString(c.do(http.MethodPost, "/collections/members/impersonate/"+pocketID(member.id), obj{}), "token")
	return c
}
