// Package fault is the one error type that callers of the API get to see.
package fault

import (
	"errors"
	"fmt"
)

// Kind is the class of a fault. The HTTP edge maps each to one status.
type Kind int

// The kinds of fault.
const (
	Internal Kind = iota
	Malformed
	Invalid
	Unauthenticated
	Forbidden
	NotFound
	Conflict
	Gone
	PreconditionFailed
	TooLarge
	TooMany
	Unavailable
	NotImplemented
)

// Error is a refusal or failure whose Code and Detail are safe to show to the caller.
type Error struct {
	Kind   Kind
	Code   string
	Detail string
	// Field is the input that caused it, if there is one.
	Field string
	// Current is the server's copy of an object that the caller tried to overwrite.
	Current any
	// Cause goes to the log, never to the caller.
	Cause error
}

func (e *Error) Error() string {
	if e.Cause != nil {
		return e.Detail + ": " + e.Cause.Error()
	}
	return e.Detail
}

func (e *Error) Unwrap() error { return e.Cause }

// New returns a fault with a stable code.
func New(kind Kind, code, format string, args ...any) *Error {
	return &Error{Kind: kind, Code: code, Detail: fmt.Sprintf(format, args...)}
}

// At names the input that caused e.
func (e *Error) At(field string) *Error {
	e.Field = field
	return e
}

// Because keeps a cause for the log.
func (e *Error) Because(cause error) *Error {
	e.Cause = cause
	return e
}

// Field reports bad input. The message continues the field's name: "title" + "is required".
func Field(field, format string, args ...any) *Error {
	return New(Invalid, "invalid_input", "%s %s", field, fmt.Sprintf(format, args...)).At(field)
}

// Missing is the answer both for what does not exist and for what the caller may not view.
func Missing(what string) *Error {
	return New(NotFound, "not_found", "%s not found", what)
}

// Denied refuses an action on something that the caller may view.
func Denied(format string, args ...any) *Error {
	return New(Forbidden, "forbidden", format, args...)
}

// SignedOut refuses a caller who has no live session.
func SignedOut() *Error {
	return New(Unauthenticated, "unauthenticated", "sign in and send the access token as Authorization: Bearer")
}

// TokenExpired refuses an access token that has had its time.
func TokenExpired() *Error {
	return New(Unauthenticated, "token_expired", "the access token has expired: refresh it")
}

// Down reports that a store cannot be reached.
func Down(store string, cause error) *Error {
	return New(Unavailable, "unavailable", "%s cannot be reached; try again", store).Because(cause)
}

// DiskFull reports that the server has no room for a file.
func DiskFull() *Error {
	return New(Unavailable, "storage_full", "the server's disk is full; try again once an admin has made room")
}

// From returns the fault in err, treating any other error as an internal one.
func From(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	return &Error{Kind: Internal, Code: "internal", Detail: "internal error", Cause: err}
}

// Is reports whether err is a fault of that kind.
func Is(err error, kind Kind) bool {
	return err != nil && From(err).Kind == kind
}

// IsRefusal reports whether err turns down one request, and says nothing about the next:
// the stores and the session are sound.
func IsRefusal(err error) bool {
	return err != nil && !Is(err, Internal) && !Is(err, Unavailable) && !Is(err, Unauthenticated)
}
