package features

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

var awkwardTexts = []string{
	"👩‍👩‍👧 𝒳", "\u202eمرحبا שלום", "100% _ \\ \\u0000", `'; DROP TABLE notes; -- "quoted" {a,b} NULL`,
	"a & !b | (c:*) <-> -d OR @e $1",
	"<script>alert(1)</script>", "e\u0301 ≠ é",
}

// The spellings, inside a JSON string, of text that cannot be stored.
var unstorableTexts = []string{`a\u0000b`, "a\xffb", `a\ud800b`}

func TestAwkwardTextIsKeptExactly(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	for i, text := range awkwardTexts {
		fields := Obj{"title": text, "content": text, "url": text, "tags": []any{text}}
		id := ann.Note(text, fields)
		pushed := fmt.Sprint("pushed-note-", i)
		ann.PushOne(Upsert(pushed, 0, fields), "applied")
		require.Subset(t, ann.Get(NotePath(id)).Body, fields)
		require.Subset(t, ann.Device().Synced().Held["notes"][pushed], fields)
		require.Equal(t, []string{id, pushed}, ann.IDs("/api/notes?tag="+url.QueryEscape(text)))

		// A name may not hide a change of direction.
		name := strings.ReplaceAll(text, "\u202e", "")
		group := Obj{"groupName": name, "description": text}
		require.Subset(t, ann.Get("/api/groups/"+ann.Post("/api/groups", group).Is(201).ID()).Body, group)

		user := w.Admin.Post("/api/users", Obj{"username": name, "password": GoodPassword + text}).Is(201)
		require.Equal(t, []string{user.ID()}, ann.IDs("/api/users/search?q="+url.QueryEscape(name)))
		profile := Obj{"profile": Obj{text: text}}
		require.Subset(t, w.SignIn(name, GoodPassword+text).Put("/api/auth/profile", profile).Is(200).Body,
			With(profile, Obj{"username": name}))

		ann.CannotSee(url.PathEscape(text))
		ann.Post("/api/notes", Obj{"title": "x", "parentId": text}).Blames(404, "parentId")
		ann.Offer(id, text, "read").Blames(404, "granteeId")
	}
	require.Len(t, ann.IDs("/api/users/search?q=%25"), 1, "% is not a wildcard")
}

func TestUnstorableTextIsRefusedByName(t *testing.T) {
	w := NewWorld(t)
	id := w.Admin.Note("note")
	requireRefusal := func(r Reply, name string) {
		t.Helper()
		require.Contains(t, []int{400, 422}, r.Status, r.Request)
		r.Blames(r.Status, name)
	}
	for path, names := range map[string][]string{
		"/api/notes":                         {"id", "title", "content", "type", "url", "parentId", "notebookId"},
		NotePath(id) + "/share":              {"granteeId", "granteeType", "permission"},
		NotePath(id) + "/transfer-ownership": {"newOwnerId"},
		"/api/groups":                        {"groupName", "description"},
		"/api/users":                         {"username", "password", "email", "role"},
		"/api/auth/login":                    {"username", "password"},
		"/api/auth/refresh":                  {"refreshToken"},
	} {
		for _, name := range names {
			for _, text := range unstorableTexts {
				requireRefusal(w.Admin.Post(path, `{"`+name+`":"`+text+`"}`), name)
			}
		}
	}
	for i, text := range unstorableTexts {
		requireRefusal(w.Admin.Put(NotePath(id), `{"tags":["`+text+`"]}`), "tags")
		requireRefusal(w.Admin.Put("/api/auth/profile", `{"profile":{"bio":"`+text+`"}}`), "profile")

		change := `{"changeId":"%s-%d","entityName":"notes","entityId":"%[1]s-note-%[2]d",` +
			`"op":"upsert","entity":{"title":"%s"}}`
		results := w.Admin.Post("/api/sync/push",
			`{"changes":[`+fmt.Sprintf(change, "bad", i, text)+","+fmt.Sprintf(change, "good", i, "fine")+`]}`).
			Is(200).Objects("results")
		require.Equal(t, []string{"rejected", "applied"}, Pluck(results, "status"))
		require.Equal(t, fmt.Sprint("bad-", i), results[0]["changeId"])
		require.Contains(t, results[0]["detail"], "title")
	}
	for _, text := range []string{"%00", "%ff"} {
		requireRefusal(w.Admin.Get("/api/notes?tag="+text), "tag")
		requireRefusal(w.Admin.Get("/api/users/search?q="+text), "q")
		requireRefusal(w.Admin.Get(NotePath(text)), "path")
	}
}
