package voice

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/ambit/ambit/internal/platform/fault"
)

const (
	transcriptionsPath = "/audio/transcriptions"
	maxAnswerBytes     = 16 << 20
)

// A redirect would take the recording somewhere that nobody set.
var client = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

// Validate refuses a URL that is none.
func (c Config) Validate() error {
	if parsed, err := url.Parse(c.URL); c.URL != "" &&
		(err != nil || parsed.Host == "" || !strings.HasPrefix(parsed.Scheme, "http")) {
		return errors.New("--voice-url must be an http or https URL, such as http://localhost:8000/v1")
	}
	return nil
}

type answer struct {
	Text     *string     `json:"text"`
	Segments []Utterance `json:"segments"`
}

// errFormat stands for a server that does not give the response_format that was asked for.
var errFormat = errors.New("the response format is not supported")

func (c Config) transcribe(ctx context.Context, r *recording) (Transcript, error) {
	got, err := c.post(ctx, r, "model", c.Model, "response_format", "verbose_json")
	// Some models give only the text.
	if errors.Is(err, errFormat) {
		got, err = c.post(ctx, r, "model", c.Model, "response_format", "json")
	}
	if errors.Is(err, errFormat) {
		err = notConfigured("the speech server answers in no JSON format: check --voice-model")
	}
	if err != nil {
		return Transcript{}, err
	}
	t := Transcript{strings.TrimSpace(*got.Text), []Segment{}}
	for _, said := range got.Segments {
		t.Segments = append(t.Segments, said.Segment)
	}
	return t, nil
}

func (c Config) diarize(ctx context.Context, r *recording) (Conversation, error) {
	got, err := c.post(ctx, r, "model", c.DiarizeModel, "response_format", "diarized_json", "chunking_strategy", "auto")
	lacksSpeakers := err == nil && *got.Text != "" && !slices.ContainsFunc(got.Segments, func(u Utterance) bool {
		return u.Speaker != ""
	})
	if errors.Is(err, errFormat) || lacksSpeakers {
		err = notConfigured("the speech server does not tell speakers apart: " +
			"set --voice-diarize-model to a model that gives diarized_json")
	}
	return Conversation{append([]Utterance{}, got.Segments...)}, err
}

func (c Config) post(ctx context.Context, r *recording, fields ...string) (got answer, _ error) {
	request, err := c.request(ctx, r, fields)
	if err != nil {
		return got, err
	}
	response, err := client.Do(request)
	if err != nil {
		// The error around it quotes the URL, which may hold a key.
		return got, down(errors.Unwrap(err))
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	if err != nil {
		return got, down(err)
	}
	if response.StatusCode != http.StatusOK {
		return got, explain(response.StatusCode, string(body))
	}
	if json.Unmarshal(body, &got) != nil || got.Text == nil {
		return got, down(errors.New("its answer is no transcript"))
	}
	for i := range got.Segments {
		got.Segments[i].Text = strings.TrimSpace(got.Segments[i].Text)
	}
	return got, nil
}

func (c Config) request(ctx context.Context, r *recording, fields []string) (*http.Request, error) {
	if language := r.Fields["language"]; language != "" {
		fields = append(fields, "language", language)
	}
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	// Servers go by the extension, and have no need of the user's name for the file.
	file, err := form.CreateFormFile("file", "audio."+r.extension)
	if err == nil {
		_, err = io.Copy(file, io.NewSectionReader(r, 0, r.Size))
	}
	for pair := range slices.Chunk(fields, 2) {
		err = cmp.Or(err, form.WriteField(pair[0], pair[1]))
	}
	address, parseErr := url.Parse(c.URL)
	if err = cmp.Or(err, parseErr, form.Close()); err != nil {
		return nil, err
	}
	address.Path = strings.TrimSuffix(strings.TrimSuffix(address.Path, "/"), transcriptionsPath) + transcriptionsPath
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address.String(), &body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", form.FormDataContentType())
	if c.Key != "" {
		request.Header.Set("Authorization", "Bearer "+c.Key)
	}
	return request, nil
}

func down(cause error) error {
	return fault.New(fault.Unavailable, "unavailable",
		"the speech server cannot be reached, or failed; try again").Because(cause)
}

// explain passes on none of the server's words, which may quote its key.
func explain(status int, body string) error {
	isBadRequest := status == http.StatusBadRequest || status == http.StatusUnprocessableEntity ||
		status == http.StatusUnsupportedMediaType
	switch {
	case isBadRequest && (strings.Contains(body, "response_format") || strings.Contains(body, "chunking_strategy")):
		return errFormat
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return notConfigured("the speech server refused Ambit's key: check --voice-key")
	case status == http.StatusNotFound ||
		isBadRequest && (strings.Contains(body, `"model"`) || strings.Contains(body, "model_not_found")):
		return notConfigured(
			"the speech server has no such route or model: check --voice-url, --voice-model and --voice-diarize-model")
	case isBadRequest:
		return fault.New(fault.Invalid, "unreadable_audio",
			"the speech server did not take audio, or its language").At("audio")
	case status == http.StatusRequestEntityTooLarge:
		return fault.New(fault.TooLarge, "too_large", "audio is larger than the speech server takes").At("audio")
	case status == http.StatusTooManyRequests:
		return fault.New(fault.TooMany, "busy", "the speech server is busy or over its quota: try again later")
	}
	return down(fmt.Errorf("it answered %d", status))
}
