package access

import (
	"context"
	"slices"
)

// Visitors says who may view something without having been given access.
type Visitors string

// The audiences, from closed to open.
const (
	NoVisitors       Visitors = "none"
	SignedInVisitors Visitors = "signed_in"
	AnyVisitors      Visitors = "anyone"
)

// IsWiderThan reports whether v lets in somebody whom other does not.
func (v Visitors) IsWiderThan(other Visitors) bool {
	order := []Visitors{NoVisitors, SignedInVisitors, AnyVisitors}
	return slices.Index(order, v) > slices.Index(order, other)
}

// stranger is signed in and holds nothing. No account has this id.
const stranger Ref = "user:stranger"

// VisitorsOf answers for the state after the commit, in a transaction that has changed tuples.
func (s *Scope) VisitorsOf(ctx context.Context, node Node) (Visitors, error) {
	if mayView, err := s.willView(ctx, stranger, node); err != nil || !mayView {
		return NoVisitors, err
	}
	if mayView, err := s.willView(ctx, Actor{}.Subject(), node); err != nil || !mayView {
		return SignedInVisitors, err
	}
	return AnyVisitors, nil
}

func (s *Scope) willView(ctx context.Context, subject Ref, node Node) (bool, error) {
	if !s.wroteTuples {
		return s.CheckFor(ctx, subject, node.Ref, View)
	}
	held, err := s.heldInScratch(ctx, subject, node, View)
	return len(held) > 0, err
}
