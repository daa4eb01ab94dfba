package importexport

import (
	"context"
	"fmt"
	"slices"

	"github.com/ambit/ambit/internal/authz/access"
	"github.com/ambit/ambit/internal/notes/attribute"
	"github.com/ambit/ambit/internal/notes/branch"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/transfer/formats"
)

const batchParts = 100

// part is an attribute or a branch that is to be made.
type part struct {
	source, what string
	create       func(context.Context, *access.Tx) error
}

func (job *importJob) partsOf(n *formats.Note) (parts []part) {
	addAttribute := func(kind, name, value string) {
		parts = append(parts, part{n.Source, fmt.Sprintf("its %s %.100q", kind, name),
			func(ctx context.Context, tx *access.Tx) error {
				_, err := attribute.Source.Create(ctx, tx, "",
					attribute.Patch{NoteID: n.ID, Type: &kind, Name: &name, Value: &value})
				return err
			}})
	}
	for _, label := range n.Labels {
		addAttribute("label", label.Name, label.Value)
	}
	for _, relation := range n.Relations {
		addAttribute("relation", relation.Name, relation.Target.ID)
	}
	// The database would refuse a second branch at one place, and the rest of the batch with it.
	shownUnder := map[*formats.Note]bool{}
	for _, b := range n.Branches {
		if shownUnder[b.Parent] {
			continue
		}
		shownUnder[b.Parent] = true
		parts = append(parts, part{n.Source, "a further place of it", func(ctx context.Context, tx *access.Tx) error {
			_, err := branch.Source.Create(ctx, tx, "", branch.Patch{
				NoteID: n.ID, Place: job.under(b.Parent), Position: &b.Position,
			})
			return err
		}})
	}
	return parts
}

func (job *importJob) createParts(ctx context.Context) error {
	var parts []part
	for _, n := range job.arrived() {
		parts = append(parts, job.partsOf(n)...)
	}
	job.meter.Begin("Creating attributes and branches", int64(len(parts)))
	for batch := range slices.Chunk(parts, batchParts) {
		refusals := make([]error, len(batch))
		err := job.access.EditUnflushed(ctx, job.actor, func(tx *access.Tx) error {
			for i, p := range batch {
				refusals[i] = p.create(ctx, tx)
				if refusals[i] != nil && !fault.IsRefusal(refusals[i]) {
					return refusals[i]
				}
			}
			return nil
		})
		for i, p := range batch {
			if err == nil {
				err = job.skipIfRefused(refusals[i], p.source, p.what)
			}
		}
		if err != nil {
			return err
		}
		job.meter.Add(int64(len(batch)))
	}
	return nil
}

func (job *importJob) createFiles(ctx context.Context) error {
	notes, total := job.arrived(), 0
	for _, n := range notes {
		total += len(n.Files)
	}
	job.meter.Begin("Storing files", int64(total))
	for _, n := range notes {
		for _, file := range n.Files {
			if err := job.createFile(ctx, n, file); err != nil {
				return err
			}
			job.meter.Add(1)
		}
	}
	return nil
}

func (job *importJob) createFile(ctx context.Context, n *formats.Note, file *formats.File) error {
	name := n.Source + ": " + file.Name
	content, err := file.Open()
	if err != nil {
		job.Skip(name, "it cannot be read: %v", err)
		return nil
	}
	defer content.Close()
	switch _, err = job.uploads.Add(ctx, job.actor, n.ID, file.ID, file.Name, file.MimeType, content); {
	case err == nil:
		job.files++
	case fault.Is(err, fault.Malformed):
		job.Skip(name, "it is damaged")
		return nil
	}
	return job.skipIfRefused(err, name, "it")
}
