// Package field validates the values that users send. Every error names the field.
package field

import (
	"crypto/rand"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/ambit/ambit/internal/platform/fault"
)

var idPattern = regexp.MustCompile(`^[A-Za-z0-9_-]{8,64}$`)

// NewID returns a random id.
func NewID() string { return strings.ToLower(rand.Text()) }

// ID accepts an id that a client chose.
func ID(name, value string) error {
	if !idPattern.MatchString(value) {
		return fault.Field(name, "must be 8 to 64 letters, digits, - and _")
	}
	return nil
}

var didPattern = regexp.MustCompile(`^[!"$-~]{1,512}$`)

// DID accepts what EncryptID names somebody by, which is not always of the form did:method:id.
func DID(name, value string) error {
	if !didPattern.MatchString(value) {
		return fault.Field(name, "must be 1 to 512 ASCII characters, without spaces or #")
	}
	return nil
}

// Storable accepts any text that PostgreSQL keeps exactly.
func Storable(name, value string) error {
	if !utf8.ValidString(value) {
		return fault.Field(name, "is not valid UTF-8")
	}
	if strings.ContainsRune(value, 0) {
		return fault.Field(name, "must not contain a NUL character")
	}
	return nil
}

// Text accepts storable text of at most maxChars characters.
func Text(name, value string, maxChars int) error {
	if utf8.RuneCountInString(value) > maxChars {
		return fault.Field(name, "must be at most %d characters", maxChars)
	}
	return Storable(name, value)
}

// Name accepts one non-empty line, and returns it without surrounding space.
func Name(name, value string, maxChars int) (string, error) {
	value = strings.TrimSpace(value)
	if value == "" {
		return "", fault.Field(name, "must not be empty")
	}
	if err := Text(name, value, maxChars); err != nil {
		return "", err
	}
	if strings.ContainsFunc(value, unicode.IsControl) {
		return "", fault.Field(name, "must not contain control characters")
	}
	return value, nil
}

// Fold returns the form in which names compare. It does not depend on the database's locale.
func Fold(value string) string {
	return norm.NFKC.String(cases.Fold().String(norm.NFKC.String(strings.TrimSpace(value))))
}

// Enum returns the choice that value spells, in any letter case.
func Enum[T ~string](name, value string, choices ...T) (T, error) {
	spelled := make([]string, len(choices))
	for i, choice := range choices {
		if strings.EqualFold(value, string(choice)) {
			return choice, nil
		}
		spelled[i] = string(choice)
	}
	return "", fault.Field(name, "must be one of %s", strings.Join(spelled, ", "))
}

// Future accepts a time after now, or none. SpiceDB cannot hold one beyond the year 9999 in UTC.
func Future(name string, value *time.Time, now time.Time) error {
	if value != nil && (!value.After(now) || value.UTC().Year() > 9999) {
		return fault.Field(name, "must be in the future, and before the year 10000")
	}
	return nil
}

// FutureTime is Future for a time that came as text. Empty text is no time.
func FutureTime(name, value string, now time.Time) (*time.Time, error) {
	if value == "" {
		return nil, nil
	}
	parsed, err := Time(name, value)
	if err != nil {
		return nil, err
	}
	return &parsed, Future(name, &parsed, now)
}

// Time accepts a time that came as text.
func Time(name, value string) (time.Time, error) {
	parsed, err := time.Parse(time.RFC3339, value)
	if err != nil {
		return parsed, fault.Field(name, "must be an RFC 3339 time, such as 2030-01-31T12:00:00Z")
	}
	return parsed, nil
}

var (
	slugPattern  = regexp.MustCompile(`^[a-z0-9]+([-_][a-z0-9]+)*$`)
	notInSlug    = regexp.MustCompile(`[^a-z0-9]+`)
	colorPattern = regexp.MustCompile(`^#([0-9a-fA-F]{3}){1,2}$`)
)

const maxSlug = 64

// Slug accepts a name that is safe in a URL's path, and returns it in lower case.
func Slug(name, value string) (string, error) {
	value = strings.ToLower(value)
	if len(value) > maxSlug || !slugPattern.MatchString(value) {
		return "", fault.Field(name, "must be up to %d letters and digits, with single - or _ between them", maxSlug)
	}
	return value, nil
}

// NewSlug makes a slug from a title.
// It always ends in random letters: a suffix added only on a clash would reveal a hidden namesake.
func NewSlug(title string) string {
	const suffix = 8
	words := notInSlug.ReplaceAllString(strings.Map(dropAccent, norm.NFKD.String(Fold(title))), "-")
	words = strings.Trim(words[:min(len(words), maxSlug-suffix-1)], "-")
	return strings.TrimPrefix(words+"-"+NewID()[:suffix], "-")
}

func dropAccent(r rune) rune {
	if unicode.Is(unicode.Mn, r) {
		return -1
	}
	return r
}

// Color accepts a CSS hex colour, or nothing.
func Color(name, value string) error {
	if value != "" && !colorPattern.MatchString(value) {
		return fault.Field(name, "must be a colour such as #3b82f6")
	}
	return nil
}
