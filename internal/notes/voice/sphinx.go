package voice

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os/exec"
	"strings"
)

const sphinx = "pocketsphinx_continuous"

func transcribeLocally(ctx context.Context, r *recording) (Transcript, error) {
	if language := r.Fields["language"]; language != "" && language != "en" {
		return Transcript{}, notConfigured("pocketsphinx knows only English here: set --voice-url for other languages")
	}
	if r.samples == nil {
		return Transcript{}, notConfigured(
			"without ffmpeg, only WAV of 16 kHz, 16 bits and one channel can be read: install ffmpeg, " +
				"or set --voice-url")
	}
	command := exec.CommandContext(ctx, sphinx, "-infile", "/dev/stdin", "-time", "yes", "-logfn", "/dev/null")
	// It gives the times of a last sentence only if silence follows.
	command.Stdin = io.MultiReader(bytes.NewReader(r.samples), bytes.NewReader(make([]byte, bytesPerSecond)))
	printed, err := output(command)
	if err != nil {
		return Transcript{}, notConfigured(
			"pocketsphinx cannot run: install pocketsphinx-en-us, or set --voice-url").Because(err)
	}
	return parseSphinx(string(printed)), nil
}

// parseSphinx reads each sentence, which is followed by a line for each of its words and pauses, with their times.
func parseSphinx(printed string) Transcript {
	t := Transcript{Segments: []Segment{}}
	var sentences []string
	isOpen, isTimed := false, false
	for line := range strings.Lines(printed) {
		var word string
		var start, end float64
		if n, _ := fmt.Sscan(line, &word, &start, &end); n < 3 {
			line = strings.TrimSpace(line)
			if line != "" {
				sentences = append(sentences, line)
				t.Segments = append(t.Segments, Segment{Text: line})
			}
			isOpen, isTimed = line != "", false
		} else if isOpen && !strings.ContainsAny(word[:1], "<[") {
			last := &t.Segments[len(t.Segments)-1]
			last.End = end
			if !isTimed {
				last.Start, isTimed = start, true
			}
		}
	}
	t.Text = strings.Join(sentences, " ")
	return t
}
