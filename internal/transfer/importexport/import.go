// Package importexport brings collections in and takes them out, through the services that any request goes through.
package importexport

import (
	"cmp"
	"context"
	"mime/multipart"
	"slices"
	"time"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/authz/tree"
	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/notes/upload"
	"github.com/ambit/ambit/internal/platform/db"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
	"github.com/ambit/ambit/internal/platform/limiter"
	"github.com/ambit/ambit/internal/platform/progress"
	"github.com/ambit/ambit/internal/transfer/formats"
)

// MaxBytes is the largest file that the API imports.
const MaxBytes = 1 << 30

// Fields are those that an import's form may have beside its file.
var Fields = []string{"parentId", "notebookId", "workspaceId", "encoding"}

const (
	importTime = 2 * time.Hour
	// A batch is one transaction, for which every change of access waits.
	batchNotes = 500
	batchBytes = 8 << 20
	fewNotes   = 16
)

// Service imports and exports.
type Service struct {
	access           *access.Engine
	notes            *note.Service
	uploads          *upload.Service
	imports, exports limiter.Limiter
}

// New returns the service.
func New(engine *access.Engine, notes *note.Service, uploads *upload.Service) *Service {
	return &Service{
		access: engine, notes: notes, uploads: uploads,
		imports: limiter.Limiter{Work: "imports", Max: 2}, exports: limiter.Limiter{Work: "exports", Max: 4},
	}
}

// Report says what became of an import.
type Report struct {
	Imported int              `json:"imported" doc:"How many notes were made"`
	Files    int              `json:"files"`
	Skipped  []formats.Remark `json:"skipped" nullable:"false"`
	Warnings []formats.Remark `json:"warnings" nullable:"false" doc:"What arrived, but not as it was"`
}

// Receive is Import for a form.
func (svc *Service) Receive(ctx context.Context, actor access.Actor, form *multipart.Reader) (Report, error) {
	end, err := svc.imports.Acquire(actor.UserID)
	if err != nil {
		return Report{}, err
	}
	defer end()
	if err := svc.uploads.Reserve.Require(); err != nil {
		return Report{}, err
	}
	sent, err := upload.Spool(form, "file", MaxBytes, Fields...)
	if err != nil {
		return Report{}, err
	}
	defer sent.Close()
	// A proxy that stops waiting must not leave half a collection.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), importTime)
	defer cancel()
	place := Place{sent.Fields["parentId"], sent.Fields["notebookId"], sent.Fields["workspaceId"]}
	return svc.Import(ctx, actor, place, nil, func() (*formats.Collection, error) {
		return formats.Read(sent.Filename, sent, sent.Size, formats.Options{
			Limits: formats.DefaultLimits, Encoding: sent.Fields["encoding"],
		})
	})
}

// Place names a note, a notebook or a workspace: the first that it has.
type Place struct{ ParentID, NotebookID, WorkspaceID string }

func (p Place) asParent() note.Place {
	return note.Place{
		ParentID:    field.Given(p.ParentID),
		NotebookID:  field.Given(p.NotebookID),
		WorkspaceID: field.Given(p.WorkspaceID),
	}
}

// Import is for those who hold add_child at the place, which is their home if it is empty.
// Nothing is written unless all was read.
// After that, whatever is refused is named as skipped.
func (svc *Service) Import(
	ctx context.Context,
	actor access.Actor,
	place Place,
	meter *progress.Meter,
	read func() (*formats.Collection, error),
) (Report, error) {
	top, err := access.Query(ctx, svc.access, actor, func(s *access.Scope) (access.Node, error) {
		return place.asParent().OpenExactly(ctx, s)
	})
	if err != nil {
		return Report{}, err
	}
	if err := svc.uploads.Reserve.Require(); err != nil {
		return Report{}, err
	}
	found, err := read()
	if err != nil {
		return Report{}, err
	}
	defer found.Close() //nolint:errcheck // it was only read
	found.FitDepth(tree.RoomBeneath(top))

	job := &importJob{
		Service:    svc,
		Collection: found,
		actor:      actor,
		top:        place.asParent(),
		meter:      meter,
		made:       map[*formats.Note]bool{},
	}
	for _, step := range []func(context.Context) error{job.createNotes, job.createParts, job.createFiles} {
		if err := step(ctx); err != nil {
			failure := db.FaultOf(err)
			return Report{}, fault.New(failure.Kind, failure.Code,
				"the import stopped, and %d notes of it stay: %s", len(job.made), failure.Detail).Because(err)
		}
	}
	report := Report{
		len(job.made), job.files, append([]formats.Remark{}, found.Skipped...),
		append([]formats.Remark{}, found.Warnings...),
	}
	return report, cmp.Or(svc.access.Flush(ctx), db.KeepStatistics(ctx, svc.access.Pool))
}

