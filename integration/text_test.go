package integration

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var awkwardTexts = []string{
	"👩‍👩‍👧 𝒳", "\u202eمرحبا שלום", "100% _ \\ \\u0000", `'; DROP TABLE notes; -- "quoted" {a,b} NULL`, "a & !b | (c:*) <-> -d OR @e $1",
	"<script>alert(1)</script>", "e\u0301 ≠ é",
}

// The spellings, inside a JSON string, of text that cannot be stored.
var unstorableTexts = []string{`a\u0000b`, "a\xffb", `a\ud800b`}

func TestAwkwardTextIsKeptExactly(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	for i, text := range awkwardTexts {
		fields := obj{"title": text, "content": text, "url": text, "tags": []any{text}}
		id := ann.note(text, fields)
		pushed := fmt.Sprint("pushed-note-", i)
		ann.pushOne(upsert(pushed, 0, fields), "applied")
		require.Subset(t, ann.get(notePath(id)).body, fields)
		require.Subset(t, ann.device().synced().held["notes"][pushed], fields)
		require.Equal(t, []string{id, pushed}, ann.ids("/api/notes?tag="+url.QueryEscape(text)))

		// A name may not hide a change of direction.
		name := strings.ReplaceAll(text, "\u202e", "")
		group := obj{"groupName": name, "description": text}
		require.Subset(t, ann.get("/api/groups/"+ann.post("/api/groups", group).is(201).id()).body, group)

		user := w.admin.post("/api/users", obj{"username": name, "password": goodPassword + text}).is(201)
		require.Equal(t, []string{user.id()}, ann.ids("/api/users/search?q="+url.QueryEscape(name)))
		profile := obj{"profile": obj{text: text}}
		require.Subset(t, w.signIn(name, goodPassword+text).put("/api/auth/profile", profile).is(200).body, with(profile, obj{"username": name}))

		ann.cannotSee(url.PathEscape(text))
		ann.post("/api/notes", obj{"title": "x", "parentId": text}).blames(404, "parentId")
		ann.offer(id, text, "read").blames(404, "granteeId")
	}
	require.Len(t, ann.ids("/api/users/search?q=%25"), 1, "% is not a wildcard")
}

func TestUnstorableTextIsRefusedByName(t *testing.T) {
	w := newWorld(t)
	id := w.admin.note("note")
	requireRefusal := func(r reply, name string) {
		t.Helper()
		require.Contains(t, []int{400, 422}, r.status, r.request)
		r.blames(r.status, name)
	}
	for path, names := range map[string][]string{
		"/api/notes":                         {"id", "title", "content", "type", "url", "parentId", "notebookId"},
		notePath(id) + "/share":              {"granteeId", "granteeType", "permission"},
		notePath(id) + "/transfer-ownership": {"newOwnerId"},
		"/api/groups":                        {"groupName", "description"},
		"/api/users":                         {"username", "password", "email", "role"},
		"/api/auth/login":                    {"username", "password"},
		"/api/auth/refresh":                  {"refreshToken"},
	} {
		for _, name := range names {
			for _, text := range unstorableTexts {
				requireRefusal(w.admin.post(path, `{"`+name+`":"`+text+`"}`), name)
			}
		}
	}
	for i, text := range unstorableTexts {
		requireRefusal(w.admin.put(notePath(id), `{"tags":["`+text+`"]}`), "tags")
		requireRefusal(w.admin.put("/api/auth/profile", `{"profile":{"bio":"`+text+`"}}`), "profile")

		change := `{"changeId":"%s-%d","entityName":"notes","entityId":"%[1]s-note-%[2]d","op":"upsert","entity":{"title":"%s"}}`
		results := w.admin.post("/api/sync/push", `{"changes":[`+fmt.Sprintf(change, "bad", i, text)+","+fmt.Sprintf(change, "good", i, "fine")+`]}`).
			is(200).objects("results")
		require.Equal(t, []string{"rejected", "applied"}, pluck(results, "status"))
		require.Equal(t, fmt.Sprint("bad-", i), results[0]["changeId"])
		require.Contains(t, results[0]["detail"], "title")
	}
	for _, text := range []string{"%00", "%ff"} {
		requireRefusal(w.admin.get("/api/notes?tag="+text), "tag")
		requireRefusal(w.admin.get("/api/users/search?q="+text), "q")
		requireRefusal(w.admin.get(notePath(text)), "path")
	}
}
