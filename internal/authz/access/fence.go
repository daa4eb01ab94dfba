package access

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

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
	// mark names the last row of the outbox that was written, in a way that no other history of the database repeats.
	// It is empty in a fence that an older Ambit wrote.
	mark string
}

const (
	selectFence = `SELECT id, batch, mark FROM relay`
	// markOfRow is the SQL for the mark of a row of the outbox.
	markOfRow = `id || '-' || (extract(epoch FROM queued_at) * 1e6)::bigint`
	noRowYet  = "0"
)

func (f *fence) fields() []any { return []any{&f.outbox, &f.batch, &f.mark} }

// next takes the mark of the batch's last row, which is empty if it has none.
func (f fence) next(mark string) fence {
	return fence{f.outbox, f.batch + 1, cmp.Or(mark, f.mark, noRowYet)}
}

func (f fence) tuple() Tuple {
	id := strconv.FormatInt(f.batch, 10)
	if f.mark != "" {
		id += "_" + f.mark
	}
	return Tuple{Kind(fenceKind).Ref(f.outbox), fenceRelation, Kind("batch").Ref(id)}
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

// writeBehind writes a batch, and moves the fence from at to next.
func (c *client) writeBehind(
	ctx context.Context, at, next fence, updates []*v1.RelationshipUpdate,
) (token string, err error) {
	response, err := c.permissions.WriteRelationships(ctx, &v1.WriteRelationshipsRequest{
		OptionalPreconditions: []*v1.Precondition{at.precondition()},
		Updates: slices.Concat(updates, []*v1.RelationshipUpdate{
			tupleChange{IsDelete: true, Tuple: at.tuple()}.update(), tupleChange{Tuple: next.tuple()}.update(),
		}),
	})
	if status.Code(err) == codes.FailedPrecondition {
		return "", errors.Join(errFenceMoved, err)
	}
	return response.GetWrittenAt().GetToken(), err
}

// findFence returns where SpiceDB is in an outbox. If it knows nothing of that one, the error is errOtherStore.
func (c *client) findFence(ctx context.Context, outbox string) (fence, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	found := fence{outbox: outbox}
	err := c.each(ctx, fullyConsistent, fenceKind, func(t *v1.Relationship) error {
		number, mark, _ := strings.Cut(t.GetSubject().GetObject().GetObjectId(), "_")
		batch, err := strconv.ParseInt(number, 10, 64)
		if err == nil && t.GetResource().GetObjectId() == outbox && batch > found.batch {
			found = fence{outbox, batch, mark}
		}
		return nil
	})
	if err == nil && found.batch == 0 {
		err = spiceDBDown(errOtherStore)
	}
	return found, err
}
