package features

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	. "github.com/ambit/ambit/integration/harness"
)

func sendsAudio(p *Person, route, audio string) Reply {
	body, header := FormWith("audio", "clip", audio)
	return p.Send("POST", "/api/voice/"+route, bytes.NewReader(body), header)
}

func TestASynthesizedClipIsTranscribedByPocketsphinxAndFoundBySearch(t *testing.T) {
	w := NewWorld(t)
	clip := filepath.Join(t.TempDir(), "clip.wav")
	require.NoError(t, exec.CommandContext(t.Context(), "flite", "-voice", "slt", "-t",
		"the budget meeting is on thursday", "-o", clip).Run())
	for _, format := range []string{"wav", "webm"} {
		audio, err := exec.CommandContext(t.Context(), "ffmpeg", "-i", clip, "-f", format, "-").Output()
		require.NoError(t, err)
		heard := sendsAudio(w.Admin, "transcribe", string(audio)).Is(200)
		require.InDelta(t, 2, heard.Objects("segments")[0]["end"], 1)
		note := w.Admin.Note("Recording", Obj{"type": "AUDIO", "content": heard.Text("text")})
		require.Contains(t, w.Admin.IDs("/api/notes/search?q=budget+meeting&type=audio"), note, heard.Raw)
		sendsAudio(w.Admin, "diarize", string(audio)).Blames(501, "--voice-url")
	}
	sendsAudio(w.Admin, "transcribe", "no sound").Refused(422, "unreadable_audio")
	w.Admin.Post("/api/voice/transcribe", Obj{}).Refused(400, "malformed_upload")
}
