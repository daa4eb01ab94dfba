package ydoc

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

type typist struct {
	doc   *Doc
	caret int
	// unsent are its own updates, and unread those of the server.
	unsent, unread [][]byte
}

// press types or deletes at the caret, which now and then jumps.
func (p *typist) press(t *testing.T, random *rand.Rand) {
	text := []rune(textOf(t, p.doc))
	if p.caret > len(text) || random.IntN(12) == 0 {
		p.caret = random.IntN(len(text) + 1)
	}
	edit := splice{inserted: []string{"a", "b", "\n", "é", "😀", "xy"}[random.IntN(6)]}
	if p.caret > 0 && random.IntN(4) == 0 {
		p.caret--
		edit = splice{removed: units(string(text[p.caret]))}
	}
	edit.kept = units(string(text[:p.caret]))
	p.caret += len([]rune(edit.inserted))
	update, err := call[[]byte](p.doc.runtime, "splice", p.doc.object, []splice{edit})
	require.NoError(t, err)
	p.unsent = append(p.unsent, update)
}

// Load goes straight to Yjs, so a document that loads all that another accepts must have the same text.
func TestStreaksComeOutAsInYjs(t *testing.T) {
	var inStreaks, all int
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 2))
		server, fromClients, fromServer := newDoc(t), newDoc(t), newDoc(t)
		typists := []*typist{{doc: newDoc(t)}, {doc: newDoc(t)}, {doc: newDoc(t)}}
		p := typists[0]
		for range 200 {
			if random.IntN(10) == 0 {
				p = typists[random.IntN(len(typists))]
			}
			if random.IntN(6) == 0 {
				load(t, p.doc, p.unread...)
				p.unread = nil
			}
			if p.press(t, random); random.IntN(4) == 0 {
				continue
			}
			before := server.streak
			change, err := server.Accept(p.unsent...)
			require.NoError(t, err)
			if all++; before != nil && server.streak == before {
				inStreaks++
			}
			load(t, fromClients, p.unsent...)
			load(t, fromServer, change)
			require.Equal(t, textOf(t, fromClients), textOf(t, server))
			require.Equal(t, textOf(t, fromClients), textOf(t, fromServer))
			p.unsent = nil
			for _, other := range typists {
				other.unread = append(other.unread, slices.Clone(change))
			}
		}
		whole, err := server.Whole()
		require.NoError(t, err)
		require.Equal(t, textOf(t, fromClients), textOf(t, newDoc(t, whole)))
	}
	require.Greater(t, inStreaks, all/3)
}

func load(t *testing.T, doc *Doc, updates ...[]byte) {
	_, err := doc.Load(slices.DeleteFunc(slices.Clone(updates), func(u []byte) bool { return len(u) == 0 })...)
	require.NoError(t, err)
}

func FuzzStreak(f *testing.F) {
	typed := []byte("\x01\x01\x07\x00\x04\x01\x07content\x05a😀\x00")
	f.Add(encodeRun(7, 3, id{}, "b", nil))
	f.Add(encodeRun(7, 3, id{}, "", []span{{1, 2}}))
	f.Add(encodeRun(7, 3, id{}, "", []span{{2, 1}}))
	f.Fuzz(func(t *testing.T, update []byte) {
		doc := newDoc(t)
		_, err := doc.Accept(typed)
		require.NoError(t, err)
		require.NotNil(t, doc.streak)
		if change, isTaken := doc.streak.extend([][]byte{update}); isTaken {
			require.Equal(t, textOf(t, doc), textOf(t, newDoc(t, typed, change)))
			require.NoError(t, doc.endStreak())
		}
	})
}
