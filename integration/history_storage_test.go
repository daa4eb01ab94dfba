package integration

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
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
func (w *world) bytesOnDisk() int {
	return w.count(`SELECT sum(pg_table_size(name::regclass))::bigint FROM unnest('{notes,revisions,search_parts}'::text[]) name`)
}

func TestAChangeThatLeavesTheTextAloneDoesNotStoreItAgain(t *testing.T) {
	t.Parallel()
	// A world that was used before has free space, which would hide growth.
	w := startBareWorld(t, goodPassword)
	ann := w.signIn("admin", goodPassword)
	content := longText(rand.New(rand.NewPCG(1, 2)), 1<<20)
	id, notebook := ann.note("Long", obj{"content": content}), ann.notebook("Book")
	before := w.bytesOnDisk()

	for i := range 10 {
		ann.put(notePath(id), obj{"isPinned": i%2 == 0}).is(200)
	}
	ann.put(notePath(id), obj{"title": "A longer title", "tags": []string{"tag"}, "content": content}).is(200)
	ann.post(notePath(id)+"/move", inNotebook(notebook)).is(200)
	ann.setPrivate(id, true).is(200)
	ann.pushOne(upsert(id, 1, obj{"title": "Lost"}), "conflict")

	require.Less(t, w.bytesOnDisk()-before, 200<<10)
	require.Equal(t, content, ann.get(notePath(id)+"/revisions/1").is(200).at("content"))
	require.Equal(t, []string{id}, ann.ids(searchPath("longer "+content[:8])))
}

func TestHistoryGrowsWithTheEditsAndGivesEveryVersionBack(t *testing.T) {
	w := newWorld(t)
	random := rand.New(rand.NewPCG(3, 4))
	const size = 20 << 10
	content := longText(random, size)
	id := w.admin.note("Long", obj{"content": content})
	// The history passes a version that is kept whole.
	w.exec(`UPDATE notes SET version = 480, last_revision = 480`)
	texts := map[float64]string{480: content}
	edited := func(text string) string {
		lines := strings.SplitAfter(text, "\n")
		for range 2 {
			at := random.IntN(len(lines))
			lines = slices.Replace(lines, at, at+1, longText(random, 1))
		}
		return strings.Join(lines, "")
	}
	requireEveryVersion := func() []obj {
		revisions := w.admin.list(notePath(id) + "/revisions?limit=7")
		for _, revision := range revisions {
			require.Equal(t, texts[revision["version"].(float64)], revision["content"], revision["version"])
		}
		return revisions
	}

	typist := w.admin.typeIn(id)
	for step := range 45 {
		switch random.IntN(5) {
		case 0:
			w.admin.put(notePath(id), obj{"sortOrder": step}).is(200)
		case 1:
			w.admin.put(notePath(id), obj{"content": edited(content)}).is(200)
		case 2:
			lost := edited(content)
			w.admin.pushOne(upsert(id, 1, obj{"content": lost}), "conflict")
			texts[float64(w.count(`SELECT last_revision FROM notes`))] = lost
		default:
			typist.sees(content).types(" typed").saved()
		}
		current := w.admin.get(notePath(id)).is(200)
		content = current.text("content")
		texts[current.at("version").(float64)] = content
	}
	revisions := requireEveryVersion()
	require.Greater(t, len(revisions), 30)
	require.Less(t, w.count(`SELECT sum(octet_length(content) + coalesce(pg_column_size(delta_texts), 0)) FROM revisions`), 3*size)

	merged := w.admin.pushOne(upsert(id, 480, obj{"content": "first\n" + texts[480]}), "merged")
	require.Equal(t, "first\n"+content, merged["content"])
	texts[merged["version"].(float64)] = "first\n" + content

	// The others outlast the erasing of their bases.
	random.Shuffle(len(revisions), func(i, j int) { revisions[i], revisions[j] = revisions[j], revisions[i] })
	for _, revision := range revisions[:15] {
		w.admin.delete(fmt.Sprint(notePath(id), "/revisions/", revision["version"])).is(204)
	}
	require.Len(t, requireEveryVersion(), len(revisions)+1-15)

}

func TestAFileThatOnlyAnOldVersionMentionsIsKept(t *testing.T) {
	w := newWorld(t)
	file := w.admin.upload("", "a.txt", "text").is(201)
	padding := longText(rand.New(rand.NewPCG(5, 6)), 4<<10)
	id := w.admin.note("Long", obj{"content": padding + file.text("url") + " " + padding})
	// The versions differ in the middle of the file's id.
	w.admin.put(notePath(id), obj{"content": padding + strings.Replace(file.text("url"), file.id()[10:16], "-", 1) + " " + padding}).is(200)
	require.Equal(t, 1, w.count(`SELECT count(*) FROM revisions WHERE base IS NOT NULL`))

	w.advance(8 * 24 * time.Hour)
	require.NoError(t, w.app.CleanUp(t.Context()))
	w.signIn("admin", goodPassword).get(file.text("url")).is(200)
}
