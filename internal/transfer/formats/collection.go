// Package formats reads other programs' exports as notes, and writes notes as a zip of Markdown.
// It knows no store and no rights.
package formats

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/ambit/ambit/internal/notes/upload"
	"github.com/ambit/ambit/internal/platform/fault"
	"github.com/ambit/ambit/internal/platform/field"
)

// The types of note that the readers choose among.
const (
	typeNote     = "NOTE"
	typeClip     = "CLIP"
	typeBookmark = "BOOKMARK"
	typeCode     = "CODE"
	typeImage    = "IMAGE"
	typeFile     = "FILE"
	typeAudio    = "AUDIO"
)

// Note has its id before it is stored, so that others can link to it.
type Note struct {
	ID string
	// Source names it to the person who imports it.
	Source string
	// Parent is nil at the top.
	Parent *Note

	Title, Content, Type, URL string
	Tags                      []string
	IsPinned, IsPrivate       bool
	SortOrder                 float64
	CreatedAt, UpdatedAt      time.Time

	Labels    []Label
	Relations []Relation
	Branches  []Branch
	Files     []*File
}

// Label is a named value.
type Label struct{ Name, Value string }

// Relation names another note.
type Relation struct {
	Name   string
	Target *Note
}

// Branch shows a note under a further one, or with nil at the top.
type Branch struct {
	Parent   *Note
	Position float64
}

// File is attached to one note.
type File struct {
	ID, Name, MimeType string
	Size               int64
	Open               func() (io.ReadCloser, error)
}

const notePrefix = "/notes/"

// address is what a link to the note leads to in Ambit.
func (n *Note) address() string { return notePrefix + n.ID }

func (f *File) address() string { return upload.URLOf(f.ID, f.Name) }

// Remark is about something that did not arrive, or not as it was.
type Remark struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

// Limits bound what a small archive can be made to cost.
type Limits struct {
	// Bytes counts a file again for each further note that shows it.
	Bytes int64
	// TextBytes are those of the notes, which are held in memory.
	TextBytes int64
	Entries   int
}

// DefaultLimits hold for the API.
var DefaultLimits = Limits{Bytes: 4 << 30, TextBytes: 256 << 20, Entries: 200_000}

// Times returns limits that are so many times as wide.
func (l Limits) Times(factor int) Limits {
	return Limits{l.Bytes * int64(factor), l.TextBytes * int64(factor), l.Entries * factor}
}

// Collection is what was read. Its files can be opened until it is closed.
type Collection struct {
	// Notes has each after its parent, and siblings in their order.
	Notes             []*Note
	Skipped, Warnings []Remark

	options Options
	used    Limits
	// parts counts tags, labels and files, each of which costs far more than the few bytes that name it.
	parts int
	spool spool
}

// Close deletes what was put aside.
func (c *Collection) Close() error { return c.spool.close() }

// Skip names something that does not arrive.
func (c *Collection) Skip(name, reason string, args ...any) {
	c.Skipped = append(c.Skipped, Remark{name, fmt.Sprintf(reason, args...)})
}

func (c *Collection) warn(name, reason string, args ...any) {
	c.Warnings = append(c.Warnings, Remark{name, fmt.Sprintf(reason, args...)})
}

func newNote(source, title string) *Note {
	return &Note{ID: field.NewID(), Source: source, Title: title, Type: typeNote}
}

func (c *Collection) add(source string, parent *Note, title string) *Note {
	n := newNote(source, title)
	n.Parent, c.Notes = parent, append(c.Notes, n)
	return n
}

// attach gives a note its own copy of a file, since a file's access follows one note.
func (c *Collection) attach(n *Note, f File) *File {
	f.ID = field.NewID()
	f.Name = cmp.Or(oneLine(f.Name, upload.MaxName), "file")
	n.Files = append(n.Files, &f)
	c.used.Bytes += f.Size
	c.parts++
	return &f
}

const partsPerEntry = 10

func (c *Collection) checkLimits() error {
	used := c.used
	used.Entries = max(used.Entries, len(c.Notes), (c.parts+len(c.Skipped)+len(c.Warnings))/partsPerEntry)
	return c.options.Limits.admit(used)
}

func (l Limits) admit(used Limits) error {
	if used.Bytes < 0 || used.Bytes > l.Bytes || used.TextBytes > l.TextBytes || used.Entries > l.Entries {
		return fault.New(fault.TooLarge, "too_large",
			"file expands to more than %d MiB, %d MiB of text or %d entries: import it in parts",
			l.Bytes>>20, l.TextBytes>>20, l.Entries).At("file")
	}
	return nil
}

func unreadable(format string, args ...any) error {
	return fault.New(fault.Invalid, "unreadable_import", "file "+format, args...).At("file")
}
