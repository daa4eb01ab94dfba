package httpapi

import (
	"net/http"
	"slices"

	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/transfer/importexport"
)

func (a *api) transferRoutes(router *echo.Echo) {
	a.tag = "Import and export"
	answerForm(a, router, "POST /api/import",
		"Import a zip of Markdown, an Evernote export or a Trilium export", http.StatusOK, a.ImportExport.Receive)

	places := []string{"parentId", "notebookId", "workspaceId"}
	a.answerZip(router, "/api/export",
		"Download what you read as Markdown and files", "ambit-notes", func(c echo.Context, actor access.Actor) error {
			// A misspelled or empty filter would put everything in a zip that is meant for somebody else.
			for name := range c.QueryParams() {
				if !slices.Contains(places, name) || c.QueryParam(name) == "" {
					return fault.Field(name, "is empty, or not a parameter of this route")
				}
			}
			place := importexport.Place{
				ParentID:    c.QueryParam("parentId"),
				NotebookID:  c.QueryParam("notebookId"),
				WorkspaceID: c.QueryParam("workspaceId"),
			}
			_, err := a.ImportExport.Export(c.Request().Context(), actor, place, c.Response(), nil)
			return err
		}, places...)
}

func (a *api) voiceRoutes(router *echo.Echo) {
	a.tag = "Voice"
	answerForm(a, router, "POST /api/voice/transcribe", "Turn a recording into text", http.StatusOK, a.Voice.Transcribe)
	answerForm(a, router, "POST /api/voice/diarize",
		"Turn a recording into text, by speaker", http.StatusOK, a.Voice.Diarize)
}
