package integration

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func (p *person) sendsAudio(route, audio string) reply {
	body, header := formWith("audio", "clip", audio)
	return p.send("POST", "/api/voice/"+route, bytes.NewReader(body), header)
}

func TestASynthesizedClipIsTranscribedByPocketsphinxAndFoundBySearch(t *testing.T) {
	w := newWorld(t)
	clip := filepath.Join(t.TempDir(), "clip.wav")
	require.NoError(t, exec.CommandContext(t.Context(), "flite", "-voice", "slt", "-t", "the budget meeting is on thursday", "-o", clip).Run())
	for _, format := range []string{"wav", "webm"} {
		audio, err := exec.CommandContext(t.Context(), "ffmpeg", "-i", clip, "-f", format, "-").Output()
		require.NoError(t, err)
		heard := w.admin.sendsAudio("transcribe", string(audio)).is(200)
		require.InDelta(t, 2, heard.objects("segments")[0]["end"], 1)
		note := w.admin.note("Recording", obj{"type": "AUDIO", "content": heard.text("text")})
		require.Contains(t, w.admin.ids("/api/notes/search?q=budget+meeting&type=audio"), note, heard.raw)
		w.admin.sendsAudio("diarize", string(audio)).blames(501, "--voice-url")
	}
	w.admin.sendsAudio("transcribe", "no sound").refused(422, "unreadable_audio")
	w.admin.post("/api/voice/transcribe", obj{}).refused(400, "malformed_upload")
}
