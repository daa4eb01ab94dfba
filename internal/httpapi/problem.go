package httpapi

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/strictjson"
)

const problemType = "application/problem+json"

// Problem is an RFC 9457 problem document.
type Problem struct {
	Type    string `json:"type"`
	Title   string `json:"title"`
	Status  int    `json:"status"`
	Code    string `json:"code" doc:"Stable; match on this"`
	Detail  string `json:"detail"`
	Field   string `json:"field,omitempty"`
	Current any    `json:"current,omitempty" doc:"The server's copy, after a version conflict"`
}

func (p *Problem) Error() string { return p.Detail }

// GetStatus implements huma.StatusError.
func (p *Problem) GetStatus() int { return p.Status }

// ContentType implements huma.ContentTypeFilter.
func (*Problem) ContentType(string) string { return problemType }

var statusOf = map[fault.Kind]int{
	fault.Internal:           http.StatusInternalServerError,
	fault.Malformed:          http.StatusBadRequest,
	fault.Invalid:            http.StatusUnprocessableEntity,
	fault.Unauthenticated:    http.StatusUnauthorized,
	fault.Forbidden:          http.StatusForbidden,
	fault.NotFound:           http.StatusNotFound,
	fault.Conflict:           http.StatusConflict,
	fault.Gone:               http.StatusGone,
	fault.PreconditionFailed: http.StatusPreconditionFailed,
	fault.TooLarge:           http.StatusRequestEntityTooLarge,
	fault.TooMany:            http.StatusTooManyRequests,
	fault.Unavailable:        http.StatusServiceUnavailable,
	fault.NotImplemented:     http.StatusNotImplemented,
}

func newProblem(status int, code, detail string) *Problem {
	return &Problem{Type: "about:blank", Title: http.StatusText(status), Status: status, Code: code, Detail: detail}
}

func problemOf(f *fault.Error) *Problem {
	problem := newProblem(statusOf[f.Kind], f.Code, f.Detail)
	problem.Field, problem.Current = f.Field, f.Current
	return problem
}

// report turns a service's error into a problem, and keeps its cause for the request's log line.
func report(ctx context.Context, err error) *Problem {
	if problem, isWorded := errors.AsType[*Problem](err); isWorded {
		return problem
	}
	f := db.FaultOf(err)
	// A PostgreSQL that has no room for its WAL just stops, and says why only in its own log.
	if f.Code == "unavailable" && requestOf(ctx).disks.IsExhausted() {
		f = db.OutOfSpace(err)
	}
	requestOf(ctx).failure = f
	return problemOf(f)
}

func init() { huma.NewError = explainUnparsed }

// explainUnparsed words the refusals that huma makes before a handler runs. It never echoes a value.
func explainUnparsed(status int, message string, causes ...error) huma.StatusError {
	for _, cause := range causes {
		if detail, ok := errors.AsType[*huma.ErrorDetail](cause); ok {
			if f := unflatten(detail.Message); f != nil && detail.Location == "body" {
				return problemOf(f)
			}
			_, name, _ := strings.Cut(detail.Location, ".")
			return problemOf(fault.Field(name, "is invalid: %s", detail.Message))
		}
	}
	switch status {
	case http.StatusRequestEntityTooLarge:
		return newProblem(status, "too_large", "the body is larger than this route takes")
	case http.StatusRequestTimeout:
		return newProblem(status, "timeout", message)
	default:
		// What remains is a body that is missing or broke off, which is no fault of the server's.
		return newProblem(http.StatusBadRequest, "malformed_json", message)
	}
}

// decodeBody spells its fault as JSON, because huma passes on only the message of a decoder's error.
func decodeBody(data []byte, target any) error {
	err := strictjson.Decode(data, target)
	if err == nil {
		return nil
	}
	flat, _ := json.Marshal(fault.From(err), jsontext.AllowInvalidUTF8(true)) // a fault from Decode holds only text
	return errors.New(string(flat))
}

func unflatten(message string) (f *fault.Error) {
	if json.Unmarshal([]byte(message), &f) != nil {
		return nil
	}
	return f
}

// writeRouterError answers for middleware, and for routes that do not exist.
func writeRouterError(err error, c echo.Context) {
	if ctx := c.Request().Context(); c.Response().Committed {
		r := requestOf(ctx)
		r.failure = db.FaultOf(err)
		r.isCutShort = !c.IsWebSocket()
		return
	}
	var problem *Problem
	switch {
	case errors.Is(err, echo.ErrNotFound):
		problem = problemOf(fault.Missing("route"))
	case errors.Is(err, echo.ErrMethodNotAllowed):
		problem = newProblem(http.StatusMethodNotAllowed, "method_not_allowed",
			"this route takes only "+c.Response().Header().Get(echo.HeaderAllow))
	default:
		problem = report(c.Request().Context(), err)
	}
	c.Response().Header().Set(echo.HeaderContentType, problemType)
	c.Response().WriteHeader(problem.Status)
	_ = json.MarshalWrite(c.Response(), problem, jsontext.AllowInvalidUTF8(true)) // the caller has gone
}
