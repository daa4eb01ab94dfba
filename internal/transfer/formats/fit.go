package formats

import (
	"cmp"
	"io"
	"mime"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/ambit/ambit/internal/notes/note"
	"github.com/ambit/ambit/internal/notes/upload"
)

// fit makes a note keep to Ambit's limits, so that one long title does not cost the note and all beneath it.
func (c *Collection) fit(n *Note) {
	n.Title = storable(n.Title)
	if strings.TrimSpace(n.Title) == "" {
		n.Title = "Untitled"
	}
	if clipped := clip(n.Title, note.MaxTitle); clipped != n.Title {
		n.Title = cmp.Or(strings.TrimSpace(clipped), "Untitled")
		c.warn(n.Source, "its title was cut to %d characters", note.MaxTitle)
	}
	if content := storable(n.Content); content != n.Content {
		n.Content = content
		c.warn(n.Source, "NUL characters were taken out of its text")
	}
	if content := n.Content; len(content) > note.MaxContentBytes {
		c.attach(n, File{Name: n.Title + ".txt", Size: int64(len(content)), Open: func() (io.ReadCloser, error) {
			return io.NopCloser(strings.NewReader(content)), nil
		}})
		n.Type, n.Content = typeFile, ""
		c.warn(n.Source, "its text is larger than 5 MiB, and arrived as a file")
	}
	n.URL = storable(n.URL)
	if utf8.RuneCountInString(n.URL) > note.MaxURL {
		n.URL = ""
		c.Skip(n.Source, "its address is longer than %d characters", note.MaxURL)
	}
	tags := []string{}
	for _, tag := range n.Tags {
		tag = storable(tag)
		switch {
		case strings.TrimSpace(tag) == "" || slices.Contains(tags, tag):
		case utf8.RuneCountInString(tag) > note.MaxTag || len(tags) == note.MaxTags:
			c.Skip(n.Source, "the tag %.100q: a note has at most %d, of %d characters each", tag,
				note.MaxTags, note.MaxTag)
		default:
			tags = append(tags, tag)
		}
	}
	n.Tags, n.CreatedAt, n.UpdatedAt = tags, cmp.Or(n.CreatedAt, n.UpdatedAt), cmp.Or(n.UpdatedAt, n.CreatedAt)
}

// FitDepth lifts the notes that lie deeper than a place has room for.
func (c *Collection) FitDepth(room int) {
	depths := map[*Note]int{}
	for _, n := range c.Notes {
		if depths[n.Parent] >= room && n.Parent != nil {
			c.warn(n.Source, "it lay too deep, and arrived further up")
		}
		for ; depths[n.Parent] >= room && n.Parent != nil; n.Parent = n.Parent.Parent {
			n.IsPrivate = n.IsPrivate || n.Parent.IsPrivate
		}
		depths[n] = depths[n.Parent] + 1
	}
}

var codeExtensions = strings.Fields(`
	.c .canvas .cpp .cs .css .csv .go .h .ini .java .js .json .kt .lua
	.php .py .rb .rs .sh .sql .swift .tex .toml .ts .tsx .xml .yaml .yml`)

// attachWhole makes a note stand for a file.
func (c *Collection) attachWhole(n *Note, e *entry, mimeType string) {
	file := e.asFile()
	file.MimeType = mimeType
	c.attach(n, file)
	switch kind := cmp.Or(mimeType, typeByName(e.path)); {
	case isPicture(kind):
		n.Type = typeImage
	case strings.HasPrefix(kind, "audio/"):
		n.Type = typeAudio
	default:
		n.Type = typeFile
	}
}

func (c *Collection) fillAsCode(n *Note, e *entry) bool {
	if e.size > note.MaxContentBytes {
		return false
	}
	text, _ := c.readText(e)
	if strings.ContainsRune(text, 0) {
		return false
	}
	n.Type, n.Content = typeCode, text
	return true
}

// isPicture leaves out SVG, which Ambit serves only as a download.
func isPicture(mimeType string) bool {
	return strings.HasPrefix(mimeType, "image/") && !strings.Contains(mimeType, "svg")
}

// typeByName knows the sound files that Go does not, where the system has no table of types.
func typeByName(name string) string {
	extension := strings.ToLower(path.Ext(name))
	sounds := map[string]string{
		".mp3": "audio/mpeg", ".m4a": "audio/mp4", ".wav": "audio/wav", ".ogg": "audio/ogg", ".flac": "audio/flac",
	}
	return cmp.Or(sounds[extension], mime.TypeByExtension(extension))
}

// isTooLarge names a file that Ambit cannot keep as skipped.
func (c *Collection) isTooLarge(name string, size int64) bool {
	if size > upload.MaxBytes {
		c.Skip(name, "it is larger than 50 MiB")
	}
	return size > upload.MaxBytes
}
