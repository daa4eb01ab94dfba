package note

import (
	"slices"
	"strings"

	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/text/plaintext"
)

// The limits of a note. MaxTitle, MaxURL and MaxTag count characters.
const (
	MaxTitle        = 1000
	MaxContentBytes = 5 << 20
	MaxURL          = 8192
	MaxTags         = 100
	MaxTag          = 100
)

// Type says how a note is shown.
type Type string

// The types that are treated apart.
const (
	Plain Type = "NOTE"
	Code  Type = "CODE"
)

func parseType(value string) (Type, error) {
	return field.Enum("type", value, Plain, "CLIP", "BOOKMARK", Code, "IMAGE", "FILE", "AUDIO")
}

// Body is the part of a note that its writers edit, and that each revision keeps.
type Body struct {
	Title     string   `json:"title"`
	Content   string   `json:"content" doc:"Markdown, or source text for CODE, exactly as it was sent"`
	Type      Type     `json:"type" enum:"NOTE,CLIP,BOOKMARK,CODE,IMAGE,FILE,AUDIO"`
	URL       *string  `json:"url"`
	Tags      []string `json:"tags" nullable:"false"`
	IsPinned  bool     `json:"isPinned"`
	SortOrder float64  `json:"sortOrder"`
}

// BodyPatch sets the fields that it holds.
type BodyPatch struct {
	Title     *string         `json:"title,omitempty" maxLength:"1000" doc:"A new note needs one"`
	Content   *string         `json:"content,omitempty" doc:"At most 5 MiB"`
	Type      *string         `json:"type,omitempty" enum:"NOTE,CLIP,BOOKMARK,CODE,IMAGE,FILE,AUDIO"`
	URL       field.Clearable `json:"url,omitempty"`
	Tags      []string        `json:"tags,omitempty" maxItems:"100"`
	IsPinned  *bool           `json:"isPinned,omitempty"`
	SortOrder *float64        `json:"sortOrder,omitempty"`
}

func (p BodyPatch) applyTo(body Body) (_ Body, err error) {
	field.Assign(&body.Title, p.Title)
	field.Assign(&body.Content, p.Content)
	field.Assign(&body.IsPinned, p.IsPinned)
	field.Assign(&body.SortOrder, p.SortOrder)
	if p.URL.Sent {
		body.URL = field.OrNil(p.URL.Value)
	}
	if p.Type != nil {
		if body.Type, err = parseType(*p.Type); err != nil {
			return body, err
		}
	}
	if p.Tags != nil {
		if body.Tags, err = parseTags(p.Tags); err != nil {
			return body, err
		}
	}
	return body, body.validate()
}

func (b Body) validate() error {
	if strings.TrimSpace(b.Title) == "" {
		return fault.Field("title", "must not be empty")
	}
	if err := validateContent(b.Content); err != nil {
		return err
	}
	if err := field.Text("title", b.Title, MaxTitle); err != nil {
		return err
	}
	return field.Text("url", field.OrZero(b.URL), MaxURL)
}

func validateContent(content string) error {
	if len(content) > MaxContentBytes {
		return fault.New(fault.TooLarge, "too_large", "content must be at most 5 MiB").At("content")
	}
	return field.Storable("content", content)
}

func parseTags(sent []string) ([]string, error) {
	if len(sent) > MaxTags {
		return nil, fault.Field("tags", "must be at most %d", MaxTags)
	}
	tags := []string{}
	for _, tag := range sent {
		if strings.TrimSpace(tag) == "" {
			return nil, fault.Field("tags", "must not be empty strings")
		}
		if err := field.Text("tags", tag, MaxTag); err != nil {
			return nil, err
		}
		if !slices.Contains(tags, tag) {
			tags = append(tags, tag)
		}
	}
	return tags, nil
}

func (b Body) equals(other Body) bool {
	return b.hasWordsOf(other) && b.hasOrderOf(other)
}

func (b Body) hasOrderOf(other Body) bool {
	return b.IsPinned == other.IsPinned && b.SortOrder == other.SortOrder
}

// hasWordsOf reports whether search would find the same in both.
func (b Body) hasWordsOf(other Body) bool {
	return b.Title == other.Title && b.Content == other.Content && b.Type == other.Type && sameURL(b.URL, other.URL) &&
		slices.Equal(b.Tags, other.Tags)
}

func sameURL(a, b *string) bool { return field.OrZero(a) == field.OrZero(b) }

// plain returns the stored form of contentPlain: nil where it equals the content.
func (b Body) plain() *string {
	if b.Type == Code {
		return nil
	}
	if plain := plaintext.Of(b.Content); plain != b.Content {
		return &plain
	}
	return nil
}

func (b Body) bytes() int { return len(b.Title) + len(b.Content) }
