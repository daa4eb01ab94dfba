// Package quota limits how much a user and a workspace may store, and tells admins how much they do.
//
// A user is charged for the files that they uploaded, and for the text and history of the notes that they created.
// A workspace is charged for all files and notes in it. What is in the trash counts until it is erased.
package quota

import (
	"cmp"
	"context"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/settings"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
)

// measureEvery bounds how long an estimate misses what was moved in or handed over.
const measureEvery = time.Hour

// stored is SQL for all that counts, as rows of user_id, workspace_id and bytes.
const stored = `(
	SELECT a.uploaded_by AS user_id, n.workspace_id, a.size AS bytes
	FROM attachments a JOIN nodes n ON n.key = a.holder_key
	UNION ALL
	SELECT n.author_id, n.workspace_id, octet_length(t.title) + octet_length(t.content)
	FROM notes t JOIN nodes n USING (key)
	UNION ALL
	SELECT n.author_id, n.workspace_id,
		octet_length(r.content) + coalesce(octet_length(array_to_string(r.delta_texts, '')), 0)
	FROM revisions r JOIN nodes n ON n.key = r.note_key) stored`

// Charge refuses bytes that would take a user or a workspace past its quota. Either id may be empty.
// Call it before storing them.
func Charge(ctx context.Context, tx *access.Tx, userID, workspaceID string, bytes int64) error {
	if bytes <= 0 {
		return nil
	}
	quotas, err := Load(ctx, tx)
	if err != nil {
		return err
	}
	return quotas.Charge(ctx, tx, userID, workspaceID, bytes)
}

// Quotas are the limits in MiB, or 0 for none.
type Quotas struct{ user, workspace int }

// Load is for a transaction that charges many times.
func Load(ctx context.Context, q db.Querier) (Quotas, error) {
	chosen, err := settings.Load(ctx, q)
	return Quotas{chosen.UserQuotaMiB, chosen.WorkspaceQuotaMiB}, err
}

// Charge is the function of that name.
func (q Quotas) Charge(ctx context.Context, tx *access.Tx, userID, workspaceID string, bytes int64) error {
	if bytes <= 0 {
		return nil
	}
	user := account{"user_id", userID, q.user, "your"}
	if userID != tx.Actor.UserID {
		user.whose = "the note's author's"
	}
	if err := user.charge(ctx, tx, bytes); err != nil {
		return err
	}
	return account{"workspace_id", workspaceID, q.workspace, "the workspace's"}.charge(ctx, tx, bytes)
}

// ChargeNodes is Charge for new nodes of one author, given the size of each. Only notes count.
func ChargeNodes(ctx context.Context, tx *access.Tx, nodes []access.Node, bytes []int) error {
	if nodes[0].Ref.Kind() != access.Note {
		return nil
	}
	var all int64
	byWorkspace := map[string]int64{}
	for i, node := range nodes {
		all += int64(bytes[i])
		byWorkspace[node.WorkspaceID] += int64(bytes[i])
	}
	if len(byWorkspace) == 1 {
		return Charge(ctx, tx, nodes[0].AuthorID, nodes[0].WorkspaceID, all)
	}
	err := Charge(ctx, tx, nodes[0].AuthorID, "", all)
	for workspaceID, bytes := range byWorkspace {
		err = cmp.Or(err, Charge(ctx, tx, "", workspaceID, bytes))
	}
	return err
}

type account struct {
	column, id string
	quotaMiB   int
	whose      string
}

// charge adds to the estimate, whose row lock makes concurrent writers take turns.
// Deleting lowers no estimate, so it measures before it refuses.
func (a account) charge(ctx context.Context, tx *access.Tx, bytes int64) error {
	if a.id == "" || a.quotaMiB == 0 {
		return nil
	}
	subject, quota := a.column+":"+a.id, int64(a.quotaMiB)<<20
	fits, err := db.Value[bool](ctx, tx, `
		INSERT INTO usage_estimates AS u VALUES ($1, 0, '-infinity')
		ON CONFLICT (subject) DO UPDATE SET bytes = u.bytes + $2
		RETURNING bytes <= $3 AND measured_at > $4`, subject, bytes, quota, tx.Now.Add(-measureEvery))
	if err != nil || fits {
		return err
	}
	fits, err = db.Value[bool](ctx, tx, `
		UPDATE usage_estimates
		SET bytes = $2 + (SELECT coalesce(sum(bytes), 0) FROM `+stored+` WHERE `+a.column+` = $5), measured_at = $4
		WHERE subject = $1 RETURNING bytes <= $3`, subject, bytes, quota, tx.Now, a.id)
	if err == nil && !fits {
		return fault.New(fault.TooLarge, "quota_exceeded",
			"this would exceed %s storage quota of %d MiB: erase files, history or trash, or ask an admin",
			a.whose, a.quotaMiB)
	}
	return err
}
