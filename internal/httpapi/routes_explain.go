package httpapi

import (
	"context"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-json-experiment/json"
	"github.com/labstack/echo/v4"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/audit"
	"github.com/ambit/ambit/internal/explain"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/page"
)

func (a *api) explainRoutes(router *echo.Echo) {
	type about struct {
		Resource string `query:"resource" doc:"note:ID, notebook:ID, workspace:ID or task:ID"`
	}
	type who struct {
		Resource string `query:"resource" doc:"note:ID, notebook:ID, workspace:ID or task:ID"`
		page.Request
	}
	type auditing struct {
		audit.Criteria
		page.Request
	}

	a.tag = "Access questions"
	answer(a, "POST /api/access/check", "Check permissions", fromBody(a.Explain.Check))
	answer(a, "GET /api/access/explain", "Explain why a user has or lacks a permission",
		func(ctx context.Context, actor access.Actor, in *explain.Question) (explain.Explanation, error) {
			return a.Explain.Explain(ctx, actor, *in)
		}, exactQuery)
	answer(a, "GET /api/access/who", "List everyone who may read a resource",
		func(ctx context.Context, actor access.Actor, in *who) (explain.Readers, error) {
			return a.Explain.Who(ctx, actor, in.Resource, in.Request)
		})
	answer(a, "GET /api/access/visitors", "Say who may view a resource without having been given access",
		func(ctx context.Context, actor access.Actor, in *about) (explain.Audience, error) {
			return a.Explain.Visitors(ctx, actor, in.Resource)
		})
	answer(a, "POST /api/access/preview", "Show who would gain or lose what through a request",
		func(ctx context.Context, _ access.Actor, in *withBody[Proposal]) (explain.Preview, error) {
			return a.preview(ctx, router, in.Body)
		})
	answer(a, "GET /api/audit", "Read the audit log",
		func(ctx context.Context, actor access.Actor, in *auditing) (page.List[audit.Entry], error) {
			return a.Audit.List(ctx, actor, in.Criteria, in.Request)
		}, exactQuery)

	router.GET("/api/workspaces/:id/access-review", a.review)
	op := a.operation("GET /api/workspaces/{id}/access-review", "Review who can get into a workspace", nil)
	op.Parameters = []*huma.Param{
		{Name: "id", In: "path", Required: true, Schema: &huma.Schema{Type: huma.TypeString}},
		{Name: "format", In: "query", Schema: &huma.Schema{Type: huma.TypeString, Enum: []any{"json", "csv"}}},
	}
	op.Responses = map[string]*huma.Response{"200": {Description: "OK", Content: map[string]*huma.MediaType{
		echo.MIMEApplicationJSON: {
			Schema: a.huma.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[explain.Review](), true, ""),
		}, "text/csv": {},
	}}}
	a.huma.OpenAPI().AddOperation(&op)
}

func (a *api) review(c echo.Context) error {
	ctx, cancel := context.WithTimeout(c.Request().Context(), workTimeout)
	defer cancel()
	format := c.QueryParam("format")
	if format == "" {
		format = map[bool]string{true: "csv", false: "json"}[strings.HasPrefix(
			c.Request().Header.Get(echo.HeaderAccept), "text/csv")]
	}
	format, err := field.Enum("format", format, "json", "csv")
	if err != nil {
		return err
	}
	review, err := a.Explain.Review(ctx, requestOf(ctx).actor, c.Param("id"))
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
