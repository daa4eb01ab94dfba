package task

import (
	"context"
	"reflect"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/notification"
)

// The events of a task. Every change raises Updated, and then one for each field that has its own.
const (
	Created              access.EventType = "task_created"
	Updated              access.EventType = "task_updated"
	Deleted              access.EventType = "task_deleted"
	StatusChanged        access.EventType = "task_status_changed"
	PriorityChanged      access.EventType = "task_priority_changed"
	Assigned             access.EventType = "task_assigned"
	CollaboratorsUpdated access.EventType = "task_collaborators_updated"
	WatchersUpdated      access.EventType = "task_watchers_updated"
)

// Changes are the events after which a task still exists.
var Changes = []access.EventType{
	Created, Updated, StatusChanged, PriorityChanged, Assigned, CollaboratorsUpdated, WatchersUpdated,
}

func announce(tx *access.Tx, node access.Node, before, after Task) []access.EventType {
	if before.ID == "" {
		tx.Announce(Created, access.Node{Ref: node.Ref})
		return []access.EventType{Created}
	}
	tx.Announce(Updated, node)
	raised := []access.EventType{Updated}
	for _, f := range []struct {
		event    access.EventType
		name     string
		from, to any
	}{
		{StatusChanged, "status", before.Status, after.Status},
		{PriorityChanged, "priority", before.Priority, after.Priority},
		{Assigned, "assignedTo", before.AssignedTo, after.AssignedTo},
		{CollaboratorsUpdated, "collaborators", before.Collaborators, after.Collaborators},
		{WatchersUpdated, "watchers", before.Watchers, after.Watchers},
	} {
		if !reflect.DeepEqual(f.from, f.to) {
			tx.AnnounceEvent(access.Event{
				Type: f.event, Subject: node.Ref, Before: node.Lineage, Previous: map[string]any{f.name: f.from},
			})
			raised = append(raised, f.event)
		}
	}
	return raised
}

func notify(ctx context.Context, tx *access.Tx, node access.Node, before, after Task) error {
	for kind, userIDs := range map[notification.Type][]string{
		notification.Assignment:  without(after.Assignees(), before.Assignees()...),
		notification.Share:       without(after.Collaborators, before.Collaborators...),
		notification.WatchedTask: after.Watchers,
	} {
		users := make([]access.Ref, len(userIDs))
		for i, id := range userIDs {
			users[i] = access.User.Ref(id)
		}
		if err := notification.Send(ctx, tx, kind, node, users...); err != nil {
			return err
		}
	}
	return nil
}
