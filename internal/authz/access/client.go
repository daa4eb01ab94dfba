package access

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/status"

	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/schema"
)

const (
	callTimeout    = 15 * time.Second
	connectTimeout = 2 * time.Second
	checksPerCall  = 500
)

// Conn is the part of a *grpc.ClientConn that the engine uses.
type Conn interface {
	grpc.ClientConnInterface
	Connect()
	GetState() connectivity.State
	WaitForStateChange(ctx context.Context, from connectivity.State) bool
}

type question struct {
	resource   Ref
	permission Permission
}

// client turns every failure of SpiceDB into an error. None is ever taken for an answer.
type client struct {
	conn        Conn
	permissions v1.PermissionsServiceClient
	schemas     v1.SchemaServiceClient
	exactUntil  atomic.Pointer[time.Time]
}

func newClient(conn Conn) *client {
	return &client{
		conn:        conn,
		permissions: v1.NewPermissionsServiceClient(conn),
		schemas:     v1.NewSchemaServiceClient(conn),
	}
}

func spiceDBDown(cause error) error {
	if fault.Is(cause, fault.Unavailable) {
		return cause
	}
	// SpiceDB passes on its database's error only as text.
	if strings.Contains(cause.Error(), "SQLSTATE "+db.DiskFull) {
		return db.OutOfSpace(cause)
	}
	return fault.Down("SpiceDB", cause)
}

// connected costs no call. It lets a request fail before it commits a change that SpiceDB cannot take.
func (c *client) connected(ctx context.Context) error {
	state := c.conn.GetState()
	if state == connectivity.Ready {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	for ; state != connectivity.Ready; state = c.conn.GetState() {
		c.conn.Connect()
		if state == connectivity.TransientFailure || state == connectivity.Shutdown ||
			!c.conn.WaitForStateChange(ctx, state) {
			return spiceDBDown(fmt.Errorf("the connection is %v", state))
		}
	}
	return nil
}

func (c *client) writeSchema(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	stored, err := c.schemas.ReadSchema(ctx, &v1.ReadSchemaRequest{}, grpc.WaitForReady(true))
	if err != nil && status.Code(err) != codes.NotFound {
		return fmt.Errorf("read SpiceDB's schema: %w", err)
	}
	if text := stored.GetSchemaText(); text != "" && !strings.Contains(text, "definition "+fenceKind+" ") {
		return errors.New("this SpiceDB holds another application's schema: Ambit needs one of its own")
	}
	if _, err := c.schemas.WriteSchema(ctx, &v1.WriteSchemaRequest{Schema: schema.Text}); err != nil {
		return fmt.Errorf("write SpiceDB's schema: %w", err)
	}
	return nil
}

func (c *client) check(
	ctx context.Context, token string, subject Ref, questions []question,
) (map[question]bool, error) {
	answers := make(map[question]bool, len(questions))
	for chunk := range slices.Chunk(questions, checksPerCall) {
		request := &v1.CheckBulkPermissionsRequest{Consistency: c.asFreshAs(token)}
		for _, asked := range chunk {
			request.Items = append(request.Items, &v1.CheckBulkPermissionsRequestItem{
				Resource: asked.resource.object(), Permission: string(asked.permission), Subject: subject.subject(),
			})
		}
		callCtx, cancel := context.WithTimeout(ctx, callTimeout)
		response, err := c.permissions.CheckBulkPermissions(callCtx, request)
		cancel()
		if err != nil {
			return nil, spiceDBDown(err)
		}
		for _, pair := range response.GetPairs() {
			if pair.GetItem() == nil {
				return nil, spiceDBDown(status.ErrorProto(pair.GetError()))
			}
			object := pair.GetRequest().GetResource()
			asked := question{
				Kind(object.GetObjectType()).Ref(object.GetObjectId()), Permission(pair.GetRequest().GetPermission()),
			}
			answers[asked] = pair.GetItem().
				GetPermissionship() == v1.CheckPermissionResponse_PERMISSIONSHIP_HAS_PERMISSION
		}
	}
	if len(answers) != len(questions) {
		return nil, spiceDBDown(fmt.Errorf("%d answers to %d checks", len(answers), len(questions)))
	}
	return answers, nil
}

// lookup reads one unlimited stream, which needs no paging and which SpiceDB keeps free of repeats.
func (c *client) lookup(
	ctx context.Context, token string, kind Kind, permission Permission, subject Ref,
) ([]string, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	silence := time.AfterFunc(callTimeout, cancel)
	defer silence.Stop()

	stream, err := c.permissions.LookupResources(ctx, &v1.LookupResourcesRequest{
		Consistency:        c.asFreshAs(token),
		ResourceObjectType: string(kind),
		Permission:         string(permission),
		Subject:            subject.subject(),
	})
	if err != nil {
		return nil, spiceDBDown(err)
	}
	var ids []string
	for {
		found, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return ids, nil
		}
		if err != nil {
			return nil, spiceDBDown(err)
		}
		silence.Reset(callTimeout)
		if found.GetPermissionship() == v1.LookupPermissionship_LOOKUP_PERMISSIONSHIP_HAS_PERMISSION {
			ids = append(ids, found.GetResourceObjectId())
		}
	}
}

