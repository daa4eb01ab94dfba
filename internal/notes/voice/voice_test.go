package voice

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/fault"
)

var ann = access.Actor{UserID: "ann"}

func silence(rate uint32, seconds int) []byte {
	size := 2 * rate * uint32(seconds)
	header, _ := binary.Append([]byte("RIFF....WAVEfmt "), binary.LittleEndian,
		[]uint32{16, 1<<16 | 1, rate, 2 * rate, 16<<16 | 2})
	return append(binary.LittleEndian.AppendUint32(append(header, "data"...), size), make([]byte, size)...)
}

func formOf(t *testing.T, audio []byte, language string) *multipart.Reader {
	var body bytes.Buffer
	writer := multipart.NewWriter(&body)
	part, err := writer.CreateFormFile("audio", "private name.bin")
	require.NoError(t, err)
	_, err = part.Write(audio)
	require.NoError(t, cmp.Or(err, writer.WriteField("language", language), writer.Close()))
	return multipart.NewReader(&body, writer.Boundary())
}

// serving returns a service whose engine checks each request against the published protocol,
// and then lets respond answer.
func serving(t *testing.T, respond http.HandlerFunc) *Service {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		file, header, err := r.FormFile("file")
		if r.Method != http.MethodPost || r.URL.Path != "/v1/audio/transcriptions" ||
			r.Header.Get("Authorization") != "Bearer SECRET" || err != nil || r.FormValue("model") == "" {
			t.Errorf("unexpected request: %s %s: %v", r.Method, r.URL, err)
			return
		}
		if sent, _ := io.ReadAll(file); header.Filename != "audio.wav" || !bytes.Equal(sent, silence(sampleRate, 1)) {
			t.Errorf("unexpected file %s", header.Filename)
		}
		respond(w, r)
	}))
	t.Cleanup(server.Close)
	return New(Config{
		URL: server.URL + "/v1/", Key: "SECRET", Model: "plain", DiarizeModel: "voices", Timeout: time.Minute,
	})
}

