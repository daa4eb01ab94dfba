package field

import (
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/ambit/ambit/internal/platform/fault"
)

// Clearable is a text field that tells "not sent" from null. Null and "" both clear it.
type Clearable struct {
	Sent  bool
	Value string

	isNull bool
}

// Given returns a field that was sent with that value.
func Given(value string) Clearable { return Clearable{Sent: true, Value: value} }

// UnmarshalJSONFrom reads a string or null.
func (c *Clearable) UnmarshalJSONFrom(decoder *jsontext.Decoder) error {
	*c = Clearable{Sent: true, isNull: decoder.PeekKind() == jsontext.KindNull}
	return json.UnmarshalDecode(decoder, &c.Value)
}

// UnmarshalJSON and MarshalJSON let it be stored as it was sent. With omitzero, one that was not is left out.
func (c *Clearable) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, c) }

// MarshalJSON writes the value, or null for none.
func (c Clearable) MarshalJSON() ([]byte, error) { return json.Marshal(OrNil(c.Value)) }

// NotBlank refuses empty text where clearing is drastic, since that is more often an unset variable than meant.
func (c Clearable) NotBlank(name string) error {
	if c.Sent && c.Value == "" && !c.isNull {
		return fault.Field(name, "must be an id or null, not empty")
	}
	return nil
}

// AssignTo sets target to the value, if it was sent.
func (c Clearable) AssignTo(target *string) {
	if c.Sent {
		*target = c.Value
	}
}

// AssignToOptional is AssignTo for a value whose absence is nil. It keeps the pointer unless the text
// changes, so comparing pointers tells whether it did.
func (c Clearable) AssignToOptional(target **string) {
	if c.Sent && c.Value != OrZero(*target) {
		*target = OrNil(c.Value)
	}
}

// OrNil returns nil for the empty string, which is how an absent value is stored and shown.
func OrNil(value string) *string {
	if value == "" {
		return nil
	}
	return &value
}

// ListOf returns a value as a list of one, or of none if it is empty.
func ListOf(value string) []string {
	if value == "" {
		return nil
	}
	return []string{value}
}

// OrZero returns the value behind an optional field.
func OrZero[T any](value *T) T {
	if value == nil {
		var zero T
		return zero
	}
	return *value
}

// Assign sets target to an optional field's value, if it was sent.
func Assign[T any](target, sent *T) {
	if sent != nil {
		*target = *sent
	}
}

// Stamps are the fields that the server keeps on every entity. A request may hold them,
// so that an entity can be sent back as it was received. They only tell how old that copy is.
type Stamps struct {
	Version   jsontext.Value `json:"version,omitempty" hidden:"true"`
	CreatedAt jsontext.Value `json:"createdAt,omitempty" hidden:"true"`
	UpdatedAt jsontext.Value `json:"updatedAt,omitempty" hidden:"true"`
}

// VersionBefore returns the version that was sent, if it is an earlier one than that.
func (s Stamps) VersionBefore(version int64) (sent int64, isEarlier bool) {
	number, err := strconv.ParseFloat(strings.Trim(string(s.Version), `"`), 64)
	return int64(number), err == nil && number >= 1 && number < float64(version)
}

// IsUpdatedBefore is VersionBefore for an entity that has no version. Some clients keep only milliseconds.
func (s Stamps) IsUpdatedBefore(updatedAt time.Time) bool {
	var sent time.Time
	return json.Unmarshal(s.UpdatedAt, &sent) == nil && !sent.IsZero() &&
		sent.Before(updatedAt.Truncate(time.Millisecond))
}

// Unchanged refuses a field that was sent with another value than it has.
func Unchanged(name, sent, stored string) error {
	if sent != "" && sent != stored {
		return fault.Field(name, "cannot be changed")
	}
	return nil
}
