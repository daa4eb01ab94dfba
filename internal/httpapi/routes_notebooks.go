package httpapi

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/notes/notebook"
	"github.com/ambit/ambit/internal/people/group"
	"github.com/ambit/ambit/internal/platform/page"
)

func (a *api) notebookRoutes() {
	type listing struct {
		WorkspaceID string `query:"workspaceId"`
		page.Request
	}
	type contents struct {
		ID string `path:"id"`
		note.Criteria
		page.Request
	}

	a.tag = "Notebooks"
	answer(a, "GET /api/notebooks", "List the notebooks that you may read",
		func(ctx context.Context, actor access.Actor, in *listing) (page.List[notebook.Opened], error) {
			return a.Notebooks.List(ctx, actor, in.WorkspaceID, in.Request)
		})
	answerVersioned(a, "POST /api/notebooks", "Create a notebook", fromBody(a.Notebooks.Create), created)
	answerVersioned(a, "GET /api/notebooks/{id}", "Read a notebook", fromID(a.Notebooks.Get))
	answerVersioned(a, "PUT /api/notebooks/{id}", "Change or move a notebook",
		fromIDAndBody(a.Notebooks.Update), conditional)
	perform(a, "DELETE /api/notebooks/{id}", "Move a notebook to the trash", onID(a.Notebooks.Delete), conditional)
	answer(a, "POST /api/notebooks/{id}/restore", "Bring a notebook back from the trash", fromID(a.Notebooks.Restore))
	answer(a, "GET /api/notebooks/{id}/notes", "List a notebook's notes",
		func(ctx context.Context, actor access.Actor, in *contents) (page.List[note.Note], error) {
			return a.Notes.InNotebook(ctx, actor, in.ID, in.Criteria, in.Request)
		})

	answer(a, "GET /api/notebooks/{id}/collaborators",
		"List a notebook's collaborators", fromIDAndPage(a.Notebooks.Collaborators))
	answer(a, "POST /api/notebooks/{id}/collaborators",
		"Give a user or a group a role", fromIDAndBody(a.Notebooks.AddCollaborator), created)
	answer(a, "PUT /api/notebooks/{id}/collaborators/{memberId}", "Change a collaborator's role or its end",
		func(ctx context.Context, actor access.Actor, in *memberAndBody[notebook.Terms]) (group.Holder, error) {
			return a.Notebooks.SetTerms(ctx, actor, in.ID, in.MemberID, in.Body)
		})
	perform(a, "DELETE /api/notebooks/{id}/collaborators/{memberId}",
		"Remove a collaborator, or leave", onMember(a.Notebooks.RemoveCollaborator))

	answer(a, "GET /api/notebooks/{id}/canvas", "Read a notebook's canvas", fromID(a.Canvases.Get))
	answer(a, "PUT /api/notebooks/{id}/canvas",
		"Bind a canvas, or replace its cards", fromIDAndBody(a.Canvases.Put), large)
}
