// Package settings holds what an admin chooses for the whole instance.
package settings

import (
	"cmp"
	"context"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// Service reads and changes the settings.
type Service struct{ Access *access.Engine }

// Settings hold on every node from the next request.
type Settings struct {
	OpenInvites          bool   `json:"openInvites" doc:"Any invitation may create an account, not only an instance admin's"`
	AutomationEnabled    bool   `json:"automationEnabled" doc:"Changes to tasks set off the automation rules"`
	DefaultTaskPriority  string `json:"defaultTaskPriority" enum:"low,medium,high"`
	AuditReads           bool   `json:"auditReads" doc:"The audit log also holds each read of a single note or file"`
	AuditRetentionDays   int    `json:"auditRetentionDays" doc:"0 keeps the audit log for ever"`
	HistoryRetentionDays int    `json:"historyRetentionDays" doc:"How long a revision is kept once it has been replaced; 0 for ever"`
	TrashRetentionDays   int    `json:"trashRetentionDays" doc:"How long what was deleted stays in the trash; 0 for ever"`
	UserQuotaMiB         int    `json:"userQuotaMiB" doc:"How much each user may store; 0 for no limit"`
	WorkspaceQuotaMiB    int    `json:"workspaceQuotaMiB" doc:"How much each workspace may hold; 0 for no limit"`
}

const (
	maxRetentionDays = 36_500
	maxQuotaMiB      = 1 << 30
)

// AuditsReads is the SQL for Settings.AuditReads.
const AuditsReads = `coalesce((SELECT chosen ->> 'auditReads' = 'true' FROM settings), false)`

// Patch changes the settings that it holds.
type Patch struct {
	OpenInvites          *bool   `json:"openInvites,omitempty"`
	AutomationEnabled    *bool   `json:"automationEnabled,omitempty"`
	DefaultTaskPriority  *string `json:"defaultTaskPriority,omitempty" enum:"low,medium,high"`
	AuditReads           *bool   `json:"auditReads,omitempty"`
	AuditRetentionDays   *int    `json:"auditRetentionDays,omitempty"`
	HistoryRetentionDays *int    `json:"historyRetentionDays,omitempty"`
	TrashRetentionDays   *int    `json:"trashRetentionDays,omitempty"`
	UserQuotaMiB         *int    `json:"userQuotaMiB,omitempty"`
	WorkspaceQuotaMiB    *int    `json:"workspaceQuotaMiB,omitempty"`
}

func (p Patch) applyTo(s Settings) (_ Settings, err error) {
	field.Assign(&s.OpenInvites, p.OpenInvites)
	field.Assign(&s.AutomationEnabled, p.AutomationEnabled)
	field.Assign(&s.DefaultTaskPriority, p.DefaultTaskPriority)
	field.Assign(&s.AuditReads, p.AuditReads)
	s.DefaultTaskPriority, err = field.Enum("defaultTaskPriority", s.DefaultTaskPriority, "low", "medium", "high")
	return s, cmp.Or(err,
		assignDays("auditRetentionDays", &s.AuditRetentionDays, p.AuditRetentionDays),
		assignDays("historyRetentionDays", &s.HistoryRetentionDays, p.HistoryRetentionDays),
		assignDays("trashRetentionDays", &s.TrashRetentionDays, p.TrashRetentionDays),
		assignQuota("userQuotaMiB", &s.UserQuotaMiB, p.UserQuotaMiB),
		assignQuota("workspaceQuotaMiB", &s.WorkspaceQuotaMiB, p.WorkspaceQuotaMiB))
}

func assignQuota(name string, quota, sent *int) error {
	field.Assign(quota, sent)
	if *quota < 0 || *quota > maxQuotaMiB {
		return fault.Field(name, "must be from 0, for no limit, to %d", maxQuotaMiB)
	}
	return nil
}

func assignDays(name string, days, sent *int) error {
	field.Assign(days, sent)
	if *days < 0 || *days > maxRetentionDays {
		return fault.Field(name, "must be from 0, for ever, to %d", maxRetentionDays)
	}
	return nil
}

// Load returns the settings, without asking who may see them.
func Load(ctx context.Context, q db.Querier) (Settings, error) {
	settings := Settings{AutomationEnabled: true, DefaultTaskPriority: "medium", AuditRetentionDays: 365}
	chosen, err := db.One(ctx, q, pgx.RowTo[[]byte], nil, `SELECT chosen::text FROM settings`)
	if err == nil && chosen != nil {
		err = json.Unmarshal(chosen, &settings)
	}
	return settings, err
}

func open(ctx context.Context, s *access.Scope) (Settings, error) {
	if err := s.Require(ctx, access.Instance, access.Administer, "admins read and change the settings"); err != nil {
		return Settings{}, err
	}
	return Load(ctx, s)
}

// Get is for admins.
func (svc *Service) Get(ctx context.Context, actor access.Actor) (Settings, error) {
	return access.Query(ctx, svc.Access, actor, func(s *access.Scope) (Settings, error) { return open(ctx, s) })
}

// Update is for admins.
func (svc *Service) Update(ctx context.Context, actor access.Actor, patch Patch) (Settings, error) {
	return access.Change(ctx, svc.Access, actor, func(tx *access.Tx) (Settings, error) {
		if err := tx.RequireAlone(); err != nil {
			return Settings{}, err
		}
		settings, err := open(ctx, tx.Scope)
		if err = cmp.Or(err, actor.RequireFullKey()); err != nil {
			return settings, err
		}
		if settings, err = patch.applyTo(settings); err != nil {
			return settings, err
		}
		tx.Audit("settings.update", access.Instance, "settings", settings)
		// Estimates are not kept up while there is no quota.
		_, err = tx.Exec(ctx, `
			WITH forgotten AS (DELETE FROM usage_estimates)
			INSERT INTO settings (chosen) VALUES ($1) ON CONFLICT (is_only) DO UPDATE SET chosen = $1`, settings)
		return settings, err
	})
}
