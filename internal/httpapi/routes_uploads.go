package httpapi

import (
	"context"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/notes/upload"
)

func (a *api) uploadRoutes(router *echo.Echo) {
	a.tag = "Files"
	answer(a, "GET /api/notes/{id}/attachments", "List a note's files", fromIDAndPage(a.Uploads.List))
	answer(a, "PUT /api/uploads/{id}", "Rename a file, or attach one that has no note", fromIDAndBody(a.Uploads.Update))
	perform(a, "DELETE /api/uploads/{id}", "Delete a file", onID(a.Uploads.Delete))

	answerForm(a, router, "POST /api/uploads", "Upload a file of up to 50 MiB", http.StatusCreated, a.Uploads.Receive)

	router.GET("/api/uploads/:id", a.download)
	op := a.operation("GET /api/uploads/{id}", "Download a file, or a range of it", nil)
	op.Parameters = []*huma.Param{
		{
			Name:        "id",
			In:          "path",
			Required:    true,
			Description: "Its filename or id",
			Schema:      &huma.Schema{Type: huma.TypeString},
		},
	}
	op.Responses = map[string]*huma.Response{
		"200": {Description: "OK", Content: map[string]*huma.MediaType{"*/*": {Schema: binarySchema}}},
	}
	a.huma.OpenAPI().AddOperation(&op)
}

func (a *api) download(c echo.Context) error {
	ctx, cancel := context.WithTimeout(c.Request().Context(), upload.TransferTime)
	defer cancel()
	attachment, content, err := a.Uploads.Download(ctx, requestOf(ctx).actor, c.Param("id"))
	if err != nil {
		return err
	}
	defer content.Close()
	for name, value := range attachment.Headers() {
		c.Response().Header().Set(name, value)
	}
	response := &withoutRefusal{ResponseWriter: c.Response()}
	http.ServeContent(response, c.Request(), "", time.Time{}, content)
	if response.refusal == 0 {
		return nil
	}
	c.Response().Header().Del(echo.HeaderContentDisposition)
	return newProblem(response.refusal, "unsatisfiable", "the file cannot be served for this Range or condition")
}

// withoutRefusal holds back the plain text in which ServeContent refuses.
type withoutRefusal struct {
	http.ResponseWriter
	refusal int
}

func (w *withoutRefusal) WriteHeader(status int) {
	if status >= http.StatusBadRequest {
		w.refusal = status
	} else {
		w.ResponseWriter.WriteHeader(status)
	}
}

func (w *withoutRefusal) Write(p []byte) (int, error) {
	if w.refusal != 0 {
		return len(p), nil
	}
	return w.ResponseWriter.Write(p)
}
