package integration

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func searchPath(query string) string { return "/api/notes/search?q=" + url.QueryEscape(query) }

func (p *person) found(query string) []string {
	p.w.t.Helper()
	return pluck(p.list(searchPath(query)+"&limit=2"), "title")
}

func TestSearchFindsAndRanks(t *testing.T) {
	w := newWorld(t)
	ann := w.user("ann")
	for _, note := range []obj{
		{"title": "Plan"},
		{"title": "tagged", "tags": []string{"plan"}},
		{"title": "body", "content": "The **plan** is a quick brown fox."},
		{"title": "longer word", "content": "A planet, brown and quick."},
		{"title": "Crème Brûlée", "content": "STRASSE Łódź Ελληνικά ёлка"},
		{"title": "chinese", "content": "我们明天在北京大学开会。"},
		{"title": "japanese", "content": "東京タワーでコーヒーを飲みました。Goガイド"},
		{"title": "korean", "content": "회의는 서울에서 열립니다"},
		{"title": "code", "type": "CODE", "content": "func snake_case() {}", "url": "https://example.com/docs"},
	} {
		ann.post("/api/notes", note).is(201)
	}
	for query, want := range map[string][]string{
		"plan":          {"Plan", "tagged", "body", "longer word"},
		`"plan"`:        {"Plan", "tagged", "body"},
		"plane*":        {"longer word"},
		`"quick brown"`: {"body"},
		`“brown quick”`: {},
		"fox plan":      {"body"},
		`"body the"`:    {},
		"creme BRULEE":  {"Crème Brûlée"}, "straße lodz ελληνικα ЕЛКА": {"Crème Brûlée"},
		"北京": {"chinese"}, "大学": {"chinese"}, "京北": {},
		"コーヒー": {"japanese"}, "ｺｰﾋｰ": {"japanese"}, "東京": {"japanese"}, "ガイド": {"japanese"}, "カイト": {},
		"서울":         {"korean"},
		"snake_case": {"code"}, "example.com": {"code"},
		"%": {}, `& | ! :* <-> ( ' \ "`: {},
	} {
		require.Equal(t, want, ann.found(query), query)
	}
	require.Len(t, ann.ids(searchPath("plan")+"&tag=plan"), 1)
	ann.get(searchPath(" ")).blames(422, "q")
	ann.get(searchPath(strings.Repeat("a ", 17))).blames(422, "q")
	for _, text := range awkwardTexts {
		id := ann.note("awkward", obj{"type": "CODE", "content": "x " + text})
		require.Contains(t, ann.ids(searchPath("x "+text)), id, text)
	}
}

func TestSnippetsAreEscaped(t *testing.T) {
	w := newWorld(t)
	snippetOf := func(query string) any { return w.admin.list(searchPath(query))[0]["snippet"] }
	w.admin.note(`<img src=x onerror="titled()">`, obj{"type": "CODE", "content": `<script>Café & "北京"</script>`})
	require.Equal(t, `&lt;script&gt;<mark>Café</mark> &amp; &#34;<mark>北京</mark>&#34;&lt;/script&gt;`, snippetOf("cafe 北京"))
	require.Equal(t, `&lt;img src=x onerror=&#34;<mark>titled</mark>()&#34;&gt;`, snippetOf("titled"))

	w.admin.note("long", obj{"content": strings.Repeat("é ", 500) + "needle" + strings.Repeat(" é", 500)})
	require.Regexp(t, `^…[é ]{20,60}<mark>needle</mark>[é ]{50,200}…$`, snippetOf("needle"))
}

func TestSearchReachesTheEndOfALongNoteAndFollowsEdits(t *testing.T) {
	w := newWorld(t)
	var content strings.Builder
	content.WriteString("opening " + strings.Repeat("again ", 1000) + "once more " + strings.Repeat("x", 5000) + " ")
	for i := 0; content.Len() < 2<<20; i++ {
		fmt.Fprintf(&content, "word%d ", i)
	}
	id := w.admin.note("long", obj{"content": content.String() + "closing remarks"})
	for _, query := range []string{`opening "closing remarks"`, `"again once more"`, `"word15999 word16000"`, `"word100000 word100001"`} {
		require.Equal(t, []string{"long"}, w.admin.found(query), query)
	}

	w.admin.put(notePath(id), obj{"content": "replaced"}).is(200)
	require.Empty(t, w.admin.found("opening"))
	require.Equal(t, []string{"long"}, w.admin.found("replaced"))
}

func TestSearchFiltersBeforeItPages(t *testing.T) {
	w := newWorld(t)
	ann, bob := w.user("ann"), w.user("bob")
	for i := range 6 {
		ann.note("needle needle")
		bob.note(fmt.Sprint("bob's ", i), obj{"content": "needle"})
	}
	first := bob.get(searchPath("needle") + "&limit=3").is(200)
	require.Len(t, first.objects("items"), 3)
	second := bob.get(searchPath("needle") + "&limit=3&cursor=" + first.text("nextCursor")).is(200)
	require.Len(t, second.objects("items"), 3)
	require.Nil(t, second.at("nextCursor"))
}
