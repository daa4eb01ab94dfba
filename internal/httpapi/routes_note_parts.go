package httpapi

import (
	"context"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/synclog"
	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/notes/tag"
)

func (a *api) historyRoutes() {
	type byVersion struct {
		ID      string `path:"id"`
		Version int64  `path:"version"`
	}
	type erasure struct {
		ID   string `path:"id"`
		Type string `query:"type" doc:"note, notebook or workspace; needed only if two of them share the id"`
	}

	a.tag = "History and trash"
	answer(a, "GET /api/notes/{id}/revisions", "List a note's revisions", fromIDAndPage(a.Notes.Revisions))
	answer(a, "GET /api/notes/{id}/revisions/{version}", "Read a revision",
		func(ctx context.Context, actor access.Actor, in *byVersion) (note.Revision, error) {
			return a.Notes.Revision(ctx, actor, in.ID, in.Version)
		})
	answerVersioned(a, "POST /api/notes/{id}/revisions/{version}/restore", "Make a revision the note's next version",
		func(ctx context.Context, actor access.Actor, in *byVersion) (note.Note, error) {
			return a.Notes.RestoreRevision(ctx, actor, in.ID, in.Version)
		}, conditional)
	perform(a, "DELETE /api/notes/{id}/revisions", "Erase a note's history for good", onID(a.Notes.EraseHistory))
	perform(a, "DELETE /api/notes/{id}/revisions/{version}", "Erase a revision for good",
		func(ctx context.Context, actor access.Actor, in *byVersion) error {
			return a.Notes.EraseRevision(ctx, actor, in.ID, in.Version)
		})
	answer(a, "GET /api/trash", "List what you may restore", fromPage(a.Trash.List))
	answer(a, "POST /api/notes/{id}/restore", "Bring a note back from the trash", fromID(a.Notes.Restore))
	perform(a, "DELETE /api/trash/{id}",
		"Erase something in the trash for good", func(ctx context.Context, actor access.Actor, in *erasure) error {
			return a.Trash.Erase(ctx, actor, in.ID, in.Type)
		})
}

func (a *api) tagRoutes() {
	type styling struct {
		Name string `path:"name"`
		Body tag.Style
	}

	a.tag = "Tags"
	answer(a, "GET /api/tags", "List the tags on the notes that you read", fromPage(a.Tags.List))
	answer(a, "PUT /api/tags/{name}", "Set your colour for a tag",
		func(ctx context.Context, actor access.Actor, in *styling) (tag.Tag, error) {
			return a.Tags.SetStyle(ctx, actor, in.Name, in.Body)
		})
}

type byPartID struct {
	ID     string `path:"id"`
	PartID string `path:"partId"`
}

type partAndBody[B any] struct {
	ID     string `path:"id"`
	PartID string `path:"partId"`
	Body   B
}

func partRoutes[T synclog.HasRow, P any](a *api, plural string, parts *note.PartService[T, P]) {
	path := " /api/notes/{id}/" + plural
	a.tag = "Attributes and branches"
	answer(a, "GET"+path, "List a note's "+plural, fromIDAndPage(parts.List))
	answerVersioned(a, "POST"+path, "Add to a note's "+plural, fromIDAndBody(parts.Create), created)
	answerVersioned(a, "PUT"+path+"/{partId}", "Change one of a note's "+plural,
		func(ctx context.Context, actor access.Actor, in *partAndBody[P]) (T, error) {
			return parts.Update(ctx, actor, in.ID, in.PartID, in.Body)
		}, conditional)
	perform(a, "DELETE"+path+"/{partId}", "Delete one of a note's "+plural,
		func(ctx context.Context, actor access.Actor, in *byPartID) error {
			return parts.Delete(ctx, actor, in.ID, in.PartID)
		}, conditional)
}
