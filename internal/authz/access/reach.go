package access

import (
	"context"
	"slices"
)

// Reach is what SpiceDB said of one user, kept beyond a transaction. It holds for
// a snapshot only if VersionsOf gives its version there. The zero Reach enters nothing.
type Reach struct{ entryPoints }

// Reach returns the actor's.
func (s *Scope) Reach(ctx context.Context) (Reach, error) {
	entries, err := s.entryPoints(ctx)
	if err != nil {
		return Reach{}, err
	}
	return Reach{*entries}, nil
}

// Version is the user's access version that it is of.
func (r Reach) Version() int64 { return r.version }

// Enters reports whether the user reads what has that lineage, unless it is in the trash.
func (r Reach) Enters(lineage []int64) bool { return slices.ContainsFunc(lineage, r.has) }
