package field

import (
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Clearable is a text field that tells "not sent" from null. Null and "" both clear it.
type Clearable struct {
	Sent  bool
	Value string
}

// UnmarshalJSONFrom reads a string or null.
func (c *Clearable) UnmarshalJSONFrom(decoder *jsontext.Decoder) error {
	*c = Clearable{Sent: true}
	return json.UnmarshalDecode(decoder, &c.Value)
}

// AssignTo sets target to the value, if it was sent.
func (c Clearable) AssignTo(target *string) {
	if c.Sent {
		*target = c.Value
	}
}

// OrNil returns nil for the empty string, which is how an absent value is stored and shown.
func OrNil(value string) *string {
	if value == "" {
		return nil
	}
	return &value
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
