package feed

import (
	"context"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/notification"
	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/tasks/task"
)

// maxContent is the most bytes of a note's content that an event carries.
const maxContent = 16 << 10

// Types are the events that a client can subscribe to.
var Types = slices.Concat(task.Changes, []access.EventType{
	task.Deleted, access.NoteCreated, access.NoteUpdated, access.NoteDeleted, access.AccessChanged, notification.Sent,
})

// Frame is what a client receives.
type Frame struct {
	ID    string `json:"id"`
	Event Event  `json:"event"`
}

// Event is something that happened.
type Event struct {
	Type      access.EventType `json:"type"`
	Timestamp time.Time        `json:"timestamp"`
	// ActorID is nil when nobody acted, as when a grant expires.
	ActorID  *string        `json:"actorId"`
	Resource access.Ref     `json:"resource,omitempty"`
	Data     any            `json:"data"`
	Previous map[string]any `json:"previous,omitempty"`
}

type idAlone struct {
	ID string `json:"id,omitempty"`
}

// A refusal may quote bad input, which must not keep it from being written.
func encode(frame Frame) ([]byte, error) { return json.Marshal(frame, jsontext.AllowInvalidUTF8(true)) }

// encodeAll makes each frame once, from its subject as it is in the snapshot that the deliveries were judged in.
func encodeAll(ctx context.Context, q db.Querier, deliveries []delivery) (map[delivery][]byte, error) {
	frames := map[delivery][]byte{}
	keys := map[access.Kind][]int64{}
	var notifications []string
	for _, d := range deliveries {
		if _, isListed := frames[d]; isListed {
			continue
		}
		frames[d] = nil
		if kind := d.event.Subject.Kind(); d.event.Type == notification.Sent {
			notifications = append(notifications, d.event.ID)
		} else if d.subjectKey != 0 {
			keys[kind] = append(keys[kind], d.subjectKey)
		}
	}
	data, err := loadData(ctx, q, keys, notifications)
	if err != nil {
		return nil, err
	}
	for d := range frames {
		event := Event{
			Type:      d.event.Type,
			Timestamp: d.of.At,
			ActorID:   field.OrNil(d.of.ActorID),
			Resource:  d.event.Subject,
			Data:      idAlone{d.event.Subject.ID()},
		}
		if sent := data[d.event.ID]; sent != nil {
			event.Data = sent
		} else if subject := data[d.subjectKey]; subject != nil {
			event.Data, event.Previous = subject, d.event.Previous
		}
		if frames[d], err = encode(Frame{d.event.ID, event}); err != nil {
			return nil, err
		}
	}
	return frames, nil
}

// loadData returns notes and tasks by their keys, and notifications by their ids.
func loadData(
	ctx context.Context, q db.Querier, keys map[access.Kind][]int64, notificationIDs []string,
) (map[any]any, error) {
	data := map[any]any{}
	if err := loadInto(data, keys[access.Note], (*note.Brief).Key, func(keys []int64) ([]*note.Brief, error) {
		return note.LoadBriefs(ctx, q, keys, maxContent)
	}); err != nil {
		return nil, err
	}
	if err := loadInto(data, keys[access.Task], func(t task.Task) int64 { return t.Key },
		func(keys []int64) ([]task.Task, error) {
			return task.Load(ctx, q, keys)
		}); err != nil {
		return nil, err
	}
	return data, loadInto(data, notificationIDs, func(n notification.Notification) string { return n.ID },
		func(ids []string) ([]notification.Notification, error) {
			return notification.Load(ctx, q, ids)
		})
}

func loadInto[K comparable, T any](data map[any]any, keys []K, keyOf func(T) K, load func([]K) ([]T, error)) error {
	if len(keys) == 0 {
		return nil
	}
	loaded, err := load(keys)
	for _, entity := range loaded {
		data[keyOf(entity)] = entity
	}
	return err
}
