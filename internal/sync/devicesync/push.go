package devicesync

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/strictjson"
)

const (
	manyChanges = 100
	maxChanges  = 1000
	maxChangeID = 128
	minWindow   = 250
	// maxEchoBytes bounds the entities in one answer.
	// A thousand small changes to large notes would otherwise return gigabytes.
	maxEchoBytes = 32 << 20
)

// PushRequest holds each change undecoded, so that a malformed one is refused alone.
type PushRequest struct {
	Changes []RawChange `json:"changes" maxItems:"1000" nullable:"false"`
	Epoch   string      `json:"epoch,omitempty" doc:"That of the device's last pull. After a rewind the push is then refused"`
}

// Envelope implements strictjson.Envelope.
func (*PushRequest) Envelope() {}

// RawChange is the JSON of a PushedChange.
type RawChange struct{ jsontext.Value }

// PushedChange is a change made on a device.
type PushedChange struct {
	ChangeID    string         `json:"changeId" doc:"Unique among the user's devices; a repeat is applied once"`
	EntityName  string         `json:"entityName"`
	EntityID    string         `json:"entityId"`
	Op          string         `json:"op" enum:"upsert,remove"`
	BaseVersion *int64         `json:"baseVersion,omitempty" doc:"The version that was changed; without it, an upsert creates"`
	Entity      jsontext.Value `json:"entity,omitempty"`
	Cursor      string         `json:"cursor,omitempty" doc:"For a remove: the cursor that the device had when its user removed the entity"`
}

// Result is what became of one change.
type Result struct {
	ChangeID string         `json:"changeId"`
	Status   synclog.Status `json:"status" enum:"applied,merged,conflict,rejected"`
	Code     string         `json:"code,omitempty"`
	Detail   string         `json:"detail,omitempty"`
	Entity   jsontext.Value `json:"entity,omitzero" doc:"The server's copy"`
}

// Results is a push's answer.
type Results struct {
	Results []Result `json:"results" nullable:"false"`
}

// Push applies changes in order, each under the rules of its REST route.
// If a store fails, the whole push fails; sending it again is safe.
func (svc *Service) Push(ctx context.Context, actor access.Actor, request PushRequest) (Results, error) {
	if request.Changes == nil {
		return Results{}, fault.Field("changes", "is required")
	}
	if len(request.Changes) > maxChanges {
		return Results{}, fault.New(fault.TooLarge, "too_large", "changes must be at most %d", maxChanges).At("changes")
	}
	if err := svc.requireEpoch(ctx, request.Epoch); err != nil {
		return Results{}, err
	}
	parsed := make([]parsedChange, len(request.Changes))
	changeIDs := make([]string, len(request.Changes))
	for i, raw := range request.Changes {
		if parsed[i].PushedChange, parsed[i].refusal = svc.parse(raw); parsed[i].refusal != nil {
			parsed[i].ChangeID = raw.changeID()
		}
		changeIDs[i], parsed[i].earlier = parsed[i].ChangeID, changeIDs[:i]
	}
	var results recorder
	// A run that ends early was partly prepared in vain, so the next is tried at little more than twice its length.
	for window := maxChanges; len(parsed) > 0; {
		created, err := svc.createLeading(ctx, actor, parsed[:min(window, len(parsed))])
		for i, entity := range created {
			err = cmp.Or(err, results.add(parsed[i].ChangeID, synclog.Applied, entity, nil))
		}
		if err == nil && len(created) == 0 {
			status, entity, refusal := svc.pushOne(ctx, actor, parsed[0])
			err = results.add(parsed[0].ChangeID, status, entity, refusal)
		}
		if err != nil {
			return Results{}, err
		}
		parsed = parsed[max(1, len(created)):]
		window = max(minWindow, 2*len(created))
	}
	if len(request.Changes) >= manyChanges {
		if err := db.KeepStatistics(ctx, svc.access.Pool); err != nil {
			return Results{}, err
		}
	}
	return results.Results, svc.access.Flush(ctx)
}

