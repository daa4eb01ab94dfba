package httpapi

import (
	"context"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/stale"
)

// conditional is for the routes whose service calls stale.RequireMatch.
func conditional(op *huma.Operation) {
	op.Parameters = append(op.Parameters, &huma.Param{
		Name: "If-Match", In: "header", Schema: &huma.Schema{Type: huma.TypeString},
		Description: "Refuse with 412 unless the entity still has this ETag",
	})
	op.Middlewares = append(op.Middlewares, func(ctx huma.Context, next func(huma.Context)) {
		var tags []string
		ctx.EachHeader(func(name, value string) {
			if name == "If-Match" {
				tags = append(tags, value)
			}
		})
		if tags != nil {
			ctx = huma.WithContext(ctx, stale.WithIfMatch(ctx.Context(), strings.Join(tags, ",")))
		}
		next(ctx)
	})
}

// tagged is an answer with an ETag.
type tagged[B any] struct {
	ETag string `header:"ETag" doc:"The version, in quotes"`
	Body B
}

// answerVersioned is answer for an entity that has a version.
func answerVersioned[I any, O stale.Versioned](
	a *api, pattern, summary string, handle handler[I, O], options ...option,
) {
	register(a, pattern, summary, options, func(ctx context.Context, actor access.Actor, input *I) (*tagged[O], error) {
		entity, err := handle(ctx, actor, input)
		return &tagged[O]{stale.ETag(entity), entity}, err
	})
}
