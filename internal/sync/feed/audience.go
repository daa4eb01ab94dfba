package feed

import (
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/field"
)

// recipient is where one user is in the stream of announcements.
type recipient struct {
	userID string
	// joinedAt holds the transactions that were over before they listened.
	joinedAt synclog.Snapshot
	// version is their access version as the last announcement left it. entrySet may be of a later one.
	version  int64
	entrySet access.EntrySet
}

// delivery is an event for a user: in full if they read its subject, which then has a key, and otherwise the id alone.
type delivery struct {
	event      *access.Event
	of         *announcement
	subjectKey int64
}

// judge moves past the news, and returns what of it the user is to hear.
// now is their entry set in the snapshot of the subjects.
func (p *recipient) judge(news []*announcement, subjects subjects, now access.EntrySet) (deliveries []delivery) {
	var unsure *announcement
	for _, a := range news {
		if p.joinedAt.Sees(a.XID) {
			continue
		}
		var then access.EntrySet
		for _, known := range []access.EntrySet{p.entrySet, now} {
			if known.Version() == p.version {
				then = known
			}
		}
		isTouched := a.Versions[p.userID] > 0
		for i := range a.Events {
			event := &a.Events[i]
			switch subject := subjects[event.Subject]; {
			case event.To != nil && !p.isAmong(event.To):
			case now.Enters(subject.Lineage):
				deliveries = append(deliveries, delivery{event, a, subject.Key})
			case p.isAmong(event.Holders) || then.Enters(event.Before):
				deliveries = append(deliveries, delivery{event, a, 0})
			case then.Version() == 0 && len(event.Before) > 0 &&
				(isTouched || p.entrySet.Enters(event.Before) || now.Enters(event.Before)):
				unsure = a
			}
		}
		p.version = max(p.version, a.Versions[p.userID])
	}
	// Their access changed more than once in a moment, and what they read in between was never asked.
	// They are only told to look.
	if unsure != nil {
		nameless := &announcement{Announcement: access.Announcement{At: unsure.At}}
		deliveries = append(deliveries, delivery{
			event: &access.Event{ID: field.NewID(), Type: access.AccessChanged}, of: nameless,
		})
	}
	p.entrySet = now
	return deliveries
}

func (p *recipient) isAmong(sorted []string) bool {
	_, found := slices.BinarySearch(sorted, p.userID)
	return found
}

func (p *recipient) isTouchedBy(news []*announcement) bool {
	return slices.ContainsFunc(news, func(a *announcement) bool { return a.Versions[p.userID] > p.version })
}
