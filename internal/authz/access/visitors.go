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

// VisitorsOf answers for the state after the commit, in a transaction that has changed tuples.
func (s *Scope) VisitorsOf(ctx context.Context, node Node) (Visitors, error) {
	views, err := s.Answer(ctx, NodeInquiry{AnyUser, node, View}, NodeInquiry{AnyAnonymous, node, View})
	switch {
	case err != nil || !views[0]:
		return NoVisitors, err
	case !views[1]:
		return SignedInVisitors, nil
	default:
		return AnyVisitors, nil
	}
}
