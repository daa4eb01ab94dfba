package formats

import (
	"archive/zip"
	"cmp"
	"fmt"
	"io"
	"net/url"
	"path"
	"regexp"
	"strings"

	"golang.org/x/text/cases"

	"github.com/ambit/ambit/internal/notes/upload"
)

// Writer makes a zip that Read takes back.
// A note is Title.md, its children lie in Title/, and its files in Title.files/.
type Writer struct {
	zip    *zip.Writer
	places map[*Note]int
	// paths holds the path of each note and file, by id.
	paths map[string]string
}

// NewWriter gives each of the notes, which come after their parents, its path. Their text is not needed yet.
func NewWriter(out io.Writer, notes []*Note) *Writer {
	w := &Writer{zip.NewWriter(out), map[*Note]int{}, map[string]string{}}
	siblings, taken := map[*Note]int{}, names{}
	for _, n := range notes {
		folder := "."
		if n.Parent != nil {
			folder = withoutExtension(w.paths[n.Parent.ID])
		}
		stem := taken.claim(folder, n.Title, "", ".md", ".files")
		w.paths[n.ID], w.places[n] = stem+".md", siblings[n.Parent]
		siblings[n.Parent]++
		for _, f := range n.Files {
			extension := plainExtension.FindString(f.Name)
			w.paths[f.ID] = taken.claim(stem+".files", strings.TrimSuffix(f.Name, extension), extension) + extension
		}
	}
	return w
}

var (
	plainExtension = regexp.MustCompile(`\.[A-Za-z0-9]{1,10}$`)
	notInNames     = regexp.MustCompile(`[\p{Cc}/\\:*?"<>|]+`)
	// These mean something else to Windows, or are left out as litter.
	reservedName = regexp.MustCompile(`(?i)^(con|prn|aux|nul|com\d|lpt\d|__MACOSX|Thumbs|desktop|!!!meta)(\.|$)`)
)

// names counts the claims on each path, without regard to case.
type names map[string]int

// claim returns a path in a folder that every system can unpack, and that is free with each of the endings.
func (taken names) claim(folder, title string, endings ...string) string {
	const maxCharacters = 56 // at 4 bytes each, with room for a number and an ending in 255
	name := cmp.Or(strings.Trim(clip(cleanName(notInNames.ReplaceAllString(title, "-")), maxCharacters),
		". "), "Untitled")
	if reservedName.MatchString(name) {
		name = "-" + name
	}
	fold := cases.Fold().String
	wanted := path.Join(folder, name)
	for stem := wanted; ; {
		isFree := true
		for _, ending := range endings {
			isFree = isFree && taken[fold(stem+ending)] == 0
		}
		if isFree {
			for _, ending := range endings {
				taken[fold(stem+ending)] = 1
			}
			return stem
		}
		counter := fold(wanted + endings[0])
		taken[counter] = max(taken[counter], 1) + 1
		stem = fmt.Sprintf("%s (%d)", wanted, taken[counter])
	}
}

// relative returns the way from a note's folder to a note or a file, or nothing if that is not in the export.
func (w *Writer) relative(from *Note, id string) string {
	target := w.paths[id]
	folder := path.Dir(w.paths[from.ID])
	up := ""
	if target == "" {
		return ""
	}
	for ; folder != "." && !strings.HasPrefix(target, folder+"/"); folder = path.Dir(folder) {
		up += "../"
	}
	return up + strings.TrimPrefix(target, folder+"/")
}

// WriteNote writes a note with its text. Its files are written apart.
func (w *Writer) WriteNote(n *Note, content string) error {
	own := ownMatter{
		Type: n.Type, Place: w.places[n], SortOrder: n.SortOrder, IsPinned: n.IsPinned, IsPrivate: n.IsPrivate,
	}
	for _, relation := range n.Relations {
		own.Relations = append(own.Relations, ownLink{Path: w.relative(n, relation.Target.ID), Name: relation.Name})
	}
	for _, branch := range n.Branches {
		link := ownLink{Position: branch.Position}
		if branch.Parent != nil {
			link.Path = w.relative(n, branch.Parent.ID)
		}
		own.AlsoIn = append(own.AlsoIn, link)
	}
	for _, f := range n.Files {
		own.Files = append(own.Files, ownLink{Path: w.relative(n, f.ID), Name: f.Name, MimeType: f.MimeType})
	}
	matter, err := writeMatter(n, own)
	if err != nil {
		return err
	}
	if n.Type == typeCode {
		content = fenced(content)
	} else if strings.Contains(content, notePrefix) || strings.Contains(content, upload.URLPrefix) {
		content = outsideCode(content, func(prose string) string {
			return relink(prose, func(address string) string { return w.lead(n, address) })
		})
	}
	out, err := w.zip.CreateHeader(&zip.FileHeader{Name: w.paths[n.ID], Method: zip.Deflate, Modified: n.UpdatedAt})
	if err == nil {
		_, err = out.Write(append(matter, content...))
	}
	return err
}

func (w *Writer) lead(from *Note, address string) string {
	id, isNote := strings.CutPrefix(address, notePrefix)
	if filename, isFile := strings.CutPrefix(address, upload.URLPrefix); isFile {
		id = withoutExtension(filename)
	} else if !isNote {
		return ""
	}
	steps := strings.Split(w.relative(from, id), "/")
	for i, step := range steps {
		steps[i] = strings.ReplaceAll(url.QueryEscape(step), "+", "%20")
	}
	return strings.Join(steps, "/")
}

// WriteFile writes one of a note's files.
func (w *Writer) WriteFile(n *Note, f *File, content io.Reader) error {
	out, err := w.zip.CreateHeader(&zip.FileHeader{Name: w.paths[f.ID], Method: zip.Deflate, Modified: n.UpdatedAt})
	if err == nil {
		_, err = io.Copy(out, content)
	}
	return err
}

// Close ends the zip.
func (w *Writer) Close() error { return w.zip.Close() }

var backticks = regexp.MustCompile("`{3,}")

func fenced(code string) string {
	fence := "```"
	for _, run := range backticks.FindAllString(code, -1) {
		fence = max(fence, run+"`")
	}
	return fence + "\n" + code + "\n" + fence + "\n"
}

// unfenced leaves alone a text that somebody has made into more than one block.
func unfenced(markdown string) string {
	fence, rest, _ := strings.Cut(markdown, "\n")
	if code, isClosed := strings.CutSuffix(strings.TrimSuffix(rest, "\n"), "\n"+fence); isClosed &&
		strings.HasPrefix(fence, "```") {
		return code
	}
	return markdown
}
