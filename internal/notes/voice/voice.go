// Package voice turns speech into text, through a server that speaks OpenAI's protocol or a local pocketsphinx.
// It keeps nothing.
package voice

import (
	"context"
	"mime/multipart"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/notes/upload"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/limiter"
)

// MaxBytes is the largest recording, as it is for OpenAI.
const MaxBytes = 25 << 20

// Fields are those that a form may have beside its audio.
var Fields = []string{"language"}

const (
	maxDuration = 15 * time.Minute
	maxAtOnce   = 2
)

// Config names the engine. Without a URL it is the local one.
type Config struct {
	URL, Key, Model, DiarizeModel string
	// Timeout bounds the work on one recording.
	Timeout time.Duration
}

// Service is for anyone who may write.
type Service struct {
	config Config
	slots  limiter.Limiter
}

// New returns the service.
func New(config Config) *Service {
	return &Service{config, limiter.Limiter{Work: "transcriptions", Max: maxAtOnce}}
}

// Segment is a stretch of speech, with its times in seconds.
type Segment struct {
	Start float64 `json:"start"`
	End   float64 `json:"end"`
	Text  string  `json:"text"`
}

// Transcript is what was said.
type Transcript struct {
	Text     string    `json:"text"`
	Segments []Segment `json:"segments" nullable:"false"`
}

// Utterance is a segment with its speaker.
type Utterance struct {
	Speaker string `json:"speaker"`
	Segment
}

// Conversation is who said what.
type Conversation struct {
	Speakers []Utterance `json:"speakers" nullable:"false"`
}

func notConfigured(advice string) *fault.Error {
	return fault.New(fault.NotImplemented, "not_configured", "%s", advice)
}

// Transcribe takes a form with the parts audio and, optionally, language.
func (svc *Service) Transcribe(ctx context.Context, actor access.Actor, form *multipart.Reader) (Transcript, error) {
	if svc.config.URL != "" {
		return process(ctx, svc, actor, form, svc.config.transcribe)
	}
	if !isInstalled(sphinx) {
		return Transcript{}, notConfigured(
			"no speech engine is set: set --voice-url, or install pocketsphinx and pocketsphinx-en-us")
	}
	return process(ctx, svc, actor, form, transcribeLocally)
}

// Diarize takes the same form.
func (svc *Service) Diarize(ctx context.Context, actor access.Actor, form *multipart.Reader) (Conversation, error) {
	if svc.config.URL == "" {
		return Conversation{}, notConfigured(
			"pocketsphinx cannot tell speakers apart: set --voice-url to a server that gives diarized_json")
	}
	return process(ctx, svc, actor, form, svc.config.diarize)
}

func process[T any](
	ctx context.Context,
	svc *Service,
	actor access.Actor,
	form *multipart.Reader,
	engine func(context.Context, *recording) (T, error),
) (result T, _ error) {
	end, err := svc.slots.Acquire(actor.UserID)
	if err != nil {
		return result, err
	}
	defer end()
	sent, err := upload.Spool(form, "audio", MaxBytes, Fields...)
	if err != nil {
		return result, err
	}
	defer sent.Close()
	work, cancel := context.WithTimeout(ctx, svc.config.Timeout)
	defer cancel()
	audio, err := inspect(work, sent)
	if err == nil {
		result, err = engine(work, audio)
	}
	if err != nil && work.Err() != nil {
		err = fault.New(fault.Unavailable, "unavailable",
			"the speech engine took longer than %s", svc.config.Timeout).Because(err)
	}
	return result, err
}
