package access

import (
	"context"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/platform/db"
)

// auditEntry is an entry for the audit log. Details are pairs of a name and a value, which is never a user's text.
type auditEntry struct {
	action   string
	resource Ref
	details  []any
	// before is the resource's node as the transaction found it, where that is known.
	before Node
}

// Audit adds to the audit log, if the transaction commits.
func (tx *Tx) Audit(action string, resource Ref, details ...any) {
	tx.auditEntries = append(tx.auditEntries, auditEntry{action: action, resource: resource, details: details})
}

// AuditNode is Audit for something done to a node, given as it was before. The action is its kind and the verb.
func (tx *Tx) AuditNode(verb string, before Node, details ...any) {
	tx.auditEntries = append(tx.auditEntries, auditEntry{
		string(before.Ref.Kind()) + "." + verb, before.Ref, details, before,
	})
}

func (tx *Tx) auditGrant(verb string, t Tuple, details ...any) {
	noun := "grant."
	if kind := t.Resource.Kind(); kind == Group || kind == Workspace {
		noun = "member."
	}
	tx.Audit(noun+verb, t.Resource,
		append([]any{"subject", t.Subject.Kind().Ref(t.Subject.ID()), "relation", t.Relation}, details...)...)
}

// Record is Audit for what is done outside the engine's transactions.
func Record(
	ctx context.Context, q db.Querier, actor Actor, at time.Time, action string, resource Ref, details ...any,
) error {
	var batch pgx.Batch
	if err := queueAuditEntries(&batch, actor, at,
		[]auditEntry{{action: action, resource: resource, details: details}}); err != nil {
		return err
	}
	return q.SendBatch(ctx, &batch).Close()
}

func queueAuditEntries(batch *pgx.Batch, actor Actor, at time.Time, auditEntries []auditEntry) error {
	if len(auditEntries) == 0 {
		return nil
	}
	var actions, resources, details, workspaces []string
	var werePrivate []bool
	for _, d := range auditEntries {
		named := map[string]any{}
		if actor.KeyID != "" {
			named["keyId"] = actor.KeyID
		}
		for pair := range slices.Chunk(d.details, 2) {
			named[pair[0].(string)] = pair[1]
		}
		encoded, err := json.Marshal(named, json.Deterministic(true))
		if err != nil {
			return err
		}
		actions = append(actions, d.action)
		resources = append(resources, string(d.resource))
		details = append(details, string(encoded))
		workspaces = append(workspaces, d.before.WorkspaceID)
		werePrivate = append(werePrivate, len(d.before.Lineage) < len(d.before.Path))
	}
	// What has no node any more, and was not given as it was, belongs to no workspace.
	batch.Queue(`
		INSERT INTO audit (at, actor_id, action, resource, workspace_id, is_private, details)
		SELECT $1, nullif($2, ''), action, nullif(resource, ''), coalesce(nullif(workspace, ''), n.workspace_id),
			was_private OR coalesce(n.lineage <> n.path, false), details::json
		FROM `+db.Each("$3::text[]", "$4::text[]", "$5::text[]", "$6::text[]", "$7::bool[]")+`
			WITH ORDINALITY d (action, resource, details, workspace, was_private, place)
		LEFT JOIN LATERAL (SELECT * FROM nodes WHERE ref = resource COLLATE "C" OFFSET 0) n ON true ORDER BY place`,
		at, actor.UserID, actions, resources, details, workspaces, werePrivate)
	return nil
}
