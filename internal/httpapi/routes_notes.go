package httpapi

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/notes/sharing"
	"github.com/ambit/ambit/internal/platform/page"
)

// Transfer is a request to hand a note to another user.
type Transfer struct {
	NewOwnerID string `json:"newOwnerId"`
}

// Appointment is a request to name a private note's keeper.
type Appointment struct {
	UserID string `json:"userId"`
}

func (a *api) noteRoutes() {
	type listing struct {
		note.Criteria
		page.Request
	}
	type search struct {
		Query string `query:"q" doc:"Words match the start of a word; a phrase in double quotes matches exactly"`
		note.Criteria
		page.Request
	}
	type accessible struct {
		MinPermission string `query:"minPermission" doc:"read (the default), write or admin"`
		Limit         int    `query:"limit" default:"100" minimum:"1" maximum:"100000"`
		Cursor        string `query:"cursor"`
	}

	a.tag = "Notes"
	answerVersioned(a, "POST /api/notes", "Create a note", fromBody(a.Notes.Create), created, large)
	answer(a, "GET /api/notes", "List the notes that you may read",
		func(ctx context.Context, actor access.Actor, in *listing) (page.List[note.Note], error) {
			return a.Notes.List(ctx, actor, in.Criteria, in.Request)
		})
	answer(a, "GET /api/notes/accessible", "List the ids of the notes that you hold a level on",
		func(ctx context.Context, actor access.Actor, in *accessible) (page.List[string], error) {
			return a.Notes.Accessible(ctx, actor, in.MinPermission, page.Request{Limit: in.Limit, Cursor: in.Cursor})
		})
	answer(a, "GET /api/notes/search", "Search the notes that you may read",
		func(ctx context.Context, actor access.Actor, in *search) (page.List[note.Hit], error) {
			return a.Notes.Search(ctx, actor, in.Query, in.Criteria, in.Request)
		})
	answerVersioned(a, "GET /api/notes/{id}", "Read a note", fromID(a.Notes.Get))
	answerVersioned(a, "PUT /api/notes/{id}", "Change a note", fromIDAndBody(a.Notes.Update), large, conditional)
	perform(a, "DELETE /api/notes/{id}",
		"Move a note and all beneath it to the trash", onID(a.Notes.Delete), conditional)
	answerVersioned(a, "POST /api/notes/{id}/move",
		"Move a note and all beneath it", fromIDAndBody(a.Notes.Move), conditional)
	answerVersioned(a, "POST /api/notes/{id}/transfer-ownership", "Hand a note in your home to another user",
		func(ctx context.Context, actor access.Actor, in *idAndBody[Transfer]) (note.Note, error) {
			return a.Notes.Transfer(ctx, actor, in.ID, in.Body.NewOwnerID)
		}, conditional)
}

func (a *api) sharingRoutes() {
	type byGrantID struct {
		ID      string `path:"id"`
		GrantID string `path:"permissionId" doc:"The grant's id, or me for your own direct grant"`
	}

	a.tag = "Sharing"
	answer(a, "POST /api/notes/{id}/share",
		"Give a user or a group a level on a note", fromIDAndBody(a.Sharing.Share), created)
	answer(a, "GET /api/notes/{id}/permissions", "List a note's grants", fromIDAndPage(a.Sharing.List))
	answer(a, "POST /api/notes/{id}/keeper", "Name a new keeper for a private note that has lost its own",
		func(ctx context.Context, actor access.Actor, in *idAndBody[Appointment]) (sharing.Grant, error) {
			return a.Sharing.NameKeeper(ctx, actor, in.ID, in.Body.UserID)
		}, created)
	perform(a, "DELETE /api/notes/{id}/permissions/{permissionId}", "Revoke a grant",
		func(ctx context.Context, actor access.Actor, in *byGrantID) error {
			return a.Sharing.Revoke(ctx, actor, in.ID, in.GrantID)
		})
}
