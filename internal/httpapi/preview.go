package httpapi

import (
	"bytes"
	"cmp"
	"context"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/explain"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// previewable are the routes that change access in one transaction, and do nothing outside it.
// Each has the kind of node that its id names, if it names one.
var previewable = map[string]access.Kind{
	"PUT /api/notes/:id":                                access.Note,
	"POST /api/notes/:id/share":                         access.Note,
	"DELETE /api/notes/:id/permissions/:permissionId":   access.Note,
	"POST /api/notes/:id/move":                          access.Note,
	"POST /api/notes/:id/transfer-ownership":            access.Note,
	"PUT /api/notebooks/:id":                            access.Notebook,
	"POST /api/notebooks/:id/collaborators":             access.Notebook,
	"PUT /api/notebooks/:id/collaborators/:memberId":    access.Notebook,
	"DELETE /api/notebooks/:id/collaborators/:memberId": access.Notebook,
	"PUT /api/workspaces/:id":                           access.Workspace,
	"POST /api/workspaces/:id/members":                  access.Workspace,
	"PUT /api/workspaces/:id/members/:memberId":         access.Workspace,
	"DELETE /api/workspaces/:id/members/:memberId":      access.Workspace,
	"PUT /api/workspaces/:id/roles/:roleId":             access.Workspace,
	"POST /api/groups/:id/members":                      "",
	"DELETE /api/groups/:id/members/:memberId":          "",
	"DELETE /api/groups/:id":                            "",
}

// Proposal is a request that is not to be made yet.
type Proposal struct {
	Method string         `json:"method"`
	Path   string         `json:"path" doc:"Such as /api/notes/ID/share"`
	Body   jsontext.Value `json:"body,omitempty"`
}

// preview calls a route's own handler, as the caller of the request that ctx belongs to.
func (a *api) preview(ctx context.Context, router *echo.Echo, p Proposal) (explain.Preview, error) {
	unfit := fault.Field("path",
		"and method must be those of a share, revocation, move, privacy, member or role request, "+
			"such as POST /api/notes/ID/share")
	address, err := url.ParseRequestURI(p.Path)
	if err != nil || field.Storable("path", address.Path) != nil {
		return explain.Preview{}, unfit
	}
	request, err := http.NewRequestWithContext(ctx, strings.ToUpper(p.Method), address.RequestURI(),
		bytes.NewReader(p.Body))
	if err != nil {
		return explain.Preview{}, unfit
	}
	request.Header.Set(echo.HeaderContentType, echo.MIMEApplicationJSON)
	response := httptest.NewRecorder()
	c := router.NewContext(request, response)
	router.Router().Find(request.Method, address.Path, c)
	kind, isPreviewable := previewable[request.Method+" "+c.Path()]
	if !isPreviewable {
		return explain.Preview{}, unfit
	}
	var target access.Ref
	if kind != "" {
		target = kind.Ref(c.Param("id"))
	}
	return a.Explain.Preview(ctx, target, func(ctx context.Context) error {
		c.SetRequest(request.WithContext(ctx))
		return cmp.Or(c.Handler()(c), refusalIn(response))
	})
}

func refusalIn(response *httptest.ResponseRecorder) error {
	if response.Code < http.StatusBadRequest {
		return nil
	}
	var problem Problem
	if err := json.UnmarshalRead(response.Body, &problem); err != nil {
		return err
	}
	return &problem
}
