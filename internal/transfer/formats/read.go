package formats

import (
	"cmp"
	"errors"
	"io"
	"os"
	"path"
	"strings"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/ambit/ambit/internal/platform/fault"
)

// Options say how to read.
type Options struct {
	Limits Limits
	// Encoding names the code page of any text that is not Unicode. Without it, that is guessed.
	Encoding string

	codePage encoding.Encoding
}

// Read takes a zip, an ENEX file or a single Markdown file.
func Read(name string, file io.ReaderAt, size int64, options Options) (*Collection, error) {
	return read(options, func(c *Collection) ([]*entry, error) {
		start := make([]byte, 1024)
		n, _ := file.ReadAt(start, 0) // a short file is no error, and a broken one fails again below
		name = path.Base(strings.ReplaceAll(name, `\`, "/"))
		start = start[:n]
		only := &entry{path: cleanName(name), size: size, open: func() (io.ReadCloser, error) {
			return io.NopCloser(io.NewSectionReader(file, 0, size)), nil
		}}
		switch {
		case strings.HasPrefix(string(start), "PK\x03\x04") || strings.HasPrefix(string(start), "PK\x05\x06") ||
			only.extension() == ".zip":
			return c.listZip(file, size)
		case only.isMarkdown():
			return []*entry{only}, nil
		case only.extension() == enexExtension ||
			strings.Contains(strings.ReplaceAll(string(start), "\x00", ""), "<en-export"):
			return nil, c.readENEX(only, nil)
		}
		return nil, unreadable("must be a zip of Markdown, a Trilium export, an Evernote .enex or a .md file")
	})
}

// ReadFolder takes what a zip would unpack to. The root must stay open as long as the collection.
func ReadFolder(root *os.Root, options Options) (*Collection, error) {
	return read(options, func(c *Collection) ([]*entry, error) { return c.listFolder(root) })
}

func read(options Options, list func(*Collection) ([]*entry, error)) (_ *Collection, err error) {
	if options.Encoding != "" {
		if options.codePage, err = htmlindex.Get(options.Encoding); err != nil {
			return nil, fault.Field("encoding", "must name a code page, such as windows-1252 or shift_jis")
		}
	}
	c := &Collection{options: options}
	entries, err := list(c)
	if meta := triliumMetaOf(entries); err == nil && meta != nil {
		err = c.readTrilium(meta, entries)
	} else if err == nil {
		err = c.readVault(entries)
	}
	if err = cmp.Or(err, c.checkLimits()); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	for _, n := range c.Notes {
		c.fit(n)
	}
	return c, nil
}

// parseTime reads the ways in which exports spell a time. One without a zone is in UTC.
func parseTime(text string) (time.Time, bool) {
	text = strings.Replace(strings.TrimSpace(text), " ", "T", 1)
	for _, layout := range []string{
		time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly,
		"20060102T150405Z",
	} {
		if at, err := time.Parse(layout, text); err == nil && at.Year() >= 1000 && at.Year() < 9999 {
			return at.UTC(), true
		}
	}
	return time.Time{}, false
}
