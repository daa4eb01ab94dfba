package main

import (
	"errors"
	"io"
	"slices"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"

	"github.com/ambit/ambit/internal/authz/access"
)

// The plain baseline: SpiceDB asked directly, at the newest revision, as a first implementation would.

var newest = &v1.Consistency{Requirement: &v1.Consistency_FullyConsistent{FullyConsistent: true}}

func object(ref access.Ref) *v1.ObjectReference {
	return &v1.ObjectReference{ObjectType: string(ref.Kind()), ObjectId: ref.ID()}
}

func subject(ref access.Ref) *v1.SubjectReference { return &v1.SubjectReference{Object: object(ref)} }

// plainLookup counts the notes that a user may read. One unlimited stream is SpiceDB's quickest way.
func (in *instance) plainLookup(userID string) int {
	stream := must(v1.NewPermissionsServiceClient(in.plain.Conn).LookupResources(ctx, &v1.LookupResourcesRequest{
		Consistency: newest, ResourceObjectType: "note", Permission: "read", Subject: subject(access.User.Ref(userID)),
	}))
	ids := map[string]bool{}
	for {
		found, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return len(ids)
		}
		check(err)
		ids[found.GetResourceObjectId()] = true
	}
}

// plainCan checks what a GET of a note answers: each of its permissions, in one call.
func (in *instance) plainCan(userID, noteID string) {
	request := &v1.CheckBulkPermissionsRequest{Consistency: newest}
	for _, permission := range access.NotePermissions {
		request.Items = append(request.Items, &v1.CheckBulkPermissionsRequestItem{
			Resource:   object(access.Note.Ref(noteID)),
			Permission: string(permission),
			Subject:    subject(access.User.Ref(userID)),
		})
	}
	answer := must(v1.NewPermissionsServiceClient(in.plain.Conn).CheckBulkPermissions(ctx, request))
	expect(answer.GetPairs()[0].GetItem().
		GetPermissionship() == v1.CheckPermissionResponse_PERMISSIONSHIP_HAS_PERMISSION, "SpiceDB refuses %s", noteID)
}

func (in *instance) plainWrite(tuples []tuple) {
	for chunk := range slices.Chunk(tuples, 1000) {
		request := &v1.WriteRelationshipsRequest{}
		for _, t := range chunk {
			request.Updates = append(request.Updates, &v1.RelationshipUpdate{
				Operation: v1.RelationshipUpdate_OPERATION_TOUCH,
				Relationship: &v1.Relationship{
					Resource: object(t.Resource), Relation: t.Relation, Subject: subject(t.Subject),
				},
			})
		}
		must(v1.NewPermissionsServiceClient(in.plain.Conn).WriteRelationships(ctx, request))
	}
}
