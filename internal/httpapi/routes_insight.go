package httpapi

import (
	"bytes"
	"context"
	"net/http"
	"net/http/httptest"
	"net/url"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/access"
	"github.com/ambit/ambit/internal/audit"
	"github.com/ambit/ambit/internal/fault"
	"github.com/ambit/ambit/internal/field"
	"github.com/ambit/ambit/internal/insight"
	"github.com/ambit/ambit/internal/page"
)

// previewable are the routes that change access in one transaction, and do nothing outside it.
var previewable = map[string]bool{
	"POST /api/notes/:id/share": true, "DELETE /api/notes/:id/permissions/:permissionId": true,
	"POST /api/notes/:id/move": true, "POST /api/notes/:id/transfer-ownership": true, "PUT /api/notes/:id": true, "PUT /api/notebooks/:id": true,
	"POST /api/notebooks/:id/collaborators": true, "PUT /api/notebooks/:id/collaborators/:memberId": true, "DELETE /api/notebooks/:id/collaborators/:memberId": true,
	"POST /api/workspaces/:id/members": true, "PUT /api/workspaces/:id/members/:memberId": true, "DELETE /api/workspaces/:id/members/:memberId": true,
	"PUT /api/workspaces/:id/roles/:roleId": true,
	"POST /api/groups/:id/members":          true, "DELETE /api/groups/:id/members/:memberId": true, "DELETE /api/groups/:id": true,
}

// Proposal is a request that is not to be made yet.
type Proposal struct {
	Method string         `json:"method"`
	Path   string         `json:"path" doc:"Such as /api/notes/ID/share"`
	Body   jsontext.Value `json:"body,omitempty"`
}

func (a *api) insightRoutes(router *echo.Echo) {
	type who struct {
		Resource string `query:"resource" doc:"note:ID, notebook:ID, workspace:ID or task:ID"`
		page.Request
	}
	type auditing struct {
		audit.Criteria
		page.Request
	}

	a.tag = "Access questions"
	answer(a, "POST /api/access/check", "Check permissions", fromBody(a.Insight.Check))
	answer(a, "GET /api/access/explain", "Explain why a user has or lacks a permission",
		func(ctx context.Context, actor access.Actor, in *insight.Question) (insight.Explanation, error) {
			return a.Insight.Explain(ctx, actor, *in)
		}, exactQuery)
	answer(a, "GET /api/access/who", "List everyone who may read a resource",
		func(ctx context.Context, actor access.Actor, in *who) (page.List[insight.Reader], error) {
			return a.Insight.Who(ctx, actor, in.Resource, in.Request)
		})
	answer(a, "POST /api/access/preview", "Show who would gain or lose what through a request",
		func(ctx context.Context, _ access.Actor, in *withBody[Proposal]) (insight.Preview, error) {
			return a.Insight.Preview(ctx, func(ctx context.Context) error { return propose(ctx, router, in.Body) })
		})
	answer(a, "GET /api/audit", "Read the audit log", func(ctx context.Context, actor access.Actor, in *auditing) (page.List[audit.Entry], error) {
		return a.Audit.List(ctx, actor, in.Criteria, in.Request)
	}, exactQuery)

	router.GET("/api/workspaces/:id/access-review", a.review)
	op := a.operation("GET /api/workspaces/{id}/access-review", "Review who can get into a workspace", nil)
	op.Parameters = []*huma.Param{
		{Name: "id", In: "path", Required: true, Schema: &huma.Schema{Type: huma.TypeString}},
		{Name: "format", In: "query", Schema: &huma.Schema{Type: huma.TypeString, Enum: []any{"json", "csv"}}},
	}
	op.Responses = map[string]*huma.Response{"200": {Description: "OK", Content: map[string]*huma.MediaType{
		echo.MIMEApplicationJSON: {Schema: a.huma.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[insight.Review](), true, "")}, "text/csv": {},
	}}}
	a.huma.OpenAPI().AddOperation(&op)
}

// propose calls a route's own handler, as the caller of the request that ctx belongs to, and returns its refusal.
func propose(ctx context.Context, router *echo.Echo, p Proposal) error {
	unfit := fault.Field("path", "and method must be those of a share, revocation, move, privacy, member or role request, such as POST /api/notes/ID/share")
	target, err := url.ParseRequestURI(p.Path)
	if err != nil || field.Storable("path", target.Path) != nil {
		return unfit
	}
	request, err := http.NewRequestWithContext(ctx, strings.ToUpper(p.Method), target.RequestURI(), bytes.NewReader(p.Body))
	if err != nil {
		return unfit
	}
	request.Header.Set(echo.HeaderContentType, echo.MIMEApplicationJSON)
	response := httptest.NewRecorder()
	c := router.NewContext(request, response)
	if router.Router().Find(request.Method, target.Path, c); !previewable[request.Method+" "+c.Path()] {
		return unfit
	}
	if err := c.Handler()(c); err != nil || response.Code < http.StatusBadRequest {
		return err
	}
	var problem Problem
	if err := json.UnmarshalRead(response.Body, &problem); err != nil {
		return err
	}
	return &problem
}

func (a *api) review(c echo.Context) error {
	ctx, cancel := context.WithTimeout(c.Request().Context(), workTimeout)
	defer cancel()
	format := c.QueryParam("format")
	if format == "" {
		format = map[bool]string{true: "csv", false: "json"}[strings.HasPrefix(c.Request().Header.Get(echo.HeaderAccept), "text/csv")]
	}
	format, err := field.Enum("format", format, "json", "csv")
	if err != nil {
		return err
	}
	review, err := a.Insight.Review(ctx, requestOf(ctx).actor, c.Param("id"))
	if err != nil {
		return err
	}
	header := c.Response().Header()
	if format == "json" {
		header.Set(echo.HeaderContentType, echo.MIMEApplicationJSON)
		return json.MarshalWrite(c.Response(), review)
	}
	header.Set(echo.HeaderContentType, "text/csv; charset=utf-8")
	header.Set(echo.HeaderContentDisposition, `attachment; filename="access-review.csv"`)
	return review.WriteCSV(c.Response())
}
