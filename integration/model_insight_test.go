package integration

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"
)

var changesAccess = regexp.MustCompile(`/(share|permissions/.*|move|transfer-ownership|(members|collaborators)(/.*)?)$|^/api/(groups|notebooks|workspaces)/[^/]+$`)

func (m *model) levelOn(note *modelNode, user *person) string {
	for _, level := range [][2]string{{"share_admin", "admin"}, {"write", "write"}, {"read", "read"}} {
		if note.allows(user, level[0], m.now()) {
			return level[1]
		}
	}
	return "none"
}

// withPreview previews an action's request first, if it is one that changes access. The preview must
// be refused as the request is, or else show the difference that the request then makes to the model.
func (m *model) withPreview(action func()) {
	var compare func()
	m.beforeRequest = func(asker *person, method, path string, body any) func(reply) {
		fields, _ := body.(obj)
		isPrivacy := method == "PUT" && fields["isPrivate"] != nil
		if !isPrivacy && (method == "GET" || !changesAccess.MatchString(path) || method == "DELETE" && strings.Count(path, "/") == 3 && !strings.Contains(path, "groups")) {
			return nil
		}
		m.beforeRequest = nil
		type place struct {
			note *modelNode
			user *person
		}
		before := map[place]string{}
		for _, note := range m.nodesWhere(func(n *modelNode) bool { return n.kind == "note" && n.refusal(asker, "read", m.now()) == 0 }) {
			for _, user := range append(slices.Clone(m.users), m.admin) {
				before[place{note, user}] = m.levelOn(note, user)
			}
		}
		preview := asker.preview(method, path, body)
		return func(answer reply) {
			if answer.status >= 400 {
				require.Equal(m.t, answer.raw, preview.is(answer.status).raw)
				return
			}
			compare = func() {
				want, got := map[string]int{}, map[string]int{}
				for at, from := range before {
					if to := m.levelOn(at.note, at.user); to != from {
						want[fmt.Sprint(at.user.name, " ", from, " ", to)]++
					}
				}
				for _, shift := range slices.Concat(preview.is(200).objects("gains"), preview.objects("losses")) {
					got[fmt.Sprint(shift["username"], " ", shift["from"], " ", shift["to"])] += int(shift["noteCount"].(float64))
				}
				require.Equal(m.t, want, got, "the preview of %s %s", method, path)
				m.shiftsPreviewed += len(got)
			}
		}
	}
	action()
	if m.beforeRequest = nil; compare != nil {
		compare()
	}
}

// compareAnswers holds check, explain and who to the rules, and so to each other.
func (m *model) compareAnswers(asker *person, note *modelNode) {
	now, resource := m.now(), "note:"+note.id
	refusal := note.refusal(asker, "share", now)
	about := asker
	if who := asker.get("/api/access/who?resource=" + resource); m.expect(who, refusal, 200) {
		want, got := map[string]string{}, map[string]string{}
		var checks []obj
		var allowed []any
		for _, user := range append(slices.Clone(m.users), m.admin) {
			want[user.id] = m.levelOn(note, user)
			for _, permission := range everything {
				checks = append(checks, obj{"resource": resource, "permission": permission, "userId": user.id})
				allowed = append(allowed, obj{"allowed": note.allows(user, permission, now)})
			}
		}
		maps.DeleteFunc(want, func(_, level string) bool { return level == "none" })
		for _, reader := range who.objects("items") {
			got[reader["userId"].(string)] = reader["permission"].(string)
			m.requireFitPath(asker, note, each[obj](reader["via"]))
		}
		require.Equal(m.t, want, got, "who reads %s", note.id)
		require.Equal(m.t, allowed, asker.post("/api/access/check", obj{"checks": checks}).is(200).at("results"))
		about = oneOf(m, m.users)
	}

	permission := oneOf(m, everything)
	explained := asker.explain(resource, permission, about)
	if !m.expect(explained, refusedUnless(note.isVisible(asker, now), 404), 200) {
		return
	}
	isAllowed, path := note.allows(about, permission, now), explained.objects("path")
	require.Equal(m.t, isAllowed, explained.at("allowed"), explained.raw)
	if isAllowed || len(path) > 0 {
		m.requireFitPath(asker, note, path)
		require.Equal(m.t, !isAllowed, strings.Contains(explained.raw, `"lowers":true`), explained.raw)
	}
}

// requireFitPath asserts that there is a route, along the note's own ancestors, and that it names only what the asker reads.
func (m *model) requireFitPath(asker *person, note *modelNode, path []obj) {
	require.NotEmpty(m.t, path, "a route to %s", note.id)
	for _, step := range path {
		for _, node := range m.nodes {
			if step["resource"] == node.kind+":"+node.id {
				require.True(m.t, note.isWithin(node) && (node == note || node.allows(asker, "read", m.now())), "%s was shown %v", asker.name, step)
			}
		}
	}
}