func (c *client) holders(
	ctx context.Context, token string, resource Ref, permission Permission,
) (map[string]bool, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	ids := map[string]bool{}
	stream, err := c.permissions.LookupSubjects(ctx, &v1.LookupSubjectsRequest{
		Consistency:       c.asFreshAs(token),
		Resource:          resource.object(),
		Permission:        string(permission),
		SubjectObjectType: string(User),
		WildcardOption:    v1.LookupSubjectsRequest_WILDCARD_OPTION_EXCLUDE_WILDCARDS,
	})
	for err == nil {
		var found *v1.LookupSubjectsResponse
		if found, err = stream.Recv(); found.GetSubject().
			GetPermissionship() == v1.LookupPermissionship_LOOKUP_PERMISSIONSHIP_HAS_PERMISSION {
			ids[found.GetSubject().GetSubjectObjectId()] = true
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, spiceDBDown(err)
	}
	return ids, nil
}

// distrustCaches is for when SpiceDB's own database may have been rewound under it. For some seconds it then still
// offers a revision from the lost history as the newest, and has answers cached under revisions that come again.
// The revision of a write holds its time, and so never comes again.
func (c *client) distrustCaches() { c.exactUntil.Store(new(time.Now().Add(time.Minute))) }

func (c *client) asFreshAs(token string) *v1.Consistency {
	if until := c.exactUntil.Load(); until != nil && time.Now().Before(*until) {
		return &v1.Consistency{
			Requirement: &v1.Consistency_AtExactSnapshot{AtExactSnapshot: &v1.ZedToken{Token: token}},
		}
	}
	return &v1.Consistency{Requirement: &v1.Consistency_AtLeastAsFresh{AtLeastAsFresh: &v1.ZedToken{Token: token}}}
}

func (r Ref) object() *v1.ObjectReference {
	kind, id, _ := r.parts()
	return &v1.ObjectReference{ObjectType: kind, ObjectId: id}
}

func (r Ref) subject() *v1.SubjectReference {
	_, _, relation := r.parts()
	return &v1.SubjectReference{Object: r.object(), OptionalRelation: relation}
}

var fullyConsistent = &v1.Consistency{Requirement: &v1.Consistency_FullyConsistent{FullyConsistent: true}}

// each visits SpiceDB's tuples on one kind of object.
func (c *client) each(ctx context.Context, at *v1.Consistency, kind string, visit func(*v1.Relationship) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := c.permissions.ReadRelationships(ctx, &v1.ReadRelationshipsRequest{
		Consistency: at, RelationshipFilter: &v1.RelationshipFilter{ResourceType: kind},
	})
	for err == nil {
		var found *v1.ReadRelationshipsResponse
		if found, err = stream.Recv(); err == nil {
			if err := visit(found.GetRelationship()); err != nil {
				return err
			}
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return spiceDBDown(fmt.Errorf("read the tuples on %s: %w", kind, err))
}
