package httpapi

import (
	"context"
	"mime/multipart"
	"net/http"
	"reflect"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/notes/upload"
	"github.com/ambit/ambit/internal/notes/voice"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/transfer/importexport"
)

// formOverhead is room for a form's boundaries, headers and fields.
const formOverhead = 64 << 10

// form is a multipart body with one file.
type form struct {
	file   string
	limit  int64
	fields []string
}

// formRoutes take a form in place of JSON. They are Echo's own, as huma would read a whole form first.
var formRoutes = map[string]form{
	"POST /api/uploads":          {"file", upload.MaxBytes, []string{"noteId"}},
	"POST /api/import":           {"file", importexport.MaxBytes, importexport.Fields},
	"POST /api/voice/transcribe": {"audio", voice.MaxBytes, voice.Fields},
	"POST /api/voice/diarize":    {"audio", voice.MaxBytes, voice.Fields},
}

func takesForm(c echo.Context) bool { return formRoutes[c.Request().Method+" "+c.Path()].file != "" }

var binarySchema = &huma.Schema{Type: huma.TypeString, Format: "binary"}

// answerForm registers one of the formRoutes.
func answerForm[O any](
	a *api,
	router *echo.Echo,
	pattern, summary string,
	status int,
	handle func(context.Context, access.Actor, *multipart.Reader) (O, error),
) {
	f := formRoutes[pattern]
	router.POST(strings.TrimPrefix(pattern, "POST "), func(c echo.Context) error {
		request := c.Request()
		for _, name := range f.fields {
			if c.QueryParams().Has(name) {
				return fault.Field(name, "belongs in the form, not in the query")
			}
		}
		if request.ContentLength > f.limit+formOverhead {
			return upload.TooLarge(f.file, f.limit)
		}
		ctx, cancel := context.WithTimeout(request.Context(), upload.TransferTime)
		defer cancel()
		request.Body = http.MaxBytesReader(c.Response().Writer, request.Body, f.limit+formOverhead)
		parts, err := request.MultipartReader()
		if err != nil {
			return fault.New(fault.Malformed, "malformed_upload",
				"%s must come in a multipart/form-data body", f.file).At(f.file)
		}
		result, err := handle(ctx, requestOf(ctx).actor, parts)
		if err != nil {
			return err
		}
		encoded, err := json.Marshal(result, jsontext.AllowInvalidUTF8(true))
		if err != nil {
			return err
		}
		return c.JSONBlob(status, encoded)
	})

	body := &huma.Schema{
		Type: huma.TypeObject, Required: []string{f.file}, Properties: map[string]*huma.Schema{f.file: binarySchema},
	}
	for _, name := range f.fields {
		body.Properties[name] = &huma.Schema{Type: huma.TypeString}
	}
	result := a.huma.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[O](), true, "")
	op := a.operation(pattern, summary, nil)
	op.RequestBody = &huma.RequestBody{
		Required: true, Content: map[string]*huma.MediaType{echo.MIMEMultipartForm: {Schema: body}},
	}
	op.Responses = map[string]*huma.Response{
		strconv.Itoa(status): {
			Description: http.StatusText(status),
			Content:     map[string]*huma.MediaType{echo.MIMEApplicationJSON: {Schema: result}},
		},
	}
	a.huma.OpenAPI().AddOperation(&op)
}

// answerZip registers a GET that streams a zip. Until its first byte it can still refuse.
func (a *api) answerZip(
	router *echo.Echo, path, summary, name string, write func(echo.Context, access.Actor) error, parameters ...string,
) {
	const zipType = "application/zip"
	router.GET(path, func(c echo.Context) error {
		c.Response().Before(func() {
			if header := c.Response().Header(); c.Response().Status == http.StatusOK {
				header.Set(echo.HeaderContentType, zipType)
				header.Set(echo.HeaderContentDisposition,
					`attachment; filename="`+name+a.Access.Now().UTC().Format("-2006-01-02-150405")+`.zip"`)
			}
		})
		return write(c, requestOf(c.Request().Context()).actor)
	})
	op := a.operation("GET "+path, summary, nil)
	for _, parameter := range parameters {
		op.Parameters = append(op.Parameters, &huma.Param{
			Name: parameter, In: "query", Schema: &huma.Schema{Type: huma.TypeString},
		})
	}
	op.Responses = map[string]*huma.Response{
		"200": {Description: "OK", Content: map[string]*huma.MediaType{zipType: {}}},
	}
	a.huma.OpenAPI().AddOperation(&op)
}