func answering(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

const noSuchFormat = `{"error": {"message": "not compatible", "type": "invalid_request_error",
	"param": "response_format", "code": "unsupported_value"}}`

func TestARemoteEngineTranscribesAndTellsSpeakersApart(t *testing.T) {
	svc := serving(t, func(w http.ResponseWriter, r *http.Request) {
		asked := strings.Join([]string{
			r.FormValue("model"), r.FormValue("response_format"), r.FormValue("language"),
			r.FormValue("chunking_strategy"),
		}, " ")
		answering(200, map[string]string{
			"plain verbose_json de ": `{"task": "transcribe", "duration": 1, "text": " Guten Tag",
				"segments": [{"id": 0, "start": 0, "end": 0.9, "text": " Guten Tag", "tokens": [1]}]}`,
			"voices diarized_json  auto": `{"text": "Hi", "segments": [{"type": "transcript.text.segment",
				"id": "seg_0", "speaker": "A", "start": 0.1, "end": 1, "text": "Hi"}]}`,
		}[asked])(w, r)
	})
	transcript, err := svc.Transcribe(t.Context(), ann, formOf(t, silence(sampleRate, 1), "de"))
	require.NoError(t, err)
	require.Equal(t, Transcript{"Guten Tag", []Segment{{0, 0.9, "Guten Tag"}}}, transcript)
	conversation, err := svc.Diarize(t.Context(), ann, formOf(t, silence(sampleRate, 1), ""))
	require.NoError(t, err)
	require.Equal(t, []Utterance{{"A", Segment{0.1, 1, "Hi"}}}, conversation.Speakers)
}

func TestAModelThatGivesOnlyTextTranscribesButCannotDiarize(t *testing.T) {
	refusing := func(w http.ResponseWriter, r *http.Request) {
		if r.FormValue("response_format") == "json" {
			answering(200, `{"text": "Hi"}`)(w, r)
		} else {
			answering(400, noSuchFormat)(w, r)
		}
	}
	for _, respond := range []http.HandlerFunc{refusing, answering(200, `{"text": "Hi"}`)} {
		svc := serving(t, respond)
		transcript, err := svc.Transcribe(t.Context(), ann, formOf(t, silence(sampleRate, 1), ""))
		require.NoError(t, err)
		require.Equal(t, Transcript{"Hi", []Segment{}}, transcript)
		_, err = svc.Diarize(t.Context(), ann, formOf(t, silence(sampleRate, 1), ""))
		require.True(t, fault.Is(err, fault.NotImplemented))
		require.ErrorContains(t, err, "--voice-diarize-model")
	}
}

func TestARemoteEnginesFailuresAreToldApartAndQuoteNothing(t *testing.T) {
	for _, c := range []struct {
		status int
		body   string
		kind   fault.Kind
	}{
		{400, `{"error": {"message": "SECRET", "param": "file"}}`, fault.Invalid},
		{400, `{"error": {"param": "model"}}`, fault.NotImplemented},
		{401, "Incorrect key SECRET", fault.NotImplemented}, {404, "", fault.NotImplemented}, {413, "", fault.TooLarge},
		{429, "", fault.TooMany},
		{500, "SECRET", fault.Unavailable}, {307, "", fault.Unavailable}, {200, "<html>SECRET", fault.Unavailable},
		{200, "{}", fault.Unavailable},
	} {
		_, err := serving(t, answering(c.status, c.body)).Transcribe(t.Context(), ann,
			formOf(t, silence(sampleRate, 1), ""))
		require.True(t, fault.Is(err, c.kind), "%d %s: %v", c.status, c.body, err)
		require.NotContains(t, err.Error(), "SECRET")
	}
}

func TestASlowEngineTimesOutAndHoldsOnlyItsTurns(t *testing.T) {
	arrived := make(chan struct{}, maxAtOnce+1)
	svc := serving(t, func(_ http.ResponseWriter, r *http.Request) {
		arrived <- struct{}{}
		<-r.Context().Done()
	})
	ctx, leave := context.WithCancel(t.Context())
	try := func(ctx context.Context, user string) error {
		_, err := svc.Transcribe(ctx, access.Actor{UserID: user}, formOf(t, silence(sampleRate, 1), ""))
		return err
	}
	var waiting sync.WaitGroup
	for i, user := range []string{"ann", "bob"} {
		waiting.Go(func() { _ = try(ctx, user) })
		<-arrived
		require.Equal(t, "busy", fault.From(try(ctx, []string{"ann", "cy"}[i])).Code)
	}
	leave()
	waiting.Wait()

	svc.config.Timeout = 20 * time.Millisecond
	err := try(t.Context(), "ann")
	require.True(t, fault.Is(err, fault.Unavailable))
	require.ErrorContains(t, err, "took longer than 20ms")
}

func TestOnlyShortRecordingsInKnownFormatsAreTaken(t *testing.T) {
	svc := serving(t, answering(200, `{"text": ""}`))
	long, err := exec.CommandContext(t.Context(), "ffmpeg", "-f", "lavfi", "-i", "anullsrc=r=8000:cl=mono", "-t",
		"1000", "-f", "flac", "-").Output()
	require.NoError(t, err)
	for _, c := range []struct {
		code  string
		audio []byte
	}{
		{"too_long", silence(4000, 901)}, {"too_long", long}, {"too_large", make([]byte, MaxBytes+1)},
		{"unreadable_audio", nil}, {"unreadable_audio", []byte("#EXTM3U\nfile:///etc/hostname")},
		{"unreadable_audio", []byte("OggS and nothing more")},
	} {
		_, err := svc.Transcribe(t.Context(), ann, formOf(t, c.audio, ""))
		require.Equal(t, c.code, fault.From(err).Code)
	}
}

func TestAMissingProgramIsNamed(t *testing.T) {
	installed, err := exec.LookPath(sphinx)
	require.NoError(t, err)
	folder, svc := t.TempDir(), New(Config{Timeout: time.Minute})
	t.Setenv("PATH", folder)
	needs := func(audio []byte, language, what string) {
		_, err := svc.Transcribe(t.Context(), ann, formOf(t, audio, language))
		require.True(t, fault.Is(err, fault.NotImplemented))
		require.ErrorContains(t, err, what)
	}
	needs(silence(sampleRate, 1), "", "install pocketsphinx")
	require.NoError(t, os.Symlink(installed, filepath.Join(folder, sphinx)))
	needs(silence(44100, 1), "", "install ffmpeg")
	needs(silence(sampleRate, 1), "de", "--voice-url")
	transcript, err := svc.Transcribe(t.Context(), ann, formOf(t, silence(sampleRate, 1), "en"))
	require.NoError(t, err)
	require.Empty(t, transcript.Text)
}

func FuzzWAV(f *testing.F) {
	f.Add(silence(sampleRate, 1)[12:100])
	f.Fuzz(func(t *testing.T, chunks []byte) {
		samples, duration := readWAV(append([]byte("RIFF....WAVE"), chunks...))
		require.True(t, len(samples) <= len(chunks) && duration >= 0)
	})
}