type importJob struct {
	*Service
	*formats.Collection
	actor access.Actor
	top   note.Place
	meter *progress.Meter
	made  map[*formats.Note]bool
	files int
}

func (job *importJob) under(parent *formats.Note) note.Place {
	if parent == nil {
		return job.top
	}
	return note.Place{ParentID: field.Given(parent.ID)}
}

func (job *importJob) draftOf(n *formats.Note) note.Draft {
	return note.Draft{
		ID:        n.ID,
		Place:     job.under(n.Parent),
		IsPrivate: &n.IsPrivate,
		Dates:     note.Dates{Created: n.CreatedAt, Updated: n.UpdatedAt},
		BodyPatch: note.BodyPatch{
			Title:     &n.Title,
			Content:   &n.Content,
			Type:      &n.Type,
			URL:       field.Given(n.URL),
			Tags:      n.Tags,
			IsPinned:  &n.IsPinned,
			SortOrder: &n.SortOrder,
		},
	}
}

func (job *importJob) createNotes(ctx context.Context) error {
	job.meter.Begin("Creating notes", int64(len(job.Notes)))
	for left, window := job.Notes, batchNotes; len(left) > 0; {
		if err := job.uploads.Reserve.Require(); err != nil {
			return err
		}
		created, err := job.createLeading(ctx, left[:min(window, len(left))])
		if err == nil && created == 0 {
			err = job.createOne(ctx, left[0])
		}
		if err != nil {
			return err
		}
		job.meter.Add(int64(max(1, created)))
		left = left[max(1, created):]
		window = min(batchNotes, max(fewNotes, 2*created))
	}
	return nil
}

// createLeading creates in one transaction as many of the first notes as are sure to be allowed.
func (job *importJob) createLeading(ctx context.Context, notes []*formats.Note) (int, error) {
	var drafts []note.Draft
	for bytes := 0; len(drafts) < len(notes) && bytes < batchBytes; {
		n := notes[len(drafts)]
		drafts = append(drafts, job.draftOf(n))
		bytes += len(n.Content)
	}
	var keys []int64
	err := job.access.EditUnflushed(ctx, job.actor, func(tx *access.Tx) (err error) {
		keys, err = note.CreateLeading(ctx, tx, drafts)
		return err
	})
	if fault.IsRefusal(err) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	for _, n := range notes[:len(keys)] {
		job.made[n] = true
	}
	return len(keys), nil
}

func (job *importJob) createOne(ctx context.Context, n *formats.Note) error {
	if n.Parent != nil && !job.made[n.Parent] {
		job.Skip(n.Source, "the note that holds it was skipped")
		return nil
	}
	_, err := job.notes.Create(ctx, job.actor, job.draftOf(n))
	if err == nil {
		job.made[n] = true
	}
	return job.skipIfRefused(err, n.Source, "it")
}

// skipIfRefused returns an error that is a failure, and not a refusal.
func (job *importJob) skipIfRefused(err error, name, what string) error {
	if !fault.IsRefusal(err) {
		return err
	}
	job.Skip(name, "%s was refused: %s", what, fault.From(err).Detail)
	return nil
}

func (job *importJob) arrived() []*formats.Note {
	return slices.DeleteFunc(slices.Clone(job.Notes), func(n *formats.Note) bool { return !job.made[n] })
}
