package access

import (
	"context"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
)

// EventType says what happened.
type EventType string

// The events of the tree. Other packages name their own.
const (
	NoteCreated   EventType = "note_created"
	NoteUpdated   EventType = "note_updated"
	NoteDeleted   EventType = "note_deleted"
	AccessChanged EventType = "access_changed"
)

// Event is something that happened to a subject, with what is needed to tell later who may hear of it.
type Event struct {
	ID      string    `json:"id"`
	Type    EventType `json:"type"`
	Subject Ref       `json:"subject"`
	// Before is the subject's lineage before the transaction, if anyone could read it then.
	Before []int64 `json:"before,omitempty"`
	// Holders are the users, sorted, who gained or lost a tuple on the subject in the transaction.
	Holders []string `json:"holders,omitempty"`
	// To, if set, are the only users whom it is for, sorted.
	To []string `json:"to,omitempty"`
	// Previous holds the earlier values of the fields that the event is about.
	Previous map[string]any `json:"previous,omitempty"`
}

// Announcement is all that one transaction has to tell.
type Announcement struct {
	ActorID string    `json:"actorId,omitempty"`
	At      time.Time `json:"at"`
	Events  []Event   `json:"events,omitempty"`
	// Versions holds the new access version of each user whose rights it may have changed.
	Versions map[string]int64 `json:"versions,omitempty"`
}

// Announce tells of an event that befell a node, which is given as it was before.
func (tx *Tx) Announce(eventType EventType, before Node) {
	tx.AnnounceEvent(Event{Type: eventType, Subject: before.Ref, Before: before.Lineage})
}

// AnnounceEvent is Announce in full. Nothing is told unless the transaction commits.
func (tx *Tx) AnnounceEvent(event Event) {
	if event.ID == "" {
		event.ID = field.NewID()
	}
	tx.events = append(tx.events, event)
}

// publish ends a transaction that wrote.
func (tx *Tx) publish(ctx context.Context, last *pgx.Batch) error {
	if len(tx.parts) > 0 {
		return tx.queueParts(last)
	}
	if err := queueAuditEntries(last, tx.Actor, tx.Now, tx.auditEntries); err != nil {
		return err
	}
	tx.queueHoldings(last)
	holders, err := tx.changedHolders(ctx)
	if err != nil {
		return err
	}
	told := Announcement{ActorID: tx.Actor.UserID, At: tx.Now, Events: completed(tx.events, holders)}
	if tx.isChange() && len(tx.Changes()) > 0 {
		tx.queueCount(last)
		if told.Versions, err = tx.advanceVersions(ctx); err != nil {
			return err
		}
	}
	if len(told.Events) > 0 || len(told.Versions) > 0 {
		if err := tx.queueAnnouncements(last, told); err != nil {
			return err
		}
	}
	tx.queueCommit(last, told.Versions)
	return nil
}

func (tx *Tx) queueAnnouncements(last *pgx.Batch, told ...Announcement) error {
	texts := make([]string, len(told))
	for i, announcement := range told {
		encoded, err := json.Marshal(announcement)
		if err != nil {
			return err
		}
		texts[i] = string(encoded)
	}
	last.Queue(`INSERT INTO announcements (announcement, created_at) SELECT unnest($1::text[])::json, $2`,
		texts, tx.Now)
	return nil
}

type holdersOf struct {
	Resource Ref
	Users    []string
	// IsShown is false for what is in the trash or erased: someone who joined a group since may never have seen it.
	IsShown bool
}

func (tx *Tx) changedHolders(ctx context.Context) ([]holdersOf, error) {
	changed := slices.DeleteFunc(slices.Clone(tx.changed), func(t Tuple) bool {
		return !t.namesPeople() || slices.Contains([]Kind{Account, Home, Team}, t.Resource.Kind())
	})
	if len(changed) == 0 {
		return nil, nil
	}
	return db.All(ctx, tx, pgx.RowToStructByPos[holdersOf], `
		SELECT resource, ARRAY(SELECT users_within(subjects)),
			resource ~ '^(group|instance):' OR EXISTS (SELECT FROM nodes WHERE ref = resource AND trashed_with IS NULL)
		FROM (SELECT resource, array_agg(subject) AS subjects FROM `+tupleRows+` t (resource, relation, subject)
			GROUP BY resource) changed`,
		columnsOf(changed)...)
}

// completed makes a transaction's events read as one step: each comes once, the states that a subject passed through
// on the way count for nothing, and whoever gained or lost a tuple is told.
func completed(announced []Event, holders []holdersOf) (events []Event) {
	type occurrence struct {
		EventType
		Ref
	}
	users := map[Ref][]string{}
	for _, h := range holders {
		slices.Sort(h.Users)
		users[h.Resource] = h.Users
	}
	before := map[Ref][]int64{}
	seen := map[occurrence]bool{}
	for _, event := range announced {
		if event.To == nil {
			if seen[occurrence{event.Type, event.Subject}] {
				continue
			}
			seen[occurrence{event.Type, event.Subject}] = true
			if _, known := before[event.Subject]; !known {
				before[event.Subject] = event.Before
			}
			event.Before = before[event.Subject]
			event.Holders = users[event.Subject]
		}
		events = append(events, event)
	}
	for _, h := range holders {
		if h.IsShown && len(h.Users) > 0 && !seen[occurrence{AccessChanged, h.Resource}] {
			events = append(events, Event{
				ID: field.NewID(), Type: AccessChanged, Subject: h.Resource, Holders: h.Users, To: h.Users,
			})
		}
	}
	return events
}
