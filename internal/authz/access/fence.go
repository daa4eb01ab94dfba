package access

import (
	"context"
	"errors"
	"slices"
	"strconv"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	fenceKind     = "outbox"
	fenceRelation = "applied"
)

var (
	errFenceMoved = errors.New("SpiceDB is not at the expected batch")
	errOtherStore = errors.New("SpiceDB does not hold this database's tuples: " +
		"it is another one, or one of the two was emptied or restored. `ambit verify --repair` rebuilds it")
)

// fence is a tuple that numbers the batches written to SpiceDB. Each write requires the last number and
// replaces it. A write that timed out here and arrives late therefore fails, instead of undoing a revocation.
type fence struct {
	outbox string
	batch  int64
}

func (f fence) next() fence { return fence{f.outbox, f.batch + 1} }

func (f fence) tuple() Tuple {
	return Tuple{Kind(fenceKind).Ref(f.outbox), fenceRelation, Kind("batch").Ref(strconv.FormatInt(f.batch, 10))}
}

func (f fence) precondition() *v1.Precondition {
	if f.batch == 0 {
		return &v1.Precondition{
			Operation: v1.Precondition_OPERATION_MUST_NOT_MATCH,
			Filter:    &v1.RelationshipFilter{ResourceType: fenceKind},
		}
	}
	return &v1.Precondition{Operation: v1.Precondition_OPERATION_MUST_MATCH, Filter: &v1.RelationshipFilter{
		ResourceType: fenceKind, OptionalResourceId: f.outbox, OptionalRelation: fenceRelation,
		OptionalSubjectFilter: &v1.SubjectFilter{SubjectType: "batch", OptionalSubjectId: f.tuple().Subject.ID()},
	}}
}

// writeBehind writes the batch that follows at.
func (c *client) writeBehind(
	ctx context.Context, at fence, updates []*v1.RelationshipUpdate,
) (token string, err error) {
	response, err := c.permissions.WriteRelationships(ctx, &v1.WriteRelationshipsRequest{
		OptionalPreconditions: []*v1.Precondition{at.precondition()},
		Updates: slices.Concat(updates, []*v1.RelationshipUpdate{
			tupleChange{IsDelete: true, Tuple: at.tuple()}.update(), tupleChange{Tuple: at.next().tuple()}.update(),
		}),
	})
	if status.Code(err) == codes.FailedPrecondition {
		return "", errors.Join(errFenceMoved, err)
	}
	return response.GetWrittenAt().GetToken(), err
}

// findFence returns where SpiceDB is. It is ahead of the stored fence after a write whose answer was lost.
func (c *client) findFence(ctx context.Context, stored fence) (fence, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	found := fence{stored.outbox, -1}
	err := c.each(ctx, fullyConsistent, fenceKind, func(t *v1.Relationship) error {
		if batch, err := strconv.ParseInt(t.GetSubject().GetObject().GetObjectId(), 10, 64); err == nil &&
			t.GetResource().GetObjectId() == stored.outbox {
			found.batch = max(found.batch, batch)
		}
		return nil
	})
	if err == nil && found.batch < stored.batch {
		err = errOtherStore
	}
	return found, err
}
