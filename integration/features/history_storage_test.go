package features

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

// longText is lines that neither repeat nor compress well.
func longText(random *rand.Rand, size int) string {
	var text strings.Builder
	for text.Len() < size {
		fmt.Fprintf(&text, "%x é %x\n", random.Uint64(), random.Uint64())
	}
	return text.String()
}

// bytesOnDisk counts dead rows too.
func bytesOnDisk(w *World) int {
	return w.Count(`SELECT sum(pg_table_size(name::regclass))::bigint
		FROM unnest('{notes,revisions,search_parts}'::text[]) name`)
}

func TestAChangeThatLeavesTheTextAloneDoesNotStoreItAgain(t *testing.T) {
	t.Parallel()
	// A world that was used before has free space, which would hide growth.
	w := StartBareWorld(t, GoodPassword)
	ann := w.SignIn("admin", GoodPassword)
	content := longText(rand.New(rand.NewPCG(1, 2)), 1<<20)
	id := ann.Note("Long", Obj{"content": content})
	notebook := ann.Notebook("Book")
	before := bytesOnDisk(w)

	for i := range 10 {
		ann.Put(NotePath(id), Obj{"isPinned": i%2 == 0}).Is(200)
	}
	ann.Put(NotePath(id), Obj{"title": "A longer title", "tags": []string{"tag"}, "content": content}).Is(200)
	ann.Post(NotePath(id)+"/move", InNotebook(notebook)).Is(200)
	ann.SetPrivate(id, true).Is(200)
	ann.PushOne(Upsert(id, 1, Obj{"title": "Lost"}), "conflict")

	require.Less(t, bytesOnDisk(w)-before, 200<<10)
	require.Equal(t, content, ann.Get(NotePath(id)+"/revisions/1").Is(200).At("content"))
	require.Equal(t, []string{id}, ann.IDs(SearchPath("longer "+content[:8])))
}

func TestHistoryGrowsWithTheEditsAndGivesEveryVersionBack(t *testing.T) {
	w := NewWorld(t)
	random := rand.New(rand.NewPCG(3, 4))
	const size = 20 << 10
	content := longText(random, size)
	id := w.Admin.Note("Long", Obj{"content": content})
	// The history passes a version that is kept whole.
	w.Exec(`UPDATE notes SET version = 480, last_revision = 480`)
	texts := map[float64]string{480: content}
	edited := func(text string) string {
		lines := strings.SplitAfter(text, "\n")
		for range 2 {
			at := random.IntN(len(lines))
			lines = slices.Replace(lines, at, at+1, longText(random, 1))
		}
		return strings.Join(lines, "")
	}
	requireEveryVersion := func() []Obj {
		revisions := w.Admin.List(NotePath(id) + "/revisions?limit=7")
		for _, revision := range revisions {
			require.Equal(t, texts[revision["version"].(float64)], revision["content"], revision["version"])
		}
		return revisions
	}

	typist := w.Admin.TypeIn(id)
	for step := range 45 {
		switch random.IntN(5) {
		case 0:
			w.Admin.Put(NotePath(id), Obj{"sortOrder": step}).Is(200)
		case 1:
			w.Admin.Put(NotePath(id), Obj{"content": edited(content)}).Is(200)
		case 2:
			lost := edited(content)
			w.Admin.PushOne(Upsert(id, 1, Obj{"content": lost}), "conflict")
			texts[float64(w.Count(`SELECT last_revision FROM notes`))] = lost
		default:
			typist.Sees(content).Types(" typed").Saved()
		}
		current := w.Admin.Get(NotePath(id)).Is(200)
		content = current.Text("content")
		texts[current.At("version").(float64)] = content
	}
	revisions := requireEveryVersion()
	require.Greater(t, len(revisions), 30)
	require.Less(t, w.Count(
		`SELECT sum(octet_length(content) + coalesce(pg_column_size(delta_texts), 0)) FROM revisions`), 3*size)

	merged := w.Admin.PushOne(Upsert(id, 480, Obj{"content": "first\n" + texts[480]}), "merged")
	require.Equal(t, "first\n"+content, merged["content"])
	texts[merged["version"].(float64)] = "first\n" + content

	// The others outlast the erasing of their bases.
	random.Shuffle(len(revisions), func(i, j int) { revisions[i], revisions[j] = revisions[j], revisions[i] })
	for _, revision := range revisions[:15] {
		w.Admin.Delete(fmt.Sprint(NotePath(id), "/revisions/", revision["version"])).Is(204)
	}
	require.Len(t, requireEveryVersion(), len(revisions)+1-15)

}

func TestAFileThatOnlyAnOldVersionMentionsIsKept(t *testing.T) {
	w := NewWorld(t)
	file := w.Admin.Upload("", "a.txt", "text").Is(201)
	padding := longText(rand.New(rand.NewPCG(5, 6)), 4<<10)
	id := w.Admin.Note("Long", Obj{"content": padding + file.Text("url") + " " + padding})
	// The versions differ in the middle of the file's id.
	w.Admin.Put(NotePath(id), Obj{
		"content": padding + strings.Replace(file.Text("url"), file.ID()[10:16], "-", 1) + " " + padding,
	}).Is(200)
	require.Equal(t, 1, w.Count(`SELECT count(*) FROM revisions WHERE base IS NOT NULL`))

	w.Advance(8 * 24 * time.Hour)
	require.NoError(t, w.App.CleanUp(t.Context()))
	w.SignIn("admin", GoodPassword).Get(file.Text("url")).Is(200)
}
