package access

import (
	"context"
	"slices"
)

// EntrySet is what SpiceDB said of one user, kept beyond a transaction. It holds for
// a snapshot only if VersionsOf gives its version there. The zero EntrySet enters nothing.
type EntrySet struct{ entryPoints }

// EntrySet returns the actor's.
func (s *Scope) EntrySet(ctx context.Context) (EntrySet, error) {
	entries, err := s.entryPoints(ctx)
	if err != nil {
		return EntrySet{}, err
	}
	return EntrySet{*entries}, nil
}

// Version is the user's access version that it is of.
func (r EntrySet) Version() int64 { return r.version }

// Enters reports whether the user reads what has that lineage, unless it is in the trash.
func (r EntrySet) Enters(lineage []int64) bool { return slices.ContainsFunc(lineage, r.has) }
