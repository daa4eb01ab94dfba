package features

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func found(p *Person, query string) []string {
	p.W.T.Helper()
	return Pluck(p.List(SearchPath(query)+"&limit=2"), "title")
}

func TestSearchFindsAndRanks(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	for _, note := range []Obj{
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
		ann.Post("/api/notes", note).Is(201)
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
		require.Equal(t, want, found(ann, query), query)
	}
	require.Len(t, ann.IDs(SearchPath("plan")+"&tag=plan"), 1)
	ann.Get(SearchPath(" ")).Blames(422, "q")
	ann.Get(SearchPath(strings.Repeat("a ", 17))).Blames(422, "q")
	for _, text := range awkwardTexts {
		id := ann.Note("awkward", Obj{"type": "CODE", "content": "x " + text})
		require.Contains(t, ann.IDs(SearchPath("x "+text)), id, text)
	}
}

func TestSnippetsAreEscaped(t *testing.T) {
	w := NewWorld(t)
	snippetOf := func(query string) any { return w.Admin.List(SearchPath(query))[0]["snippet"] }
	w.Admin.Note(`<img src=x onerror="titled()">`, Obj{"type": "CODE", "content": `<script>Café & "北京"</script>`})
	require.Equal(t, `&lt;script&gt;<mark>Café</mark> &amp; &#34;<mark>北京</mark>&#34;&lt;/script&gt;`,
		snippetOf("cafe 北京"))
	require.Equal(t, `&lt;img src=x onerror=&#34;<mark>titled</mark>()&#34;&gt;`, snippetOf("titled"))

	w.Admin.Note("long", Obj{"content": strings.Repeat("é ", 500) + "needle" + strings.Repeat(" é", 500)})
	require.Regexp(t, `^…[é ]{20,60}<mark>needle</mark>[é ]{50,200}…$`, snippetOf("needle"))
}

func TestSearchReachesTheEndOfALongNoteAndFollowsEdits(t *testing.T) {
	w := NewWorld(t)
	var content strings.Builder
	content.WriteString("opening " + strings.Repeat("again ", 1000) + "once more " + strings.Repeat("x", 5000) + " ")
	for i := 0; content.Len() < 2<<20; i++ {
		fmt.Fprintf(&content, "word%d ", i)
	}
	id := w.Admin.Note("long", Obj{"content": content.String() + "closing remarks"})
	for _, query := range []string{
		`opening "closing remarks"`, `"again once more"`, `"word15999 word16000"`, `"word100000 word100001"`,
	} {
		require.Equal(t, []string{"long"}, found(w.Admin, query), query)
	}

	w.Admin.Put(NotePath(id), Obj{"content": "replaced"}).Is(200)
	require.Empty(t, found(w.Admin, "opening"))
	require.Equal(t, []string{"long"}, found(w.Admin, "replaced"))
}

func TestSearchFiltersBeforeItPages(t *testing.T) {
	w := NewWorld(t)
	ann, bob := w.User("ann"), w.User("bob")
	for i := range 6 {
		ann.Note("needle needle")
		bob.Note(fmt.Sprint("bob's ", i), Obj{"content": "needle"})
	}
	first := bob.Get(SearchPath("needle") + "&limit=3").Is(200)
	require.Len(t, first.Objects("items"), 3)
	second := bob.Get(SearchPath("needle") + "&limit=3&cursor=" + first.Text("nextCursor")).Is(200)
	require.Len(t, second.Objects("items"), 3)
	require.Nil(t, second.At("nextCursor"))
}

func TestOneLetterFindsTitlesAndTagsFirstAndThenTheNewest(t *testing.T) {
	w := NewWorld(t)
	ann := w.User("ann")
	ann.Note("Plan")
	ann.Note("old", Obj{"content": "a page"})
	ann.Note("tagged", Obj{"tags": []string{"plan"}})
	ann.Note("long Pie", Obj{"content": strings.Repeat("pear ", 600)})
	ann.Note("long", Obj{"content": strings.Repeat("pear ", 600)})
	ann.Note("none", Obj{"content": "apple"})
	ann.Note("new", Obj{"content": "Père"})
	w.Admin.Note("Private")
	require.Equal(t, []string{"long Pie", "tagged", "Plan", "new", "long", "old"}, found(ann, "p"))
}
