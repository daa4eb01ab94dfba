package httpapi

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/page"
)

// The inputs that many routes share, and the handlers that pass them on to a service's method.

type (
	noInput struct{}
	byID    struct {
		ID string `path:"id"`
	}
	byMemberID struct {
		ID       string `path:"id"`
		MemberID string `path:"memberId" doc:"The id of the user or group"`
	}
	idAndPage struct {
		ID string `path:"id"`
		page.Request
	}
	withBody[B any]  struct{ Body B }
	idAndBody[B any] struct {
		ID   string `path:"id"`
		Body B
	}

	handler[I, O any] = func(context.Context, access.Actor, *I) (O, error)
	action[I any]     = func(context.Context, access.Actor, *I) error
)

func fromActor[O any](method func(context.Context, access.Actor) (O, error)) handler[noInput, O] {
	return func(ctx context.Context, actor access.Actor, _ *noInput) (O, error) { return method(ctx, actor) }
}

func fromID[O any](method func(context.Context, access.Actor, string) (O, error)) handler[byID, O] {
	return func(ctx context.Context, actor access.Actor, in *byID) (O, error) { return method(ctx, actor, in.ID) }
}

func fromPage[O any](method func(context.Context, access.Actor, page.Request) (O, error)) handler[page.Request, O] {
	return func(ctx context.Context, actor access.Actor, in *page.Request) (O, error) {
		return method(ctx, actor, *in)
	}
}

func fromBody[B, O any](method func(context.Context, access.Actor, B) (O, error)) handler[withBody[B], O] {
	return func(ctx context.Context, actor access.Actor, in *withBody[B]) (O, error) {
		return method(ctx, actor, in.Body)
	}
}

func fromIDAndPage[O any](
	method func(context.Context, access.Actor, string, page.Request) (O, error),
) handler[idAndPage, O] {
	return func(ctx context.Context, actor access.Actor, in *idAndPage) (O, error) {
		return method(ctx, actor, in.ID, in.Request)
	}
}

func fromIDAndBody[B, O any](
	method func(context.Context, access.Actor, string, B) (O, error),
) handler[idAndBody[B], O] {
	return func(ctx context.Context, actor access.Actor, in *idAndBody[B]) (O, error) {
		return method(ctx, actor, in.ID, in.Body)
	}
}

func onID(method func(context.Context, access.Actor, string) error) action[byID] {
	return func(ctx context.Context, actor access.Actor, in *byID) error { return method(ctx, actor, in.ID) }
}

func onMember(method func(context.Context, access.Actor, string, string) error) action[byMemberID] {
	return func(ctx context.Context, actor access.Actor, in *byMemberID) error {
		return method(ctx, actor, in.ID, in.MemberID)
	}
}
