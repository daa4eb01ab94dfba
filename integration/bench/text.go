package main

import (
	"math/rand/v2"
	"strings"

	"github.com/ambit/ambit/internal/platform/text/fulltext"
	"github.com/ambit/ambit/internal/platform/text/plaintext"
)

const (
	vocabulary = 20_000
	noteBytes  = 1000
)

// writer makes Markdown of made-up words, which are as unevenly common as real ones.
type writer struct{ words *rand.Zipf }

func newWriter(seed uint64) *writer {
	return &writer{rand.NewZipf(rand.New(rand.NewPCG(seed, 0)), 1.1, 2, vocabulary-1)}
}

// word returns the word of a rank. All have one length, so none is the prefix of another.
func word(rank uint64) string {
	const consonants, vowels = "bcdfghjklmnpqrstvwxz", "aeiou"
	var letters []byte
	for range 3 {
		letters = append(letters, consonants[rank%20], vowels[rank/20%5])
		rank /= 100
	}
	return string(letters)
}

func (w *writer) phrase(length int) string {
	words := make([]string, length)
	for i := range words {
		words[i] = word(w.words.Uint64())
	}
	return strings.Join(words, " ")
}

func (w *writer) content() string {
	text := "# " + w.phrase(3) + "\n"
	for len(text) < noteBytes {
		text += "\n" + w.phrase(12) + " **" + w.phrase(1) + "** " + w.phrase(6) + ".\n"
	}
	return text[:noteBytes]
}

// body is a note's text with what the server derives from it.
type body struct {
	title, content, plain string
	vectors               []string
}

func newBody(title, content string) body {
	plain := plaintext.Of(content)
	return body{
		title, content, plain, fulltext.Vectors(fulltext.Field{Text: title, Weight: 'A'},
			fulltext.Field{Text: plain, Weight: 'D'}),
	}
}

func (w *writer) body() body { return newBody(w.phrase(4), w.content()) }
