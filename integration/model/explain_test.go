package model

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

var changesAccess = regexp.MustCompile(
	`/(share|permissions/.*|move|transfer-ownership|(members|collaborators)(/.*)?)$` +
		`|^/api/(groups|notebooks|workspaces)/[^/]+$`)

func (m *model) levelOn(note *modelNode, user *Person) string {
	for _, level := range [][2]string{{"share_admin", "admin"}, {"write", "write"}, {"read", "read"}} {
		if note.allows(user, level[0], m.Now()) {
			return level[1]
		}
	}
	return "none"
}

// withPreview previews an action's request first, if it is one that changes access. The preview must
// be refused as the request is, or else show the difference that the request then makes to the model.
func (m *model) withPreview(action func()) {
	var compare func()
	m.BeforeRequest = func(asker *Person, method, path string, body any) func(Reply) {
		fields, _ := body.(Obj)
		isPrivacy := method == "PUT" && fields["isPrivate"] != nil
		if !isPrivacy && (method == "GET" || !changesAccess.MatchString(path) ||
			method == "DELETE" && strings.Count(path, "/") == 3 && !strings.Contains(path, "groups")) {
			return nil
		}
		m.BeforeRequest = nil
		type place struct {
			note *modelNode
			user *Person
		}
		before := map[place]string{}
		for _, note := range m.nodesWhere(func(n *modelNode) bool {
			return n.kind == "note" && n.refusal(asker, "read", m.Now()) == 0
		}) {
			for _, user := range append(slices.Clone(m.users), m.Admin) {
				before[place{note, user}] = m.levelOn(note, user)
			}
		}
		preview := asker.Preview(method, path, body)
		return func(answer Reply) {
			if answer.Status >= 400 {
				require.Equal(m.T, answer.Raw, preview.Is(answer.Status).Raw)
				return
			}
			compare = func() {
				want, got := map[string]int{}, map[string]int{}
				for at, from := range before {
					if to := m.levelOn(at.note, at.user); to != from {
						want[fmt.Sprint(at.user.Name, " ", from, " ", to)]++
					}
				}
				for _, shift := range slices.Concat(preview.Is(200).Objects("gains"), preview.Objects("losses")) {
					got[fmt.Sprint(shift["username"], " ", shift["from"], " ", shift["to"])] += int(
						shift["noteCount"].(float64))
				}
				require.Equal(m.T, want, got, "the preview of %s %s", method, path)
				m.shiftsPreviewed += len(got)
			}
		}
	}
	action()
	m.BeforeRequest = nil
	if compare != nil {
		compare()
	}
}

// compareAnswers holds check, explain and who to the rules, and so to each other.
func (m *model) compareAnswers(asker *Person, note *modelNode) {
	now, resource := m.Now(), "note:"+note.id
	refusal := note.refusal(asker, "share", now)
	about := asker
	if who := asker.Get("/api/access/who?resource=" + resource); m.expect(who, refusal, 200) {
		want, got := map[string]string{}, map[string]string{}
		var checks []Obj
		var allowed []any
		for _, user := range append(slices.Clone(m.users), m.Admin) {
			want[user.ID] = m.levelOn(note, user)
			for _, permission := range Everything {
				checks = append(checks, Obj{"resource": resource, "permission": permission, "userId": user.ID})
				allowed = append(allowed, Obj{"allowed": note.allows(user, permission, now)})
			}
		}
		maps.DeleteFunc(want, func(_, level string) bool { return level == "none" })
		for _, reader := range who.Objects("items") {
			got[reader["userId"].(string)] = reader["permission"].(string)
			m.requireFitPath(asker, note, Each[Obj](reader["via"]))
		}
		require.Equal(m.T, want, got, "who reads %s", note.id)
		require.Equal(m.T, allowed, asker.Post("/api/access/check", Obj{"checks": checks}).Is(200).At("results"))
		about = oneOf(m, m.users)
	}

	permission := oneOf(m, Everything)
	explained := asker.Explain(resource, permission, about)
	if !m.expect(explained, refusedUnless(note.isVisible(asker, now), 404), 200) {
		return
	}
	isAllowed := note.allows(about, permission, now)
	path := explained.Objects("path")
	require.Equal(m.T, isAllowed, explained.At("allowed"), explained.Raw)
	if isAllowed || len(path) > 0 {
		m.requireFitPath(asker, note, path)
		require.Equal(m.T, !isAllowed, strings.Contains(explained.Raw, `"lowers":true`), explained.Raw)
	}
}

// requireFitPath asserts that there is a route, along the note's own ancestors, and that it names
// only what the asker reads.
func (m *model) requireFitPath(asker *Person, note *modelNode, path []Obj) {
	require.NotEmpty(m.T, path, "a route to %s", note.id)
	for _, step := range path {
		for _, node := range m.nodes {
			if step["resource"] == node.kind+":"+node.id {
				require.True(m.T, note.isWithin(node) && (node == note || node.allows(asker, "read", m.Now())),
					"%s was shown %v", asker.Name, step)
			}
		}
	}
}
