package harness

import (
	"context"
	"errors"
	"io"
	"path"
	"strings"
	"sync/atomic"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

var ErrCut = status.Error(codes.Unavailable, "cut by the test")

// Tap stands in a call to the real SpiceDB, or in one read from a stream. It may delay, skip or fail it.
type Tap func(method string, request any, proceed func() error) error

// TappedConn counts the server's questions and writes to SpiceDB and lets a test interfere with them.
type TappedConn struct {
	*grpc.ClientConn
	Calls atomic.Int64
	tap   atomic.Pointer[Tap]
}

func (c *TappedConn) SetTap(t Tap) (remove func()) {
	c.tap.Store(&t)
	return func() { c.tap.Store(nil) }
}

func (c *TappedConn) through(method string, request any, proceed func() error) error {
	if t := c.tap.Load(); t != nil {
		return (*t)(path.Base(method), request, proceed)
	}
	return proceed()
}

func (c *TappedConn) Invoke(
	ctx context.Context, method string, request, response any, options ...grpc.CallOption,
) error {
	c.Calls.Add(1)
	return c.through(method, request, func() error {
		return c.ClientConn.Invoke(ctx, method, request, response, options...)
	})
}

func (c *TappedConn) NewStream(
	ctx context.Context, desc *grpc.StreamDesc, method string, options ...grpc.CallOption,
) (grpc.ClientStream, error) {
	// Reading the fence is no question, and happens by the clock.
	if path.Base(method) != "ReadRelationships" {
		c.Calls.Add(1)
	}
	stream, err := c.ClientConn.NewStream(ctx, desc, method, options...)
	return &tappedStream{ClientStream: stream, conn: c, method: method}, err
}

type tappedStream struct {
	grpc.ClientStream
	conn    *TappedConn
	method  string
	request any
}

// SendMsg is held back until the first read, so that a tap can act before SpiceDB sees the request.
func (s *tappedStream) SendMsg(request any) error { s.request = request; return nil }

func (s *tappedStream) CloseSend() error { return nil }

func (s *tappedStream) RecvMsg(response any) error {
	return s.conn.through(s.method, s.request, func() error {
		if s.request != nil {
			if err := errors.Join(s.ClientStream.SendMsg(s.request), s.ClientStream.CloseSend()); err != nil {
				return err
			}
			s.request = nil
		}
		return s.ClientStream.RecvMsg(response)
	})
}

// The plain questions go straight to SpiceDB, as a first implementation's would.

var fullyConsistent = &v1.Consistency{Requirement: &v1.Consistency_FullyConsistent{FullyConsistent: true}}

func (w *World) Plain() v1.PermissionsServiceClient {
	return v1.NewPermissionsServiceClient(w.SpiceDB.ClientConn)
}

func (p *Person) subject() *v1.SubjectReference {
	return &v1.SubjectReference{Object: &v1.ObjectReference{ObjectType: "user", ObjectId: p.ID}}
}

func (w *World) PlainCheck(p *Person, resource, permission string) bool {
	return len(w.PlainRights(p, resource, permission)) == 1
}

// PlainRights returns those of the permissions that CheckPermission allows, all at the newest revision.
func (w *World) PlainRights(p *Person, resource string, permissions ...string) (held []string) {
	kind, id, _ := strings.Cut(resource, ":")
	consistency := fullyConsistent
	for _, permission := range permissions {
		response, err := w.Plain().CheckPermission(w.T.Context(), &v1.CheckPermissionRequest{
			Consistency: consistency,
			Resource:    &v1.ObjectReference{ObjectType: kind, ObjectId: id},
			Permission:  permission,
			Subject:     p.subject(),
		})
		require.NoError(w.T, err)
		if response.GetPermissionship() == v1.CheckPermissionResponse_PERMISSIONSHIP_HAS_PERMISSION {
			held = append(held, permission)
		}
		consistency = &v1.Consistency{
			Requirement: &v1.Consistency_AtExactSnapshot{AtExactSnapshot: response.GetCheckedAt()},
		}
	}
	return held
}

func (w *World) PlainLookup(p *Person) (noteIDs []string) {
	stream, err := w.Plain().LookupResources(w.T.Context(), &v1.LookupResourcesRequest{
		Consistency: fullyConsistent, ResourceObjectType: "note", Permission: "read", Subject: p.subject(),
	})
	require.NoError(w.T, err)
	for {
		found, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return noteIDs
		}
		require.NoError(w.T, err)
		noteIDs = append(noteIDs, found.GetResourceObjectId())
	}
}
