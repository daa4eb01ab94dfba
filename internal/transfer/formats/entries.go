package formats

import (
	"archive/zip"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"github.com/ambit/ambit/internal/platform/fault"
)

// entry is a file in an archive or a folder. Nothing is ever unpacked under its name.
type entry struct {
	path     string
	size     int64
	modified time.Time
	open     func() (io.ReadCloser, error)
}

func (e *entry) extension() string { return strings.ToLower(path.Ext(e.path)) }

func (e *entry) isMarkdown() bool {
	return slices.Contains([]string{".md", ".markdown", ".mdown", ".txt"}, e.extension())
}

func (e *entry) asFile() File { return File{Name: path.Base(e.path), Size: e.size, Open: e.open} }

func withoutExtension(name string) string { return strings.TrimSuffix(name, path.Ext(name)) }

// cleanName undoes macOS's way of spelling accents, which links do not share.
func cleanName(name string) string { return norm.NFC.String(storable(name)) }

// litter is what operating systems leave in folders and zips.
var litter = regexp.MustCompile(`(?i)(^|/)(__MACOSX(/|$)|(\._[^/]*|\.DS_Store|Thumbs\.db|desktop\.ini|Icon\r)$)`)

var leadsOutside = regexp.MustCompile(`^/|^[A-Za-z]:/|(^|/)\.\.(/|$)`)

func pointsOutside(name string) error {
	return fault.New(fault.Invalid, "unsafe_archive",
		"file has an entry that points outside the archive: %.200q", name).At("file")
}

func (c *Collection) listZip(file io.ReaderAt, size int64) (entries []*entry, _ error) {
	archive, err := zip.NewReader(file, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, unreadable("is not a whole zip")
	}
	// A reader fails once an entry passes its stated size, so those can be trusted.
	stated := Limits{Entries: len(archive.File)}
	for _, f := range archive.File {
		name := strings.ReplaceAll(c.nameOf(f), `\`, "/")
		if leadsOutside.MatchString(name) {
			return nil, pointsOutside(name)
		}
		stated.Bytes += int64(min(f.UncompressedSize64, uint64(c.options.Limits.Bytes)+1))
		if err := c.options.Limits.admit(stated); err != nil {
			return nil, err
		}
		const isEncrypted = 1
		switch e := (&entry{path.Clean(name), int64(f.UncompressedSize64), f.Modified, f.Open}); {
		case f.Mode().IsDir() || strings.HasSuffix(name, "/") || litter.MatchString(name):
		case f.Flags&isEncrypted != 0:
			return nil, unreadable("is a zip with a password: unpack it and zip it again without")
		case f.Mode()&fs.ModeSymlink != 0:
			target, _ := e.read(4096) // what cannot be read leads nowhere
			if leadsOutside.Match(target) &&
				(target[0] != '.' || leadsOutside.MatchString(path.Join(path.Dir(name), string(target)))) {
				return nil, pointsOutside(name)
			}
			c.Skip(e.path, "it is a symbolic link")
		default:
			entries = append(entries, e)
		}
	}
	return entries, nil
}

// nameOf decodes a name. Windows writes them in its DOS code page, and some programs add the
// Unicode form in an extra field.
func (c *Collection) nameOf(f *zip.File) string {
	const unicodePath, header, checksum = 0x7075, 4, 5
	if utf8.ValidString(f.Name) {
		return cleanName(f.Name)
	}
	for extra := f.Extra; len(extra) >= header; {
		end := min(len(extra), header+int(binary.LittleEndian.Uint16(extra[2:])))
		if binary.LittleEndian.Uint16(extra) == unicodePath && end > header+checksum {
			return cleanName(string(extra[header+checksum : end]))
		}
		extra = extra[end:]
	}
	codePage := c.options.codePage
	switch codePage {
	case nil, charmap.Windows1252:
		codePage = charmap.CodePage850
	case charmap.Windows1250:
		codePage = charmap.CodePage852
	case charmap.Windows1251:
		codePage = charmap.CodePage866
	}
	name, _ := codePage.NewDecoder().String(f.Name) // decoders replace what they cannot read
	return cleanName(name)
}

func (c *Collection) listFolder(root *os.Root) (entries []*entry, _ error) {
	var found Limits
	var walk func(folder string) error
	// fs.WalkDir refuses names that are not UTF-8.
	walk = func(folder string) error {
		opened, err := root.Open(folder)
		if err != nil {
			c.Skip(c.decodeName(folder), "it cannot be read: %v", errors.Unwrap(err))
			return nil
		}
		listed, err := opened.Readdir(0)
		if err = errors.Join(err, opened.Close()); err != nil {
			return err
		}
		for _, info := range listed {
			name := path.Join(folder, info.Name())
			found.Entries++
			switch {
			case litter.MatchString(name):
			case info.IsDir() && isProgramFolder(info.Name()):
				c.skipProgramFolder(c.decodeName(name))
			case info.IsDir():
				err = walk(name)
			case !info.Mode().IsRegular():
				c.Skip(c.decodeName(name), "it is a symbolic link, or not a file")
			default:
				entries = append(entries, &entry{
					c.decodeName(name), info.Size(), info.ModTime(), func() (io.ReadCloser, error) {
						return root.Open(name)
					},
				})
			}
			if err = errors.Join(err, c.options.Limits.admit(found)); err != nil {
				return err
			}
		}
		return nil
	}
	err := walk(".")
	return entries, err
}

// decodeName reads each step of a path on a disk, which an old program may have written in a code page.
func (c *Collection) decodeName(name string) string {
	steps := strings.Split(name, "/")
	for i, step := range steps {
		if !utf8.ValidString(step) {
			steps[i], _ = cmp.Or[encoding.Encoding](c.options.codePage,
				charmap.Windows1252).NewDecoder().String(step) // decoders replace what they cannot read
		}
	}
	return cleanName(strings.Join(steps, "/"))
}

// isProgramFolder is true for .obsidian, .git and their like, and not for a name such as ".NET".
var isProgramFolder = regexp.MustCompile(`^\.[a-z][a-z_-]*$`).MatchString

func (c *Collection) skipProgramFolder(name string) {
	c.Skip(name, "it is a program's hidden folder")
}

func (e *entry) read(limit int64) ([]byte, error) {
	opened, err := e.open()
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	return io.ReadAll(io.LimitReader(opened, limit))
}
