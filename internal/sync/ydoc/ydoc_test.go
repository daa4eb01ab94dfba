package ydoc

import (
	"encoding/binary"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func newDoc(t testing.TB, updates ...[]byte) *Doc {
	require.True(t, IsBuilt(), "run make web first")
	doc, err := New()
	require.NoError(t, err)
	_, err = doc.Load(updates...)
	require.NoError(t, err)
	return doc
}

func rewrite(t testing.TB, doc *Doc, text string) []byte {
	update, err := doc.Rewrite(text)
	require.NoError(t, err)
	return update
}

func textOf(t testing.TB, doc *Doc) string {
	text, err := doc.Text()
	require.NoError(t, err)
	return text
}

func TestARewriteGivesExactlyTheText(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	pieces := []string{"a", "b", "\n", "\r\n", "é", "è", "😀", "😁", "\uFEFF"}
	ours, theirs := newDoc(t), newDoc(t)
	for range 200 {
		var text strings.Builder
		for range random.IntN(12) {
			text.WriteString(pieces[random.IntN(len(pieces))])
		}
		if update := rewrite(t, ours, text.String()); len(update) > 0 {
			_, err := theirs.Accept(update)
			require.NoError(t, err)
		}
		require.Equal(t, text.String(), textOf(t, theirs))
	}
}

func TestARewriteLeavesOthersTypingInPlace(t *testing.T) {
	server := newDoc(t)
	typist := newDoc(t, rewrite(t, server, "one\ntwo\nthree"))
	typed := rewrite(t, typist, "one\ntwo and a half\nthree")
	rewrite(t, server, "ONE\ntwo\nTHREE")
	_, err := server.Accept(typed)
	require.NoError(t, err)
	require.Equal(t, "ONE\ntwo and a half\nTHREE", textOf(t, server))
}

func TestOnlyPlainTextOnKnownGroundIsAccepted(t *testing.T) {
	other := newDoc(t)
	rewrite(t, other, "one")
	// One item of client 1, with the kind of its content, in a root type.
	item := func(kind byte, root, content string) []byte {
		return []byte("\x01\x01\x01\x00" + string(kind) + "\x01" + string(byte(len(root))) + root + content + "\x00")
	}
	_, err := newDoc(t).Accept(item(4, "content", "\x02hi"))
	require.NoError(t, err)
	for name, update := range map[string][]byte{
		"another root": item(4, "other", "\x02hi"),
		"an embed":     item(5, "content", "\x02{}"),
		"endless nesting": item(5, "content",
			string(binary.AppendUvarint(nil, 8_000_000))+strings.Repeat("[", 8_000_000)),
		"formatting":         item(6, "content", "\x01b\x04true"),
		"invalid UTF-8":      item(4, "content", "\x02\xff\xfe"),
		"an unknown base":    rewrite(t, other, "one two"),
		"an unknown removal": rewrite(t, other, "one"),
		"cut short":          {1, 1},
		"nothing":            {},
	} {
		_, err := newDoc(t).Accept(update)
		require.Error(t, err, name)
	}
}

func FuzzAccept(f *testing.F) {
	seed := rewrite(f, newDoc(f), "seed")
	f.Add(rewrite(f, newDoc(f, seed), "seed 😀"))
	f.Fuzz(func(t *testing.T, update []byte) {
		doc := newDoc(t, seed)
		if change, err := doc.Accept(update); err == nil && len(change) > 0 {
			require.Equal(t, textOf(t, doc), textOf(t, newDoc(t, seed, change)))
		}
	})
}

// The document has 50,000 characters, from 2,000 insertions at random places.
func BenchmarkDocument(b *testing.B) {
	typist := newDoc(b)
	random := rand.New(rand.NewPCG(1, 1))
	text := ""
	for range 2000 {
		at := random.IntN(len(text) + 1)
		text = text[:at] + "twenty-five letters more." + text[at:]
		rewrite(b, typist, text)
	}
	whole, err := typist.Whole()
	require.NoError(b, err)
	b.Run("load", func(b *testing.B) {
		for b.Loop() {
			newDoc(b, whole)
		}
	})
	b.Run("keystroke", func(b *testing.B) {
		server, text := newDoc(b, whole), textOf(b, typist)
		for b.Loop() {
			b.StopTimer()
			text += "x"
			update := rewrite(b, typist, text)
			b.StartTimer()
			_, err := server.Accept(update)
			require.NoError(b, err)
			require.Len(b, textOf(b, server), len(text))
		}
	})
}

func TestADocumentThatGrowsMovesToARuntimeOfItsOwn(t *testing.T) {
	typist, server := newDoc(t), newDoc(t)
	shared := server.runtime
	text := ""
	for range 3 {
		text += strings.Repeat("a line\n", SmallDoc/12)
		_, err := server.Accept(rewrite(t, typist, text))
		require.NoError(t, err)
		require.Equal(t, text, textOf(t, server))
	}
	require.NotSame(t, shared, server.runtime)
}
