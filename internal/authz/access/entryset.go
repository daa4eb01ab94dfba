package access

import (
	"context"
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
func (r EntrySet) Enters(lineage []int64) bool { return r.enters(lineage) }

// CatchUp returns the entry sets of many users in this snapshot, given an earlier one of each, by their ids.
// It leaves out those whose access may have changed anywhere, who need a transaction of their own.
func (s *Scope) CatchUp(ctx context.Context, earlier map[string]EntrySet) (map[string]EntrySet, error) {
	if len(earlier) == 0 {
		return nil, nil
	}
	before := make(map[string]*entryPoints, len(earlier))
	for userID, entrySet := range earlier {
		before[userID] = &entrySet.entryPoints
	}
	after, err := s.catchUp(ctx, before)
	renewed := make(map[string]EntrySet, len(after))
	for userID, entries := range after {
		s.engine.keepEntries(userID, entries)
		renewed[userID] = EntrySet{*entries}
	}
	return renewed, err
}