type parsedChange struct {
	PushedChange
	refusal error
	// earlier are the ids of the changes before it in its push.
	earlier []string
}

func (c PushedChange) push() synclog.Push {
	return synclog.Push{EntityID: c.EntityID, BaseVersion: c.BaseVersion, Entity: c.Entity}
}

type recorder struct {
	Results
	echoed int
}

// add returns an outcome that is a failure, and not a refusal.
func (r *recorder) add(changeID string, status synclog.Status, entity any, outcome error) (err error) {
	result := Result{ChangeID: changeID, Status: status}
	switch {
	case fault.IsRefusal(outcome):
		refusal := fault.From(outcome)
		result.Status = synclog.Rejected
		result.Code = refusal.Code
		result.Detail = refusal.Detail
	case outcome != nil:
		return outcome
	case entity != nil && r.echoed < maxEchoBytes:
		result.Entity, err = json.Marshal(entity)
		r.echoed += len(result.Entity)
	}
	r.Results.Results = append(r.Results.Results, result)
	return err
}

// changeID is read leniently, so that even the refusal of a malformed change can be matched to it.
func (r RawChange) changeID() string {
	var change struct {
		ChangeID string `json:"changeId"`
	}
	_ = json.Unmarshal(r.Value, &change, jsontext.AllowInvalidUTF8(true)) // pushOne reports what is wrong
	return change.ChangeID
}

func (svc *Service) pushOne(
	ctx context.Context, actor access.Actor, parsed parsedChange,
) (status synclog.Status, entity any, err error) {
	change := parsed.PushedChange
	if parsed.refusal != nil {
		return "", nil, parsed.refusal
	}
	apply := svc.sources[change.EntityName].Upsert
	if change.Op == Remove {
		apply = svc.sources[change.EntityName].Remove
	}
	err = svc.access.EditUnflushed(ctx, actor, func(tx *access.Tx) error {
		earlier, err := claimReceipt(ctx, tx, change)
		if err != nil {
			return err
		}
		if earlier != "" {
			status = earlier
			entity, err = svc.currentCopy(ctx, tx.Scope, change)
			return err
		}
		isBehind, err := svc.missesChanges(ctx, tx, parsed)
		if err != nil {
			return err
		}
		if isBehind {
			status = synclog.Conflict
			entity, err = svc.currentCopy(ctx, tx.Scope, change)
		} else {
			status, entity, err = apply(ctx, tx, change.push())
		}
		if err != nil {
			return err
		}
		return completeReceipt(ctx, tx, change, status)
	})
	return status, entity, err
}

func (svc *Service) parse(raw RawChange) (change PushedChange, err error) {
	if err := strictjson.Decode(raw.Value, &change); err != nil {
		return change, err
	}
	if change.ChangeID == "" || len(change.ChangeID) > maxChangeID {
		return change, fault.Field("changeId", "must be 1 to %d bytes", maxChangeID)
	}
	if change.EntityName, err = field.Enum("entityName", change.EntityName,
		slices.Sorted(maps.Keys(svc.sources))...); err != nil {
		return change, err
	}
	if change.Op, err = field.Enum("op", change.Op, Upsert, Remove); err != nil {
		return change, err
	}
	if change.Op == Upsert && change.Entity.Kind() != jsontext.KindBeginObject {
		return change, fault.Field("entity", "must be an object")
	}
	return change, field.ID("entityId", change.EntityID)
}

// currentCopy answers a repeat. The user may have lost the entity since the first time.
func (svc *Service) currentCopy(ctx context.Context, s *access.Scope, change PushedChange) (any, error) {
	entries, err := synclog.FindByID(ctx, s, change.EntityName, change.EntityID)
	if err != nil || len(entries) == 0 {
		return nil, err
	}
	entities, err := svc.load(ctx, s, entries)
	return entities[entries[0].Key], err
}
