// Package strictjson decodes request bodies without altering or dropping anything.
// encoding/json would replace invalid text with U+FFFD and pass over a misspelled "expiresAt".
package strictjson

import (
	"bytes"
	"errors"
	"reflect"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Envelope marks a body of raw parts that are each decoded later, so that bad text refuses one part and not all.
type Envelope interface{ Envelope() }

// Decode fills target from data, or returns a fault that names the field.
func Decode(data []byte, target any) error {
	if jsontext.Value(data).Kind() == jsontext.KindNull {
		return fault.Field("body", "must be an object")
	}
	if err := checkSize(data); err != nil {
		return err
	}
	_, isEnvelope := target.(Envelope)
	err := json.Unmarshal(data, target, json.RejectUnknownMembers(true), jsontext.AllowInvalidUTF8(isEnvelope))
	if err != nil {
		return explain(err)
	}
	if !isEnvelope && bytes.Contains(data, []byte(`\u0000`)) {
		return findNUL(data)
	}
	return nil
}

// A body of many tiny values would take far more memory decoded than it does as text.
const (
	maxListed = 10_000
	maxValues = 1_000_000
)

// checkSize leaves what is malformed for the decoder to explain.
func checkSize(data []byte) error {
	if bytes.Count(data, []byte{','}) < maxListed {
		return nil
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(data), jsontext.AllowInvalidUTF8(true),
		jsontext.AllowDuplicateNames(true))
	for values := 0; ; values++ {
		if _, err := decoder.ReadToken(); err != nil {
			return nil //nolint:nilerr // as above
		}
		if _, length := decoder.StackIndex(decoder.StackDepth()); length > maxListed || values > maxValues {
			name := fieldAt(decoder.StackPointer().Parent())
			return fault.New(fault.TooLarge, "too_large", "%s holds too many values", name).At(name)
		}
	}
}

func findNUL(data []byte) error {
	decoder := jsontext.NewDecoder(bytes.NewReader(data))
	for decoder.PeekKind() != jsontext.KindInvalid {
		token, err := decoder.ReadToken()
		if err != nil {
			return explain(err)
		}
		if token.Kind() == jsontext.KindString && strings.ContainsRune(token.String(), 0) {
			return field.Storable(fieldAt(decoder.StackPointer()), token.String())
		}
	}
	return nil
}

func explain(err error) error {
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		name := fieldAt(syntax.JSONPointer)
		return fault.New(fault.Malformed, "malformed_json", "%s is not valid JSON: %v", name, syntax.Err).At(name)
	}
	semantic, ok := errors.AsType[*json.SemanticError](err)
	if !ok {
		return fault.New(fault.Malformed, "malformed_json", "body is not valid JSON")
	}
	if errors.Is(err, json.ErrUnknownName) {
		return fault.Field(fieldAt(semantic.JSONPointer), "is not a field of this request")
	}
	return fault.Field(fieldAt(semantic.JSONPointer), "must be %s", describe(semantic.GoType))
}

func fieldAt(pointer jsontext.Pointer) string {
	if pointer == "" {
		return "body"
	}
	return strings.ReplaceAll(string(pointer[1:]), "/", ".")
}

func describe(goType reflect.Type) string {
	switch goType {
	case nil:
		return "of another type"
	case reflect.TypeFor[time.Time]():
		return "an RFC 3339 time, such as 2030-01-31T12:00:00Z"
	}
	switch goType.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Int, reflect.Int32, reflect.Int64:
		return "a whole number in range"
	case reflect.Float64:
		return "a number"
	case reflect.Slice:
		return "an array"
	default:
		return "an object"
	}
}
